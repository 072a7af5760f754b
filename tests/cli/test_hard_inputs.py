"""Small studies that each stand for a way in which a proof can go wrong, from the command line."""

from pathlib import Path

import pytest

from tests.search.checks import needs

from .support import stored

FAILING = Path(__file__).parents[1] / "failing"
EXPECTED = stored(FAILING, "expected.json")


@pytest.mark.parametrize("name", EXPECTED)
def test_each_gives_its_right_value(fctep, name):
    expected = EXPECTED[name]
    needs(*expected.get("options", "").split())
    for options in [expected.get("options", ""), *filter(None, [expected.get("then")])]:
        status = fctep(f"solve --workers 1 --out out {options}", FAILING / name).status
        result = stored("out")
        assert (status, result["status"]) == (
            (1, expected["status"]) if "status" in expected else (0, "optimal")
        )
        if "objective" in expected:
            assert result["objective"] == pytest.approx(
                expected["objective"], rel=expected.get("tolerance", 1e-6)
            )
        if "objective_at_most" in expected:
            assert result["objective"] <= expected["objective_at_most"] * (1 + 1e-9)
