"""Progress and messages, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ..io.studies.read import read_study
from ..records.record import LiveProgress
from ..study import Study

_LOG_SECONDS = 10.0  # between lines, where standard error is no terminal


def load(name: str, overrides: list[str] | None) -> Study:
    study = read_study(name, overrides or ())
    warn(study.warnings)
    return study


def warn(messages: Iterable[object]) -> None:
    for message in messages:
        say(f"warning: {message}")


def say(message: str) -> None:
    print(message, file=sys.stderr)


def emit(data: str) -> None:
    """Print what is meant for a file or a program: UTF-8 with its own line ends, whatever the code page."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(data.encode())
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(data)


def show(renderable: Any) -> None:
    from rich.console import Console

    Console(highlight=False, width=None if sys.stdout.isatty() else 120).print(renderable)


@contextmanager
def progress_display(quiet: bool) -> Iterator[Callable[[LiveProgress], None] | None]:
    """A live line on a terminal, and a line now and then in a log."""
    from rich.console import Console

    if quiet:
        yield None
    elif sys.stderr.isatty():
        with Console(stderr=True).status("Starting") as status:
            yield lambda now: status.update(_line(now))
    else:
        due = _LOG_SECONDS / 2

        def log(now: LiveProgress) -> None:
            nonlocal due
            if now.seconds >= due:
                due = now.seconds + _LOG_SECONDS
                say(_line(now))

        yield log


def _line(now: LiveProgress) -> str:
    from ..report.phrases import money

    best, bound = ("none yet" if value is None else money(value) for value in (now.incumbent, now.bound))
    gap = "unknown" if now.gap is None else f"{now.gap:.3%}"
    figures = f"{now.seconds:4.0f} s   best plan {best}   bound {bound}   gap {gap}   cuts {now.cuts:,}"
    return f"{figures}   {now.activity}"
