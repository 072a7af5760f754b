"""Profiles and scenarios: the optimum and the bound, against brute force on every row."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf

import numpy as np
import pytest

import fcTEP
from fcTEP.analysis.pricing import Prices
from fcTEP.lab.random_duties import DUTY_FEATURES
from fcTEP.lab.random_studies import FEATURES
from fcTEP.records.options import Options
from fcTEP.runtime.clock import Clock
from fcTEP.search.groups import by_slopes, search
from fcTEP.search.groups.partition import Partition
from fcTEP.study import Profiles, Scenario
from fcTEP.study.envelope import without_commitment
from tests.brute_force import BruteForce, net_prices
from tests.search.checks import SEARCHES, assert_honest, assert_solved, needs, slow_unless
from tests.search.studies import TWISTS, edited, extended, twisted

_UNSUITED = ("iec60909", "rules", "one-block", "no-branches", "clusters", "near-miss", "tiny-jumpers")
_NAMES = [name for name in (*FEATURES, *DUTY_FEATURES, *TWISTS) if name not in _UNSUITED]


def varied(seed, names, *, rows=8, years=1, scenarios=False):
    """Two load shapes, and wind that scales a new unit and an old one with a least output."""
    study, rng = twisted(seed, [*names, "few-candidates"], years), np.random.default_rng([seed, 2])
    wind = {"name": "wind", "pmax_mw": 120.0, "cost_per_mwh": 2.0, "xdss_pu": 20.0, "pmin_mw": 10.0}
    study = extended(study, "generators", bus=[rng.integers(5)], **wind)
    count = len(study.generators)
    study = edited(study, "generators", profile=["", rng.choice(["", "wind"]), *[""] * (count - 3), "wind"])
    study = edited(study, "buses", profile=rng.choice(["", "works"], len(study.buses)))
    shares = {
        name: rng.uniform(low, 1.05, rows) for name, low in (("load", 0.5), ("works", 0.6), ("wind", -0.3))
    }
    hours = rng.uniform(-0.2, 2, rows).clip(min=0) * 8760 / rows
    study = replace(study, profiles=Profiles(hours, {name: row.clip(min=0) for name, row in shares.items()}))
    if not scenarios:
        return study
    study = edited(
        study, "generators", scenarios=["", rng.choice(["", "a", "a+b"]), *[""] * (count - 3), "b"]
    )
    return replace(study, scenarios=(Scenario("a", 0.3, 0.02), Scenario("b", 0.7)))


def drawn(seed, **size):
    names = np.random.default_rng(seed).choice(_NAMES, 4).tolist()
    return varied(seed, names, scenarios=seed % 3 == 0, **size)


@pytest.fixture
def grouping(monkeypatch):
    """Even a few rows are searched in groups, from the coarsest."""
    monkeypatch.setattr("fcTEP.master.size._FEW_BLOCKS", 3)
    monkeypatch.setattr(by_slopes, "_FIRST_GROUPS", 0)


@pytest.mark.parametrize("seed", [slow_unless(seed == 0, seed) for seed in range(40)])
def test_a_few_rows_give_the_optimum_of_brute_force(seed):
    needs(SEARCHES[seed % 3])
    reference = BruteForce(study := drawn(seed, rows=3, years=(1, 2, None)[seed % 7 % 3]))
    result = fcTEP.solve(study, search=SEARCHES[seed // 3 % 3], gap=1e-7, workers=1)
    assert_solved(result, reference, reference.optimum())


@pytest.mark.parametrize("seed", [slow_unless(seed in (1, 3), seed) for seed in range(120)])
def test_groups_give_the_optimum_of_brute_force(seed, grouping):
    reference = BruteForce(
        study := drawn(seed, rows=6 if seed < 4 else 10, years=(1, 1, 2, 1, 2, None)[seed % 11 % 6])
    )
    result = fcTEP.solve(study, search=("auto", "auto", *SEARCHES)[seed % 5], gap=1e-7, workers=1)
    assert_solved(result, reference, reference.optimum())
    assert result.effort.group_rounds


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_groups_under_n_1_give_the_optimum_with_flow_cuts(seed, grouping):
    """The form that all but the smallest grids get."""
    reference = BruteForce(study := varied(seed, ["n-1"], rows=6, scenarios=seed % 2 == 1))
    result = fcTEP.solve(study, form="cuts", gap=1e-7, workers=1)
    assert_solved(result, reference, reference.optimum())
    assert result.effort.group_rounds


@pytest.mark.parametrize("seed", [slow_unless(seed < 3, seed) for seed in range(90)])
def test_no_grouping_prices_a_state_above_its_true_cost(seed, grouping):
    """So no bound from groups exceeds the optimum, even with commitment."""
    names = [
        ("must-run", "commitment", "n-1")[seed % 3],
        "segments",
        *np.random.default_rng(seed).choice(_NAMES, 2),
    ]
    study, rng = (
        varied(seed, list(map(str, names)), rows=5, scenarios=seed % 2 == 1),
        np.random.default_rng(seed),
    )
    reference, convex = BruteForce(study), without_commitment(study)
    drawn_groups = np.unique(
        3 * convex.conditions.scenario + rng.integers(3, size=len(study.blocks)), return_inverse=True
    )[1]
    coarse = [
        replace(convex, stand_in=convex.conditions.grouped(g))
        for g in (convex.conditions.scenario, drawn_groups)
    ]
    for state in rng.permutation(reference.states)[:3]:
        true = reference.operation(state, 1) + net_prices(study, 1) @ state
        *bounds, exact = (
            Prices(each, Options()).of(1, state, Clock()).cost for each in (*coarse, convex, study)
        )
        assert exact == pytest.approx(true, rel=1e-6)
        slack = 1e-6 * abs(true) if true < inf else 0
        assert (
            bounds[0] - slack <= bounds[1] + 1e-7 * abs(bounds[1])
            and bounds[1] <= true + slack
            and bounds[2] <= true + slack
        )


def test_a_bound_that_relaxes_commitment_says_so(grouping, monkeypatch):
    monkeypatch.setattr(search, "_MOST_COMMITMENTS", 0)
    study = edited(varied(2, ["commitment"], rows=5), "generators", no_load_cost_per_h=[3e3] * 3)
    reference = BruteForce(study)
    result = fcTEP.solve(study, search="monolithic", gap=1e-7, workers=1)  # which sets no plan aside
    assert_honest(result, reference, reference.optimum())
    assert result.status == "feasible" and search.RELAXED in result.notes


@pytest.mark.parametrize("seed", [slow_unless(seed == 1, seed) for seed in range(24)])
def test_groups_resume_from_a_plan_to_the_optimum(seed, grouping, tmp_path):
    reference = BruteForce(study := drawn(seed, rows=5, years=(1, 1, 2, None)[seed % 4]))
    fcTEP.solve(study, out=tmp_path, gap=0.2, workers=1)
    for _ in range(2):
        result = fcTEP.solve(study, out=tmp_path, resume=True, gap=1e-7, workers=1)
        assert_solved(result, reference, reference.optimum())
        assert "checkpoint" not in " ".join(result.notes)


def test_a_split_parts_the_rows_where_the_slope_changes():
    """The cost is max(0, s − 0.7), so two groups hide nothing."""
    shares = np.random.default_rng(0).random((1, 50))
    partition = Partition(np.zeros(50, dtype=int), shares, np.ones(50))
    partition.split([1.0 * (shares > 0.7)], 1e-9, 10)
    assert len(partition) == 2 and len(set(zip(partition.group, shares[0] > 0.7, strict=True))) == 2


def test_workers_price_the_rows_as_this_process_does():
    study = varied(1, ["n-1"], rows=200, scenarios=True)
    here = fcTEP.evaluate(study, [], workers=1)
    with ThreadPoolExecutor(2) as executor:
        apart = fcTEP.evaluate(study, [], executor=executor)
    assert apart.objective == pytest.approx(here.objective, rel=1e-9)
    assert (here.effort.pricing_tasks_apart, apart.effort.pricing_tasks_apart > 0) == (0, True)
    assert set(apart.dispatch.scenario) == {"a", "b"} and apart.dispatch.block.max() == 200


def test_a_row_that_no_plan_serves_is_named():
    study = varied(1, ["no-shedding"], rows=100)
    load = study.profiles.shares["load"].copy()
    load[41] = 9.0
    stamps = {"time": np.array([f"hour {row + 1}" for row in range(100)], dtype=object)}
    study = replace(
        study, profiles=Profiles(study.profiles.hours, {**study.profiles.shares, "load": load}, stamps)
    )
    for result in fcTEP.solve(study, workers=1), fcTEP.evaluate(study, [], workers=1):
        assert result.status == "infeasible" and "row 42 (hour 42)" in " ".join(result.reasons)
