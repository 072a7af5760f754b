"""Seeded random studies, solved by the searches and by exhaustive search."""

from dataclasses import replace
from functools import cache
from itertools import product
from math import inf

import numpy as np
import pytest

import fcTEP
from fcTEP.lab.random_studies import FEATURES
from fcTEP.runtime.clock import Clock
from fcTEP.solvers import lp_tree, solving
from fcTEP.study import Cut
from tests.brute_force import BruteForce
from tests.search.checks import (
    SEARCHES,
    assert_honest,
    assert_prices_every_state,
    assert_solved,
    needs,
    slow_unless,
)
from tests.search.studies import TWISTS, twisted

FORMS = ("angles", "factors", "cuts")
STRATEGIES = ("cover", "benders", "no-good")


@cache
def solved_by_brute_force(seed, names, years):
    study = twisted(seed, [*names.split(), "one-block"], years)
    reference = BruteForce(study)
    return study, reference, reference.optimum()


def check(seed, names, years, **options):
    needs(options.get("search"), options.get("solver"))
    study, reference, optimum = solved_by_brute_force(seed, names, years)
    assert_solved(fcTEP.solve(study, workers=1, **options), reference, optimum)


NETWORKS = (
    "unrated shifters negative-reactance open",
    "unrated shifters negative-reactance n-1",
    "clusters greenfield unrated",
    "clusters open shifters",
    "bus-angles clusters open",
    "bus-angles greenfield branch-angles shifters",
    "coupler open reactor coupler-on-offer",
    "coupler n-1 coupler-on-offer reactor",
    "clusters n-1 dc",
    "outage-list open links greenfield",
    "commitment segments links negative-costs",
    "must-run jumpers small-currency no-shedding",
    "no-branches clusters",
    "tiny-jumpers n-1 open",
    "tiny-jumpers reactor unrated",
)
_MANY_STATES = (2, 4, 8)


@pytest.mark.parametrize(
    ("seed", "names", "form"),
    [
        slow_unless(
            seed == 0 and n not in _MANY_STATES and (n % 2 == f or (f == 2 and n in (1, 7, 13))),
            seed,
            names,
            form,
        )
        for seed, (n, names), (f, form) in product(range(6), enumerate(NETWORKS), enumerate(FORMS))
    ],
)
def test_the_master_prices_every_state_as_its_own_network_does(seed, names, form):
    assert_prices_every_state(twisted(seed, [*names.split(), "few-candidates", "one-block"], 1), form)


STUDIES = (
    ("commitment segments", 2),
    ("few-candidates over-limit breaker reactor limiter", 2),
    ("few-candidates coupler open over-limit", 2),
    ("changing-sources inverter loads-by-year", 3),
    ("negative-costs must-run", 3),
    ("rules dates margin", 3),
    ("few-candidates n-1 greenfield", 2),
    ("no-shedding greenfield bus-angles", None),
    ("no-candidates commitment", 2),
    ("no-branches breaker", 2),
    ("few-candidates dc links free-power", 2),
    ("unrated shifters negative-reactance", 2),
)


@pytest.mark.parametrize(
    ("number", "search"),
    [slow_unless(i == n % 3, n, SEARCHES[i]) for n, i in product(range(len(STUDIES)), range(3))],
)
def test_a_search_finds_and_proves_the_optimum(number, search):
    turn = number // 3 + SEARCHES.index(search)
    options = {"strategy": STRATEGIES[turn % 3], "form": FORMS[turn % 2], "gap": (0, 1e-4)[number % 2]}
    check(number, *STUDIES[number], search=search, **options)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100))
def test_any_mixture_of_features_and_options_gives_the_optimum(seed):
    rng = np.random.default_rng(seed)
    names = rng.choice([name for name in (*FEATURES, *TWISTS) if name != "iec60909"], 6)
    check(
        seed,
        " ".join([*names, "few-candidates"]),
        [None, 1, 2, 3][seed % 4],
        search=SEARCHES[seed % 3],
        solver="SCIP" if seed % 15 == 2 else "HIGHS",
        strategy=str(rng.choice(STRATEGIES)),
        form=str(rng.choice(FORMS)),
        gap=float(rng.choice([0, 1e-4, 0.05])),
    )


@pytest.mark.parametrize("seed", [slow_unless(seed < 3, seed) for seed in range(90)])
def test_outages_as_cuts_agree_with_brute_force_and_with_the_angle_form(seed):
    extras = (
        "reactor open",
        "greenfield limiter",
        "coupler breaker",
        "negative-reactance shifters",
        "unrated dc",
    )
    for form in ("cuts", "angles"):
        solver = "SCIPY" if seed % 7 == 6 else "HIGHS"
        names = f"n-1 few-candidates {extras[seed % 5]}"
        check(seed, names, 1 + seed % 2, search=SEARCHES[seed % 3], form=form, solver=solver)


@pytest.mark.parametrize(("solver", "search"), [("SCIPY", "by-year"), ("SCIP", "monolithic")])
def test_another_solver_gives_the_same_optimum(solver, search):
    check(0, *STUDIES[0], solver=solver, search=search)


@pytest.mark.parametrize(
    ("number", "search", "tree"),
    [(0, "monolithic", "own"), (4, "by-year", "HiGHS"), (1, "branch-and-cut", "SCIP")],
)
def test_the_tree_for_another_size_gives_the_same_optimum(monkeypatch, number, search, tree):
    if tree == "own":
        monkeypatch.setattr(lp_tree, "is_dense", lambda milp: True)
    else:
        needs(tree)
        monkeypatch.setattr(lp_tree, "suits", lambda milp: False)
        monkeypatch.setattr(lp_tree, "MOST_CHOICES", 0)
    check(number, *STUDIES[number], search=search, form="factors", strategy="no-good")


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("solves", [2, 6])
def test_a_search_that_runs_out_of_time_claims_only_what_is_true(monkeypatch, search, solves):
    """The clock counts solves, so that the limit falls at the same step on any machine."""
    needs(search)
    ended, solve = [], solving.solve
    monkeypatch.setattr(solving, "solve", lambda *given: (solve(*given), ended.append(1))[0])
    monkeypatch.setattr(Clock, "elapsed", property(lambda clock: 100.0 * len(ended)))
    study, reference, optimum = solved_by_brute_force(0, *STUDIES[0])
    result = fcTEP.solve(study, "no-good", search=search, time_limit=100 * solves, workers=1)
    assert_honest(result, reference, optimum)
    assert result.bound is not None
    assert result.status == "optimal" or result.stopped == "time-limit"
    assert solves > 2 or result.stopped == "time-limit"


def test_a_solver_that_ignores_the_cutoff_and_stops_at_its_gap_does_not_stall_the_search(monkeypatch):
    jobs, solve = [], solving.solve

    def loosely(job, watcher=None):
        jobs.append(job)
        assert len(jobs) < 200, "the same solve is asked for again and again"
        outcome = solve(replace(job, cutoff=inf, relative_gap=0.0))
        return replace(
            outcome, bound=outcome.bound * (1 - job.relative_gap), solutions=outcome.solutions[-1:]
        )

    monkeypatch.setattr(solving, "solve", loosely)
    check(1, "loads-by-year", 3, search="by-year", gap=0.02)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_cut_that_no_state_comes_near_proves_that_there_is_no_plan(search):
    class FarOut(fcTEP.Strategy):
        name = "far-out"

        def cuts(self, violation):
            return [Cut((0,), (-1.0,), -1e34, certified=True)]

    needs(search)
    study, _, optimum = solved_by_brute_force(0, "few-candidates over-limit", 1)
    assert optimum == inf
    assert fcTEP.solve(study, FarOut(), search=search, workers=1).status == "infeasible"
