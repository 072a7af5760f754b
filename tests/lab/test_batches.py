"""`sweep` and `compare`."""

from math import inf

import numpy as np
import pytest

import fcTEP
from tests.brute_force import BruteForce
from tests.dense_faults import dense_currents_ka
from tests.search.checks import SEARCHES, assert_solved, needs
from tests.search.studies import CASES, edited, twisted


def swept_study(seed):
    """A study with one limit for all buses, and limits from below the standing grid's current upward."""
    study = twisted(seed, ["breaker", "reactor", "few-candidates", "one-block"])
    study = edited(study, "buses", fault_limit_ka=np.full(len(study.buses), np.nan))
    circuits = study.investments.kind == "ac"
    low, high = (dense_currents_ka(study, state, 1).max() for state in (circuits & False, circuits))
    return study, [0.5 * low, *np.linspace(low, high, 4) * 1.0001]


@pytest.mark.parametrize(
    ("seed", "search", "strategy"),
    [(0, "by-year", "cover"), (5, "monolithic", "benders")]
    + [
        pytest.param(seed, search, strategy, marks=pytest.mark.slow)
        for seed in (4, 7)
        for search in SEARCHES
        for strategy in ("cover", "benders", "no-good")
    ],
)
def test_a_sweep_that_reuses_its_cuts_and_bounds_gives_each_limit_its_own_optimum(seed, search, strategy):
    needs(search)
    study, limits = swept_study(seed)
    swept = fcTEP.sweep(study, limits, strategy, search=search, gap=1e-7, workers=1)
    assert swept.limits_ka == tuple(limits)
    optima = []
    for limit, result in zip(limits, swept.results, strict=True):
        reference = BruteForce(edited(study, "faults", limit_ka=limit))
        optima.append(reference.optimum())
        assert_solved(result, reference, optima[-1])
    assert optima[0] == inf
    assert len(set(optima)) > 2


def test_a_comparison_runs_each_strategy_under_each_search():
    strategies, searches = ["none", "cover", "valid-inequality"], ["monolithic", "by-year"]
    compared = fcTEP.compare(CASES / "line-lowers-current", strategies, searches, workers=1)
    runs = {(result.strategy, result.search): result for result in compared.results}
    assert (len(runs), compared.refused) == (6, ())
    for search in searches:
        assert (runs["none", search].objective, runs["cover", search].objective) == (100, 130)
        assert runs["valid-inequality", search].status != "optimal"


def test_a_comparison_lists_the_strategies_that_refuse_a_study():
    study = twisted(0, ["greenfield", "few-candidates", "one-block"], years=1)
    compared = fcTEP.compare(study, ["embedded", "cover"], workers=1)
    assert [result.strategy for result in compared.results] == ["cover"]
    ((strategy, _, why),) = compared.refused
    assert strategy == "embedded"
    assert "without a machine" in why
    assert len(compared.to_frame()) == 2
