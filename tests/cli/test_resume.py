import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import fcTEP
from fcTEP.faults.methods import classical
from fcTEP.master import master

from .support import CASES, contents, stored

FORMAT_1 = Path(__file__).parent / "stored" / "checkpoint-format-1.json"


@pytest.fixture
def checkpoint(fctep):
    Path("out").mkdir()
    return Path(shutil.copy(FORMAT_1, "out/checkpoint.json"))


def test_a_checkpoint_of_format_1_still_resumes(fctep, checkpoint):
    assert fctep("solve --resume --workers 1 --out out", CASES / "plain").status == 0
    result, optimum = fcTEP.read_result("out"), stored(CASES / "plain", "expected.json")["objective"]
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert result.trace[0].incumbent == pytest.approx(optimum, rel=1e-4)
    assert "cuts and bounds were dropped" in result.notes[0]


def test_a_finished_run_resumes_without_a_solve_or_a_note(fctep):
    assert fctep("solve --workers 1 --out out", CASES / "plain").status == 0
    first = fcTEP.read_result("out")
    assert fctep("solve --resume --search monolithic --form factors --out out", CASES / "plain").status == 0
    again = fcTEP.read_result("out")
    assert (again.status, again.plan, again.notes) == ("optimal", first.plan, first.notes)
    assert again.effort.master_solves == 0


def test_a_resume_with_no_time_still_gives_the_stored_plan(fctep):
    assert fctep("solve pair --out out").status == 0
    assert fctep("solve pair --resume --time-limit 0 --out out").status == 0
    assert stored("out")["objective"] == 25


@pytest.mark.parametrize(("before", "after"), [(0.8, 1.0), (1.0, 0.8)])
def test_a_correction_to_the_currents_voids_the_cuts_and_states_that_rested_on_them(
    fctep, monkeypatch, before, after
):
    """At 0.8 of the true currents the short line is safe, and at the whole only the long one is."""
    true = classical.equivalents
    for share, resume in ((before, ""), (after, "--resume")):
        scaled = lambda *given, share=share: [replace(e, voltage=share * e.voltage) for e in true(*given)]  # noqa: E731
        monkeypatch.setattr(classical, "equivalents", scaled)
        assert fctep(f"solve pair --out out {resume}").status == 0
        assert (stored("out")["status"], stored("out")["objective"]) == ("optimal", 25 if share == 1 else 10)
    assert "cuts and bounds were dropped" in stored("out")["notes"][0]


def test_a_correction_to_the_flows_voids_the_bounds_that_rested_on_them(fctep, monkeypatch):
    assert fctep("solve pair --out out").status == 0
    true = master.modes_of

    def stronger(*given, **options):
        modes = true(*given, **options)
        return replace(modes, low=2 * modes.low, high=2 * modes.high)

    monkeypatch.setattr(master, "modes_of", stronger)
    assert fctep("solve pair --resume --out out").status == 0
    assert (stored("out")["status"], stored("out")["objective"]) == ("optimal", 0)


def test_resuming_with_no_checkpoint_starts_afresh_and_says_so(fctep):
    status, out, _ = fctep("solve pair --resume --out out")
    assert status == 0 and "began afresh" in out


@pytest.mark.parametrize(
    ("options", "change", "said"),
    [
        ("--set faults.margin=0.01", {}, "different study"),
        ("--strategy none", {}, "strategy 'cover'"),
        ("", {"format": 2}, "newer fcTEP"),
        ("", {"format": "one"}, "cannot be read"),
        ("", {"years": []}, "damaged"),
        ("", {"bound": 1e12}, "damaged"),
        ("", None, "cannot be read"),
    ],
)
def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(fctep, checkpoint, options, change, said):
    text = checkpoint.read_text()
    checkpoint.write_text(text[: len(text) // 2] if change is None else json.dumps(json.loads(text) | change))
    before = contents(Path())
    status, _, err = fctep(f"solve --resume --out out {options}", CASES / "plain")
    assert status == 2 and said in err
    assert contents(Path()) == before
