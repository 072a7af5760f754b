"""What differs on Windows, as far as it can be brought about elsewhere."""

import io
import os
import subprocess
import sys

import pytest

from fcTEP import cli

from .support import FCTEP, PAIR, ROOT, ended, needs_proc, started, write_folder

POLISH = {name: text.replace("B,", "Łódź,") for name, text in PAIR.items()}

# As on Windows, the parent's id stays the same after its death.
ORPHANING = """
import os, signal
from fcTEP.runtime.workers import Workers

def freeze():
    import os
    os.getppid = lambda parent=os.getppid(): parent

pool = Workers(1)
pool.submit(0, freeze)
while not pool.finished():
    pass
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.parametrize("command", ["faults --csv", "propose --cost 1"])
@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-16"])
def test_csv_is_utf_8_with_plain_line_ends(tmp_path, monkeypatch, command, encoding):
    pipe = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe, encoding, newline="\r\n"))
    assert cli.run([*command.split(), str(write_folder(tmp_path, POLISH))]) == 0
    assert "Łódź," in pipe.getvalue().decode() and b"\r" not in pipe.getvalue()


@pytest.mark.parametrize(
    "command",
    [
        "faults --csv",
        *(
            pytest.param(c, marks=pytest.mark.slow)
            for c in ("solve --workers 1", "check", "faults", "sweep --limit-ka 10", "--help")
        ),
    ],
)
def test_no_command_crashes_on_a_letter_that_the_code_page_lacks(command):
    study = ROOT / "tests" / "failing" / "polish-names"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ending = subprocess.run([*FCTEP, *command.split(), study], env=environment, capture_output=True)
    assert ending.stdout and b"Traceback" not in ending.stderr and ending.returncode in (0, 1)
    if "--csv" in command:
        ids = [line.split(b",")[0] for line in (study / "buses.csv").read_bytes().splitlines()]
        assert [line.split(b",")[0] for line in ending.stdout.splitlines()] == ids


@needs_proc
def test_a_worker_follows_its_parent_without_asking_for_its_id():
    with started(sys.executable, "-c", ORPHANING) as process:
        ended(process)
    assert process.returncode == -9
