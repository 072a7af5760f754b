"""The AC data of a network. No plan needs it, so a fault in it is counted and refuses nothing."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import wraps
from typing import Any, Concatenate, ParamSpec

from ....base.errors import InputError
from .grid import Grid
from .net import Element

CARRIED_SHUNT = '"carried"'  # marks an exported shunt that only repeats what other elements carry

Cells = dict[str, Any]
_More = ParamSpec("_More")
_Reader = Callable[Concatenate[Grid, Element, _More], Cells]


def _lenient(read: _Reader[_More]) -> _Reader[_More]:
    @wraps(read)
    def cells(grid: Grid, element: Element, /, *args: _More.args, **kwargs: _More.kwargs) -> Cells:
        try:
            return read(grid, element, *args, **kwargs)
        except InputError as error:
            what = f"Elements of the table {element.table} with a faulty {error.problems[0].column or 'cell'}"
            grid.note(what, "their AC data is left out", topic="ac")
            return {}

    return cells


def _result(grid: Grid, element: Element, column: str) -> float:
    """From the load flow that the network holds, if any."""
    with suppress(InputError):
        return (grid.net.table(f"res_{element.table}").get(element.index) or element).number(column, math.nan)
    return math.nan


@_lenient
def bus_cells(grid: Grid, bus: Element) -> Cells:
    least, most = bus.optional("min_vm_pu"), bus.optional("max_vm_pu")
    return {
        "vmin_pu": least,
        "vmax_pu": most if most < 2 else math.nan,  # pandapower fills in 0 and 2 for no limit
        "stored_voltage_pu": _result(grid, bus, "vm_pu"),
        "stored_angle_deg": _result(grid, bus, "va_degree"),
    }


@_lenient
def line_cells(grid: Grid, line: Element, per_ohm_per_km: float) -> Cells:
    per_siemens_per_km = line.number("length_km") ** 2 / per_ohm_per_km if per_ohm_per_km else 0.0
    siemens = 2e-9 * math.pi * grid.net.header.positive("f_hz", 50.0) * line.number("c_nf_per_km", 0.0)
    half = 0.5e-6 * line.number("g_us_per_km", 0.0) * per_siemens_per_km
    return {"b_pu": siemens * per_siemens_per_km, "g_from_pu": half, "g_to_pu": half}


@_lenient
def impedance_cells(grid: Grid, impedance: Element, rebase: float) -> Cells:
    ends = (("from", "f"), ("to", "t"))
    cells = {f"{y}_{end}_pu": impedance.number(f"{y}{e}_pu", 0.0) / rebase for y in "gb" for end, e in ends}
    return cells | {"b_pu": 0.0}


@_lenient
def magnetising_cells(grid: Grid, trafo: Element, mva: float, units: int, *voltages: float) -> Cells:
    """Half at each end. `voltages` are the windings' at their taps, in per unit of their buses'."""
    loss_mw, size_mva = trafo.number("pfe_kw", 0.0) / 1e3, trafo.number("i0_percent", 0.0) / 100 * mva
    half = complex(loss_mw, -math.sqrt(max(size_mva**2 - loss_mw**2, 0.0))) * units / grid.base_mva / 2
    start, end = (half / voltage**2 for voltage in voltages)
    return {"g_from_pu": start.real, "b_from_pu": start.imag, "g_to_pu": end.real, "b_to_pu": end.imag}


@_lenient
def link_cells(grid: Grid, dcline: Element, forward: bool) -> Cells:
    cells = {"stored_mw": abs(dcline.number("p_mw", 0.0))}
    for end, side in zip(("from", "to"), ("from", "to") if forward else ("to", "from"), strict=True):
        cells[f"{end}_setpoint_pu"] = dcline.optional(f"vm_{side}_pu")
        cells |= {f"{end}_q{m}_mvar": dcline.number(f"{m}_q_{side}_mvar", math.nan) for m in ("min", "max")}
    return cells


@_lenient
def generator_cells(grid: Grid, element: Element, output_mw: float) -> Cells:
    if element.table == "motor":  # what it draws is in its bus's load
        return {"stored_mw": 0.0, "stored_mvar": 0.0}
    cells = {f"q{m}_mvar": element.number(f"{m}_q_mvar", math.nan) for m in ("min", "max")}
    if element.table == "sgen":
        return cells | {"stored_mw": output_mw, "stored_mvar": _scaled_mvar(grid, element)}
    return cells | {
        "stored_mw": _result(grid, element, "p_mw") if element.table == "ext_grid" else output_mw,
        "stored_mvar": _result(grid, element, "q_mvar"),
        "setpoint_pu": element.positive("vm_pu", 1.0),
    }


def _scaled_mvar(grid: Grid, element: Element) -> float:
    return element.number("q_mvar", 0.0) * element.number("scaling", 1.0)


@_lenient
def _drawn(grid: Grid, element: Element, drawn_mw: float) -> Cells:
    """What an element adds to its bus's columns. `drawn_mw` is its part of `load_mw`."""
    table = element.table
    if table == "shunt":
        kv = grid.kv(element)
        if element.flag("step_dependency_table", False):
            mvar = grid.net.at_step(element, "step", "shunt_characteristic_table").number("q_mvar", 0.0)
        else:
            mvar = element.number("q_mvar", 0.0) * element.number("step", 1.0)
        return {
            "impedance_load_mw": drawn_mw,
            "shunt_mvar": -mvar * (kv / element.positive("vn_kv", kv)) ** 2,
        }
    if table in ("ward", "xward"):
        grid.note("Extended wards", "their voltage source is left out", table == "xward", "ac")
        pz_mw, qz_mvar = element.number("pz_mw", 0.0), element.number("qz_mvar", 0.0)
        return {
            "load_mvar": element.number("qs_mvar", 0.0),
            "impedance_load_mw": pz_mw,
            "shunt_mvar": -qz_mvar,
        }
    if table == "motor":
        return {"load_mvar": drawn_mw * math.tan(math.acos(min(element.positive("cos_phi", 1.0), 1.0)))}
    if table.startswith("asymmetric"):
        mvar = sum(element.number(f"q_{phase}_mvar", 0.0) for phase in "abc") * element.number("scaling", 1.0)
        return {"load_mvar": -mvar if table == "asymmetric_sgen" else mvar}
    if table in ("gen", "sgen"):
        return {}
    cells = {"load_mvar": (mvar := _scaled_mvar(grid, element))}
    for part, letter in (("impedance", "z"), ("current", "i")):
        both = element.number(f"const_{letter}_percent", 0.0)  # before pandapower 3.2
        cells[f"{part}_load_mw"] = drawn_mw * element.number(f"const_{letter}_p_percent", both) / 100
        cells[f"{part}_load_mvar"] = mvar * element.number(f"const_{letter}_q_percent", both) / 100
    return cells


def add_to_buses(grid: Grid, loads: list[tuple[Element, float]]) -> None:
    """`loads` are the elements in service that may draw power, each with its MW."""
    totals: dict[str, Cells] = defaultdict(lambda: defaultdict(float, load_mvar=0.0))
    drawn = ((grid.bus(element), _drawn(grid, element, mw)) for element, mw in loads)
    for bus, cells in (*drawn, *_open_lines(grid)):
        for column, value in cells.items():
            totals[bus][column] += value
    for element in (*grid.net.each("gen"), *grid.net.each("ext_grid")):
        totals[grid.bus(element)] |= _slack_cells(grid, element)
    for row in grid.rows["buses"]:
        row.cells |= totals[row.cells["bus"]]


@_lenient
def _slack_cells(grid: Grid, element: Element) -> Cells:
    if not (element.flag("slack", element.table == "ext_grid") and grid.live(element, "bus")):
        return {}
    return {"slack": True, "stored_angle_deg": element.number("va_degree", 0.0)}


def _open_lines(grid: Grid) -> Iterator[tuple[str, Cells]]:
    """A line that is open at one end is out of service, but its charging still feeds the other."""
    for row in grid.rows["branches"]:
        cells, opened = row.cells, grid.opened.get(("line", row.element.index), ())
        if row.element.table == "line" and len(opened) == 1 and cells.get("b_pu"):
            end = "to_bus" if cells["from_bus"] in opened else "from_bus"
            half, z = complex(cells["g_to_pu"], cells["b_pu"] / 2), complex(cells["r_pu"], cells["x_pu"])
            if row.element.cells.get("in_service", True) and 1 + z * half:
                y = (half + half / (1 + z * half)) * grid.base_mva
                yield cells[end], {"shunt_mw": y.real, "shunt_mvar": y.imag}
