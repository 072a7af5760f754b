"""Real processes, interrupted or killed."""

import os
import signal
import sys

import pytest

import fcTEP
from fcTEP.io.results.checkpoint import read_checkpoint
from fcTEP.runtime.clock import Interrupt
from tests.cli.support import CASES, FCTEP, ended, has_workers, needs_proc, started, stored, wait_for

pytestmark = needs_proc

RTS96_OPTIMUM = 2543.865e6


def ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)


def sigterm(process):
    process.terminate()


def sigterm_to_all(process):
    os.killpg(process.pid, signal.SIGTERM)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("search", "send"),
    [
        ("by-year", ctrl_c),
        slow("monolithic", sigterm),
        slow("branch-and-cut", ctrl_c),
        slow("by-year", sigterm),
        slow("by-year", sigterm_to_all),
        slow("monolithic", ctrl_c),
        slow("branch-and-cut", sigterm),
    ],
)
def test_a_signal_ends_a_solve_with_a_safe_plan_and_a_true_bound(two_years, serial, tmp_path, search, send):
    # The other searches could finish the small study before the signal arrives.
    source, optimum = (two_years, serial.objective) if search == "monolithic" else ("rts96", RTS96_OPTIMUM)
    study, checkpoint = fcTEP.read_study(source), tmp_path / "checkpoint.json"

    def saved_plan():
        return checkpoint.exists() and read_checkpoint(checkpoint, study, "cover").best_chain()

    with started(
        *FCTEP, "solve", source, "--search", search, "--gap=0", "--workers=2", "--out", tmp_path
    ) as process:
        wait_for(saved_plan, process)
        best = sum(known.cost for known in saved_plan())
        send(process)
        ended(process)
    result = fcTEP.read_result(tmp_path)
    assert (process.returncode, result.status, result.stopped) == (0, "feasible", "interrupted")
    assert result.bound <= optimum * (1 + 1e-6)
    assert optimum * (1 - 1e-4) <= result.objective <= best * (1 + 1e-6)
    currents = fcTEP.fault_currents(study, result.plan).query("year > 0")
    assert (currents["current_ka"] <= 10).all()


@pytest.mark.parametrize(
    ("command", "runs", "send"),
    [
        slow("compare --strategy cover,benders --workers 2", 2, ctrl_c),
        slow("sweep --limit-ka 10,11 --workers 2", 1, sigterm),
        slow("compare --strategy cover,benders,no-good --workers 2", 2, sigterm_to_all),
        slow("sweep --limit-ka 10,11 --workers 10", 2, ctrl_c),
    ],
)
def test_a_signal_keeps_the_runs_that_a_batch_has_started(tmp_path, command, runs, send):
    with started(*FCTEP, *command.split(), "rts96", "--gap=0", "--out", tmp_path) as process:
        wait_for(lambda: has_workers(process), process)
        send(process)
        errors = ended(process)
    results = [stored(tmp_path / run) for run in stored(tmp_path, f"{command.split()[0]}.json")["runs"]]
    assert [result["stopped"] for result in results] == ["interrupted"] * runs
    assert process.returncode == (0 if any(result["objective"] for result in results) else 1)
    assert all((result["bound"] or 0) <= RTS96_OPTIMUM for result in results) and "Interrupted" in errors


def test_only_a_later_second_ctrl_c_stops_at_once(monkeypatch):
    interrupt = Interrupt()
    for now in (100.0, 100.01):
        monkeypatch.setattr("time.monotonic", lambda now=now: now)
        interrupt()
    assert interrupt.pressed
    monkeypatch.setattr("time.monotonic", lambda: 102.0)
    with pytest.raises(KeyboardInterrupt):
        interrupt()


# Dies without warning as soon as it has a plan, with its workers running.
DOOMED = """
import multiprocessing, os, signal, sys
import fcTEP
from fcTEP.io.results.checkpoint import Checkpoint

def progress(now):
    if now.incumbent is not None and multiprocessing.active_children():
        os.kill(os.getpid(), signal.SIGKILL)

Checkpoint.save_if_due = Checkpoint.save
fcTEP.solve(sys.argv[1], out=sys.argv[2], solver="SCIPY", workers=2, progress=progress)
"""


def test_a_killed_run_orphans_no_worker_and_resumes_to_the_optimum(fctep, two_years, serial, tmp_path):
    with started(sys.executable, "-c", DOOMED, two_years, tmp_path / "out") as process:
        ended(process)
    assert process.returncode == -signal.SIGKILL and not (tmp_path / "out/result.json").exists()
    assert fctep("solve --resume --workers 1 --out out", two_years).status == 0
    resumed = fcTEP.read_result("out")
    assert (resumed.status, resumed.objective) == ("optimal", pytest.approx(serial.objective, rel=1e-4))
    assert resumed.trace[0].incumbent is not None
    assert resumed.effort.master_solves < serial.effort.master_solves


# Signals itself at the first call of a function, as a user might at that moment.
AT_A_CALL = """
import os, pkgutil, signal, sys
from fcTEP import cli

number, module, name = signal.Signals[sys.argv.pop(1)], pkgutil.resolve_name(sys.argv.pop(1)), sys.argv.pop(1)
real = getattr(module, name)

def signalling(*arguments, **options):
    setattr(module, name, real)
    os.kill(os.getpid(), number)
    return real(*arguments, **options)

setattr(module, name, signalling)
cli.main()
"""


@pytest.mark.parametrize("name", ["SIGTERM", slow("SIGINT")])
def test_a_signal_while_reading_ends_the_command(name):
    with started(
        sys.executable, "-c", AT_A_CALL, name, "fcTEP.io.tables.limits", "check_table", "check", "rts96"
    ) as process:
        ended(process)
    assert process.returncode == 130


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_while_writing_lets_the_result_be_finished(tmp_path, name):
    (tmp_path / "plan.csv").write_text("name,year\n")
    command = "evaluate", CASES / "plain", "--plan", tmp_path / "plan.csv", "--out", tmp_path / "out"
    with started(sys.executable, "-c", AT_A_CALL, name, "os", "fsync", *command) as process:
        ended(process)
    assert fcTEP.read_result(tmp_path / "out").plan is not None and not list(tmp_path.rglob(".*"))
