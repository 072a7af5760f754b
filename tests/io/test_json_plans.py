"""A plan from a JSON file."""

import pytest

import fcTEP


def test_a_results_own_file_is_a_plan(pair, tmp_path):
    result = fcTEP.solve(pair, out=tmp_path / "out")
    assert len(result.plan) and fcTEP.evaluate(pair, tmp_path / "out/result.json").plan == result.plan


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,year", "not JSON"),
        ('{"plan": null}', "holds no plan"),
        ('{"plan": [["a", 1]]}', "holds no plan"),
        ('{"plan": [{"name": "nowhere", "year": 1}]}', "row 1.*nowhere"),
        ('{"plan": [{"name": ["a", "b"], "year": {}}]}', "row 1"),
    ],
)
def test_a_file_without_a_plan_is_named(pair, tmp_path, text, words):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(fcTEP.InputError, match=f"(?s)plan.json.*{words}"):
        fcTEP.evaluate(pair, tmp_path / "plan.json")
