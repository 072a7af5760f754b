"""Loads, generators and DC links as pandapower's elements, at an operating point that balances."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from .....base.arrays import Floats
from .....study import Study
from .....study.typical import TYPICAL_POWER_FACTOR
from ...exporting import even_outputs_mw, idle_flows_mw, standing_islands
from .layout import Layout


def add_loads(layout: Layout) -> None:
    load_mw = layout.study.peak_load_mw(1)
    for bus in np.flatnonzero(load_mw).tolist():
        layout.add("load", None, bus=layout.index[bus], p_mw=load_mw[bus])


def add_links(layout: Layout) -> None:
    links = layout.study.links
    for row, flow_mw in enumerate(idle_flows_mw(links)):
        layout.add(
            "dcline",
            ("links", row),
            from_bus=layout.index[links.from_bus[row]],
            to_bus=layout.index[links.to_bus[row]],
            p_mw=flow_mw,
            loss_percent=100 * links.loss_fraction[row],
            loss_mw=links.loss_mw[row],
            vm_from_pu=1.0,
            vm_to_pu=1.0,
            max_p_mw=links.pmax_mw[row],
            name=links.name[row],
            in_service=bool(links.in_service[row]),
        )


def add_generators(layout: Layout) -> None:
    generators, running = layout.study.generators, layout.study.generators.active(0)
    output_mw, slacks = _dispatch(layout.study)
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
        elif kind == "synchronous":
            table, late = "gen", _machine(layout, row) | {"slack": row in slacks, "controllable": True}
            cells["p_mw"] = output_mw[row]
        else:
            table, late = "sgen", _static(layout, row) | {"controllable": True}
            cells["p_mw"] = output_mw[row]
        _add_cost(layout, row, table, layout.add(table, ("generators", row), late, **cells))


def _dispatch(study: Study) -> tuple[Floats, set[int]]:
    """Outputs that share each island's load, and the largest machine of each island that has no feeder."""
    generators, links, island = study.generators, study.links, standing_islands(study)
    sent_mw, load_mw = idle_flows_mw(links) * links.in_service, study.peak_load_mw(1)
    np.add.at(load_mw, links.from_bus, sent_mw)
    np.add.at(load_mw, links.to_bus, links.loss_mw * links.in_service - sent_mw * (1 - links.loss_fraction))
    running, feeder = generators.active(0), generators.kind == "feeder"
    home = island[generators.bus]
    fed = np.isin(home, home[running & feeder])
    machines = np.flatnonzero(running & (generators.kind == "synchronous") & ~fed)
    by_size = machines[np.argsort(generators.pmax_mw[machines], kind="stable")]
    largest = {home[row]: int(row) for row in by_size}
    return even_outputs_mw(study, island, load_mw, running & ~feeder), set(largest.values())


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
