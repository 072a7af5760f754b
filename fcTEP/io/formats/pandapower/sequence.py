"""The cells that only earth faults and the minimum case need. A fault in them stops no other study."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate

from ....base.errors import InputError
from ....study.table import Topic
from ....study.windings import VectorGroup, vector_group_of
from ...tables.limits import IDEAL_SOURCE_MVA
from ..windings import leg_groups
from .grid import Grid
from .net import Element

Cells = dict[str, Any]

OPEN_PU = 1e9
"""An impedance that is as good as an open circuit."""


def _only_for(topic: Topic) -> Callable[[Callable[Concatenate[Grid, ...], Cells]], Callable[..., Cells]]:
    """An element with a bad cell yields nothing, and the problem waits for a study that asks."""

    def decorate(read: Callable[Concatenate[Grid, ...], Cells]) -> Callable[..., Cells]:
        @wraps(read)
        def guarded(grid: Grid, *arguments: Any) -> Cells:
            try:
                cells = read(grid, *arguments)
            except InputError as error:
                grid.problems[topic] += error.problems
                return {}
            return {
                column: math.copysign(OPEN_PU, cell)
                if column.endswith("_pu") and abs(cell) > OPEN_PU
                else cell
                for column, cell in cells.items()
            }

        return guarded

    return decorate


def _within(element: Element, column: str, default: float, most: float = math.inf) -> float:
    value = element.number(column, default)
    if value < 0 or value > most:
        element.refuse(column, f"{value:g} is {'negative' if value < 0 else f'above {most:g}'}")
    return value


def _series(r: float, x: float, per_unit: float) -> Cells:
    """Zeros stand for no data."""
    return {} if math.isnan(x) or not (x or abs(r) > 0) else {"r0_pu": r * per_unit, "x0_pu": x * per_unit}


@_only_for("zero")
def line_cells(grid: Grid, line: Element, per_ohm_per_km: float) -> Cells:
    r, x = (line.number(f"{part}0_ohm_per_km", math.nan) for part in "rx")
    siemens = 2e-9 * math.pi * grid.net.header.positive("f_hz", 50.0) * _within(line, "c0_nf_per_km", 0.0)
    b0_pu = siemens * line.number("length_km") * grid.kv(line, "from_bus") ** 2 / grid.base_mva
    return _series(r, x, per_ohm_per_km) | {"b0_pu": b0_pu}


@_only_for("minimum")
def warm_line_cells(grid: Grid, line: Element) -> Cells:
    return {"end_temperature_c": _within(line, "endtemp_degree", math.nan, 2000)}


@_only_for("zero")
def impedance_cells(grid: Grid, impedance: Element, rebase: float) -> Cells:
    r, x = impedance.number("rft0_pu", math.nan), impedance.number("xft0_pu", math.nan)
    uneven = abs(r - impedance.number("rtf0_pu", r)) > 0 or abs(x - impedance.number("xtf0_pu", x)) > 0
    fate = "the value from from_bus to to_bus is used"
    grid.note("Impedances that are asymmetric in the zero sequence", fate, uneven, "zero")
    shunts = any(impedance.number(f"{part}0_pu", 0.0) for part in ("gf", "bf", "gt", "bt"))
    grid.note("Impedances with a zero-sequence shunt", "that is left out", shunts, "zero")
    return _series(r, x, rebase)


@_only_for("zero")
def feeder_cells(grid: Grid, feeder: Element) -> Cells:
    return {
        "x0_ratio": _within(feeder, "x0x_max", math.nan),
        "r0x0_ratio": _within(feeder, "r0x0_max", math.nan),
    }


@_only_for("minimum")
def weak_feeder_cells(grid: Grid, feeder: Element) -> Cells:
    sc_mva = _within(feeder, "s_sc_min_mva", math.nan) or math.nan
    return {"min_sc_mva": min(sc_mva, IDEAL_SOURCE_MVA), "min_rx_ratio": _within(feeder, "rx_min", math.nan)}


def _own_z(trafo: Element, pair: str = "") -> complex:
    """On its own rating; NaN if not given. With two windings, 0 means the positive-sequence value."""
    vk, vkr = trafo.number(f"vk0{pair}_percent", math.nan), trafo.number(f"vkr0{pair}_percent", 0.0)
    if not pair:
        vk = vk or trafo.number("vk_percent")
        vkr = vkr or trafo.number("vkr_percent")
    if abs(vkr) > abs(vk):
        trafo.refuse(f"vkr0{pair}_percent", f"{vkr:g} exceeds vk0{pair}_percent")
    return complex(vkr, math.copysign(math.sqrt(vk**2 - vkr**2), vk)) / 100 if abs(vk) > 0 else complex("nan")


def _named(column: str, z: complex) -> Cells:
    return {} if math.isnan(z.real) else {f"r{column}_pu": z.real, f"x{column}_pu": z.imag}


@_only_for("zero")
def transformer_cells(grid: Grid, trafo: Element, from_lv: bool, per_unit: float, ratio: float) -> Cells:
    """`per_unit` brings an impedance from the rating to `to_bus`. `ratio` is rated over nominal."""
    text, z = trafo.text("vector_group"), _own_z(trafo) * per_unit
    group = VectorGroup("ZN", "D") if text.casefold() == "zd" else vector_group_of(text)
    if group is None:
        return {"vector_group": text} | _named("0", z)  # refused by a study that needs it
    share, rx_ratio = _within(trafo, "si0_hv_partial", 0.5, 1), _within(trafo, "mag0_rx", 0.0)
    magnetising = (
        abs(z) * _within(trafo, "mag0_percent", 0.0) / 100 * (rx_ratio + 1j) / math.hypot(1, rx_ratio)
    )
    if group.start == "ZN":  # each side has a path of its own
        z, magnetising = z * share, magnetising + z * (1 - share) if magnetising else 0
    on_hv = group.start in ("YN", "ZN") and group.path != "to"
    ohms = complex(_within(trafo, "rn_ohm", 0.0), _within(trafo, "xn_ohm", 0.0))
    neutral = ohms * grid.base_mva / grid.kv(trafo, "hv_bus" if on_hv else "lv_bus") ** 2
    if from_lv and group.path == "series":
        neutral *= ratio**2
        fate = "the neutral's impedance lies on the lv side of the magnetising branch"
        grid.note("YNyn transformers with a neutral impedance and an lv tap", fate, bool(ohms), "zero")
    cells: Cells = {"vector_group": text and str(group.reversed() if from_lv else group)}
    if magnetising.imag > 0 and magnetising.real >= 0:
        cells |= _named("m0", magnetising) | {"z0_from_share": 1 - share if from_lv else share}
    return cells | _named("0", z) | _named("n", neutral)


@_only_for("zero")
def leg_cells(grid: Grid, trafo: Element, leg: int, pair_bases: dict[str, float], outward: bool) -> Cells:
    """`pair_bases` bring each pair's impedance to the leg's `to_bus`, which is its terminal if `outward`."""
    pairs = [_own_z(trafo, f"_{side}") * base for side, base in pair_bases.items()]
    z = (pairs[leg] + pairs[leg - 1] - pairs[leg - 2]) / 2
    cells = _named("0", 0j if abs(z) < 1e-12 * abs(pairs[leg]) else z)
    if groups := leg_groups(text := trafo.text("vector_group")):
        return cells | {"vector_group": str(groups[leg].reversed() if outward else groups[leg])}
    return cells | {"vector_group": text and f"{text}, {list(pair_bases)[leg]} winding"}
