"""The studies in tests/cases, whose expected.json holds the optimum of an exhaustive search."""

import json
from functools import cache
from itertools import product
from math import inf, sqrt

import numpy as np
import pytest

import fcTEP
from tests.brute_force import BruteForce, limits_ka
from tests.dense_faults import dense_impedances_pu
from tests.search.checks import SEARCHES, assert_solved, needs, slow_unless
from tests.search.studies import CASES, twisted

NAMES = sorted(folder.name for folder in CASES.iterdir())
STRATEGIES = ("cover", "benders", "no-good")
ORACLES = ("cholesky", "woodbury", "direct")


@cache
def case(name):
    return fcTEP.read_study(CASES / name), json.loads((CASES / name / "expected.json").read_text())


def combinations():
    """The quick ones take each case once, and turn through the searches, strategies and oracles."""
    for (n, name), i, j, k in product(enumerate(NAMES), range(3), range(3), range(3)):
        quick = (i, j, k) == (n % 3, n // 3 % 3, (n + n // 3 + n // 9) % 3)
        yield slow_unless(quick, name, SEARCHES[i], STRATEGIES[j], ORACLES[k])


@pytest.mark.parametrize(("name", "search", "strategy", "oracle"), list(combinations()))
def test_a_case_gives_its_expected_optimum(name, search, strategy, oracle):
    needs(search, oracle)
    study, expected = case(name)
    result = fcTEP.solve(study, strategy, search=search, oracle=oracle, gap=1e-7, workers=1)
    assert (result.status, result.exact, result.violations) == ("optimal", True, ())
    assert result.objective == pytest.approx(expected["objective"], rel=2e-7)
    assert result.bound <= expected["objective"] * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "search"),
    [slow_unless(i == n % 9, name, SEARCHES[i]) for (n, name), i in product(enumerate(NAMES), range(3))],
)
def test_a_case_gives_its_expected_optimum_without_the_fault_limit(name, search):
    needs(search)
    study, expected = case(name)
    result = fcTEP.solve(study, "none", search=search, gap=1e-7, workers=1)
    assert (result.status, result.exact) == ("optimal", False)
    assert result.objective == pytest.approx(expected["objective_without_fault_limit"], rel=2e-7)
    assert result.violations or expected["objective"] == expected["objective_without_fault_limit"]


@pytest.mark.parametrize(
    "name", [slow_unless(name in ("limiter", "line-lowers-current"), name) for name in NAMES]
)
def test_the_brute_force_gives_the_expected_optima(name):
    study, expected = case(name)
    reference = BruteForce(study)
    assert reference.optimum() == pytest.approx(expected["objective"], rel=1e-8)
    unlimited = reference.optimum_without_fault_limit()
    assert unlimited == pytest.approx(expected["objective_without_fault_limit"], rel=1e-8)


def assert_optimal_for_eq_31(study, search):
    def meets_eq_31(state, year):
        needed_pu = study.base_mva / (sqrt(3) * study.buses.kv) / limits_ka(study, state)
        return not np.any(dense_impedances_pu(study, state, year).imag < needed_pu)

    reference = BruteForce(study)
    result = fcTEP.solve(study, "embedded", search=search, gap=1e-7, workers=1)
    optimum = reference.optimum(meets_eq_31)
    assert_solved(result, reference, optimum)
    assert not result.exact
    assert result.plan is None or not result.violations
    return optimum


@pytest.mark.parametrize(
    "name",
    [
        slow_unless(name in ("breaker", "line-lowers-current", "series-capacitor"), name)
        for name in NAMES
        if name not in ("greenfield", "scenarios")
    ],
)
def test_embedded_is_optimal_for_eq_31(name):
    assert_optimal_for_eq_31(case(name)[0], "auto")


def test_embedded_has_no_plan_where_only_eq_31_has_none():
    study = twisted(0, ["few-candidates"], years=1)
    assert assert_optimal_for_eq_31(study, "monolithic") == inf
    assert BruteForce(study).optimum() < inf


def test_embedded_refuses_a_bus_that_no_machine_feeds():
    with pytest.raises(fcTEP.InputError, match="without a machine"):
        fcTEP.solve(case("greenfield")[0], "embedded")


@pytest.mark.parametrize("search", SEARCHES)
def test_eq_41_claims_no_proof_where_a_line_lowers_a_current(search):
    needs(search)
    study, expected = case("line-lowers-current")
    result = fcTEP.solve(study, "valid-inequality", search=search)
    assert result.status in ("feasible", "no-plan-found")
    assert any("No certificate" in note for note in result.notes)
    assert result.bound <= expected["objective"]
