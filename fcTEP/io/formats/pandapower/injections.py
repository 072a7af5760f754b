"""What feeds and loads the buses: generators, external grids, static generators, motors and loads."""

import math
from collections import defaultdict
from typing import Any

from ...tables.limits import IDEAL_SOURCE_MVA
from . import ac, sequence
from .grid import Grid
from .net import Element

SLACK_HEADROOM = 10
"""A slack with no limit may supply or absorb this many times all load and generation together."""


def add_loads(grid: Grid) -> None:
    """Sum at each bus the active power that is not dispatched."""
    total: dict[str, float] = defaultdict(float)
    loads = []
    for table, (drawn_mw, note) in _LOADS.items():
        for element in grid.net.each(table):
            if not grid.live(element, "bus"):
                grid.note("Loads that are out of service", "left out", table == "load")
            elif element.cells.get("fctep") != ac.CARRIED_SHUNT:
                loads.append((element, load_mw := drawn_mw(grid, element)))
                total[grid.bus(element)] += load_mw
                if load_mw:
                    grid.note(note, "counted in the load of their buses", bool(note))
    ac.add_to_buses(grid, loads)
    for load in grid.net.each("load"):
        grid.note("Controllable loads", "fixed at their p_mw", load.flag("controllable", False))
    for row in grid.rows["buses"]:
        row.cells["load_mw"] = total[row.cells["bus"]]


def _scaled_mw(grid: Grid, element: Element) -> float:
    return element.number("p_mw") * element.number("scaling", 1.0)


def _motor_mw(grid: Grid, motor: Element) -> float:
    shaft_mw = motor.number("pn_mech_mw") * motor.number("loading_percent", 100.0) / 100
    return shaft_mw * motor.number("scaling", 1.0) * 100 / motor.positive("efficiency_percent", 100.0)


def _ward_mw(grid: Grid, ward: Element) -> float:
    pz_mw = ward.number("pz_mw", 0.0)
    fate = "left out of fault currents; use an external grid for their infeed"
    feeds = bool(pz_mw or ward.number("qz_mvar", 0.0)) or ward.table == "xward"
    grid.note("Ward equivalents with an impedance", fate, feeds)
    return ward.number("ps_mw", 0.0) + pz_mw


def _shunt_mw(grid: Grid, shunt: Element) -> float:
    kv = grid.kv(shunt)
    if shunt.flag("step_dependency_table", False):
        rated_mw = grid.net.at_step(shunt, "step", "shunt_characteristic_table").number("p_mw", 0.0)
    else:
        rated_mw = shunt.number("p_mw", 0.0) * shunt.number("step", 1.0)
    return rated_mw * (kv / shunt.positive("vn_kv", kv)) ** 2


def _phases_mw(grid: Grid, element: Element) -> float:
    total_mw = sum(element.number(f"p_{phase}_mw", 0.0) for phase in "abc") * element.number("scaling", 1.0)
    return -total_mw if element.table == "asymmetric_sgen" else total_mw


def _absorbed_mw(grid: Grid, element: Element) -> float:
    """What a generator with a fixed, negative output draws."""
    return 0.0 if _dispatched(element) else max(-_scaled_mw(grid, element), 0.0)


_LOADS = {
    "load": (_scaled_mw, ""),
    "motor": (_motor_mw, "Motors that draw power"),
    "storage": (_scaled_mw, "Storage units that charge or discharge"),
    "ward": (_ward_mw, "Ward equivalents with active power"),
    "xward": (_ward_mw, "Ward equivalents with active power"),
    "shunt": (_shunt_mw, "Shunts with losses"),
    "asymmetric_load": (_phases_mw, "Asymmetric loads and generators"),
    "asymmetric_sgen": (_phases_mw, "Asymmetric loads and generators"),
    "gen": (_absorbed_mw, "Generators with a fixed, negative output"),
    "sgen": (_absorbed_mw, "Generators with a fixed, negative output"),
}


def add_generators(grid: Grid) -> None:
    """Add every source. The loads must be there already."""
    net = grid.net
    outputs_mw = [
        max(abs(_scaled_mw(grid, element)), element.number("max_p_mw", 0.0))
        for element in (*net.each("gen"), *net.each("sgen"))
    ]
    load_mw = sum(abs(row.cells["load_mw"]) for row in grid.rows["buses"])
    slack_mw = float(math.ceil(SLACK_HEADROOM * max(load_mw + sum(outputs_mw), grid.base_mva)))
    for table, fault_data in (("gen", _machine), ("ext_grid", _feeder), ("sgen", _static), ("motor", _motor)):
        for element in net.each(table):
            pmin_mw, pmax_mw = _limits_mw(grid, element, slack_mw)
            cells: dict[str, Any] = {"bus": grid.bus(element), "in_service": grid.live(element, "bus")}
            output_mw = _scaled_mw(grid, element) + _absorbed_mw(grid, element) if "gen" in table else 0.0
            cells |= fault_data(grid, element) | ac.generator_cells(grid, element, output_mw)
            grid.add("generators", element, pmin_mw=pmin_mw, pmax_mw=pmax_mw, **cells)


def _dispatched(element: Element) -> bool:
    """Whether pandapower's optimal power flow may move a generator's output."""
    return element.flag("slack", False) or element.flag("controllable", element.table == "gen")


def _limits_mw(grid: Grid, element: Element, slack_mw: float) -> tuple[float, float]:
    if element.table == "motor":
        return 0.0, 0.0
    unlimited = math.isnan(element.number("max_p_mw", math.nan))
    if element.table == "ext_grid" or element.flag("slack", False):
        grid.note("External grids and slacks with no max_p_mw", f"may supply {slack_mw:,.0f} MW", unlimited)
        pmax_mw = element.number("max_p_mw", max(slack_mw, element.number("min_p_mw", 0.0)))
        least_mw = -slack_mw if element.table == "ext_grid" else 0.0
        return element.number("min_p_mw", min(least_mw, pmax_mw)), pmax_mw
    output_mw = _scaled_mw(grid, element)
    if not _dispatched(element):
        grid.note("Generators that are not controllable", "pmin_mw and pmax_mw are their p_mw", output_mw > 0)
        return max(output_mw, 0.0), max(output_mw, 0.0)
    grid.note("Generators with no max_p_mw", "their p_mw is taken as their greatest output", unlimited)
    pmin_mw = element.number("min_p_mw", min(output_mw, 0.0))
    return pmin_mw, element.number("max_p_mw", max(output_mw, pmin_mw, 0.0))


def _feeder(grid: Grid, feeder: Element) -> dict[str, Any]:
    sc_mva, rx_ratio = feeder.optional("s_sc_max_mva"), feeder.number("rx_max", math.nan)
    if isinstance(given := feeder.cells.get("s_sc_max_mva"), int | float) and given > IDEAL_SOURCE_MVA:
        grid.note("External grids of unlimited power", f"ideal sources, of {IDEAL_SOURCE_MVA:.0e} MVA")
        sc_mva = IDEAL_SOURCE_MVA
    grid.note("External grids with no rx_max", "R/X is 0.1", sc_mva > 0 and math.isnan(rx_ratio))
    further = sequence.feeder_cells(grid, feeder) | sequence.weak_feeder_cells(grid, feeder)
    return {"kind": "feeder", "sc_mva": sc_mva, "rx_ratio": rx_ratio} | further


def _machine(grid: Grid, gen: Element) -> dict[str, Any]:
    mva, rated_kv = gen.optional("sn_mva"), gen.optional("vn_kv")
    # Without its rated power a reactance means nothing; it must not fall back on the network's base.
    unrated = math.isnan(mva) and gen.optional("xdss_pu") > 0
    grid.note("Generators with xdss_pu but no sn_mva", "their reactance is left out", unrated)
    cells = {
        "mbase_mva": mva,
        "xdss_pu": math.nan if unrated else gen.optional("xdss_pu"),
        "r_pu": gen.number("rdss_ohm", 0.0) * mva / (rated_kv if rated_kv > 0 else grid.kv(gen)) ** 2,
        "rated_kv": rated_kv,
        "power_factor": gen.number("cos_phi", math.nan),
        "voltage_range_percent": gen.number("pg_percent", 0.0),
    }
    if "power_station_trafo" in gen.cells:
        cells["unit_transformer"] = grid.net.target(gen, "power_station_trafo", "trafo").index
    return cells


def _static(grid: Grid, sgen: Element) -> dict[str, Any]:
    mva, kind = sgen.optional("sn_mva"), sgen.text("generator_type")
    if kind == "async":
        return _induction(mva, sgen.optional("lrc_pu"), sgen.number("rx", math.nan))
    if kind == "async_doubly_fed":
        # IEC 60909-0: Z_WD = √2 · κ · U / (√3 · i_max), where i_max is the peak current.
        sc_mva = math.sqrt(3 / 2) * grid.kv(sgen) * sgen.optional("max_ik_ka") / sgen.optional("kappa")
        mva = mva if mva > 0 else grid.base_mva
        return _induction(mva, sc_mva / mva, sgen.number("rx", math.nan))
    if not sgen.flag("current_source", True):
        grid.note("Static generators that are not current sources", "they feed no fault")
        return {"kind": "inverter", "mbase_mva": mva, "current_factor": 0.0}
    fate = "the angle is left out, and follows the grid's impedance"
    grid.note("Static generators with current_angle_degree", fate, "current_angle_degree" in sgen.cells)
    factor = sgen.number("k", math.nan)
    return {"kind": "inverter", "mbase_mva": mva, "current_factor": factor if mva > 0 else math.nan}


def _motor(grid: Grid, motor: Element) -> dict[str, Any]:
    shaft_share = motor.optional("efficiency_n_percent") / 100 * motor.optional("cos_phi_n")
    mva = motor.optional("pn_mech_mw") / shaft_share
    cells = _induction(mva, motor.optional("lrc_pu"), motor.number("rx", math.nan))
    return cells | {"rated_kv": motor.optional("vn_kv")}


def _induction(mva: float, locked_rotor_pu: float, rx_ratio: float) -> dict[str, Any]:
    x_pu = 1 / (locked_rotor_pu * math.hypot(1, rx_ratio)) if mva > 0 else math.nan
    return {"kind": "motor", "mbase_mva": mva, "xdss_pu": x_pu, "r_pu": rx_ratio * x_pu}
