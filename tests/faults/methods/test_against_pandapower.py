"""Networks built with pandapower give its fault currents and its DC load flow."""

import copy

import numpy as np
import pytest

from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.write import write_study
from tests.pandapower_nets import assert_same_dc_flow, calc_sc_ka, iec_currents_ka, require, with_fault_data

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")


@pytest.mark.parametrize("tolerance", [6, 10])
def test_a_grid_with_every_element_has_the_currents_of_calc_sc(net, pp, tmp_path, tolerance):
    pp.to_json(net, str(tmp_path / "net.json"))
    write_study(read_study(net), tmp_path / "study")
    expected = calc_sc_ka(copy.deepcopy(net), lv_tol_percent=tolerance)
    for source in (net, tmp_path / "net.json", tmp_path / "study"):
        currents = iec_currents_ka(source, f"faults.lv_tolerance_percent={tolerance}")
        assert currents == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_meshed_grids_with_several_inverters_have_the_currents_of_calc_sc(pp, seed):
    random, net = np.random.default_rng(seed), pp.create_empty_network()
    pp.create_buses(net, 9, 110)
    starts = np.r_[np.arange(9), random.integers(0, 4, 4)]
    ends = np.r_[np.arange(1, 10) % 9, random.integers(4, 9, 4)]
    pp.create_lines_from_parameters(net, starts, ends, 20, *random.uniform(0.05, 0.4, (2, 13)), 0, 1)
    pp.create_ext_grid(net, 0, s_sc_max_mva=900, rx_max=0.2)
    pp.create_sgens(net, random.integers(0, 9, 6), 10, sn_mva=random.uniform(20, 90, 6), k=1.2)
    assert iec_currents_ka(net) == pytest.approx(calc_sc_ka(net), rel=1e-8)


@pytest.mark.parametrize(
    "machine",
    [
        {"generator_type": "async", "lrc_pu": 5.0, "rx": 0.1},
        {"generator_type": "async_doubly_fed", "max_ik_ka": 0.9, "kappa": 1.7, "rx": 0.1},
        {},
    ],
)
def test_static_generators_that_are_not_current_sources_follow_calc_sc(net, pp, machine):
    pp.create_sgen(net, 22, 4, sn_mva=5, current_source=False, **machine)
    assert iec_currents_ka(net) == pytest.approx(calc_sc_ka(net), rel=1e-8)


def test_a_unit_with_no_pt_percent_takes_its_tap_range_as_calc_sc_does(net):
    net.trafo.loc[6, ["pt_percent", "tap_neutral", "tap_max", "tap_step_percent"]] = np.nan, 0, 2, 2.5
    assert iec_currents_ka(net) == pytest.approx(calc_sc_ka(net), rel=1e-8)


def test_an_open_switch_takes_out_one_winding(net, pp):
    pp.create_switch(net, 21, 0, "t3", closed=False)
    study = read_study(net)
    assert study.branches.in_service[study.branches.kind == "winding"].tolist() == [True, False, True]
    assert_same_dc_flow(study, net)


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("at_star_point", [False, True])
def test_dc_flows_are_those_of_rundcpp_wherever_the_tap_is(net, pp, side, at_star_point):
    net.trafo3w.loc[0, ["tap_side", "tap_at_star_point", "tap_step_degree"]] = side, at_star_point, 10.0
    pp.create_dcline(net, 3, 11, 25, 2, 0.5, 1, 1)
    assert_same_dc_flow(read_study(net), net)


def test_a_second_tap_changer_and_a_characteristic_table_reach_the_dc_flow(net):
    second = {
        "side": "lv",
        "pos": 2,
        "neutral": 0,
        "step_percent": 2.0,
        "step_degree": 0.0,
        "changer_type": "Ratio",
    }
    for column, value in second.items():
        net.trafo.loc[0, f"tap2_{column}"] = value
    net.trafo.loc[2, ["tap_dependency_table", "id_characteristic_table"]] = True, 7
    step = {"voltage_ratio": [1, 1.04], "angle_deg": [0, 3.0], "vk_percent": [11, 12.5], "vkr_percent": 0.5}
    net["trafo_characteristic_table"] = type(net.bus)({"id_characteristic": 7, "step": [0, 2]} | step)
    assert_same_dc_flow(read_study(net), net)


EXAMPLES = [
    "example_simple",
    "case24_ieee_rts",
    *(
        pytest.param(name, marks=pytest.mark.slow)
        for name in (
            "case14",
            "create_cigre_network_hv",
            "create_cigre_network_lv",
            "mv_oberrhein",
            "case118",
            "case300",
        )
    ),
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_pandapowers_examples_have_its_currents_and_flows(name):
    net = with_fault_data(getattr(require("pandapower.networks"), name)())
    assert_same_dc_flow(read_study(net), net)
    assert iec_currents_ka(net) == pytest.approx(calc_sc_ka(net), rel=1e-7)
