"""The final check looks closely at few losses. It must miss none that a dense load flow finds harmful."""

import numpy as np
import pytest

from fcTEP.analysis.pricing import Prices
from fcTEP.analysis.screening import Screening
from fcTEP.analysis.verification import breaches
from fcTEP.master.flows import outages
from fcTEP.master.flows.corridors import corridor_names
from fcTEP.master.master import Master
from fcTEP.records.options import Options
from fcTEP.runtime.clock import Clock
from tests.analysis.test_drivers import WITHIN_MW, overloads
from tests.brute_force import BruteForce, after_each_outage, circuits_of, load_mw
from tests.search.checks import slow_unless
from tests.search.studies import edited, twisted

MIXTURES = ("reactor shifters", "greenfield open", "negative-reactance unrated jumpers")


@pytest.mark.parametrize("seed", [slow_unless(seed < 6, seed) for seed in range(60)])
def test_a_dispatch_made_without_n_1_is_caught_at_every_loss_that_harms_it(monkeypatch, seed):
    monkeypatch.setattr(outages, "_LOSSES_AT_ONCE", 3)
    study = twisted(seed, ["n-1", *MIXTURES[seed % 3].split()], 1)
    prices, master = Prices(edited(study, "operation", security="none"), Options()), Master(study)
    states = BruteForce(study).states
    for state in states[:: len(states) // 4 + 1]:
        point, harmful, worst = prices.of(1, state, Clock()).point, set(), 0.0
        if point is None:
            continue
        for block, output, shed in zip(study.blocks, point.output.T, point.shed.T, strict=True):
            supply = study.base_mva * (np.bincount(study.generators.bus, output, len(shed)) + shed)
            for lost, left in after_each_outage(study, circuits_of(study, state)):
                found = overloads(study, left, supply - load_mw(study, 1) * block.load, intact=False)
                excess = max(flow - rating for _, flow, rating in found)
                worst = max(worst, excess)
                if excess > WITHIN_MW:
                    harmful.add(lost.name)
        assert harmful <= set(corridor_names(study)[Screening(master, point).screen()])
        assert worst > WITHIN_MW / 4 if list(breaches(master, point)) else not harmful
