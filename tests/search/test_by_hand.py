"""Grids of one to three buses, whose answers can be worked out on paper."""

from dataclasses import replace
from math import sqrt

import numpy as np
import pytest

import fcTEP
from fcTEP.search import diagnosis
from fcTEP.study import Branches, Buses, Candidates, Generators, Horizon, Measures, Study
from tests.search.checks import SEARCHES, needs
from tests.search.studies import edited, extended

KV = 100 / sqrt(3)  # one per unit of current is 1 kA


@pytest.fixture(params=SEARCHES)
def solve(request):
    needs(request.param)
    return lambda study, **options: fcTEP.solve(study, search=request.param, workers=1, **options)


def radial(load_mw=150.0, limits_ka=(np.nan, np.nan), horizon=None):
    """A has 10 kA. B has 1/(0.1 + 0.2) = 3.33 kA and can take 100 MW; with the new line, 5 kA and 200 MW."""
    line = {"from_bus": [0], "to_bus": 1, "r_pu": 0.0, "x_pu": 0.2, "rating_mw": 100.0}
    return Study(
        buses=Buses.of(bus=["A", "B"], kv=KV, load_mw=[0, load_mw], fault_limit_ka=limits_ka),
        branches=Branches.of(name="old", **line),
        generators=Generators.of(bus=[0], pmax_mw=500.0, xdss_pu=0.1, name="G"),
        candidates=Candidates.of(name="new", cost=70.0, **line),
        horizon=horizon,
    )


def bought(result):
    return [(purchase.name, purchase.year) for purchase in result.plan]


def test_one_bus_pays_for_its_own_generation(solve):
    study = Study(
        buses=Buses.of(bus=["A"], kv=KV, load_mw=10.0, fault_limit_ka=11.0),
        branches=Branches.of(),
        generators=Generators.of(bus=[0], pmax_mw=50.0, cost_per_mwh=2.0, xdss_pu=0.1, name="G"),
        horizon=Horizon(2, load_growth=0.5, discount_rate=0.25),
    )
    result = solve(study, gap=0)
    assert (result.status, bought(result)) == ("optimal", [])
    assert result.objective == pytest.approx(8760 * 2 * (10 / 1.25 + 15 / 1.25**2))


@pytest.mark.parametrize("horizon", [None, Horizon(2)], ids=["static", "two years"])
def test_a_plan_that_costs_nothing_is_optimal(solve, horizon):
    result = solve(radial(50.0, horizon=horizon))
    assert (result.status, result.objective, bought(result)) == ("optimal", 0, [])


def test_a_line_is_bought_in_the_year_that_needs_it(solve):
    result = solve(radial(80.0, horizon=Horizon(3, load_growth=0.2, discount_rate=0.1)))
    assert (result.status, bought(result)) == ("optimal", [("new", 3)])
    assert result.costs.investment == pytest.approx(70 / 1.1**2)
    assert result.costs.salvage == pytest.approx(70 * 39 / 40 / 1.1**3)


def test_a_bus_that_starts_over_its_limit_gets_the_cheapest_breaker_that_is_enough(solve):
    breakers = Measures.of(
        kind="breaker", bus=0, limit_ka=[9.9, 10.0, 20.0], cost=[1.0, 2.0, 3.0], name=["small", "just", "big"]
    )
    result = solve(replace(radial(50.0, (9.0, np.nan)), measures=breakers))
    assert (result.status, bought(result), result.violations) == ("optimal", [("just", 1)], ())


def test_opening_a_coupler_splits_a_bus_that_is_over_its_limit(solve):
    """Joined, A and C have 20 kA. Split, each has 10 + 1/(0.2 + 0.2 + 0.1) = 12 kA."""
    study = extended(radial(150.0, (13.0, np.nan)), "buses", bus=["C"], kv=KV)
    study = extended(study, "generators", bus=[2], pmax_mw=500.0, xdss_pu=0.1, name="H")
    study = extended(
        study, "branches", name=["other", "coupler"], from_bus=2, to_bus=[1, 0], r_pu=0.0, x_pu=[0.2, 0.0]
    )
    result = solve(replace(study, measures=Measures.of(kind=["open"], branch=2, cost=5.0, name="split")))
    assert (result.status, bought(result)) == ("optimal", [("split", 1)])
    assert list(result.faults.query("bus == 'A'").current_ka) == pytest.approx([20, 12])
    assert "coupler" not in set(result.flows.name)


def test_the_year_whose_load_cannot_be_served_is_named(solve):
    result = solve(radial(100.0, horizon=Horizon(3, load_growth=0.5)))
    assert (result.status, result.plan, result.objective) == ("infeasible", None, None)
    assert "year 3 cannot be served even without fault limits" in result.reasons[0]


def test_the_bus_whose_limit_blocks_every_plan_is_named(solve):
    result = solve(radial(80.0, (11.0, 4.0), Horizon(2, load_growth=0.5)))
    assert result.status == "infeasible"
    assert "limit at bus B rules out every plan for year 2" in result.reasons[0]
    assert "Bus B is within its limit today (3.333 of 4 kA)." in result.reasons


def test_a_bus_that_is_over_its_limit_beyond_cure_is_named(solve):
    result = solve(radial(50.0, (9.0, 6.0)))
    assert result.status == "infeasible"
    assert "limit at bus A rules out" in result.reasons[0]
    assert "Bus A is over its limit already (10.000 against 9 kA)." in result.reasons


def test_a_bus_that_no_circuit_reaches_is_named(solve):
    result = solve(extended(radial(), "buses", bus=["far"], kv=KV, load_mw=5.0))
    assert result.status == "infeasible"
    assert "to bus far" in result.reasons[1]


def test_a_forced_line_that_breaks_a_limit_leaves_no_plan(solve):
    result = solve(edited(radial(50.0, (11.0, 4.0), Horizon(2)), "candidates", decision=["forced"]))
    assert result.status == "infeasible"
    assert "limit at bus B rules out every plan for year 2" in result.reasons[0]


def test_no_limit_is_blamed_if_there_is_no_time_to_find_the_cause(monkeypatch):
    monkeypatch.setattr(diagnosis, "_SECONDS", 0.0)
    result = fcTEP.solve(radial(300.0))
    assert result.status == "infeasible"
    assert "Time ran out" in result.reasons[0]


def test_no_time_at_all_proves_nothing(solve):
    result = solve(radial(), time_limit=0)
    assert (result.status, result.stopped, result.plan) == ("no-plan-found", "time-limit", None)


def test_an_evaluated_plan_that_comes_too_late_is_infeasible():
    study = radial(80.0, horizon=Horizon(3, load_growth=0.3))
    late = fcTEP.evaluate(study, [("new", 3)])
    assert (late.status, late.objective) == ("infeasible", None)
    assert "year 2" in late.reasons[0] and "4 MW over its rating of 100 MW" in late.reasons[1]
    assert fcTEP.evaluate(study, [("new", 2)]).status == "feasible"


def test_an_evaluated_plan_is_priced_although_it_breaks_a_limit():
    result = fcTEP.evaluate(radial(150.0, (11.0, 4.0)), [("new", 1)])
    assert (result.status, result.objective) == ("feasible", 70)
    assert [(v.bus, v.year, v.current_ka) for v in result.violations] == [("B", 1, pytest.approx(5))]
