"""Published optima, and the paper's plans on its own grid."""

from pathlib import Path

import pytest

import fcTEP

PUBLISHED = Path(fcTEP.__file__).parent / "examples" / "rts96" / "published"
MILLION = 1e6
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("source", "optimum"),
    [
        ("studies/garver6", 110),
        ("studies/garver6-fixed", 200),
        ("studies/ieee24", 152),
        pytest.param("studies/south46", 72_870, marks=slow),
        pytest.param("studies/south46-fixed", 154_420, marks=slow),
        ("networks/matpower/case3_tnep.m", 2),
        ("networks/matpower/case5_tnep.m", 1),
    ],
)
def test_a_classic_study_gives_its_published_optimum(shared, source, optimum):
    result = fcTEP.solve(shared / source)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum)


NEAR_MISS = [
    *[(name, year) for name in ("107-203", "107-108") for year in (1, 3)],
    ("106-204", 1),
    ("122-218", 1),
    ("102-201", 4),
]


@pytest.mark.parametrize(
    ("plan", "millions", "over"),
    [
        (PUBLISHED / "plan-case1.csv", 2536.287, {"113", "203", "209", "215", "216", "218"}),
        (PUBLISHED / "plan-case2.csv", 2554.503, set()),
        (PUBLISHED / "plan-case3.csv", 2610.924, {"110", "209"}),
        (NEAR_MISS, 2540.011, {"218"}),
    ],
    ids=["case 1", "case 2", "case 3", "near miss"],
)
def test_a_plan_for_rts96_has_its_known_cost_and_violations(plan, millions, over):
    result = fcTEP.evaluate("rts96", plan)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective / MILLION == pytest.approx(millions, abs=1e-3)
    assert {violation.bus for violation in result.violations} == over


@slow
@pytest.mark.parametrize(
    ("strategy", "dispatch", "millions"),
    [
        ("cover", "commitment", 2543.865),
        ("none", "commitment", 2505.235),
        ("cover", "relaxed", 1869.93),
        ("none", "relaxed", 1842.285),
    ],
)
def test_rts96_gives_its_known_optimum(strategy, dispatch, millions):
    result = fcTEP.solve(fcTEP.read_study("rts96", [f"operation.dispatch={dispatch}"]), strategy)
    assert result.status == "optimal"
    assert result.objective / MILLION == pytest.approx(millions, rel=1e-4)
    assert result.bound / MILLION <= millions + 0.005
    assert bool(result.violations) == (strategy == "none")


@slow
def test_the_linearized_plan_for_rts96_is_reported_with_its_true_violations():
    result = fcTEP.solve("rts96", "linearized")
    assert (result.status, result.exact) == ("optimal", False)
    assert result.violations
    assert all(violation.current_ka > 10 for violation in result.violations)
