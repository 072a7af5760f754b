import argparse
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fcTEP
from experiments.lab import Lab, launch, years_bought

ROOT = Path(__file__).parents[2]
PLAIN = ROOT / "tests" / "cases" / "plain"


@pytest.fixture
def study():
    return fcTEP.read_study(PLAIN, {"horizon.years": 1})


@pytest.fixture
def runs_made(capsys):
    return lambda: capsys.readouterr().err.count("Running")


def test_a_finished_run_is_read_back_with_its_cpu_time(tmp_path, study, runs_made):
    first = Lab(tmp_path).solve("a run", study, "cover")
    outcome = Lab(tmp_path).outcome("a run", first)
    again = Lab(tmp_path).solve("a run", study, "cover")
    assert runs_made() == 1
    assert again.plan == first.plan
    assert Lab(tmp_path).outcome("a run", again) == outcome


def test_a_run_is_made_again_if_its_strategy_options_or_study_differ(tmp_path, study, runs_made):
    lab = Lab(tmp_path)
    lab.solve("a run", study, "cover")
    lab.solve("a run", study, "none")
    lab.solve("a run", study, "none", time_limit=60)
    lab.solve("a run", study, "none")
    lab.solve("a run", fcTEP.read_study(PLAIN, {"horizon.years": 1, "faults.limit_ka": 9}), "none")
    assert runs_made() == 5


def test_a_damaged_run_is_made_again(tmp_path, study, runs_made):
    Lab(tmp_path).solve("a run", study, "none")
    (tmp_path / "runs" / "a-run" / "result.json").write_text("{")
    assert Lab(tmp_path).solve("a run", study, "none").status == "optimal"
    assert runs_made() == 2


def test_a_priced_plan_is_reused_for_that_plan_alone(tmp_path, study, runs_made):
    lab = Lab(tmp_path)
    for bought in ([("1-4", 1)], [("1-4", 1)], [("1-4", 1), ("1-4", 1)]):
        result = lab.evaluate("a plan", study, bought)
    assert runs_made() == 2
    assert years_bought(result.plan) == {"1-4": "1, 1"}


def test_ctrl_c_stops_the_script_and_the_run_is_not_kept(tmp_path, study, monkeypatch):
    solve = fcTEP.solve

    def interrupted(*arguments, **options):
        pending = [signal.SIGINT]
        return solve(*arguments, **options, progress=lambda _: pending and signal.raise_signal(pending.pop()))

    monkeypatch.setattr(fcTEP, "solve", interrupted)
    monkeypatch.setattr(sys, "argv", ["script"])
    parser = argparse.ArgumentParser()
    parser.set_defaults(out=tmp_path)
    with pytest.raises(SystemExit) as stop:
        launch(lambda lab: lab.solve("a run", study, "cover"), parser)
    assert stop.value.code == 130
    assert not list((tmp_path / "runs").iterdir())


def test_a_run_that_hit_its_limit_says_so(tmp_path, study):
    lab = Lab(tmp_path)
    assert "time limit" in lab.outcome("a run", lab.solve("a run", study, "cover", time_limit=0))["Status"]


def test_a_table_is_written_as_csv_and_markdown(tmp_path):
    Lab(tmp_path).table("t", [{"Bus": "007", "Cost": 2543.865}, {"Bus": "113", "Cost": None}])
    assert (tmp_path / "t.csv").read_text() == "Bus,Cost\n007,2543.865\n113,\n"
    assert (
        tmp_path / "t.md"
    ).read_text() == "| Bus | Cost |\n| --- | ---: |\n| 007 | 2543.865 |\n| 113 |  |\n"


@pytest.mark.parametrize("as_file", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_script_runs_as_a_file_from_anywhere_and_as_a_module(tmp_path, as_file):
    script = [ROOT / "experiments" / "measures.py"] if as_file else ["-m", "experiments.measures"]
    done = subprocess.run(
        [sys.executable, *script, "--years", "0", "--out", tmp_path],
        cwd=tmp_path if as_file else ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "horizon.years" in done.stderr
