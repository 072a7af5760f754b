"""The loading by which `propose` ranks corridors, against a merit order and dense load flows."""

from dataclasses import replace

import numpy as np
import pytest

import fcTEP
from fcTEP.analysis.congestion import unconstrained_loading
from fcTEP.master.flows import outages
from fcTEP.study import Branches, Buses, Generators, Study
from tests.brute_force import after_each_outage, circuits_of, load_mw
from tests.master.test_security import flows_mw
from tests.search.studies import twisted


@pytest.mark.parametrize("seed", range(8))
def test_the_loading_is_the_worst_under_a_merit_order(monkeypatch, seed):
    monkeypatch.setattr(outages, "_LOSSES_AT_ONCE", 2)
    study = twisted(seed, ["no-candidates", "shifters", *["n-1"] * (seed % 4 > 0), *["unrated"] * (seed % 2)])
    machines, expected = study.generators, dict.fromkeys(study.branches.name, 0.0)
    circuits = circuits_of(study, np.zeros(len(study.investments), dtype=bool))
    for block in study.blocks:
        injection = -load_mw(study, study.years) * block.load
        for g in np.argsort(machines.cost_per_mwh):
            injection[machines.bus[g]] += min(machines.pmax_mw[g], -injection.sum())
        for lost, left in [(None, circuits), *after_each_outage(study, circuits)]:
            for c, flow in zip(left, flows_mw(study, left, injection), strict=True):
                share = abs(flow) / (c.emergency_rating if lost else c.rating)
                expected[c.name] = max(expected[c.name], share)
    assert unconstrained_loading(study) == pytest.approx(list(expected.values()), abs=1e-6)


def two_machines(load):
    """Of one price, with 100 and 300 MW, and each on a line of 200 MW to the load."""
    return Study(
        buses=Buses.of(bus=["A", "B", "C"], kv=230.0, load_mw=[0, 0, load]),
        branches=Branches.of(from_bus=[0, 1], to_bus=2, r_pu=0.0, x_pu=0.1, rating_mw=200.0, name=["a", "b"]),
        generators=Generators.of(bus=[0, 1], pmax_mw=[100, 300], cost_per_mwh=20.0, name=["G", "H"]),
    )


def test_machines_of_one_price_share_the_load_by_size():
    assert unconstrained_loading(two_machines(200)) == pytest.approx([50 / 200, 150 / 200])


def test_load_beyond_all_machines_is_shed():
    assert unconstrained_loading(two_machines(900)) == pytest.approx([100 / 200, 300 / 200])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["texas2000-n1", "western10k"])
def test_large_grids_get_proposals_under_n_1(shared, name):
    study = fcTEP.read_study(shared / "studies" / name)
    intact, secure = (replace(study, operation=replace(study.operation, security=s)) for s in ("none", "n-1"))
    before, after = unconstrained_loading(intact), unconstrained_loading(secure)
    assert (after >= before - 1e-9).all() and after.max() > before.max()
    assert len(fcTEP.propose_candidates(secure, 50, cost=1.0)) == 50
