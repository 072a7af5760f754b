"""The column `fctep`, in which an exported element carries what pandapower's own columns cannot hold.

Its cell is JSON: {part: {column: [as read, in the study]}}. The study's value is restored only while the
element still reads as it did when it was exported, so a later edit in pandapower always wins.
"""

import json
import math
from typing import Any

from ....base.errors import InputError, Problem
from ....study.table import Column
from .costs import are_numbers
from .grid import TABLES, Grid, Row

FORMAT = 1
_ORDER = Column("number", "The row's position in the study.", math.inf)
_SEGMENTS = Column("text", "A generator's rows of `costs.csv`.", [])
_DECLARED = {name: table.columns() | {"order": _ORDER} for name, table in TABLES.items()}
_DECLARED["generators"]["segments"] = _SEGMENTS
del _DECLARED["generators"]["unit_transformer"]


def differences(table: str, row: Row, wanted: dict[str, Any]) -> dict[str, list[Any]]:
    """What must be carried for `row` to come back as `wanted`."""
    pairs = {}
    for column, spec in _DECLARED[table].items():
        read, value = _given(row.cells.get(column), spec), _given(wanted[column], spec)
        # pandapower rounds the numbers that it writes, so those are carried even where they agree now.
        if read != value or isinstance(value, float | list):
            pairs[column] = [read, value]
    return pairs


def restore(grid: Grid) -> None:
    """Put back the carried values, the order of the rows and the buses' ids."""
    if grid.net.header.number("fctep_format", FORMAT) > FORMAT:
        raise InputError(Problem("A newer fcTEP exported this network", "Upgrade fcTEP", grid.net.file))
    read_ids = [(row.cells["bus"], row) for row in grid.rows["buses"]]
    for table, rows in grid.rows.items():
        for row in rows:
            for column, (read, value) in _carried(table, row).items():
                if _same(_given(row.cells.get(column), _DECLARED[table][column]), read):
                    row.cells[column] = value
        rows.sort(key=lambda row: row.cells.pop("order", None) or math.inf)
    ids = {read_id: row.cells["bus"] for read_id, row in read_ids}
    for table in ("branches", "generators", "links"):
        for row in grid.rows[table]:
            for column in row.cells.keys() & {"bus", "from_bus", "to_bus", "regulated_bus"}:
                row.cells[column] = ids.get(row.cells[column], row.cells[column])


def _carried(table: str, row: Row) -> dict[str, list[Any]]:
    if "fctep" not in row.element.cells:
        return {}
    try:
        pairs: dict[str, list[Any]] = json.loads(row.element.cells["fctep"]).get(row.part, {})
        if all(_fits(value, _DECLARED[table][column]) for column, (_, value) in pairs.items()):
            return pairs
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    row.element.refuse("fctep", "what fcTEP stored here is damaged", "Empty the cell, or export again")


def _fits(value: Any, spec: Column) -> bool:
    if value is None:
        return spec.default is not None
    if spec is _SEGMENTS:
        return isinstance(value, list) and all(are_numbers(segment, 2) for segment in value)
    if spec.type in ("number", "integer"):
        return isinstance(value, float) or are_numbers([value], 1)
    if spec.type == "flag":
        return isinstance(value, bool)
    return isinstance(value, str) and value.encode().decode() == value


def _given(value: Any, spec: Column) -> Any:
    """None for a value that the column would have anyway."""
    return None if value == spec.default or (isinstance(value, float) and math.isnan(value)) else value


def _same(now: Any, then: Any) -> bool:
    if isinstance(now, list) and isinstance(then, list):
        return len(now) == len(then) and all(map(_same, now, then))
    if isinstance(now, float) and isinstance(then, float):
        return math.isclose(now, then, rel_tol=1e-8, abs_tol=1e-12)
    return bool(now == then)
