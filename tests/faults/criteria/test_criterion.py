"""A further criterion needs no change to a strategy or a search."""

from dataclasses import replace

import numpy as np
import pytest

import fcTEP
from fcTEP.faults import oracle
from fcTEP.faults.criteria.criterion import Criterion
from fcTEP.faults.criteria.greatest_current import GreatestCurrent
from fcTEP.faults.network import Networks
from tests.cuts.brute_force import all_states, currents_and_safety, removed_by, separator_for


def with_margin(study):
    return replace(study, faults=replace(study.faults, margin=0.04))


class Tighter(GreatestCurrent):
    def __init__(self, networks):
        super().__init__(Networks(with_margin(networks.study), networks.solver))


class Unproved(Tighter):
    certify, slopes_ka = Criterion.certify, Criterion.slopes_ka


@pytest.mark.parametrize("second", [Tighter, Unproved])
@pytest.mark.parametrize("strategy", ["cover", "benders", "no-good"])
def test_cuts_remove_just_the_states_that_fail_some_criterion(strategy, second, monkeypatch):
    study = fcTEP.random_study(1, features=["breaker"])
    states = all_states(study)
    first, both = (currents_and_safety(s, states, 1)[1] for s in (study, with_margin(study)))
    assert both.any() and (first & ~both).any()

    monkeypatch.setattr(oracle, "criteria_of", lambda networks: (GreatestCurrent(networks), second(networks)))
    separator = separator_for(strategy, study)
    assert [separator.accepts(state, 1) for state in states] == both.tolist()
    cuts = separator.initial_cuts()
    for state in states:
        if not any(cut.removes(state) for cut in cuts):
            cuts += separator.separate(state, 1)
    assert all(cut.certified for cut in cuts)
    assert np.array_equal(np.any([removed_by(cut, states) for cut in cuts], axis=0), ~both)


def test_the_levels_of_a_limit_come_with_the_breakers_that_raise_them():
    study = fcTEP.random_study(1, features=["breaker"]).with_settings({"faults.margin": 0.5})
    (small, large), bus = study.investments.of_kind("breaker"), study.measures.bus[0]
    limits_ka = np.array([study.buses.fault_limit_ka[bus], *study.measures.limit_ka]) / 2
    expected = list(zip(limits_ka, [[small, large], [large], []], strict=True))
    assert fcTEP.make_oracle(study).limit_levels(bus) == expected
