"""The oracles against dense inversion, hand calculations, the paper and a peer."""

import csv
import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fcTEP.faults import make_oracle
from fcTEP.io.studies.plan_file import read_plan
from fcTEP.io.studies.read import read_study
from fcTEP.study import Generators, schedule_of
from tests.dense_faults import dense_currents_ka
from tests.faults.random_grids import NOTHING, random_study, small_study, walk
from tests.optional import require

CASES = sorted((Path(__file__).parents[1] / "cases").iterdir())


@pytest.mark.parametrize("seed", range(8))
def test_currents_match_dense_inversion_with_every_source_and_measure(kind, seed):
    study = random_study(seed, inverters=seed % 2 == 0)
    oracle = make_oracle(study, kind)
    for step, state in enumerate(walk(study, 24, seed)):
        expected = dense_currents_ka(study, state, step % 4)
        assert_allclose(oracle.currents_ka(state, step % 4, [7, 2]), expected[[7, 2]], rtol=1e-9)
        assert_allclose(oracle.currents_ka(state, step % 4), expected, rtol=1e-9)


@pytest.mark.parametrize("kind", ["cholesky", "woodbury"], indirect=True)
@pytest.mark.parametrize("steps", [600, pytest.param(5000, marks=pytest.mark.slow)])
def test_errors_do_not_pile_up_over_a_long_run_of_switches(kind, steps):
    study = random_study(20, buses=30)
    oracle = make_oracle(study, kind)
    for step, state in enumerate(walk(study, steps), 1):
        currents = oracle.currents_ka(state, 1)
        if step % 50 == 0:
            assert_allclose(currents, dense_currents_ka(study, state, 1), rtol=1e-9)


@pytest.mark.parametrize(
    "case",
    [c for c in CASES if '"standing_current_ka"' in (c / "expected.json").read_text()],
    ids=lambda c: c.name,
)
def test_standing_currents_of_the_reference_cases(kind, case):
    study = read_study(case)
    currents = make_oracle(study, kind).currents_ka(np.zeros(len(study.investments), dtype=bool), 0)
    expected = json.loads((case / "expected.json").read_text())["standing_current_ka"]
    assert dict(zip(study.buses.bus, currents, strict=True)) == pytest.approx(expected, abs=1e-6)


def test_table_4_of_the_paper_is_reproduced(kind):
    study, published = read_study("rts96"), Path(str(files("fcTEP"))) / "examples/rts96/published"
    oracle, position = make_oracle(study, kind), list(study.buses.bus).index
    states = {}
    for case in "123":
        schedule = schedule_of(study, read_plan(published / f"plan-case{case}.csv", study))
        states[case] = [np.zeros_like(schedule[0]), *schedule]
    errors = []
    for row in csv.DictReader((published / "table4.csv").read_text().splitlines()):
        year = int(row["year"])
        (current,) = oracle.currents_ka(states[row["case"]][year], year, [position(row["bus"])])
        errors.append(abs(current / float(row["current_ka"]) - 1))
    assert len(errors) == 108
    assert np.mean(errors) < 0.011
    assert max(errors) < 0.038


def test_a_feeder_gives_its_short_circuit_power_and_an_inverter_adds_its_current(kind):
    sources = Generators.of(
        bus=0, pmax_mw=50, kind=["feeder", "inverter"], sc_mva=1000, rx_ratio=0.3, current_factor=1.2
    )
    study = replace(small_study([(0, 1, 0.1j)]), generators=sources)
    assert make_oracle(study, kind).currents_ka(NOTHING, 0, [0]) == pytest.approx([10 + 0.6])


def test_an_island_with_only_inverters_has_the_sum_of_their_currents(kind):
    sources = Generators.of(
        bus=[0, 1], pmax_mw=50, mbase_mva=[np.nan, 200], kind="inverter", current_factor=2
    )
    study = replace(small_study([(0, 1, 0.1j), (2, 3, 0.1j)]), generators=sources)
    assert make_oracle(study, kind).currents_ka(NOTHING, 0) == pytest.approx([5, 5, 0, 0])


def test_splitting_a_bus_takes_both_of_two_parallel_couplers(kind):
    study = small_study(
        [(0, 1, 0), (0, 1, 0), (1, 2, 0.1j)],
        machines={0: 0.2, 1: 0.1},
        measures=[("open", 0, np.nan), ("open", 1, np.nan), ("reactor", 1, 0.3)],
    )
    oracle = make_oracle(study, kind)
    for state, expected in [
        ([0, 0, 0], [15, 15, 6]),
        ([1, 0, 0], [15, 15, 6]),
        ([1, 1, 0], [5, 10, 5]),
        ([1, 0, 1], [5 + 1 / 0.4, 10 + 1 / 0.5, 1 / (0.1 + 1 / 12)]),
        ([0, 0, 1], [15, 15, 6]),
    ]:
        assert oracle.currents_ka(np.array(state, dtype=bool), 1) == pytest.approx(expected)


@pytest.mark.parametrize("x_pu", [1e-4, 1e-7, 1e-12])
def test_opening_a_jumper_of_tiny_impedance_costs_no_accuracy(kind, x_pu):
    study = small_study(
        [(0, 1, 1j * x_pu), (0, 1, 0.2j), (1, 2, 0.1j)], machines={0: 0.2}, measures=[("open", 0, np.nan)]
    )
    assert_allclose(make_oracle(study, kind).currents_ka(np.array([True]), 1), [5, 2.5, 2], rtol=1e-12)


def test_the_inverters_share_agrees_with_pandapower(kind):
    pp, shortcircuit = require("pandapower"), require("pandapower.shortcircuit")
    lines = [(0, 1, 0.02 + 0.1j), (1, 2, 0.3 + 0.1j), (0, 2, 0.05 + 0.3j), (2, 3, 0.4 + 0.1j)]
    sources = Generators.of(
        bus=[0, 1, 3], pmax_mw=[0, 80, 40], kind=["feeder", *["inverter"] * 2], sc_mva=900, current_factor=1.3
    )
    study = replace(small_study(lines), generators=sources)
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 4, study.buses.kv)
    pp.create_ext_grid(net, 0, s_sc_max_mva=1.1 * 900, rx_max=0.1)  # pandapower multiplies z by c = 1.1
    for a, b, z in lines:
        pp.create_impedance(net, a, b, z.real, z.imag, sn_mva=100)
    for bus, mva in ((1, 80), (3, 40)):
        pp.create_sgen(net, bus, 0, sn_mva=mva, k=1.3)
    shortcircuit.calc_sc(net)

    total = make_oracle(study, kind).currents_ka(NOTHING, 0)
    feeder = make_oracle(replace(study, generators=sources.take([0])), kind).currents_ka(NOTHING, 0)
    assert_allclose(1.1 * feeder + (total - feeder), net.res_bus_sc.ikss_ka, rtol=1e-9)
