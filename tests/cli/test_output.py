"""No run is lost: to a second run in its folder, a full disk, or a file that is open elsewhere."""

import errno
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import fcTEP
from fcTEP.api import result as result_module
from fcTEP.io.results.folder_lock import LOCK_NAME

from .support import contents, ended, needs_proc, started, stored, wait_for

COMMANDS = {
    "solve pair --workers 1": "result.json",
    "evaluate pair --plan plan.csv": "result.json",
    "compare pair --strategy cover --workers 1": "compare.json",
    "sweep pair --limit-ka 2.7 --workers 1": "sweep.json",
}

# Waits in mid-search, with a child that would keep an inherited lock alive.
WAITING = """
import os, pathlib, sys, time
import fcTEP

def progress(now):
    if os.fork():
        pathlib.Path("waiting").touch()
    time.sleep(300)

fcTEP.solve("pair", out="out", workers=1, progress=progress)
"""


@pytest.fixture
def places(fctep, tmp_path, monkeypatch):
    """A plan, and a temporary and a home folder of the test's own."""
    Path("plan.csv").write_text("name,year\nlong,1\n")
    for name in ("temp", "home"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")


def refuse(monkeypatch, affected, number=errno.ENOSPC):
    """Fail the renaming and deleting of the files that are `affected`."""
    for name in ("replace", "unlink") if number == errno.EACCES else ("replace",):

        def step(*paths, real=getattr(os, name), **options):  # noqa: B008
            if any(affected(Path(path).absolute()) for path in paths):
                raise OSError(number, os.strerror(number))
            real(*paths, **options)

        monkeypatch.setattr(os, name, step)


@needs_proc
def test_a_folder_in_use_is_refused_until_its_run_is_killed(fctep, places, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(fcTEP.__file__).parents[1]))
    earlier = fcTEP.solve("pair", workers=1, out="out")
    with started(sys.executable, "-c", WAITING) as process:
        wait_for(Path("waiting").exists, process)
        before = contents(tmp_path)
        for command in (*COMMANDS, "solve pair --resume"):
            status, out, err = fctep(command, "--out", tmp_path / "pair" / ".." / "out")
            assert (status, out) == (2, "") and "in use by another run" in err
        with pytest.raises(fcTEP.InputError, match="in use"):
            earlier.write("out")
        assert contents(tmp_path) == before
        process.kill()
        process.wait()
        assert fctep("solve pair --workers 1 --resume --out out").status == 0
        assert not Path("out", LOCK_NAME).exists()
        os.killpg(process.pid, 9)
        ended(process)


def test_a_second_run_in_the_same_process_is_refused(pair, tmp_path):
    def again(_):
        with pytest.raises(fcTEP.InputError, match="in use"):
            fcTEP.evaluate(pair, [], out=tmp_path)

    assert fcTEP.solve(pair, workers=1, out=tmp_path, progress=again).objective == 25
    assert fcTEP.compare(pair, "cover", workers=1, out=tmp_path, done=again).results


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_serves(pair, tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    fcTEP.solve(pair, workers=1, out=tmp_path / "out")
    assert fcTEP.read_result(tmp_path / "out").objective == 25
    assert not (tmp_path / "out" / LOCK_NAME).exists()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_that_is_open_elsewhere_loses_neither_result(fctep, places, monkeypatch, caplog, command):
    fctep("solve pair --workers 1 --set faults.limit_ka=3 --out out")
    before = contents(Path("out"))
    refuse(monkeypatch, lambda path: path.parts[-2:] == ("out", "report.html"), errno.EACCES)
    status, out, err = fctep(command, "--out", "out")
    assert status == 0 and "25" in out and "open in another program" in caplog.text
    assert Path(re.search("Written to (.*);", err)[1]).samefile("out-rescued")
    assert stored("out-rescued", COMMANDS[command])["files"]
    after, checkpoint = contents(Path("out")), {Path("out/checkpoint.json"): None}
    assert after | checkpoint == before | checkpoint and fcTEP.read_result("out").objective == 10


@pytest.mark.slow
def test_the_workbook_and_the_figures_are_rescued_with_the_rest(fctep, places, monkeypatch):
    fctep("solve pair --workers 1 --set faults.limit_ka=3 --xlsx --out out")
    Path("out-rescued").mkdir()
    refuse(monkeypatch, lambda path: path.parts[-2:] == ("out", "result.xlsx"), errno.EACCES)
    assert fctep("solve pair --workers 1 --xlsx --figures --out out").status == 0
    assert [fcTEP.read_result(name).objective for name in ("out", "out-rescued-2")] == [10, 25]
    assert {"result.xlsx", "figures", "checkpoint.json"} <= set(os.listdir("out-rescued-2"))
    assert not Path("out/figures").exists()


def test_a_workbook_that_finds_no_room_costs_only_itself(fctep, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(result_module, "result_workbook", full)
    assert "left out" in fctep("solve pair --workers 1 --xlsx --out out").out
    assert fcTEP.read_result("out").objective == 25


@pytest.mark.parametrize("room", ["temp", "home"])
def test_a_full_disk_sends_the_result_to_another(places, tmp_path, monkeypatch, room):
    refuse(monkeypatch, lambda path: not path.is_relative_to(tmp_path / room))
    result = fcTEP.solve("pair", workers=1, out="out")
    assert str(tmp_path / room / "out-rescued") in result.notes[-1]
    assert fcTEP.read_result(tmp_path / room / "out-rescued").objective == result.objective == 25
    assert [path.parent.name for path in tmp_path.rglob("*-rescued")] == [room]


def test_a_disk_with_no_room_for_the_folder_does_not_stop_the_run(places, tmp_path, monkeypatch):
    def mkdir(path, *rest, real=os.mkdir):
        if "temp" not in Path(path).parts[len(tmp_path.parts) :]:
            raise OSError(errno.ENOSPC, "No space left")
        real(path, *rest)

    monkeypatch.setattr(os, "mkdir", mkdir)
    fcTEP.solve("pair", workers=1, out="out")
    assert fcTEP.read_result("temp/out-rescued").objective == 25


def test_a_last_checkpoint_that_fails_is_saved_elsewhere(places, monkeypatch):
    refuse(monkeypatch, lambda path: path.parts[-2:] == ("out", "checkpoint.json"), errno.EACCES)
    assert "out-rescued" in fcTEP.solve("pair", workers=1, out="out").notes[-1]
    assert fcTEP.read_result("out").objective == 25
    resumed = fcTEP.solve("pair", workers=1, out="out-rescued", resume=True)
    assert resumed.objective == 25 and not any("afresh" in note for note in resumed.notes)


@pytest.mark.parametrize(
    "command", [c if "pair --workers" in c else pytest.param(c, marks=pytest.mark.slow) for c in COMMANDS]
)
def test_with_no_room_anywhere_the_plan_is_printed(fctep, places, tmp_path, monkeypatch, command):
    refuse(monkeypatch, lambda _: True)
    status, out, err = fctep(command, "--out", "out")
    assert status == 3 and re.search("1 +long +AC circuit", out) and "No result file" in err
    assert not os.listdir("out") and not list(tmp_path.rglob("*-rescued"))


@pytest.mark.parametrize(
    ("error", "after"),
    [
        (OSError(errno.ENOSPC, "No space left"), False),
        pytest.param(KeyboardInterrupt(), True, marks=pytest.mark.slow),
    ],
)
def test_a_failure_at_any_step_leaves_one_whole_result(pair, tmp_path, monkeypatch, error, after):
    old, new = fcTEP.evaluate(pair, [("short", 1)]), fcTEP.evaluate(pair, [])  # which has fewer files
    files = {old: old._files(workbook=True), new: new._files()}
    monkeypatch.setattr(fcTEP.Result, "_files", lambda self, *_: files[self])
    out, steps_left = tmp_path / "out", [-1]

    def failing(real):
        def step(*arguments, **options):
            steps_left[0] -= 1
            if steps_left[0]:
                return real(*arguments, **options)
            if after:
                real(*arguments, **options)
            raise error

        return step

    def seen():
        return {path: data for path, data in contents(out).items() if not path.name.startswith(".")}

    wanted = contents(new.write(out))
    for name in ("replace", "unlink", "mkdir", "utime"):
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    monkeypatch.setattr(os, "fsync", failing(lambda _: None))
    outcomes = set()
    for step in range(1, 1000):
        steps_left[0] = -1
        shutil.rmtree(out)
        before = contents(old.write(out))
        steps_left[0] = step
        try:
            new.write(out)
            assert seen() == wanted
        except (fcTEP.InputError, KeyboardInterrupt):
            assert contents(out) == before or seen() == wanted
            outcomes.add(seen() == wanted)
        if steps_left[0] > 0:
            break
    assert False in outcomes and contents(out) == wanted
