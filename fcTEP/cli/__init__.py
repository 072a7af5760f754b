"""The `fctep` command. Each command imports what it needs when it runs, which keeps the light ones quick."""

import logging
import os
import signal
import sys
import threading
from typing import Annotated

import typer

from .._version import __version__
from ..base.errors import InputError
from ..solvers.installed import hide_from_cvxpy
from . import benchmarking, planning, studies
from .display import say

BAD_INPUT = 2
FAILED = 3  # a solver, the workers or the machine gave out

app = typer.Typer(
    help="Find the cheapest transmission plan that keeps every bus within its fault limit.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_PLANNING = (planning.solve, planning.evaluate, planning.compare, planning.sweep)
_STUDIES = (studies.faults, studies.check, studies.convert, studies.propose, studies.export, studies.ac_check)
for command in (*_PLANNING, *_STUDIES, benchmarking.benchmark, benchmarking.library):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fcTEP {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    hide_from_cvxpy()
    for name in ("SIGTERM", "SIGBREAK"):  # the second is Ctrl-Break on Windows
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _as_ctrl_c)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    logging.getLogger("fcTEP").addHandler(handler)
    status = run(sys.argv[1:])
    if any(thread.name == "HiGHS" for thread in threading.enumerate()):
        # A solve that was told to stop has yet to notice. All is written, so do not wait for it.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Carry out one command, and give its exit status."""
    try:
        app(arguments, prog_name="fctep")
    except SystemExit as ending:
        return int(ending.code or 0)
    except InputError as error:
        for problem in error.problems:
            say(f"error: {problem}")
        return BAD_INPUT
    except (RuntimeError, MemoryError, OSError) as error:
        if os.environ.get("FCTEP_TRACEBACK"):
            raise
        say(f"error: {' '.join(str(error).split()) or 'The machine is out of memory'}")
        return FAILED
    return 0


def _as_ctrl_c(number: int, frame: object) -> None:
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler):
        raise KeyboardInterrupt
    handler(number, None)
