"""Converts the numeric columns of a table, and records each conversion."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...base.names import counted
from .cells import CellError
from .conversion import Mark, agreed, changes, factor_to, times, unit_of_cell
from .problem_log import Place, quoted
from .sheet import Sheet
from .unit_phrases import Stated
from .units import LENGTH, Unit, as_unit_of, is_impedance, own_unit

if TYPE_CHECKING:
    from .raw_table import RawTable

Groups = list[tuple[Stated | None, list[int]]]
"""The rows of a column by their unit, which is None where nothing gives one."""


def convert_units(raw: "RawTable", sheet: Sheet, marks: Mapping[str, Mapping[int, list[Mark]]]) -> None:
    """What needs a bus's voltage or a base is left in `raw.on_grid`, until the tables are put together."""
    raw.units = {column: said[0].unit for column, said in sheet.units.items() if said}
    raw.units |= {c: own_unit(c) for c in marks if marks[c] and c not in raw.units}
    if not any(marks.values()) and not any(_matters(c, s) for c in sheet.units for s in sheet.units[c]):
        return
    groups = {column: _groups(raw, sheet, column, marks[column]) for column in marks}
    _reject_unstated(raw, groups)
    # Lengths come first, since other columns are multiplied by them.
    for column in sorted(groups, key=lambda column: column != LENGTH):
        for stated, rows in groups[column]:
            if stated and _differs(column, stated):
                _convert(raw, column, stated, rows, groups.get(LENGTH, []))


def _matters(column: str, stated: Stated) -> bool:
    return _differs(column, stated) or as_unit_of(column, stated.unit) is None


def _differs(column: str, stated: Stated) -> bool:
    return changes(column, stated.unit) or stated.unit.base is not None


def _groups(raw: "RawTable", sheet: Sheet, column: str, marks: Mapping[int, list[Mark]]) -> Groups:
    statements = sheet.units.get(column, [])
    try:
        stated = agreed(column, statements)
    except CellError as error:
        aside = all(stated.aside for stated in statements)
        raw.log.reject_unit(Place(raw.file, statements[-1].row), error.args[0], error.args[1], aside)
        return []
    alike: dict[tuple[Mark, ...], list[int]] = defaultdict(list)
    for row in np.flatnonzero(raw.given(column)).tolist():
        alike[tuple(marks.get(row, ()))].append(row)
    groups: Groups = []
    for own, rows in alike.items():
        try:
            groups.append((unit_of_cell(column, stated, own, sheet.where(column, rows[0])), rows))
        except CellError as error:
            aside = all(stated.aside for stated in statements) and all(mark.aside for mark in own)
            raw.log.reject_unit(raw.place(rows[0], column), error.args[0], error.args[1], aside)
            for row in () if aside else rows:
                raw.log.excuse(raw.place(row, column))
    return groups


def _reject_unstated(raw: "RawTable", groups: dict[str, Groups]) -> None:
    """Beside `51 M$` a bare 88 may be millions too, as may a bare X be ohms beside an R in ohms."""
    for column, own in groups.items():
        kin = [other for other in groups if other == column or _akin(column, other)]
        others = [(c, s) for c in kin for s, _ in groups[c] if s and changes(c, s.unit)]
        bare = [row for stated, rows in own if stated is None for row in rows]
        bare = [row for row in bare if 0 < abs(raw[column][row]) < np.inf]
        if others and bare:
            other, stated = min(others, key=lambda pair: pair[0] not in ("r_pu", "x_pu", "xdss_pu"))
            message = f"{quoted(raw[column][bare[0]])} has no unit, while {stated.where} gives {other}"
            cure = f"Give the unit of {column} as well, in its header or in every cell"
            message += f" in {quoted(stated.unit.text)}"
            raw.log.reject_unit(raw.place(bare[0], column), message, cure, stated.aside)


def _akin(column: str, other: str) -> bool:
    return (is_impedance(column) and is_impedance(other)) or column[-3:] == other[-3:] == "_mw"


def _convert(raw: "RawTable", column: str, stated: Stated, rows: list[int], lengths: Groups) -> None:
    unit, own, factor = stated.unit, own_unit(column), factor_to(column, stated.unit)
    raw.units[column] = unit
    if own.kind == "money" and stated.aside and min(factor, raw[column][rows].min()) >= 1e6:
        message = f"{column} is in {quoted(unit.text)} by {stated.where}, but its values look written in full"
        cure = "Remove that unit, or give the right one in the column's header"
        raw.log.forbid_solving(Place(raw.file, stated.row), message, cure)
        return
    factors, steps = np.full(len(raw), factor), [f"× {factor:,.12g}"] if factor != 1 else []
    if unit.per == "km":
        if not _has_lengths(raw, column, stated, rows, lengths):
            return
        factors *= raw[LENGTH]
        steps.append("× the length in km")
    on_grid = unit.kind != own.kind or (is_impedance(column) and (unit.base or unit.kind == "ratio"))
    for row in rows:
        raw[column][row] = times(raw[column][row], factors[row])
        if on_grid:
            raw.on_grid[raw.place(row, column)] = stated
    steps += [_grid_step(unit)] if unit.kind != own.kind or unit.base else []
    said = f"{column} from {quoted(unit.text)} in {stated.where} to {own.text}"
    raw.log.converted(Place(raw.file), f"{said} ({', '.join([*steps, counted(len(rows), 'value')])})")


def _grid_step(unit: Unit) -> str:
    return "by the ratio of the bases" if unit.kind == "ratio" else "at the bus's kV"


def _has_lengths(raw: "RawTable", column: str, stated: Stated, rows: list[int], lengths: Groups) -> bool:
    said = f"{column} is in {quoted(stated.unit.text)} by {stated.where}"
    place = Place(raw.file, stated.row)
    if LENGTH not in raw.values:
        fault = "but the table has no single column of lengths"
        cure = f"Add a column `Length (km)`, or give {column} for the whole circuit"
    elif any(unit is None for unit, _ in lengths) and "km" not in stated.unit.text.casefold():
        fault, cure = "but the lengths have no unit", "Name it as in `Length (mi)` or `Length (km)`"
    elif lacking := [row for row in rows if not 0 < raw[LENGTH][row] < np.inf]:
        place = raw.place(lacking[0], LENGTH)
        fault, cure = "which needs a length above 0", f"Fill it in ({counted(len(lacking), 'row')})"
    else:
        return True
    raw.log.reject_unit(place, f"{said}, {fault}", cure, stated.aside)
    return False
