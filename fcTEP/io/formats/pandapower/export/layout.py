"""The pandapower elements of a study as plain rows, and which of the study's rows each stands for."""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .....base.arrays import Floats
from .....study import Study
from .....study.ac import Sources
from ...exporting import bus_numbers, cost_segments

STAND_IN_KV = 100.0
"""For a bus with no voltage, which pandapower cannot do without. Per-unit results do not depend on it."""

HERTZ = 50.0
"""It only turns susceptances into capacitances."""


@dataclass
class Layout:
    study: Study
    kv: Floats
    index: dict[int, int]  # by the study's bus; star points of three-winding transformers have none
    segments: dict[int, list[list[float]]]  # by generator: its rows of `costs.csv`
    elements: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    # Columns that the `create` functions do not take as they are, by table.
    late_columns: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    earthing: list[dict[str, Any]] = field(default_factory=list)  # impedances that stand for no row
    # From the study's table and row to pandapower's table and index, and the part of that element.
    origin: dict[tuple[str, int], tuple[str, int, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, stars: Collection[int]) -> "Layout":
        """The layout of the buses. One whose id is a whole number has that as its index."""
        buses = study.buses
        rows = [row for row in range(len(buses)) if row not in stars]
        index = dict(zip(rows, bus_numbers(buses.bus[rows], least=0), strict=True))
        layout = cls(study, np.where(buses.kv > 0, buses.kv, STAND_IN_KV), index, cost_segments(study))
        limits = {"min_vm_pu": buses.vmin_pu, "max_vm_pu": buses.vmax_pu}
        limits = {column: values for column, values in limits.items() if np.isfinite(values).any()}
        for row in rows:
            point = [float(buses.x[row]), float(buses.y[row])]
            geo = json.dumps({"coordinates": point, "type": "Point"}) if np.isfinite(point).all() else None
            name = buses.name[row] or buses.bus[row]
            late = {"geo": geo} | {column: values[row] for column, values in limits.items()}
            layout.add("bus", None, late, index=index[row], vn_kv=layout.kv[row], name=name)
            layout.origin["buses", row] = "bus", index[row], "buses"
        return layout

    @cached_property
    def tapped_twice(self) -> bool:
        return bool((self.study.branches.to_tap != 1).any())

    @cached_property
    def sources(self) -> Sources:
        return Sources.of(self.study, remote=False)

    def add(
        self, table: str, source: tuple[str, int] | None, late: dict[str, Any] | None = None, **cells: Any
    ) -> int:
        """Add an element for a row of the study, and return its index."""
        index = len(self.elements[table])
        self.elements[table].append(cells)
        for column, value in (late or {}).items():
            self.late_columns.setdefault(table, {}).setdefault(column, []).append(value)
        if source:
            self.origin[source] = table, index, source[0]
        return index
