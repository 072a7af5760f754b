from dataclasses import replace

import numpy as np
import pytest

from fcTEP.faults import make_oracle
from fcTEP.faults.contributions import contributions
from tests.dense_faults import dense_currents_ka
from tests.faults.random_grids import random_study, small_study, walk


@pytest.mark.parametrize("seed", range(8))
def test_each_contribution_is_what_taking_the_thing_away_removes(kind, seed):
    study = random_study(seed, inverters=seed % 4 > 0)
    *_, state = walk(study, 12, seed)
    items, units = study.investments, study.generators
    without = {}
    for item in np.flatnonzero(state):
        fewer = state & (np.arange(len(items)) != item)
        without[items.label(item), items.kind[item]] = dense_currents_ka(study, fewer, 2)
    for name in units.name:
        fewer = replace(study, generators=units.take(units.name != name))
        without[name, "generator"] = dense_currents_ka(fewer, state, 2)

    rows = contributions(make_oracle(study, kind), state, 2, np.arange(len(study.buses)))
    found, current = {row[:3]: row.added_ka for row in rows}, dense_currents_ka(study, state, 2)
    for what, rest in without.items():
        added = [found.pop((bus, *what), 0) for bus in study.buses.bus]
        assert added == pytest.approx(current - rest, abs=1e-7)
    assert not found


def test_a_cure_counts_as_negative_and_the_largest_comes_first():
    study = small_study([(0, 1, 0.1j)], machines={0: 0.1, 1: 1.0}, measures=[("limiter", 0, 0.3)])
    rows = contributions(make_oracle(study), np.array([True]), 1, [1])
    assert [row.name for row in rows] == ["m0", "g0", "g1"]
    assert [row.added_ka for row in rows] == pytest.approx([-3, 2, 1])
