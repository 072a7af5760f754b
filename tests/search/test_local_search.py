"""The plans of a large grid, tried on small ones that brute force can judge."""

from concurrent.futures import ThreadPoolExecutor
from math import inf

import numpy as np
import pytest

import fcTEP
from fcTEP.analysis.pricing import Prices
from fcTEP.cuts.separator import Separator
from fcTEP.master import size
from fcTEP.master.costs import rent
from fcTEP.records.options import Options
from fcTEP.runtime.clock import Clock
from fcTEP.search import frontiers, learning
from fcTEP.search.improver import search_locally
from fcTEP.search.run import Run
from fcTEP.study import Branches, Buses, Candidates, Generators, Horizon, Study
from tests.brute_force import BruteForce
from tests.search.checks import assert_solved, slow_unless
from tests.search.studies import twisted

MIXTURES = (
    "n-1 reactor breaker",
    "over-limit breaker reactor limiter",
    "rules dates n-1",
    "greenfield open dc",
)


def small(seed):
    return twisted(seed, [*MIXTURES[seed % 4].split(), "few-candidates", "one-block"], 2)


@pytest.mark.parametrize("seed", [slow_unless(seed < 4, seed) for seed in range(60)])
def test_every_plan_of_the_local_search_is_allowed_safe_and_fairly_priced(seed):
    study, costs = small(seed), []
    reference = BruteForce(study)

    def check(run):
        schedule = run.best.schedule
        assert reference.allows(schedule) and all(map(reference.safe, schedule, run.years))
        assert run.best.cost == pytest.approx(reference.cost(schedule), rel=1e-6)
        costs.append(run.best.cost)

    separator = Separator(fcTEP.get_strategy("cover"), fcTEP.make_oracle(study))
    search_locally(run := Run(separator, Options(), Clock(), on_progress=check))
    least = run.rules.low
    if reference.allows(least) and all(map(reference.safe, least, run.years)) and reference.cost(least) < inf:
        assert costs[0] == pytest.approx(reference.cost(least))
    assert costs == sorted(costs, reverse=True) and not run.journal.solve_seconds


def test_the_local_search_takes_most_of_what_a_plan_can_save():
    instance = fcTEP.library()["pglib39-measures"]
    study = instance.study()
    search_locally(
        run := Run(Separator(fcTEP.get_strategy("cover"), fcTEP.make_oracle(study)), Options(), Clock())
    )
    idle, best = fcTEP.evaluate(study, []).objective, instance.best_known.objective
    assert best * (1 - 1e-4) <= run.best.cost < best + 0.2 * (idle - best)


def test_the_promise_of_a_very_weak_circuit_is_what_it_saves():
    study = fcTEP.library()["pglib24-n1"].study().with_settings({"horizon.years": 1})
    table = study.table("candidates")[["from_bus", "to_bus"]].assign(r_pu=0.0, x_pu=300.0, cost=0.0)
    study = study.with_tables(candidates=table)
    prices, nothing = Prices(study, Options()), np.zeros(len(table), dtype=bool)
    idle = prices.of(1, nothing, Clock()).cost
    saved = [idle - prices.of(1, state, Clock()).cost for state in np.eye(len(table), dtype=bool)]
    promise = prices.sketch(1, nothing, Clock()).promise
    told = ~np.isnan(promise)
    assert not rent(study).any() and np.abs(promise[told]).max() > 1
    assert promise[told] == pytest.approx(np.array(saved)[told], abs=0.02 * np.abs(promise[told]).max())


@pytest.mark.parametrize("seed", [slow_unless(seed in (0, 3), seed) for seed in range(40)])
def test_a_study_taken_for_large_has_the_same_optimum(monkeypatch, seed):
    monkeypatch.setattr(size, "_LARGE", 0)
    monkeypatch.setattr(size, "_LARGE_WITH_OUTAGES", 0)
    monkeypatch.setattr(learning, "_NODES_A_TURN", 2)
    monkeypatch.setattr(frontiers, "_FEW_LEAVES", 2)
    reference = BruteForce(study := small(seed))
    result = fcTEP.solve(study, workers=1 + seed % 2)
    assert result.options["form"] == "cuts"
    assert_solved(result, reference, reference.optimum())


@pytest.mark.slow
def test_workers_share_a_tree_and_dive_beside_the_local_search(monkeypatch):
    monkeypatch.setattr(size, "_LARGE_WITH_OUTAGES", 0)
    monkeypatch.setattr(learning, "_NODES_A_TURN", 12)
    monkeypatch.setattr(frontiers, "_FEW_LEAVES", 2)
    parts, take_back, activities = set(), frontiers.Frontiers.take_back, set()
    monkeypatch.setattr(frontiers.Frontiers, "take_back", lambda *all: parts.add(all[4]) or take_back(*all))
    instance = fcTEP.library()["pglib30-n1"]
    with ThreadPoolExecutor(4) as pool:
        result = fcTEP.solve(
            instance.study(), executor=pool, workers=4, progress=lambda now: activities.add(now.activity)
        )
    assert result.status == "optimal" and result.bound <= instance.best_known.objective * (1 + 1e-6)
    assert result.objective == pytest.approx(instance.best_known.objective, rel=1e-4)
    assert len(parts) > 1 and result.effort.dives and result.effort.local_search_seconds
    for words in ("looking for a first plan", "bounding years 1, 2", "diving in year", "improving the plan"):
        assert any(words in activity for activity in activities)


def test_a_wish_brings_two_lines_that_only_pay_together():
    """Cheap power at bus 1 reaches the load at bus 3 through bus 2 alone. The line to bus 4 is of no use."""
    lines = {"from_bus": [0, 1, 2], "to_bus": [1, 2, 3], "r_pu": 0.0, "x_pu": 0.1, "rating_mw": 50.0}
    study = Study(
        buses=Buses.of(bus=list("1234"), kv=100.0, load_mw=[0, 0, 100.0, 0]),
        branches=Branches.of(name=list("abc"), **lines),
        generators=Generators.of(
            bus=[0, 2], pmax_mw=100.0, cost_per_mwh=[10.0, 50.0], xdss_pu=0.1, name=list("GH")
        ),
        candidates=Candidates.of(name=list("ABC"), cost=1e6, **lines),
        horizon=Horizon(2),
    )
    run = Run(Separator(fcTEP.get_strategy("cover"), fcTEP.make_oracle(study)), Options(), Clock())
    search_locally(run)
    assert not run.best.schedule.any()
    run.wishes.append((2, np.ones(3, dtype=bool)))
    search_locally(run)
    assert run.best.schedule.tolist() == [[True, True, False]] * 2


@pytest.mark.parametrize("large", [True, False])
@pytest.mark.parametrize("seed", [slow_unless(seed in (1, 7, 8, 10), seed) for seed in range(40)])
def test_turns_find_the_optimum_or_none_without_shedding_and_within_angles(monkeypatch, seed, large):
    monkeypatch.setattr(size, "_LARGE", 0 if large else 5000)
    changes = {"operation.shedding_cost_per_mwh": None, "horizon.load_growth": 0.1}
    changes |= {} if seed % 2 else {"operation.angle_limit_deg": 6.0}
    study = fcTEP.random_study(seed, features=["breaker"]).with_settings(changes)
    reference = BruteForce(study)
    assert_solved(fcTEP.solve(study, form="cuts", workers=1), reference, reference.optimum())
