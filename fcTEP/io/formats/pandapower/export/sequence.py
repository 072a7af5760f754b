"""The columns of pandapower's earth faults and minimum case, for the elements that are laid out already."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .....base.arrays import Complexes
from .....study import Study
from .....study.windings import VectorGroup, vector_group_of
from .....study.zero_sequence import ZeroSequence
from ..branches import EARTHING, SIDES
from ..sequence import OPEN_PU
from .layout import Layout

Cells = dict[str, Any]

_NO_MAGNETISING_PERCENT = 1e12
_LEAST = 1e-7  # pandapower divides by a share, and takes a vkr0 of 0 for no data


def has_zero_sequence(study: Study) -> bool:
    branches = study.branches
    given = np.isfinite(branches.x0_pu).any() or (branches.vector_group != "").any()
    return bool(given or "zero" in study.topics or ZeroSequence.of(study, branches).by_ratio.any())


def add_sequence_columns(layout: Layout, source_y0: Complexes) -> None:
    """`source_y0` is each generator's admittance to earth under IEC 60909."""
    study = layout.study
    if has_zero_sequence(study):
        _ZeroColumns(layout).add()
        _add_earthing(layout, source_y0)
    units, warm = study.generators, study.branches.end_temperature_c
    if "minimum" in study.topics or np.isfinite(units.min_sc_mva).any() or np.isfinite(warm).any():
        sc_mva = np.where(np.isnan(units.min_sc_mva), units.sc_mva, units.min_sc_mva)
        rx_ratio = np.where(np.isnan(units.min_rx_ratio), units.rx_ratio, units.min_rx_ratio)
        _fill(layout, "line", lambda row: {"endtemp_degree": np.nan_to_num(warm[row], nan=20.0)})
        _fill(layout, "ext_grid", lambda row: {"s_sc_min_mva": sc_mva[row], "rx_min": rx_ratio[row]})


def unwritten_duties(study: Study) -> list[str]:
    """What only the column `fctep` keeps, so that `calc_sc` differs from the study."""
    units = study.generators
    on, topics = units.active(0), study.topics
    counted = {
        "Generators with an x2_pu of their own": (
            "negative",
            (units.x2_pu > 0) & (units.x2_pu != units.xdss_pu),
        ),
        "Sources that are not in_minimum_case": (
            "minimum",
            ~units.in_minimum_case & (units.kind != "inverter"),
        ),
    }
    return [
        f"{what} ({count:,}): pandapower has no column for that, so calc_sc takes no account of it."
        for what, (topic, rows) in counted.items()
        if topic in topics and (count := np.count_nonzero(rows & on))
    ]


def _fill(layout: Layout, table: str, cells_of: Callable[[int], Cells]) -> None:
    """Further columns of a table, from the study's row that each element stands for."""
    rows = {
        index: row
        for (_, row), (name, index, part) in layout.origin.items()
        if name == table and part not in SIDES
    }
    for index in sorted(rows):
        for column, value in cells_of(rows[index]).items():
            layout.late_columns.setdefault(table, {}).setdefault(column, []).append(value)


class _ZeroColumns:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.study, self.branches = layout, layout.study, layout.study.branches
        self.zero = ZeroSequence.of(self.study, self.branches)
        self.z = np.where(self.zero.missing, complex(math.nan, math.nan), self.zero.z)
        self.neutral = self.branches.rn_pu + 1j * self.branches.xn_pu
        self.from_square, self.to_square = (
            np.where(rated_kv > 0, rated_kv / layout.kv[bus], 1.0) ** 2
            for rated_kv, bus in (
                (self.branches.rated_from_kv, self.branches.from_bus),
                (self.branches.rated_to_kv, self.branches.to_bus),
            )
        )
        self.legs = {at[1:]: row for (_, row), at in layout.origin.items() if at[2] in SIDES}

    def add(self) -> None:
        tables = {"line": self._line, "impedance": self._impedance, "trafo": self._transformer}
        for table, cells_of in (tables | {"trafo3w": self._star, "ext_grid": self._feeder}).items():
            _fill(self.layout, table, cells_of)

    def _element(self, table: str, row: int) -> Cells:
        name, index, _ = self.layout.origin[table, row]
        return self.layout.elements[name][index]

    def _through(self, row: int) -> complex:
        """The series impedance of a line or impedance. Any path of it to earth is an element of its own."""
        z, path = self.z[row] + 3 * self.neutral[row], self.zero.path[row]
        if path in ("from", "to") and self.branches.in_service[row] and abs(z) > 0:
            _earth(self.layout, getattr(self.branches, f"{path}_bus")[row], 1 / z, self.branches.name[row])
        return complex(z if path == "series" else 1j * OPEN_PU)

    def _line(self, row: int) -> Cells:
        base_ohm = self.layout.kv[self.branches.from_bus[row]] ** 2 / self.study.base_mva
        ohms, c_nf = (
            self._through(row) * base_ohm,
            self.branches.b0_pu[row] / base_ohm / (2e-9 * math.pi * 50),
        )
        return {"r0_ohm_per_km": ohms.real, "x0_ohm_per_km": ohms.imag, "c0_nf_per_km": c_nf}

    def _impedance(self, row: int) -> Cells:
        half = 0.5j * self.branches.b0_pu[row]
        return _impedance_cells(self._through(row), half, half)

    def _transformer(self, row: int) -> Cells:
        branches, trafo = self.branches, self._element("branches", row)
        from_lv = trafo["hv_bus"] != self.layout.index[branches.from_bus[row]]
        group = vector_group_of(branches.vector_group[row]) or VectorGroup("Y", "Y")
        group = group.reversed() if from_lv else group
        z, magnetising = self.z[row], complex(branches.rm0_pu[row], branches.xm0_pu[row])
        magnetised = 0 < magnetising.imag < math.inf and abs(z) > 0
        if group.path == "series":
            name, share = "YNyn", abs(from_lv - branches.z0_from_share[row])
        elif group == ("ZN", "YN") and magnetised:
            name, share = "ZNyn", 1.0
        elif group.path != "open":  # a zigzag earths its side as a star does beside a delta
            name, share = "YNd" if group.path == "from" else "Dyn", 0.5
        else:
            name, share = str(group).replace("ZN", "Y").replace("Z", "Y").replace("z", "y"), 0.5
            name = name if magnetised else name.replace("N", "").replace("n", "")
        at_from = (name in ("Dyn", "Yyn")) == from_lv
        neutral_kv = self.layout.kv[(branches.from_bus if at_from else branches.to_bus)[row]]
        if name == "YNyn" and from_lv:
            neutral_kv = self.layout.kv[branches.from_bus[row]] * trafo["vn_hv_kv"] / trafo["vn_lv_kv"]
        ohms = self.neutral[row] * neutral_kv**2 / self.study.base_mva
        return _percent_cells(z / self.to_square[row] * trafo["sn_mva"] / self.study.base_mva, "") | {
            "vector_group": name,
            "mag0_percent": 100 * abs(magnetising / z) if magnetised else _NO_MAGNETISING_PERCENT,
            "mag0_rx": magnetising.real / magnetising.imag if magnetised else 0.0,
            "si0_hv_partial": min(max(share, _LEAST), 1 - _LEAST),
            "rn_ohm": ohms.real,
            "xn_ohm": ohms.imag,
        }

    def _star(self, star: int) -> Cells:
        branches, trafo, index = (
            self.branches,
            self._element("buses", star),
            self.layout.origin["buses", star][1],
        )
        legs = [self.legs[index, side] for side in SIDES]
        inner = np.where(branches.to_bus[legs] == star, "to", "from")
        path = self.zero.path[legs]
        letters = np.where(path == "series", "yn", np.where(path == inner, "d", "y")).tolist()
        for leg, outer in zip(legs, (path != inner) & np.isin(path, ("from", "to")), strict=True):
            if outer:
                self._through(leg)
        z = self.z[legs] / self.to_square[legs]
        neutral = self.neutral[legs] / np.where(path == "to", self.to_square[legs], self.from_square[legs])
        cells: Cells = {"vector_group": letters[0].upper() + letters[1] + letters[2]}
        for k, side in enumerate(SIDES):
            mva = min(trafo[f"sn_{side}_mva"], trafo[f"sn_{SIDES[k - 2]}_mva"])
            # A trafo3w has no neutral impedance, so that joins the leakage, less the K_T that it will get.
            x_t = math.sqrt(trafo[f"vk_{side}_percent"] ** 2 - trafo[f"vkr_{side}_percent"] ** 2) / 100
            pair = z[k] + z[k - 2] + 3 * (neutral[k] + neutral[k - 2]) * (1 + 0.6 * x_t) / (0.95 * 1.1)
            cells |= _percent_cells(pair * mva / self.study.base_mva, f"_{side}")
        return cells

    def _feeder(self, row: int) -> Cells:
        units = self.study.generators
        ratio = units.x0_ratio[row] if units.x0_ratio[row] > 0 else self.study.faults.default_machine_x0_ratio
        rx_ratio = units.rx_ratio[row] if np.isnan(units.r0x0_ratio[row]) else units.r0x0_ratio[row]
        ratio = ratio if ratio and np.isnan(units.x0_pu[row]) else OPEN_PU
        return {"x0x_max": ratio, "r0x0_max": rx_ratio, "x0x_min": ratio, "r0x0_min": rx_ratio}


def _percent_cells(z: complex, pair: str) -> Cells:
    vkr = 100 * z.real or (0.0 if pair else _LEAST)
    return {
        f"vk0{pair}_percent": math.copysign(math.hypot(vkr, 100 * z.imag), z.imag),
        f"vkr0{pair}_percent": vkr,
    }


def _impedance_cells(z: complex, from_y: complex, to_y: complex) -> Cells:
    parts = {("rft", "xft"): z, ("rtf", "xtf"): z, ("gf", "bf"): from_y, ("gt", "bt"): to_y}
    return {
        f"{name}0_pu": part
        for names, value in parts.items()
        for name, part in zip(names, (value.real, value.imag), strict=True)
    }


def _add_earthing(layout: Layout, source_y0: Complexes) -> None:
    units = layout.study.generators
    by_ratio = (units.kind == "feeder") & np.isnan(units.x0_pu)
    for row in np.flatnonzero(np.isfinite(source_y0) & (source_y0 != 0) & ~by_ratio).tolist():
        _earth(layout, units.bus[row], source_y0[row], units.name[row])


def _earth(layout: Layout, bus: int, y: complex, name: str) -> None:
    """pandapower earths no machine. An impedance from a bus to itself does so, and carries nothing else."""
    ends = {"from_bus": layout.index[bus], "to_bus": layout.index[bus]}
    own = {"rft_pu": 0.0, "xft_pu": 1.0, "sn_mva": layout.study.base_mva, "name": f"earthing of {name}"}
    layout.earthing.append(ends | own | _impedance_cells(1j, y, 0j) | {"fctep": EARTHING})
