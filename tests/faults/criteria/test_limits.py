"""Which buses are over their limits, and which are skipped."""

from dataclasses import replace

import numpy as np
import pytest

from fcTEP.faults import make_oracle
from fcTEP.faults.certificates.ceiling import ceiling_pu
from fcTEP.faults.linear import woodbury
from fcTEP.study import Faults
from tests.dense_faults import dense_currents_ka
from tests.faults.random_grids import NOTHING, random_study, small_study, walk, with_limits


@pytest.mark.parametrize("seed", range(6))
def test_overcurrents_are_those_of_dense_inversion_worst_first(kind, seed, monkeypatch):
    monkeypatch.setattr(woodbury, "_WORTH_SCREENING", 0)
    study = random_study(seed, buses=20, inverters=seed == 0)
    states = list(walk(study, 25, seed))
    currents = [dense_currents_ka(study, state, 1) for state in states]
    limits = np.mean(currents, axis=0) * np.random.default_rng(seed).uniform(1, 1.3, 20) + 1e-3
    study = replace(with_limits(study, limits), faults=replace(study.faults, margin=0.05))
    oracle, seen = make_oracle(study, kind), 0
    for state, current in zip(states, currents, strict=True):
        load = current / study.limits_ka(state)
        expected = [bus for bus in np.argsort(-load) if load[bus] > 1]
        assert oracle.overcurrents(state, 1).tolist() == expected
        seen += len(expected)
    assert seen


def test_no_state_exceeds_the_ceiling_with_mixed_and_negative_impedances():
    proved_with_capacitors = 0
    for seed in range(40):
        study = random_study(seed, inverters=seed % 8 == 0)
        network = make_oracle(study, "woodbury").network(1, 0)
        ceiling_ka = ceiling_pu(network.wiring) * network.scale_ka
        for state in [study.investments.kind == "ac", *walk(study, 12, seed)]:
            assert np.all(dense_currents_ka(study, state, 1) <= ceiling_ka)
        proved_with_capacitors += (0 < ceiling_ka[0] < np.inf) and (study.branches.x_pu < 0).any()
    assert proved_with_capacitors > 5


def test_a_bus_is_watched_only_if_some_state_may_take_it_over_its_limit():
    study = small_study([(0, 1, 0.1j), (1, 2, 0.1j)], machines={0: 0.1}, candidates=[(0, 1, 0.1j)])
    # With the candidate, the currents are 10, 6.67 and 4.
    assert make_oracle(with_limits(study, [np.nan, 6.6, 4.1])).watched(1).tolist() == [1]


def test_a_reactor_that_tunes_a_capacitor_towards_resonance_is_not_overlooked(kind):
    study = small_study([(0, 1, -0.3j)], machines={0: 0.1}, measures=[("reactor", 0, 0.19)])
    oracle = make_oracle(with_limits(study, [np.nan, 50]), kind)
    assert oracle.overcurrents(np.array([False]), 1).tolist() == []
    assert oracle.overcurrents(np.array([True]), 1).tolist() == [1]


@pytest.mark.parametrize(("excess", "over"), [(0.5e-9, []), (2e-9, [0])])
def test_a_limit_is_met_up_to_one_part_in_a_billion(kind, excess, over):
    study = replace(small_study([(0, 1, 0.1j)], machines={0: 0.1}), faults=Faults(limit_ka=10 / (1 + excess)))
    assert make_oracle(study, kind).overcurrents(NOTHING, 1).tolist() == over
