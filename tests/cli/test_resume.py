import json
import shutil
from pathlib import Path

import pytest

import fcTEP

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
