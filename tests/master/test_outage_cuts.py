"""Every outage cut against every state, whose shares come from a dense inverse."""

from itertools import product

import numpy as np
import pytest

from fcTEP.master.flows.corridors import corridor_names
from fcTEP.master.flows.outage_cuts import OutageCuts
from fcTEP.master.flows.ports import Elements
from fcTEP.master.master import Master
from fcTEP.study import Branches, Buses, Candidates, Generators, Study
from tests.brute_force import BruteForce, circuits_of
from tests.search.checks import slow_unless
from tests.search.studies import twisted

MIXTURES = (
    "reactor",
    "open reactor",
    "greenfield clusters",
    "negative-reactance shifters",
    "open greenfield",
)


def shares(study, state):
    """By lost and limited corridor in service: L, or None where the loss cuts something off."""
    names, found = list(corridor_names(study)), {}
    circuits = circuits_of(study, state)
    corridors = [names.index(c.name, len(study.branches) * c.new) for c in circuits]
    ends = np.eye(len(study.buses))
    a, b = np.array([ends[c.start] - ends[c.end] for c in circuits]), np.array([1 / c.x for c in circuits])
    for k, lost in enumerate(corridors):
        left = np.arange(len(b)) != k
        matrix = a[left].T @ (b[left, None] * a[left])
        angles = np.linalg.pinv(matrix, rcond=1e-11) @ a[k]
        if np.allclose(matrix @ angles, a[k], atol=1e-7):
            found |= {(lost, corridors[m]): b[m] * a[m] @ angles for m in np.flatnonzero(left)}
        else:
            found |= {(lost, limited): 0.0 for limited in corridors} | {(lost, lost): None}
    return set(corridors), found


def greatest(cut, there, found, reach, emergency):
    """The most that the row's flows can be in a state: a linear program in two flows, by its corners."""
    k, m = cut.lost, cut.corridor
    most_k, most_m = reach[k] * (k in there and found.get((k, k), 0) is not None), reach[m] * (m in there)
    share = found.get((k, m))
    if k == m:
        return abs(1 + cut.share) * (most_k if share is None else min(most_k, emergency[m] / abs(1 + share)))
    if share is None:
        return most_m + abs(cut.share) * most_k
    kinks = [(e * emergency[m] - r * most_m) / share for e, r in product((1, -1), repeat=2) if share]
    values = []
    for f_k in np.clip([*kinks, -most_k, most_k], -most_k, most_k):
        low, high = max(-most_m, -emergency[m] - share * f_k), min(most_m, emergency[m] - share * f_k)
        values += [high + cut.share * f_k] * bool(low <= high + 1e-9)
    return max(values)


@pytest.mark.parametrize("seed", [slow_unless(seed < 5, seed) for seed in range(100)])
def test_a_cut_is_exact_in_its_state_and_true_in_every_other(seed):
    study, rng = (
        twisted(seed, ["n-1", "few-candidates", *MIXTURES[seed % 5].split()], 1),
        np.random.default_rng(seed),
    )
    master, states = Master(study), BruteForce(study).states
    rated, count = master.emergency_modes, len(corridor_names(study))
    emergency = np.ones(count)
    emergency[rated.corridor] = rated.rating / rated.circuits
    reach = np.minimum(emergency, 5) * rng.uniform(0.6, 1.1, count)
    source, exact = (
        OutageCuts(Elements(study, master.modes), rated, reach),
        [shares(study, s) for s in states],
    )
    limits = np.array(list(product([0], np.unique(rated.corridor), np.unique(rated.corridor))))
    checked = 0
    for own in rng.permutation(len(states))[:3]:
        x = np.abs(states[own] - rng.uniform(0, 0.4, len(states[own])))
        cuts, _ = source.against(x, rng.normal(size=(count, 1)) * 1e6, limits, 0.0)
        for cut, (number, state) in product(cuts, enumerate(states)):
            room = cut.high - state[list(cut.items)] @ cut.coefficients
            assert greatest(cut, *exact[number], reach, emergency) <= room + 1e-7, (cut, state)
            if number == own:
                share = exact[own][1][cut.lost, cut.corridor]
                expected = (0, 0) if share is None else (share, emergency[cut.corridor])
                assert (cut.share, room) == pytest.approx(expected, abs=1e-7)
            checked += 1
    assert checked > 50


def test_a_series_capacitor_does_not_make_a_far_purchase_lift_the_row():
    """A triangle with one side in two parts, and a spur whose second circuit changes no share."""
    lines = {"r_pu": 0.0, "rating_mw": 100.0}
    ends = {"from_bus": [0, 1, 2, 3, 0], "to_bus": [1, 2, 3, 0, 4]}
    study = Study(
        buses=Buses.of(bus=list("ABCDE"), kv=100.0),
        branches=Branches.of(name=list("abcde"), x_pu=[0.1, 0.1, 0.2, -0.1, 0.1], **ends, **lines),
        generators=Generators.of(bus=[0], pmax_mw=100.0, xdss_pu=0.1, name="G"),
        candidates=Candidates.of(name="new", from_bus=[0], to_bus=4, x_pu=0.1, cost=1.0, **lines),
    )
    master = Master(study)
    source = OutageCuts(Elements(study, master.modes), master.emergency_modes, np.ones(6))
    cuts, _ = source.against(
        np.array([0.4]), np.c_[[0.9, -0.9, 0, -0.9, 0, 0]], np.array([[0, 0, 1], [0, 3, 0]]), 0.0
    )
    assert [(cut.share, sum(cut.coefficients), cut.high) for cut in cuts] == [
        pytest.approx((-1, 0, 1), abs=1e-7)
    ] * 2
