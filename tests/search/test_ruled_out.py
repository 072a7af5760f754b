"""What is listed as ruled out is cheaper and forbidden by brute force, and is listed if there is any."""

from collections import Counter
from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
import pytest

import fcTEP
from fcTEP.cuts.strategy import OwnModel
from fcTEP.runtime.clock import Clock
from fcTEP.search import ruled_out
from fcTEP.study import Branches, Buses, Candidates, Cut, Faults, Generators, Plan, Study, schedule_of
from tests.brute_force import BruteForce, limits_ka
from tests.dense_faults import dense_currents_ka
from tests.search.checks import SEARCHES, slow_unless
from tests.search.studies import twisted

BASE_KA = 100 / (3**0.5 * 100)
WITH_STIFF_KA = BASE_KA / (0.1 + 1 / (1 / 0.4 + 1 / 0.1))  # 3.21


@pytest.fixture(autouse=True)
def time_for_ruled_out(monkeypatch):
    for share in ("_NEAR_THE_PLAN", "_WITHOUT_LIMITS"):
        monkeypatch.setattr(ruled_out, share, (0.0, 60.0))


def town(limit_ka):
    """150 MW behind a line of 100 MW. The cheap circuit raises the town's current more than the dear one."""
    line = {"from_bus": 0, "to_bus": 1, "r_pu": 0.0}
    return Study(
        buses=Buses.of(bus=["plant", "town"], kv=100.0, load_mw=[0, 150], fault_limit_ka=[np.nan, limit_ka]),
        branches=Branches.of(name=["old"], x_pu=0.4, rating_mw=100.0, **line),
        generators=Generators.of(bus=[0], pmax_mw=200.0, xdss_pu=0.1, mbase_mva=100.0, name="G"),
        candidates=Candidates.of(
            name=["stiff", "weak"], x_pu=[0.1, 0.4], cost=[10, 25], rating_mw=200.0, **line
        ),
        faults=Faults(),
    )


def names(purchases):
    return [purchase.name for purchase in purchases]


@pytest.mark.parametrize(
    ("strategy", "search"),
    [
        *(("cover", search) for search in SEARCHES),
        *((s, "auto") for s in ("benders", "no-good", "valid-inequality", "embedded")),
    ],
)
def test_the_cheap_circuit_is_listed_with_its_bus_and_current(strategy, search):
    result = fcTEP.solve(town(2.5), strategy, search=search, workers=1)
    (plan,) = result.ruled_out
    assert (names(plan.adds), names(plan.drops), plan.bus, plan.limit_ka) == (
        ["stiff"],
        ["weak"],
        "town",
        2.5,
    )
    assert (plan.current_ka, plan.total_saving) == pytest.approx((WITH_STIFF_KA, 15))


class NeverStiff(OwnModel):
    def initial_cuts(self, oracle):
        return [Cut((0,), (1.0,), 0.0)]


@pytest.mark.parametrize(("limit_ka", "violations"), [(2.5, 0), (1.8, 1)])
def test_an_inexact_model_lists_what_is_unsafe_and_worse_than_its_own_plan(limit_ka, violations):
    result = fcTEP.solve(town(limit_ka), NeverStiff(), workers=1)
    assert (names(result.plan), len(result.violations)) == (["weak"], violations)
    assert [plan.current_ka for plan in result.ruled_out] == pytest.approx([WITH_STIFF_KA])


def test_without_a_plan_the_cheapest_that_serves_the_load_is_listed_and_stored(tmp_path):
    result = fcTEP.solve(town(1.5), workers=1, out=tmp_path)
    (plan,) = result.ruled_out
    assert (result.status, names(plan.adds), plan.total_saving) == ("infeasible", ["stiff"], None)
    assert fcTEP.read_result(tmp_path).ruled_out == result.ruled_out


@pytest.mark.parametrize(("limit_ka", "strategy"), [(3.3, "cover"), (9.0, "cover"), (2.5, "none")])
def test_limits_that_cost_the_plan_nothing_rule_out_nothing(limit_ka, strategy):
    result = fcTEP.solve(town(limit_ka), strategy, workers=1)
    assert (result.ruled_out, result.could_save_without_limits) == ((), pytest.approx(0, abs=1e-3))


def test_a_plan_that_the_user_forbids_is_not_blamed_on_a_limit():
    result = fcTEP.solve(town(2.5), workers=1, constraints=lambda model: model.in_place("stiff", 1) == 0)
    assert (names(result.plan), result.ruled_out) == (["weak"], ())


def test_the_current_and_the_limit_are_those_of_the_duty_that_fails():
    """Without resistance κ is 2."""
    study = town(3.3)
    study = replace(study, buses=replace(study.buses, peak_limit_ka=[inf, 7.0]))
    (plan,) = fcTEP.solve(study, "no-good", workers=1).ruled_out
    assert (plan.duty, plan.limit_ka) == ("peak", 7)
    assert plan.current_ka == pytest.approx(2 * 2**0.5 * WITH_STIFF_KA)


def test_with_no_time_left_the_states_that_the_search_refused_are_listed(monkeypatch):
    def too_late(run, plan):
        run.journal.rejected[1, b""] = run.prices.of(1, np.array([True, False]), Clock()).point
        run.clock = Clock(0.0)
        return ruled_out.ruled_out(run, plan)

    monkeypatch.setattr(ruled_out, "_GRACE_SECONDS", 0.0)
    monkeypatch.setattr("fcTEP.search.conclusion.ruled_out", too_late)
    (state,) = fcTEP.solve(town(2.5), workers=1).ruled_out
    assert (state.names, state.total_saving) == (("stiff",), None)
    assert (state.current_ka, state.saving) == pytest.approx((WITH_STIFF_KA, 15))


@cache
def by_brute_force(seed, features):
    study = twisted(seed, [*features.split(), "one-block"])
    return study, BruteForce(study)


@pytest.mark.parametrize(
    ("seed", "features", "search"),
    [
        slow_unless(seed == number < 3, seed, features, SEARCHES[seed % 3])
        for number, features in enumerate(["", "breaker", "reactor limiter", "dates open", "n-1 dc"])
        for seed in range(9)
    ],
)
def test_each_is_cheaper_and_unsafe_and_one_is_listed_whenever_limits_cost_anything(seed, features, search):
    study, reference = by_brute_force(seed, features)
    result = fcTEP.solve(study, search=search, workers=1, gap=0)
    optimum, unlimited = reference.optimum(), reference.optimum_without_fault_limit()
    assert bool(result.ruled_out) == (unlimited < optimum * (1 - 1e-7))
    if result.could_save_without_limits is not None:
        assert result.could_save_without_limits == pytest.approx(optimum - unlimited, abs=1e-6 * optimum)
    for plan in result.ruled_out:
        bought = Counter(result.plan or ()) - Counter(plan.drops) + Counter(plan.adds)
        schedule = schedule_of(study, Plan(tuple(bought.elements())))
        state, bus = schedule[plan.year - 1], list(study.buses.bus).index(plan.bus)
        assert reference.allows(schedule)
        assert plan.names == tuple(study.investments.name[state])
        assert plan.current_ka == pytest.approx(dense_currents_ka(study, state, plan.year)[bus])
        assert plan.current_ka > plan.limit_ka == pytest.approx(limits_ka(study, state)[bus])
        if optimum < inf:
            assert plan.total_saving == pytest.approx(optimum - reference.cost(schedule), abs=1e-6 * optimum)
            assert plan.total_saving > 0
