"""Small studies, and real `fctep` processes to signal."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
FCTEP = (sys.executable, "-m", "fcTEP")
PATIENCE_SECONDS = 300  # only a hang gets here

needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="Lists processes through /proc")

# One machine (x = 0.1) at A, and 150 MW at B behind a 100 MW line (x = 0.2). On 100 kV, 1 pu is 0.57735 kA.
# With `short` B has 0.57735 / (0.1 + 0.2 ∥ 0.2) = 2.887 kA; with `long` 0.57735 / (0.1 + 0.2 ∥ 0.3) = 2.624.
PAIR = {
    "study.toml": "format = 1\n[faults]\nlimit_ka = 2.7\n",
    "buses.csv": "bus,kv,load_mw,fault_limit_ka\nA,100,0,10\nB,100,150,\n",
    "branches.csv": "from_bus,to_bus,r_pu,x_pu,rating_mw\nA,B,0,0.2,100\n",
    "generators.csv": "bus,pmax_mw,xdss_pu\nA,300,0.1\n",
    "candidates.csv": "name,from_bus,to_bus,r_pu,x_pu,rating_mw,cost\n"
    "short,A,B,0,0.2,100,10\nlong,A,B,0,0.3,100,25\n",
}


def write_folder(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def stored(folder, name="result.json"):
    return json.loads((Path(folder) / name).read_text(encoding="utf-8"))


def wait_for(event, process=None):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not event():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def group_of(process):
    """The command lines of the living processes in the group that `started` made."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            state, _, group = (entry / "stat").read_text().rpartition(")")[2].split()[:3]
            if int(group) == process.pid and state != "Z":
                found.append((entry / "cmdline").read_text())
    return found


def has_workers(process):
    return any("LokyProcess" in command for command in group_of(process))


@contextmanager
def started(*command):
    """A process that leads a group of its own, as a shell's job does."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None or group_of(process):
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def ended(process):
    """Its standard error, once it and all that it started have gone."""
    errors = process.communicate(timeout=PATIENCE_SECONDS)[1]
    wait_for(lambda: not group_of(process))
    assert "Traceback" not in errors
    return errors
