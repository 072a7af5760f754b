"""What a result says of a study with no plan. The figures are worked by hand from `radial`."""

import re
from dataclasses import replace
from math import inf

import numpy as np
import pytest

import fcTEP
from fcTEP.search import diagnosis
from fcTEP.search.probe import minimal
from fcTEP.study import Block, Horizon, Investment, Measures
from tests.brute_force import BruteForce
from tests.search.studies import edited, extended, twisted
from tests.search.test_by_hand import KV, radial

GROWING = Horizon(2, load_growth=0.5)
LINE = {"from_bus": [0], "to_bus": 1, "r_pu": 0.0, "rating_mw": 100.0}


def why(study, **options):
    result = fcTEP.solve(study, workers=1, **options)
    assert result.status == "infeasible"
    return "\n".join(result.reasons)


def with_long_line(limit_ka=4.8):
    """B has 5 kA with the line for 70, and 4.55 with that for 90."""
    return extended(radial(150.0, (11.0, limit_ka)), "candidates", name="long", cost=90.0, x_pu=0.3, **LINE)


def opposed():
    """Year 1 needs the line to C. With it, C's 150 MW of year 2 go by way of B, which has room for 20."""
    study = extended(radial(0.0, horizon=Horizon(2)), "buses", bus=["C"], kv=KV, load_mw=0.0)
    study = extended(study, "branches", name="A-C", x_pu=0.2, **LINE | {"to_bus": 2, "rating_mw": 160.0})
    study = edited(study, "candidates", from_bus=[1], to_bus=[2], rating_mw=[45.0])
    return extended(study, "loads", bus=[1, 1, 2], year=[1, 2, 2], load_mw=[120, 0, 150])


CASES = {
    "rating": (radial(230.0), "branch old from bus A to B carries 115 MW, 15 MW over", "rating_mw to 115"),
    "calendar": (
        radial(150.0, horizon=Horizon(4, load_growth=0.5, start_year=2030)),
        "The load of 2031 to 2033 cannot",
        "In 2031, with every circuit on offer, branch old from bus A to B carries 112.5 MW",
    ),
    "outage": (
        edited(radial(150.0), "operation", security="n-1"),
        "after the loss of candidate new from bus A to B, branch old from bus A to B carries 150 MW, 50 MW",
        "emergency_rating_mw to 150",
    ),
    # 1.5 pu across 0.1 pu is 8.59°.
    "branch angle": (edited(radial(), "branches", angle_max_deg=[5.0]), "8.6° across it, 3.6° beyond its"),
    "bus angle": (edited(radial(), "operation", angle_limit_deg=5.0), "bus B is 8.6°", "Raise that to 8.6"),
    "supply": (radial(620.0), "620 MW of load and at most 500 MW of generation: it is 120 MW short"),
    "island": (
        extended(radial(), "buses", bus=["9"], name="Far", kv=KV, load_mw=5.0),
        "the island of bus Far (9) has 5 MW of load",
    ),
    "must-run": (
        edited(
            radial(horizon=Horizon(1, blocks=(Block(10, 1.0), Block(8750, 0.4)))), "generators", pmin_mw=[80]
        ),
        "at 40% of peak load",
        "20 MW too much",
    ),
    "commitment": (
        edited(edited(radial(), "generators", pmin_mw=[180]), "operation", dispatch="commitment"),
        "nearer to it than 30 MW",
    ),
    "no candidates": (
        replace(radial(), candidates=radial().candidates.take([])),
        "50 MW over",
        "fctep propose",
    ),
    "forbidden": (edited(radial(), "candidates", decision=["forbidden"]), "with new, but that is forbidden"),
    "late": (
        edited(radial(horizon=Horizon(2)), "candidates", earliest_year=[2]),
        "The load of year 1 cannot",
        "with new, but that cannot be bought before year 2",
    ),
    "forced": (
        edited(radial(90.0), "candidates", decision=["forced"], rating_mw=[10.0]),
        "35 MW over its rating of 10",
        "without new, which is forced",
    ),
    "years": (
        opposed(),
        "no plan serves years 1 and 2 together",
        "carries 50 MW, 5 MW over",
        "must stay",
    ),
    "fault limit": (
        with_long_line(4.0),
        "comes nearest to the limits buys long",
        "bus B at 4.545 kA, 0.545 kA over its limit of 4 kA",
        "limit of 4.55 kA or more",
    ),
    "small breaker": (
        replace(
            radial(150.0, (11.0, 4.0)),
            measures=Measures.of(kind=["breaker"], bus=1, limit_ka=4.5, cost=1.0, name="b"),
        ),
        "0.5 kA over its limit of 4.5 kA",
    ),
    "budget": (replace(radial(), investment=Investment(69.0)), "1 too much: it buys new", "budget to 70."),
    "yearly budget": (
        replace(radial(80.0, horizon=GROWING), investment=Investment(500.0, 60.0)),
        "keeps to investment.budget_per_year = 60.",
        "Raise investment.budget_per_year to 70.",
    ),
    "budget and limit": (
        replace(with_long_line(), investment=Investment(80.0)),
        "within the fault limits keeps to investment.budget = 80",
        "Raise investment.budget to 90",
        "breaks the fault limit at bus B",
    ),
    "budget or limit": (
        replace(radial(150.0, (11.0, 4.0)), investment=Investment(60.0)),
        "limit at bus B rules out",
        "Raise investment.budget to 70",
    ),
}
QUICK = ("outage", "late", "budget and limit")


@pytest.mark.parametrize(
    "case", [c if c in QUICK else pytest.param(c, marks=pytest.mark.slow) for c in CASES]
)
def test_the_cause_its_size_and_its_cure_are_named(case):
    study, *expected = CASES[case]
    said = why(study)
    assert [part for part in expected if part not in said] == [], said


@pytest.mark.slow
def test_of_the_users_constraints_those_that_block_are_named():
    def constraints(model):
        return [model.in_place("new", 1) == 0, model.in_place("new", 2) == 0]

    assert "Loosen those on new in year 2." in why(radial(80.0, horizon=GROWING), constraints=constraints)


@pytest.mark.slow
def test_a_strategy_whose_own_model_has_no_plan_is_blamed_if_there_is_one():
    class Timid(fcTEP.OwnModel):
        def constraints(self, oracle, x, year):
            return [x == 0]

    assert "there is one that keeps the true fault limits" in why(
        radial(150.0, (11.0, 6.0)), strategy=Timid()
    )


def test_a_minimum_level_and_a_peak_limit_are_named_in_their_own_terms():
    study = radial(150.0, (11.0, 11.0))  # 1 pu is 1 kA and 100 MVA, and B gets at most 5 pu
    weak = edited(study, "buses", min_fault_mva=[np.nan, 2000.0])
    assert "at 500.0 MVA, 1500 MVA under its minimum level of 2000 MVA" in why(weak, strategy="no-good")
    peaky = edited(study, "buses", peak_limit_ka=[np.nan, 14.0])
    assert "at 14.142 kA peak, 0.142 kA over its peak limit of 14 kA" in why(peaky)


def test_with_no_time_a_bus_beyond_cure_is_still_named(monkeypatch):
    monkeypatch.setattr(diagnosis, "_SECONDS", 0.0)
    assert "Bus A is over its limit already (10.000 against 9 kA)" in why(radial(50.0, (9.0, 6.0)))


def test_a_minimal_set_blocks_and_has_nothing_to_spare():
    assert minimal(range(40), lambda some: {3, 17, 18} <= set(some)) == [3, 17, 18]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_limits_of_the_nearest_plan_are_enough_and_no_lower_ones_are(seed):
    study = twisted(seed, [("over-limit", "reactor"), ("over-limit", "no-shedding", "greenfield")][seed % 2])
    study = edited(study, "buses", fault_limit_ka=0.8 * study.buses.fault_limit_ka)
    if BruteForce(study).optimum_without_fault_limit() == inf:
        assert "even without fault limits" in why(study).lower()
        return
    limits = study.buses.fault_limit_ka.copy()
    cures = re.findall(r"has bus (\w+) at ([\d.]+) kA.* limit of ([\d.]+) kA or more", why(study))
    for bus, _, rating in cures:
        limits[int(bus) - 1] = float(rating)
    assert BruteForce(edited(study, "buses", fault_limit_ka=limits)).optimum() < inf
    ratio = float(cures[0][1]) / study.buses.fault_limit_ka[int(cures[0][0]) - 1]
    lower = 0.998 * ratio * study.buses.fault_limit_ka
    assert BruteForce(edited(study, "buses", fault_limit_ka=lower)).optimum() == inf
