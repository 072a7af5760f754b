"""From a network's elements to the study's tables."""

import json
import math
from collections import Counter
from typing import Any

import numpy as np

from ....base.names import unique_names
from ...tables.raw_table import NUMERIC
from ..cost_curves import costs_table
from . import ac
from .branches import add_branches
from .costs import add_costs, are_numbers
from .grid import TABLES, Grid, Row
from .injections import add_generators, add_loads
from .net import Element, Net

_LEFT_OUT = {
    "Controllers": ("controller",),
    "Reactive power compensators (svc, ssc)": ("svc", "ssc"),
    "Series compensators (tcsc), and the connections that they make": ("tcsc",),
    "Elements of DC grids, and the connections that they make": (
        *("bus_dc", "line_dc", "load_dc", "source_dc"),
        *("vsc", "b2b_vsc", "vsc_stacked", "vsc_bipolar"),
    ),
}


def gather(net: Net) -> Grid:
    """The rows that pandapower's own columns give."""
    grid = Grid(net, net.header.positive("sn_mva", 1.0))
    for bus in net.each("bus"):
        x, y = _position(grid, bus)
        grid.add(
            "buses", bus, bus=str(bus.index), kv=bus.optional("vn_kv"), x=x, y=y, **ac.bus_cells(grid, bus)
        )
        grid.note("Buses out of service", "kept, with all that touches them out", not grid.live(bus))
    add_branches(grid)
    add_loads(grid)
    add_generators(grid)
    add_costs(grid)
    for what, tables in _LEFT_OUT.items():
        grid.note(what, "left out", sum(len(net.table(table)) for table in tables))
    return grid


def _position(grid: Grid, bus: Element) -> tuple[float, float]:
    if old := grid.net.table("bus_geodata").get(bus.index):  # pandapower 2
        return old.number("x", math.nan), old.number("y", math.nan)
    if geo := bus.cells.get("geo"):
        try:
            point = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
            if are_numbers(point, 2):
                return float(point[0]), float(point[1])
        except (ValueError, TypeError, KeyError, RecursionError):
            pass
        grid.note("Bus positions that are not GeoJSON points", "left out")
    return math.nan, math.nan


def tables_of(grid: Grid) -> dict[str, dict[str, Any]]:
    for table in ("branches", "generators", "links"):
        _name(grid.rows[table])
    _resolve_unit_transformers(grid)
    tables = {table: _columns(table, rows) for table, rows in grid.rows.items()}
    generators = [row.cells for row in grid.rows["generators"]]
    segments = [(cells["name"], *segment) for cells in generators for segment in cells.get("segments") or ()]
    return tables | {"costs": costs_table(segments)}


def _name(rows: list[Row]) -> None:
    """Keep the names that are unique, number those that repeat, and give the rest their default."""
    given = [row.cells["name"] or "" for row in rows]
    count = Counter(given)
    places = ("-".join(row.cells[c] for c in ("bus", "from_bus", "to_bus") if c in row.cells) for row in rows)
    stems = [name or place for name, place in zip(given, places, strict=True)]
    others = [i for i, name in enumerate(given) if not name or count[name] > 1]
    kept = (name for name in given if count[name] == 1)
    for i, name in zip(others, unique_names((stems[i] for i in others), kept), strict=True):
        rows[i].cells["name"] = name


def _resolve_unit_transformers(grid: Grid) -> None:
    branches = [row for row in grid.rows["branches"] if row.element.table == "trafo"]
    by_index = {row.element.index: row for row in branches}
    circuits = Counter(row.element.index for row in branches)
    for row in grid.rows["generators"]:
        if (index := row.cells.get("unit_transformer")) is not None:
            if circuits[index] > 1:
                complaint = f"trafo {index} has parallel circuits, but is not marked as part of a unit"
                row.element.refuse("power_station_trafo", complaint, "Set its power_station_unit")
            row.cells["unit_transformer"] = by_index[index].cells["name"]


def _columns(table: str, rows: list[Row]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for column, spec in TABLES[table].columns().items():
        cells = [row.cells.get(column) for row in rows]
        numeric = spec.type in NUMERIC
        columns[column] = np.array(cells, dtype=float) if numeric else [cell or "" for cell in cells]
    return columns
