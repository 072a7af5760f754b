"""pandapower networks for the tests, and the comparisons that several of them make."""

import copy

import numpy as np
from scipy.sparse import diags_array, eye_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

import fcTEP
from fcTEP.faults import make_oracle
from fcTEP.io.studies.read import read_study
from tests.optional import require

IEC = ["faults.method=iec60909"]


def currents_ka(study, state=None, year=0):
    """By bus id, without star points."""
    state = np.zeros(len(study.investments), dtype=bool) if state is None else np.array(state, dtype=bool)
    currents = make_oracle(study).currents_ka(state, year)
    return {
        bus: ka
        for bus, ka, hidden in zip(study.buses.bus, currents, study.buses.internal, strict=True)
        if not hidden
    }


def iec_currents_ka(source, *overrides):
    return currents_ka(read_study(source, [*IEC, *overrides]))


def calc_sc_ka(net, **options):
    require("pandapower.shortcircuit").calc_sc(net, fault="3ph", case="max", **options)
    return {str(bus): ka for bus, ka in net.res_bus_sc.ikss_ka.fillna(0).items()}


def assert_same_tables(one, other):
    assert one.base_mva == other.base_mva
    for table in ("buses", "branches", "generators", "costs", "links"):
        for column in getattr(one, table).columns():
            values = [getattr(getattr(study, table), column) for study in (one, other)]
            np.testing.assert_array_equal(*values, err_msg=f"{table}.{column}")


def dc_angles_deg(study, injection_mw, fixed_deg):
    """A DC load flow in which the buses of `fixed_deg` hold their angles. A coupler is a very short line."""
    branches, count = study.branches.take(study.branches.in_service), len(study.buses)
    unit = eye_array(count, format="csr")
    incidence = unit[branches.from_bus] - unit[branches.to_bus]
    b = 1 / (np.where(branches.x_pu == 0, 1e-9 * study.base_mva / 100, branches.x_pu) * branches.tap)
    matrix = (incidence.T @ diags_array(b) @ incidence).tocsr()
    power = injection_mw / study.base_mva + incidence.T @ (b * np.radians(branches.shift_deg))
    angles, island = np.zeros(count), connected_components(matrix != 0)[1]
    angles[list(fixed_deg)] = np.radians(list(fixed_deg.values()))
    free = np.setdiff1d(np.flatnonzero(np.isin(island, island[list(fixed_deg)])), list(fixed_deg))
    angles[free] = spsolve(matrix[free][:, free], (power - matrix @ angles)[free])
    return np.degrees(angles)


def assert_same_dc_flow(study, net, index=None):
    """The study's angles are those of `rundcpp`, so its flows are too. `index` has each bus's in `net`."""
    require("pandapower").rundcpp(net, trafo_model="pi", numba=False)
    index = index or {row: int(bus) for row, bus in enumerate(study.buses.bus) if bus.isdigit()}
    row_of = {bus: row for row, bus in index.items()}
    injection_mw = -study.peak_load_mw(1)
    for table in ("gen", "sgen"):
        for bus, p_mw in zip(net[table].bus, net[f"res_{table}"].p_mw.fillna(0), strict=True):
            injection_mw[row_of[bus]] += p_mw
    for link, result in zip(net.dcline.itertuples(), net.res_dcline.itertuples(), strict=True):
        injection_mw[row_of[link.from_bus]] -= result.p_from_mw
        injection_mw[row_of[link.to_bus]] -= result.p_to_mw
    expected = net.res_bus.va_degree.dropna()
    slacks = [*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.slack.astype(bool)]]
    angles = dc_angles_deg(study, injection_mw, {row_of[bus]: expected[bus] for bus in slacks})
    assert np.ptp(expected) > 0.01
    np.testing.assert_allclose(angles[[row_of[bus] for bus in expected.index]], expected, atol=1e-4)


def with_fault_data(net):
    """One of pandapower's examples, with the nameplates that `calc_sc` needs."""
    net.ext_grid["s_sc_max_mva"], net.ext_grid["rx_max"] = 3000.0, 0.12
    net.sgen["sn_mva"], net.sgen["k"], net.sgen["current_source"] = (
        1.1 * net.sgen.p_mw.abs() + 0.01,
        1.2,
        True,
    )
    net.gen["sn_mva"], net.gen["vn_kv"] = (
        net.gen.p_mw.abs() + 50,
        1.05 * net.bus.vn_kv[net.gen.bus].to_numpy(),
    )
    net.gen["xdss_pu"], net.gen["rdss_ohm"], net.gen["cos_phi"] = 0.18, 0.02, 0.8
    return net


def mixed_net():
    """A meshed 220/110/20/0.4 kV grid with every element that is read, and gaps in its indices."""
    pp = require("pandapower")
    net = pp.create_empty_network(name="Mixed", sn_mva=50)
    voltages = {
        3: 220,
        4: 220,
        10: 110,
        11: 110,
        12: 110,
        13: 110,
        20: 20,
        21: 20,
        22: 20,
        30: 10,
        31: 10,
        32: 15,
    }
    for index, kv in (voltages | {40: 0.4}).items():
        pp.create_bus(net, kv, index=index, name=f"Bus {index}", geodata=(index / 8, -index))
    pp.create_bus(net, 110, index=99, in_service=False)
    pp.create_ext_grid(net, 3, s_sc_max_mva=8000, rx_max=0.08)

    def line(start, end, km, **more):
        return pp.create_line_from_parameters(net, start, end, km, 0.1, 0.38, 9, 0.6, **more)

    line(3, 4, 40, parallel=2, name="North")
    line(10, 11, 25, df=0.8)
    line(11, 12, 12)
    line(13, 10, 31)
    line(10, 12, 9, in_service=False)
    line(12, 99, 5)
    line(20, 21, 3)
    pp.create_switch(net, 11, line(11, 13, 7), "l", closed=False)
    pp.create_switch(net, 12, 13, "b")
    pp.create_switch(net, 10, 11, "b", closed=False)
    pp.create_switch(net, 21, 22, "b", z_ohm=0.2)
    pp.create_impedance(net, 10, 13, 0.02, 0.2, 80)

    def trafo(hv, lv, mva, hv_kv, lv_kv, vk, **more):
        return pp.create_transformer_from_parameters(net, hv, lv, mva, hv_kv, lv_kv, 0.4, vk, 0, 0, **more)

    tap = {
        "tap_neutral": 0,
        "tap_min": -9,
        "tap_max": 9,
        "tap_step_percent": 1.5,
        "tap_changer_type": "Ratio",
    }
    trafo(3, 10, 200, 231, 115, 14, tap_side="hv", tap_pos=3, **tap)
    trafo(4, 11, 150, 220, 112, 12, tap_side="lv", tap_pos=-2, tap_step_degree=20, **tap)
    trafo(4, 12, 100, 220, 110, 11, tap_side="hv", tap_pos=2, **tap | {"tap_changer_type": "Ideal"})
    trafo(11, 20, 40, 110, 21, 13, parallel=2, shift_degree=150)
    trafo(22, 40, 0.63, 20, 0.41, 6, shift_degree=150)
    on_load = trafo(12, 31, 80, 118, 10.5, 13, power_station_unit=True, oltc=True)
    off_load = trafo(10, 32, 120, 121, 15.75, 12, power_station_unit=True, oltc=False, pt_percent=2.5)
    pp.create_transformer3w_from_parameters(
        *(net, 13, 21, 30, 115, 21, 10.5, 63, 40, 25, 11, 7, 9, 0.3, 0.25, 0.28, 0, 0),
        **{"shift_mv_degree": 150, "shift_lv_degree": 30, "tap_side": "mv", "tap_pos": 2} | tap,
    )

    machine = {"xdss_pu": 0.16, "rdss_ohm": 0.004, "cos_phi": 0.85}
    unit = pp.create_gen(
        net, 31, 50, sn_mva=75, vn_kv=10.5, power_station_trafo=on_load, max_p_mw=64, min_p_mw=20, **machine
    )
    pp.create_gen(net, 32, 70, sn_mva=110, vn_kv=15.75, power_station_trafo=off_load, pg_percent=5, **machine)
    pp.create_gen(net, 30, 8, sn_mva=12, vn_kv=10.5, scaling=0.5, **machine)
    pp.create_sgen(net, 11, 30, sn_mva=40, k=1.2)
    pp.create_sgen(net, 20, 6, sn_mva=8, k=1.1, scaling=0.5)
    pp.create_sgen(net, 40, 0.1, sn_mva=0.2, k=1.3)
    pp.create_sgen(net, 4, 90, sn_mva=100, k=1.0, in_service=False)
    rated = {"cos_phi_n": 0.88, "efficiency_n_percent": 96, "lrc_pu": 5.5, "rx": 0.1}
    pp.create_motor(net, 30, 3, 0.88, efficiency_percent=96, loading_percent=80, vn_kv=10.3, **rated)
    for bus, p_mw in {4: 60, 10: 70, 13: 55, 20: 18, 22: 9, 30: 6, 40: 0.3, 99: 7}.items():
        pp.create_load(net, bus, p_mw, scaling=0.9)
    pp.create_storage(net, 21, 2, 10)
    pp.create_ward(net, 11, 4, 1, 0, 0)
    pp.create_shunt(net, 12, 5, p_mw=0.2, vn_kv=115, step=2, max_step=2)
    pp.create_poly_cost(net, 0, "ext_grid", 50)
    pp.create_poly_cost(net, unit, "gen", 20, cp0_eur=100, cp2_eur_per_mw2=0.05)
    pp.create_pwl_cost(net, 1, "gen", [[0, 30, 18], [30, 70, 26]])
    return net


def levels(source, fault):
    """The table of `fctep faults --all` for one type of fault."""
    return fcTEP.fault_currents(fcTEP.read_study(source, [*IEC, f"faults.types={fault}"]), all=True)


def calc_sc(net, fault="3ph", **options):
    net = copy.deepcopy(net)
    require("pandapower.shortcircuit").calc_sc(net, fault=fault, **options)
    return net.res_bus_sc.fillna(0)


def earthed_net(seed):
    """A random 110 kV ring with zero-sequence data, and transformers of every common vector group."""
    pp, random = require("pandapower"), np.random.default_rng(seed)
    net, draw = (
        pp.create_empty_network(sn_mva=random.choice([1, 37]), f_hz=random.choice([50, 60])),
        random.uniform,
    )
    pp.create_buses(net, 12, [110] * 4 + [20] * 5 + [0.4, 30, 10])
    weak = {"s_sc_min_mva": draw(500, 900), "rx_min": 0.3}
    pp.create_ext_grid(net, 0, s_sc_max_mva=2000, rx_max=0.1, x0x_max=draw(1, 3), r0x0_max=0.2, **weak)
    net_r, net_x, r0, x0 = draw(0.1, 0.5, (4, 4)) * [[0.3], [1], [1], [3]]
    zero = {"r0_ohm_per_km": r0, "x0_ohm_per_km": x0, "c0_nf_per_km": draw(5, 60, 4), "endtemp_degree": 80.0}
    pp.create_lines_from_parameters(
        net, [0, 1, 2, 3], [1, 2, 3, 0], 15, net_r, net_x, 0, 1, parallel=2, **zero
    )
    pp.create_impedance(net, 0, 2, 0.01, 0.1, 50, rft0_pu=0.03, xft0_pu=0.25, gf0_pu=0, bf0_pu=0)
    groups = [*random.permutation(["YNyn", "YNd", "Dyn", "Yyn", "YNy"]), "Dyn"]
    for lv, group in enumerate(groups, start=4):
        hv, kv, mva = (lv % 4, (115, 21), 40) if lv < 9 else (4, (20, 0.41), 0.63)
        zero = {"vk0_percent": draw(8, 12), "vkr0_percent": 0.4, "vector_group": group}
        zero |= {"mag0_percent": draw(300, 900), "mag0_rx": 0.2, "si0_hv_partial": draw(0.1, 0.9)}
        tap = {"tap_side": random.choice(["hv", "lv"]), "tap_neutral": 0, "tap_pos": 0, "tap_step_percent": 1}
        ohms = draw(0, 5, 2) * (group != "YNyn") * (lv < 9)
        index = pp.create_transformer_from_parameters(net, hv, lv, mva, *kv, 0.5, 12, 0, 0, **zero, **tap)
        net.trafo.loc[index, ["rn_ohm", "xn_ohm"]] = ohms
    pairs = {
        f"vk{r}0_{side}_percent": draw(9, 12) / 30 ** len(r) for r in ("", "r") for side in ("hv", "mv", "lv")
    }
    group = random.choice(["YNynd", "YNyd", "Yynd", "YNdd", "Dynyn", "Ydyn"])
    plate = (115, 31, 10.5, 60, 40, 20, 11, 8, 14, 0.3, 0.3, 0.3, 0, 0)
    pp.create_transformer3w_from_parameters(net, 1, 10, 11, *plate, **pairs, vector_group=group)
    pp.create_gen(net, 5, 10, sn_mva=25, vn_kv=21, xdss_pu=draw(0.1, 0.2), rdss_ohm=0.05, cos_phi=0.85)
    return net
