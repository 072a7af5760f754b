"""The limits that a grid breaks, against the brute force's own load flow."""

from math import inf

import numpy as np
import pytest

from fcTEP.analysis.nearest_grid import fullest_schedule, tried
from fcTEP.analysis.shortfall_text import at_least, described
from fcTEP.runtime.clock import Clock
from tests.brute_force import BruteForce
from tests.search.studies import edited, twisted

KINDS = [
    ("n-1", "greenfield"),
    ("shifters", "branch-angles"),
    ("bus-angles", "negative-reactance"),
    ("commitment", "links", "dc"),
    ("must-run", "clusters", "few-candidates"),
    ("coupler", "jumpers", "outage-list", "reactor", "open"),
]


def with_cures(study, excesses):
    """The study with each broken limit moved just as far as its sentence says."""
    for excess in excesses:
        if excess.kind == "bus-angle":
            degrees = max(study.operation.angle_limit_deg, excess.value + 1e-4)
            study = edited(study, "operation", angle_limit_deg=degrees)
            continue
        new = excess.place >= len(study.branches)
        part, row = ("candidates", excess.place - len(study.branches)) if new else ("branches", excess.place)
        side = "angle_max_deg" if excess.value > excess.limit else "angle_min_deg"
        column = {"rating": "rating_mw", "outage": "emergency_rating_mw", "angle": side}[excess.kind]
        values = getattr(getattr(study, part), column).copy()
        values[row] = excess.value + 1e-4 * np.sign(excess.value - excess.limit)
        study = edited(study, part, **{column: values})
    return study


@pytest.mark.parametrize(
    ("kinds", "seeds"),
    [(KINDS[0], [0]), (KINDS[1], [1]), *(pytest.param(k, range(20), marks=pytest.mark.slow) for k in KINDS)],
    ids=str,
)
def test_a_limit_is_broken_just_where_no_dispatch_exists_and_the_cures_give_one(kinds, seeds):
    for seed in seeds:
        study = edited(twisted(seed, kinds), "operation", shedding_cost_per_mwh=None)
        brute = BruteForce(study)
        for state in brute.states[seed * 37 % len(brute.states)], fullest_schedule(study)[-1]:
            grid, found = tried(study, state, 2, Clock())
            assert bool(found.excesses) == (brute.operation(state, 2) == inf), seed
            assert bool(described(grid, 2, found, "so")) == bool(found.excesses)
            if found.excesses and not {"balance", "cut-off"} & {excess.kind for excess in found.excesses}:
                assert BruteForce(with_cures(study, found.excesses)).operation(state, 2) < inf, seed


@pytest.mark.parametrize("seed", range(8))
def test_the_fullest_schedule_keeps_the_rules_of_purchase(seed):
    study = twisted(seed, ["rules" if seed % 2 else "dc", "dates"], years=3)
    if seed % 2:  # at random, forced purchases would contradict the groups and alternatives
        study = edited(study, "candidates", decision=["free"] * 3 + ["forced"], latest_year=[3] * 4)
    fullest = fullest_schedule(study)
    assert BruteForce(study).allows(fullest) and fullest.any()
    assert (fullest[:-1] <= fullest[1:]).all()


def test_a_cure_is_rounded_so_that_it_is_enough():
    assert [at_least(v) for v in (12.01, 12.0 + 1e-9, 1234.56, -3.01)] == ["12.1", "12", "1,234.6", "-3.1"]
