"""Loads, generators and DC links as pandapower's elements, at an operating point that balances."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from .....base.arrays import Floats
from .....study import Study
from .....study.ac import Sources, loads_mva, shunts_mva
from .....study.typical import TYPICAL_POWER_FACTOR
from ...exporting import even_outputs_mw, idle_flows_mw, standing_islands, stored_dispatch
from ..ac import CARRIED_SHUNT
from .layout import Layout


def add_loads(layout: Layout) -> None:
    """The part of constant impedance is among the shunts."""
    study = layout.study
    power, current, _ = loads_mva(study.buses)
    drawn = power + current + (study.peak_load_mw(1) - study.buses.load_mw)
    for bus in np.flatnonzero(drawn).tolist():
        layout.add("load", None, bus=layout.index[bus], p_mw=drawn[bus].real, q_mvar=drawn[bus].imag)


def add_shunts(layout: Layout) -> None:
    """Each bus's own, and a second for what the branches' elements and the load cannot hold."""
    study, branches = layout.study, layout.study.branches
    lines = np.array(
        [layout.origin["branches", row][0] == "line" for row in range(len(branches))], dtype=bool
    )
    own = -1j * study.buses.shunt_mvar
    rest = shunts_mva(study, ~lines) - own
    own += loads_mva(study.buses)[2]
    for star in set(range(len(own))) - layout.index.keys():  # which has no bus in pandapower
        leg = np.flatnonzero((branches.from_bus == star) | (branches.to_bus == star))
        leg = leg[branches.in_service[leg]][:1]
        rest[branches.from_bus[leg] + branches.to_bus[leg] - star] += own[star] + rest[star]
    for drawn, name, mark in ((own, "shunts", None), (rest, "branch ends and shunt losses", CARRIED_SHUNT)):
        for bus in (bus for bus in np.flatnonzero(drawn).tolist() if bus in layout.index):
            cells = {"p_mw": drawn[bus].real, "q_mvar": drawn[bus].imag, "vn_kv": layout.kv[bus]}
            layout.add("shunt", None, {"fctep": mark}, bus=layout.index[bus], name=name, **cells)


def _reactive_limits(sources: Sources, row: int, end: str = "") -> dict[str, Any]:
    """A source that holds no voltage gets both limits at its output."""
    limits = (sources.qmin_mvar, sources.qmax_mvar) if sources.holds[row] else [sources.fixed_mvar] * 2
    least, most = (limit[row] if math.isfinite(limit[row]) else math.nan for limit in limits)
    return {f"min_q{end}_mvar": least, f"max_q{end}_mvar": most}


def add_links(layout: Layout) -> None:
    links, sources, stored = layout.study.links, layout.sources, stored_dispatch(layout.study)
    for row, flow_mw in enumerate(stored[1] if stored else idle_flows_mw(links)):
        start = len(layout.study.generators) + row
        end = start + len(links)
        layout.add(
            "dcline",
            ("links", row),
            from_bus=layout.index[links.from_bus[row]],
            to_bus=layout.index[links.to_bus[row]],
            p_mw=flow_mw,
            loss_percent=100 * links.loss_fraction[row],
            loss_mw=links.loss_mw[row],
            vm_from_pu=sources.setpoint_pu[start],
            vm_to_pu=sources.setpoint_pu[end],
            **_reactive_limits(sources, start, "_from"),
            **_reactive_limits(sources, end, "_to"),
            max_p_mw=links.pmax_mw[row],
            name=links.name[row],
            in_service=bool(links.in_service[row]),
        )


def add_generators(layout: Layout) -> None:
    generators, running = layout.study.generators, layout.study.generators.active(0)
    (output_mw, slacks), sources = _dispatch(layout.study), layout.sources
    angles_deg = np.nan_to_num(layout.study.buses.stored_angle_deg) * layout.study.buses.slack
    for row, kind in enumerate(generators.kind):
        bus = layout.index[generators.bus[row]]
        cells = {"bus": bus, "name": generators.name[row], "in_service": bool(running[row])}
        if kind == "motor" and generators.pmin_mw[row] == 0 == generators.pmax_mw[row]:
            layout.add("motor", ("generators", row), **cells, **_motor(layout, row))
            continue
        cells |= {"min_p_mw": generators.pmin_mw[row], "max_p_mw": generators.pmax_mw[row]}
        if kind == "feeder":
            table, late = "ext_grid", {}
            cells |= {"s_sc_max_mva": generators.sc_mva[row], "rx_max": generators.rx_ratio[row]}
            cells |= {"vm_pu": sources.setpoint_pu[row], "va_degree": angles_deg[generators.bus[row]]}
        elif kind == "synchronous":
            table, late = "gen", _machine(layout, row) | {"slack": row in slacks, "controllable": True}
            cells |= {"p_mw": output_mw[row], "vm_pu": sources.setpoint_pu[row]}
        else:
            table, late = "sgen", _static(layout, row) | {"controllable": True}
            cells |= {"p_mw": output_mw[row], "q_mvar": sources.fixed_mvar[row]}
        late |= _reactive_limits(sources, row)
        _add_cost(layout, row, table, layout.add(table, ("generators", row), late, **cells))


def _dispatch(study: Study) -> tuple[Floats, set[int]]:
    """The stored outputs or else even ones, and a slack machine for each island that has no feeder."""
    generators, links, island = study.generators, study.links, standing_islands(study)
    sent_mw, load_mw = idle_flows_mw(links) * links.in_service, study.peak_load_mw(1)
    np.add.at(load_mw, links.from_bus, sent_mw)
    np.add.at(load_mw, links.to_bus, links.loss_mw * links.in_service - sent_mw * (1 - links.loss_fraction))
    running, feeder = generators.active(0), generators.kind == "feeder"
    home = island[generators.bus]
    fed = np.isin(home, home[running & feeder])
    machines = np.flatnonzero(running & (generators.kind == "synchronous") & ~fed)
    by_size = machines[
        np.lexsort((generators.pmax_mw[machines], study.buses.slack[generators.bus[machines]]))
    ]
    largest = {home[row]: int(row) for row in by_size}
    stored = stored_dispatch(study)
    output_mw = stored[0] if stored else even_outputs_mw(study, island, load_mw, running & ~feeder)
    return output_mw, set(largest.values())


def _nameplate(layout: Layout, row: int) -> tuple[float, float, complex]:
    """A machine's rated power and voltage, and its impedance on them."""
    study, own = layout.study, layout.study.generators.take([row])
    machine = own.with_default_reactance(study.faults.default_xdss_pu, study.base_mva)
    mva, kv, x_pu = machine.mbase_mva[0], machine.rated_kv[0], machine.xdss_pu[0]
    return (
        mva if mva > 0 else abs(machine.pmax_mw[0]) if machine.kind[0] == "inverter" else study.base_mva,
        kv if kv > 0 else layout.kv[machine.bus[0]],
        complex(machine.r_pu[0], x_pu if x_pu > 0 else math.nan),
    )


def _machine(layout: Layout, row: int) -> dict[str, Any]:
    generators, (mva, kv, z) = layout.study.generators, _nameplate(layout, row)
    table, index, _ = layout.origin.get(("branches", generators.unit_transformer[row]), ("", 0, ""))
    return {
        "sn_mva": mva,
        "vn_kv": kv,
        "xdss_pu": z.imag,
        "rdss_ohm": z.real * kv**2 / mva,
        "cos_phi": np.nan_to_num(generators.power_factor[row], nan=TYPICAL_POWER_FACTOR),
        "pg_percent": generators.voltage_range_percent[row],
        "power_station_trafo": index if table == "trafo" else math.nan,
    }


def _static(layout: Layout, row: int) -> dict[str, Any]:
    """An inverter, or an induction machine that generates."""
    generators, (mva, kv, z) = layout.study.generators, _nameplate(layout, row)
    inverter = generators.kind[row] == "inverter"
    return {
        "sn_mva": mva,
        "current_source": inverter,
        "generator_type": "current_source" if inverter else "async",
        "k": generators.current_factor[row],
        "lrc_pu": math.nan if inverter else (layout.kv[generators.bus[row]] / kv) ** 2 / abs(z),
        "rx": math.nan if inverter else z.real / z.imag,
    }


def _motor(layout: Layout, row: int) -> dict[str, Any]:
    """An idle motor: what it draws is part of its bus's load."""
    mva, kv, z = _nameplate(layout, row)
    plate = {"pn_mech_mw": mva, "vn_kv": kv, "cos_phi": 1.0, "cos_phi_n": 1.0, "efficiency_n_percent": 100.0}
    return plate | {"lrc_pu": 1 / abs(z), "rx": z.real / z.imag, "loading_percent": 0.0}


def _add_cost(layout: Layout, row: int, table: str, index: int) -> None:
    generators = layout.study.generators
    slope, no_load = float(generators.cost_per_mwh[row]), generators.no_load_cost_per_h[row]
    if not (segments := layout.segments[row]):
        layout.add("poly_cost", None, element=index, et=table, cp1_eur_per_mw=slope, cp0_eur=no_load)
        return
    first_mw = float(min(generators.pmin_mw[row], segments[0][0]))
    last_mw = float(max(generators.pmax_mw[row], segments[-1][0]))
    corners = [[first_mw, slope], *segments, [last_mw, 0.0]]
    points = [[start[0], end[0], start[1]] for start, end in pairwise(corners) if end[0] > start[0]]
    layout.add("pwl_cost", None, element=index, et=table, points=points or [[first_mw, first_mw + 1, slope]])
