"""Lines, transformers, switches, impedances and DC lines, as branches and links."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any

from ...tables import limits
from . import ac, sequence
from .characteristics import with_impedances_at_tap
from .grid import Grid
from .net import Element

SIDES = ("hv", "mv", "lv")
EARTHING = '"earthing"'  # marks an exported impedance that only repeats the earthing of another element
_SWITCH_RX = 2.0  # pandapower's default `switch_rx_ratio`
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_ENDS = {"line": ("from", "to"), "trafo": ("hv", "lv"), "trafo3w": SIDES}

_Opened = dict[tuple[str, int], set[str]]  # by table and index: the buses that an element is cut off from


@dataclass(frozen=True)
class _End:
    """One side of a transformer."""

    bus: str
    kv: float
    rated_kv: float
    tap: complex = 1

    @property
    def voltage(self) -> float:
        return self.rated_kv / self.kv

    @property
    def tapped(self) -> float:
        return self.voltage * abs(self.tap)


def add_branches(grid: Grid) -> None:
    opened = grid.opened = _open_switches(grid)
    for line in grid.net.each("line"):
        _add_line(grid, line, ("line", line.index) not in opened)
    for trafo in grid.net.each("trafo"):
        _add_transformer(grid, trafo, ("trafo", trafo.index) not in opened)
    for trafo in grid.net.each("trafo3w"):
        _add_star(grid, trafo, opened.get(("trafo3w", trafo.index), set()))
    for impedance in grid.net.each("impedance"):
        if impedance.cells.get("fctep") != EARTHING:
            _add_impedance(grid, impedance)
    for switch in grid.net.each("switch"):
        if switch.text("et") == "b":
            _add_coupler(grid, switch)
    for dcline in grid.net.each("dcline"):
        _add_link(grid, dcline)


def _open_switches(grid: Grid) -> _Opened:
    opened: _Opened = {}
    for switch in grid.net.each("switch"):
        kind = switch.text("et")
        if kind != "b" and kind not in _SWITCHED:
            switch.refuse("et", f"{kind!r:.40} is not one of b, l, t and t3")
        if kind != "b" and not switch.flag("closed", True):
            table = _SWITCHED[kind]
            element = grid.net.target(switch, "element", table)
            if grid.bus(switch) not in [grid.bus(element, f"{end}_bus") for end in _ENDS[table]]:
                switch.refuse("bus", f"{table} {element.index} does not end at this bus")
            opened.setdefault((table, element.index), set()).add(grid.bus(switch))
    grid.note("Lines and transformers behind an open switch", "out of service", len(opened))
    return opened


def _parallel(element: Element) -> int:
    count = element.integer("parallel", 1)
    if not 1 <= count <= limits.CIRCUITS_PER_CANDIDATE:
        element.refuse("parallel", f"{count} is not between 1 and {limits.CIRCUITS_PER_CANDIDATE}")
    return count


def _usable(element: Element) -> float:
    """The share of its rating that an element may carry."""
    return element.number("df", 1.0) * element.number("max_loading_percent", 100.0) / 100


def _add_line(grid: Grid, line: Element, closed: bool) -> None:
    kv = grid.kv(line, "from_bus")
    per_ohm_per_km = line.number("length_km") * grid.base_mva / kv**2
    grid.note("Lines with no max_i_ka", "they have no flow limit", not line.number("max_i_ka", 0.0))
    further = sequence.line_cells(grid, line, per_ohm_per_km) | sequence.warm_line_cells(grid, line)
    further |= ac.line_cells(grid, line, per_ohm_per_km)
    for _ in range(_parallel(line)):
        grid.add(
            "branches",
            line,
            **grid.ends(line),
            **further,
            r_pu=line.number("r_ohm_per_km") * per_ohm_per_km,
            x_pu=line.number("x_ohm_per_km") * per_ohm_per_km,
            rating_mw=math.sqrt(3) * kv * line.number("max_i_ka", 0.0) * _usable(line) or math.nan,
            rated_mva=math.nan if kv == grid.kv(line, "to_bus") else 0.0,
            in_service=closed and grid.live(line, "from_bus", "to_bus"),
        )


def _add_impedance(grid: Grid, impedance: Element) -> None:
    r, x = impedance.number("rft_pu"), impedance.number("xft_pu")
    if (r, x) != (impedance.number("rtf_pu", r), impedance.number("xtf_pu", x)):
        grid.note("Asymmetric impedances", "the value from from_bus to to_bus is used")
    rebase = grid.base_mva / impedance.positive("sn_mva")
    ends, live = grid.ends(impedance), grid.live(impedance, "from_bus", "to_bus")
    cells = sequence.impedance_cells(grid, impedance, rebase) | {"r_pu": r * rebase, "x_pu": x * rebase}
    cells |= {"rated_mva": 0.0, "in_service": live} | ac.impedance_cells(grid, impedance, rebase)
    grid.add("branches", impedance, "", **ends, **cells)
    grid.note("Impedance elements", "read as branches with no flow limit")


def _add_coupler(grid: Grid, switch: Element) -> None:
    kv = grid.kv(switch)
    x_pu = max(switch.number("z_ohm", 0.0), 0.0) * grid.base_mva / kv**2 / math.hypot(1, _SWITCH_RX)
    if x_pu:
        grid.note("Bus-bus switches with an impedance", f"R/X is {_SWITCH_RX:g}")
    grid.add(
        "branches",
        switch,
        **grid.ends(switch, "bus", "element"),
        r_pu=_SWITCH_RX * x_pu,
        x_pu=x_pu,
        rating_mw=math.sqrt(3) * kv * switch.optional("in_ka"),
        kind="switch",
        in_service=switch.flag("closed", True) and grid.live(switch, "bus", "element"),
    )


def _add_link(grid: Grid, dcline: Element) -> None:
    flow_mw = dcline.number("p_mw", 0.0)
    sending, receiving = ("from_bus", "to_bus") if flow_mw >= 0 else ("to_bus", "from_bus")
    grid.add(
        "links",
        dcline,
        **grid.ends(dcline, sending, receiving),
        **ac.link_cells(grid, dcline, flow_mw >= 0),
        pmax_mw=dcline.number("max_p_mw", abs(flow_mw)),
        loss_mw=dcline.number("loss_mw", 0.0),
        loss_fraction=dcline.number("loss_percent", 0.0) / 100,
        in_service=grid.live(dcline, "from_bus", "to_bus"),
    )


def _add_transformer(grid: Grid, trafo: Element, closed: bool) -> None:
    trafo = _at_tap_position(grid, trafo)
    ends = [_end(grid, trafo, "hv"), _end(grid, trafo, "lv")]
    shift_deg = trafo.number("shift_degree", 0.0)
    if from_lv := trafo.text("tap_side") == "lv":
        ends, shift_deg = ends[::-1], -shift_deg
    if not math.isclose(abs(ends[1].tap), 1):
        grid.note("Transformers tapped on both sides", "their tap is right for a DC load flow only")
    # A generator names one branch as its unit transformer, so a bank of those stays one branch.
    count = _parallel(trafo)
    banked = count if trafo.flag("power_station_unit", False) else 1
    rated_mva = trafo.positive("sn_mva") * banked
    z = _short_circuit_z(trafo, "") * grid.base_mva / rated_mva
    per_unit, ratio = grid.base_mva / rated_mva * ends[1].voltage ** 2, ends[0].voltage / ends[1].voltage
    zero = sequence.transformer_cells(grid, trafo, from_lv, per_unit, ratio)
    earths = not closed and zero.get("vector_group") in ("YNd", "Dyn")
    fate = "out of service, though they may still earth the side that is closed"
    grid.note("Star-delta transformers behind an open switch", fate, earths, "zero")
    for _ in range(count // banked):
        grid.add(
            "branches",
            trafo,
            **_transformer_cells(ends[0], ends[1], z, shift_deg),
            **zero,
            **ac.magnetising_cells(grid, trafo, rated_mva / banked, banked, *(end.tapped for end in ends)),
            kind="transformer",
            rated_mva=rated_mva,
            rating_mw=rated_mva * _usable(trafo),
            in_service=closed and grid.live(trafo, "hv_bus", "lv_bus"),
            on_load_taps=trafo.flag("oltc", False),
            off_load_tap_percent=_off_load_tap_percent(trafo),
        )


def _off_load_tap_percent(trafo: Element) -> float:
    """p_T of a unit transformer. Like pandapower, fall back on the tap that gives the least current."""
    if not trafo.flag("power_station_unit", False):
        return trafo.number("pt_percent", 0.0)
    steps = trafo.number("tap_max", math.nan) - trafo.number("tap_neutral", math.nan)
    reach = steps * trafo.number("tap_step_percent", math.nan)
    return trafo.number("pt_percent", 0.0 if math.isnan(reach) else -reach)


def _add_star(grid: Grid, trafo: Element, cut_off: set[str]) -> None:
    trafo = _at_tap_position(grid, trafo)
    ends = [_end(grid, trafo, side) for side in SIDES]
    mva = [trafo.positive(f"sn_{side}_mva") for side in SIDES]
    # vk_hv is measured from hv to mv, vk_mv from mv to lv and vk_lv from lv to hv, on the lesser rating.
    pair_mva = {side: min(mva[k], mva[(k + 1) % 3]) for k, side in enumerate(SIDES)}
    pairs = [_short_circuit_z(trafo, f"_{side}") * grid.base_mva / pair_mva[side] for side in SIDES]
    star = _End(star_id(trafo.index), ends[0].kv, ends[0].rated_kv)
    grid.add("buses", trafo, bus=star.bus, kv=star.kv, name="", internal=True)
    for k, side in enumerate(SIDES):
        z = (pairs[k] + pairs[k - 1] - pairs[k - 2]) / 2
        if abs(z) < 1e-12 * abs(pairs[k]):
            z = 0j
        shift_deg = -trafo.number(f"shift_{side}_degree", 0.0)
        if outward := ends[k].tap != 1 and trafo.flag("tap_at_star_point", False):
            start, end, shift_deg = replace(star, tap=1 / ends[k].tap), replace(ends[k], tap=1), -shift_deg
        else:
            start, end = ends[k], star
        cells = _transformer_cells(start, end, z, shift_deg)
        if side == (trafo.text("loss_side") if trafo.text("loss_side") in SIDES else "hv"):
            cells |= ac.magnetising_cells(grid, trafo, mva[k], 1, start.tapped, end.tapped)
        per_unit = grid.base_mva * (ends[k] if outward else star).voltage ** 2
        cells |= sequence.leg_cells(grid, trafo, k, {s: per_unit / pair_mva[s] for s in SIDES}, outward)
        grid.add(
            "branches",
            trafo,
            side,
            **cells,
            name=trafo.text("name") and f"{trafo.text('name')} {side}",
            kind="winding",
            rated_mva=mva[k],
            rating_mw=mva[k] * _usable(trafo),
            in_service=grid.live(trafo, f"{side}_bus") and ends[k].bus not in cut_off,
        )


def star_id(index: int) -> str:
    """The bus id of a three-winding transformer's star point."""
    return f"star {index}"


def _transformer_cells(start: _End, end: _End, z: complex, shift_deg: float) -> dict[str, Any]:
    """A transformer whose impedance on its rated voltages is z, with the ideal ratio at `start`.

    A tap at `end` multiplies the impedance by its square and divides the ratio. The DC load flow needs only
    x · tap, so it multiplies the ratio here, and the impedance stays the rated one that IEC 60909 needs.
    `to_tap` lets an AC load flow undo that.
    """
    start_voltage, end_voltage = start.voltage, end.voltage
    return {
        "from_bus": start.bus,
        "to_bus": end.bus,
        "r_pu": z.real * end_voltage**2,
        "x_pu": z.imag * end_voltage**2,
        "tap": start_voltage / end_voltage * abs(start.tap * end.tap),
        "to_tap": abs(end.tap),
        "shift_deg": shift_deg + math.degrees(cmath.phase(start.tap / end.tap)),
        "rated_from_kv": start.rated_kv,
        "rated_to_kv": end.rated_kv,
    }


def _short_circuit_z(trafo: Element, pair: str) -> complex:
    """The impedance on the transformer's own rating. A negative vk stands for a negative reactance."""
    vk, vkr = trafo.number(f"vk{pair}_percent"), trafo.number(f"vkr{pair}_percent")
    if abs(vkr) > abs(vk):
        trafo.refuse(f"vkr{pair}_percent", f"{vkr:g} exceeds vk{pair}_percent")
    return complex(vkr, math.copysign(math.sqrt(vk**2 - vkr**2), vk)) / 100


def _end(grid: Grid, trafo: Element, side: str) -> _End:
    tap: complex = 1
    for changer in ("tap", "tap2"):
        if trafo.text(f"{changer}_side") == side:
            tap *= _tap(grid, trafo, changer)
    if not 1e-3 < abs(tap) < 1e3:
        trafo.refuse("tap_pos", f"the tap changes the voltage by a factor of {abs(tap):g}")
    column = f"{side}_bus"
    return _End(grid.bus(trafo, column), grid.kv(trafo, column), trafo.positive(f"vn_{side}_kv"), tap)


def _tap(grid: Grid, trafo: Element, changer: str) -> complex:
    """The complex factor that a tap changer puts on the voltage of its side."""
    if changer == "tap" and trafo.flag("tap_dependency_table", False):
        return cmath.rect(trafo.number("voltage_ratio", 1.0), math.radians(trafo.number("angle_deg", 0.0)))
    steps = trafo.number(f"{changer}_pos", math.nan) - trafo.number(f"{changer}_neutral", math.nan)
    kind = trafo.text(f"{changer}_changer_type")
    typed = grid.net.has_column(trafo.table, f"{changer}_changer_type")
    if not kind and (not typed or f"{changer}_phase_shifter" in trafo.cells):  # pandapower 2
        kind = "Ideal" if trafo.flag(f"{changer}_phase_shifter", False) else "Ratio"
    if math.isnan(steps) or kind not in ("Ideal", "Ratio", "Symmetrical"):
        fate = "as in pandapower, their position has no effect"
        grid.note("Tap changers off neutral that have no type or table", fate, abs(steps) > 0)
        return 1
    size = steps * trafo.number(f"{changer}_step_percent", 0.0) / 100
    angle = math.radians(trafo.number(f"{changer}_step_degree", 0.0))
    if kind != "Ideal":
        return 1 + cmath.rect(size, angle)
    if not angle and abs(size) > 2:
        trafo.refuse(f"{changer}_pos", "no phase shift gives this voltage step")
    return cmath.rect(1, steps * angle if angle else 2 * math.asin(size / 2))


def _at_tap_position(grid: Grid, trafo: Element) -> Element:
    """A transformer with the ratio, angle and impedances that its characteristic has at its tap."""
    if not trafo.flag("tap_dependency_table", False):
        return with_impedances_at_tap(grid.net, trafo)
    step = grid.net.at_step(trafo, "tap_pos", "trafo_characteristic_table")
    given = {k: v for k, v in step.cells.items() if str(k).startswith(("vk", "voltage_ratio", "angle_deg"))}
    return replace(trafo, cells=trafo.cells | given)
