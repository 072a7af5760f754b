"""The exported network runs in pandapower, and reads back as the study that it came from."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fcTEP.base.errors import InputError
from fcTEP.io.formats.pandapower.export import to_pandapower, write_pandapower
from fcTEP.io.studies.read import read_study
from fcTEP.study import Links, Plan, Purchase
from fcTEP.study.built import as_built
from tests.pandapower_nets import IEC, assert_same_dc_flow, assert_same_tables, calc_sc_ka, currents_ka

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")
CASES = Path(__file__).parents[2] / "cases"
FURTHER_CASES = ("text-ids", "series-capacitor", "machine-base", "out-of-service")


def built(source):
    """A study with one circuit of every candidate built."""
    study = read_study(source, IEC)
    return as_built(study, Plan(tuple(Purchase(name, 1) for name in study.candidates.name)), 1)


def assert_runs_alike(study, net):
    rows = np.flatnonzero(~study.buses.internal).tolist()
    assert_same_dc_flow(study, net, dict(zip(rows, net.bus.index, strict=True)))
    expected = list(currents_ka(study).values())
    assert list(calc_sc_ka(net).values()) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    "case", ["phase-shifter", *(pytest.param(case, marks=pytest.mark.slow) for case in FURTHER_CASES)]
)
def test_a_built_grid_runs_alike_in_pandapower_and_reads_back_exactly(pp, tmp_path, case):
    study = built(CASES / case)
    write_pandapower(study, tmp_path / "net.json")
    assert_same_tables(read_study(tmp_path / "net.json"), study)
    assert_runs_alike(study, to_pandapower(study))


def test_the_papers_grid_has_an_ac_load_flow(pp, tmp_path):
    study = built("rts96")
    write_pandapower(study, tmp_path / "net.json")
    net = pp.from_json(str(tmp_path / "net.json"))
    pp.runpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(study.buses.load_mw.sum())
    assert net.res_bus.vm_pu.between(0.9, 1.1).all()
    assert_runs_alike(study, net)


def test_a_grid_with_every_element_runs_alike_and_reads_back_exactly(net, pp, tmp_path):
    study = read_study(net, IEC)
    write_pandapower(study, tmp_path / "net.json")
    assert_same_tables(read_study(tmp_path / "net.json"), study)
    exported = to_pandapower(study)
    assert len(exported.trafo3w) == 1
    assert_runs_alike(study, exported)


def test_the_export_has_the_ac_voltages_of_the_network_that_it_came_from(net, pp):
    """With what a study leaves out taken off first: charging, reactive power and set points."""
    net.trafo3w.loc[0, ["tap_at_star_point", "tap_step_degree"]] = True, 0.0
    net.line["c_nf_per_km"], net.shunt["in_service"], net.ward["qs_mvar"] = 0.0, False, 0.0
    net.motor["cos_phi"], net.gen["scaling"], net.sgen["scaling"] = 1.0, 1.0, 1.0
    exported = to_pandapower(read_study(net))
    net.gen["p_mw"] = exported.gen.p_mw
    for each in (net, exported):
        pp.runpp(each, numba=False)
    for column in ("vm_pu", "va_degree"):
        np.testing.assert_allclose(exported.res_bus[column], net.res_bus[column], atol=1e-6)


def test_a_star_with_several_taps_and_a_winding_out_keeps_its_flows(net):
    study = read_study(net)
    legs = np.flatnonzero(study.branches.kind == "winding")
    tap, in_service = study.branches.tap.copy(), study.branches.in_service.copy()
    tap[legs] *= [1.03, 0.96, 1.02]
    in_service[legs[2]] = False
    study = replace(study, branches=replace(study.branches, tap=tap, in_service=in_service))
    exported = to_pandapower(study)
    assert_same_tables(read_study(exported), study)
    assert_same_dc_flow(study, exported)


@pytest.mark.parametrize("name", ["three_winding_test.raw", "twoarea.raw", "merge_v35.raw"])
def test_a_raw_file_keeps_its_flows_and_reads_back(pp, shared, name):
    study = read_study(shared / "networks/psse" / name)
    net = to_pandapower(study)
    assert_same_tables(read_study(net), study)
    rows = np.flatnonzero(~study.buses.internal).tolist()
    assert_same_dc_flow(study, net, dict(zip(rows, net.bus.index, strict=True)))


def test_a_reversible_link_reads_back(pp):
    study = built(CASES / "plain")
    study = replace(study, links=Links.of(from_bus=[0], to_bus=[2], pmin_mw=-40, pmax_mw=40, name=["HVDC"]))
    net = to_pandapower(study)
    assert_same_tables(read_study(net), study)
    assert_same_dc_flow(study, net, dict(enumerate(net.bus.index)))
    net.dcline = net.dcline.iloc[:0]  # `calc_sc` cannot take one
    assert_runs_alike(study, net)


def test_an_edit_made_in_pandapower_wins_over_what_the_export_carried(pp):
    study = built(CASES / "text-ids")
    net = to_pandapower(study)
    net.line.loc[0, "length_km"] = 2.0
    pp.create_bus(net, 20, index=500)
    edited = read_study(net)
    assert list(edited.buses.bus) == [*study.buses.bus, "500"]
    assert edited.branches.x_pu == pytest.approx([2 * study.branches.x_pu[0], *study.branches.x_pu[1:]])


def test_an_export_of_a_later_format_is_refused(pp):
    net = to_pandapower(built(CASES / "plain"))
    net["fctep_format"] = 2
    with pytest.raises(InputError, match="Upgrade"):
        read_study(net)


def test_without_pandapower_the_export_names_the_extra_and_writes_nothing(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(InputError, match=r"fcTEP\[pandapower\]"):
        write_pandapower(read_study(CASES / "plain"), tmp_path / "net.json")
    assert not list(tmp_path.iterdir())
