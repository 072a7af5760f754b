"""Branches as pandapower's lines, transformers, switches and impedances."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from .....study import Study
from .....study.ac import to_taps
from .....study.typical import GREATEST_REACTANCE, TYPICAL_REACTANCE
from ..branches import SIDES
from .layout import HERTZ, Layout

UNLIMITED_KA = 1e30  # JSON has no infinity


@dataclass(frozen=True)
class _Plate:
    """A branch as a transformer."""

    rated_kv: tuple[float, float]  # at from_bus and to_bus
    z: complex  # on the study's power base and the rated voltages
    tap: float  # at from_bus, over the rated ratio
    mva: float


def find_stars(study: Study) -> dict[int, list[int]]:
    """The star points that a `trafo3w` can stand for, with their legs from the highest voltage down.

    Any other star is written as a bus and two-winding transformers.
    """
    branches, buses = study.branches, study.buses
    attached = defaultdict(list)
    for row, ends in enumerate(zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True)):
        for bus in ends:
            attached[bus].append(row)
    bare = buses.internal & (study.peak_load_mw(1) == 0) & (np.nan_to_num(buses.load_mvar) == 0)
    bare[np.concatenate([study.generators.bus, study.links.from_bus, study.links.to_bus])] = False
    stars = {}
    for star in np.flatnonzero(bare).tolist():
        legs = np.array(attached[star], dtype=int)
        terminals, x_pu = branches.from_bus[legs] + branches.to_bus[legs] - star, branches.x_pu[legs]
        windings = len(legs) == 3 and (branches.kind[legs] == "winding").all()
        inductive = windings and x_pu.all() and (x_pu + np.roll(x_pu, 1) > 0).all()
        if inductive and not buses.internal[terminals].any() and (branches.to_tap[legs] == 1).all():
            stars[star] = legs[np.argsort(-buses.kv[terminals], kind="stable")].tolist()
    return stars


def add_branches(layout: Layout, stars: dict[int, list[int]]) -> None:
    branches, kv = layout.study.branches, layout.kv
    in_stars = {leg for legs in stars.values() for leg in legs}
    for star, legs in stars.items():
        _add_star(layout, star, legs)
    units = set(layout.study.generators.unit_transformer[layout.study.generators.active(0)].tolist())
    for row in range(len(branches)):
        if row in in_stars:
            continue
        stepped = kv[branches.from_bus[row]] != kv[branches.to_bus[row]]
        stepped |= branches.kind[row] in ("transformer", "winding")
        plates = branches.rated_from_kv[row] > 0 or branches.rated_to_kv[row] > 0
        ideal = branches.tap[row] != 1 or branches.to_tap[row] != 1 or branches.shift_deg[row] != 0 or plates
        if branches.r_pu[row] == 0 == branches.x_pu[row]:
            _add_switch(layout, row)
        elif ideal or branches.rated_mva[row] > 0 or (stepped and branches.rated_mva[row] != 0):
            _add_transformer(layout, row, row in units)
        elif stepped:
            _add_impedance(layout, row)
        else:
            _add_line(layout, row)


def _ends(layout: Layout, row: int) -> tuple[int, int]:
    branches = layout.study.branches
    return layout.index[branches.from_bus[row]], layout.index[branches.to_bus[row]]


def _common(layout: Layout, row: int) -> dict[str, Any]:
    branches = layout.study.branches
    return {"name": branches.name[row], "in_service": bool(branches.in_service[row])}


def _rating_ka(layout: Layout, row: int) -> float:
    branches = layout.study.branches
    return float(branches.rating_mw[row] / (math.sqrt(3) * layout.kv[branches.from_bus[row]]))


def _add_switch(layout: Layout, row: int) -> None:
    branches, (start, end), rating_ka = layout.study.branches, _ends(layout, row), _rating_ka(layout, row)
    cells = {"closed": bool(branches.in_service[row]), "name": branches.name[row]}
    in_ka = rating_ka if math.isfinite(rating_ka) else math.nan
    layout.add("switch", ("branches", row), bus=start, element=end, et="b", **cells, in_ka=in_ka)


def _add_line(layout: Layout, row: int) -> None:
    branches, (start, end) = layout.study.branches, _ends(layout, row)
    base_ohm = layout.kv[branches.from_bus[row]] ** 2 / layout.study.base_mva
    layout.add(
        "line",
        ("branches", row),
        from_bus=start,
        to_bus=end,
        length_km=1.0,
        r_ohm_per_km=branches.r_pu[row] * base_ohm,
        x_ohm_per_km=branches.x_pu[row] * base_ohm,
        c_nf_per_km=np.nan_to_num(branches.b_pu[row]) / base_ohm / (2e-9 * math.pi * HERTZ),
        max_i_ka=min(_rating_ka(layout, row), UNLIMITED_KA),
        max_loading_percent=100.0 if math.isfinite(branches.rating_mw[row]) else math.nan,
        **_common(layout, row),
    )


def _add_impedance(layout: Layout, row: int) -> None:
    branches, (start, end) = layout.study.branches, _ends(layout, row)
    z = {"rft_pu": branches.r_pu[row], "xft_pu": branches.x_pu[row], "sn_mva": layout.study.base_mva}
    layout.add("impedance", ("branches", row), from_bus=start, to_bus=end, **z, **_common(layout, row))


def _plate(layout: Layout, row: int) -> _Plate:
    branches, base_mva = layout.study.branches, layout.study.base_mva
    kv = layout.kv[[branches.from_bus[row], branches.to_bus[row]]]
    rated_kv = np.array([branches.rated_from_kv[row], branches.rated_to_kv[row]])
    rated_kv = np.where(rated_kv > 0, rated_kv, kv)
    from_voltage, to_voltage = rated_kv / kv
    z = complex(branches.r_pu[row], branches.x_pu[row]) / to_voltage**2
    mva, x = branches.rated_mva[row], abs(z.imag) or abs(z)
    if not mva > 0:
        plausible = x * branches.rating_mw[row] / base_mva <= GREATEST_REACTANCE
        mva = branches.rating_mw[row] if plausible else TYPICAL_REACTANCE / x * base_mva
    return _Plate((rated_kv[0], rated_kv[1]), z, branches.tap[row] * to_voltage / from_voltage, mva)


def _short_circuit_cells(z: complex, pair: str = "") -> dict[str, float]:
    return {f"vk{pair}_percent": math.copysign(100 * abs(z), z.imag), f"vkr{pair}_percent": 100 * z.real}


def _tap_cells(side: str, tap: float, changer: str = "tap") -> dict[str, Any]:
    """A tap changer that reaches the ratio in one step."""
    position = 0 if math.isclose(tap, 1, rel_tol=1e-12) else 1 if tap > 1 else -1
    return {
        f"{changer}_side": side,
        f"{changer}_changer_type": "Ratio",
        f"{changer}_neutral": 0,
        f"{changer}_min": -1,
        f"{changer}_max": 1,
        f"{changer}_pos": position,
        f"{changer}_step_percent": 100 * abs((tap - 1) * position),
        f"{changer}_step_degree": 0.0,
    }


def _add_transformer(layout: Layout, row: int, in_unit: bool) -> None:
    branches, ends, plate = layout.study.branches, _ends(layout, row), _plate(layout, row)
    high = int(layout.kv[branches.from_bus[row]] < layout.kv[branches.to_bus[row]])
    loading_percent = 100 * branches.rating_mw[row] / plate.mva
    unit = {
        # The flag also switches off K_T, as a rated power of 0 does.
        "power_station_unit": bool(in_unit or branches.rated_mva[row] == 0),
        "oltc": bool(branches.on_load_taps[row]),
        "pt_percent": branches.off_load_tap_percent[row],
    }
    second = float(to_taps(branches.take([row]))[0]) if branches.to_tap[row] != 1 else 1.0
    taps = _tap_cells("lv" if high else "hv", plate.tap / second)
    if layout.tapped_twice:
        taps |= _tap_cells("hv" if high else "lv", second, "tap2")
    layout.add(
        "trafo",
        ("branches", row),
        unit | taps,
        hv_bus=ends[high],
        lv_bus=ends[1 - high],
        sn_mva=plate.mva,
        vn_hv_kv=plate.rated_kv[high],
        vn_lv_kv=plate.rated_kv[1 - high],
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=branches.shift_deg[row] * (-1 if high else 1),
        max_loading_percent=loading_percent if math.isfinite(loading_percent) else math.nan,
        **_short_circuit_cells(plate.z * plate.mva / layout.study.base_mva),
        **_common(layout, row),
    )


def _add_star(layout: Layout, star: int, legs: list[int]) -> None:
    branches, plates = layout.study.branches, [_plate(layout, leg) for leg in legs]
    outward = [bool(branches.from_bus[leg] == star) for leg in legs]
    buses = [layout.index[branches.from_bus[leg] + branches.to_bus[leg] - star] for leg in legs]
    rated_kv = [plate.rated_kv[out] for plate, out in zip(plates, outward, strict=True)]
    taps = [1 / plate.tap if out else plate.tap for plate, out in zip(plates, outward, strict=True)]
    z = [plate.z for plate in plates]
    # A trafo3w has one tap changer. The taps of the other windings go into their rated voltages.
    tapped = next((k for k, tap in enumerate(taps) if not math.isclose(tap, 1)), 0)
    for k in {0, 1, 2} - {tapped}:
        rated_kv[k] *= taps[k]
        z[k] /= taps[k] ** 2 if outward[k] else 1
    shifts = branches.shift_deg[legs] * np.where(outward, -1, 1)
    cells = {"shift_mv_degree": shifts[0] - shifts[1], "shift_lv_degree": shifts[0] - shifts[2]}
    for k, side in enumerate(SIDES):
        pair_mva = min(plates[k].mva, plates[k - 2].mva)
        cells |= _short_circuit_cells((z[k] + z[k - 2]) * pair_mva / layout.study.base_mva, f"_{side}")
        cells |= {f"{side}_bus": buses[k], f"sn_{side}_mva": plates[k].mva, f"vn_{side}_kv": rated_kv[k]}
    live = branches.in_service[legs]
    index = layout.add(
        "trafo3w",
        ("buses", star),
        _tap_cells(SIDES[tapped], taps[tapped]) | {"tap_at_star_point": outward[tapped]},
        name=layout.study.buses.name[star] or layout.study.buses.bus[star],
        pfe_kw=0.0,
        i0_percent=0.0,
        in_service=bool(live.any()),
        **cells,
    )
    for k, side in enumerate(SIDES):
        layout.origin["branches", legs[k]] = "trafo3w", index, side
        if live.any() and not live[k]:
            layout.add("winding_switch", None, bus=buses[k], element=index, et="t3", closed=False)
