"""Earth faults: a large grid's currents against pandapower, and a proof's time against Case 2's."""

from statistics import median

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fcTEP
from benchmarks import grids, runs
from benchmarks.test_oracles import PEGASE, timed
from benchmarks.test_searches import CASE_2, GAP
from experiments.grids import with_earth_faults
from tests.optional import require
from tests.pandapower_nets import with_fault_data

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

_MACHINE_RATIO = 0.44  # Case 2's plan is then over the limit, and a dearer one is not
_ROUNDS = 3


def with_sequence_data(case):
    """One of pandapower's grids with typical data. Every second transformer is a source of earth current."""
    net = with_fault_data(getattr(require("pandapower.networks"), case)())
    lines, trafos = net.line, net.trafo
    lines["r0_ohm_per_km"], lines["x0_ohm_per_km"] = 3 * lines["r_ohm_per_km"], 3 * lines["x_ohm_per_km"]
    lines["c0_nf_per_km"] = 0.6 * lines["c_nf_per_km"]
    trafos["vector_group"] = np.where(np.arange(len(trafos)) % 2, "YNd", "YNyn")
    trafos["vk0_percent"], trafos["vkr0_percent"] = 0.9 * trafos["vk_percent"], 0.9 * trafos["vkr_percent"]
    trafos["mag0_percent"], trafos["mag0_rx"], trafos["si0_hv_partial"] = 1e4, 0.0, 0.5
    net.ext_grid["x0x_max"], net.ext_grid["r0x0_max"] = 1.0, 0.1
    net.sgen["in_service"] = False  # pandapower adds their current even at a bus with no path to earth
    return net


def by_fctep(net):
    study = fcTEP.read_study(net, {"faults.method": "iec60909", "faults.types": ["1ph"]})
    order = study.table("buses").reset_index().set_index("bus")["index"][net.bus.index.astype(str)]
    calculate = grids.fctep(study)
    return lambda: calculate()[order]


def by_pandapower(net, inverse_y):
    def calculate():
        require("pandapower.shortcircuit").calc_sc(net, fault="1ph", case="max", inverse_y=inverse_y)
        return net.res_bus_sc["ikss_ka"].to_numpy()

    return calculate


@pytest.mark.benchmark(group="single-phase currents")
def test_single_phase_currents_by_fctep(benchmark):
    currents = timed(benchmark, by_fctep(with_sequence_data(PEGASE)), rounds=9, program="fcTEP")
    assert np.median(currents) > 1


@pytest.mark.benchmark(group="single-phase currents")
@pytest.mark.parametrize("setting", ["inverse", "LU"])
def test_single_phase_currents_by_pandapower(benchmark, setting):
    net, program = with_sequence_data(PEGASE), f"pandapower {require('pandapower').__version__}, {setting}"
    ours = by_fctep(net)()
    by_pandapower(with_sequence_data("case118"), setting == "inverse")()  # so that compilation is not timed
    theirs = timed(benchmark, by_pandapower(net, setting == "inverse"), rounds=1, program=program)
    benchmark.extra_info["worst_difference_ka"] = float(np.abs(theirs - ours).max())
    assert_allclose(theirs, ours, rtol=0, atol=1e-3)  # it earths each generator through a large impedance


def test_rts96_with_earth_faults(benchmark, tmp_path):
    """The two take turns, so that a slow spell hits both."""
    fcTEP.write_study(with_earth_faults(fcTEP.read_study("rts96"), _MACHINE_RATIO), tmp_path)
    studies, done = {"three-phase": "rts96", "earth-faults": tmp_path}, []
    benchmark.pedantic(
        lambda: done.append({name: runs.solve(name, study) for name, study in studies.items()}),
        rounds=_ROUNDS,
    )
    for name in studies:
        seconds = median(pair[name]["seconds"] for pair in done)
        benchmark.extra_info[name] = done[0][name] | {"seconds": seconds}
    assert all(run["status"] == "optimal" and not run["worst_excess_ka"] for p in done for run in p.values())
    assert all(pair["earth-faults"]["bound"] > CASE_2 * (1 + GAP) for pair in done)  # so they bind
