"""Brings a column's numbers into its own unit, from whatever unit the file gives them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from .cells import Cell, CellError, letters, text_of
from .number_formats import Formatted
from .problem_log import quoted
from .unit_phrases import Stated, quantity_of
from .units import PERCENT, PLAIN, Unit, as_unit_of, own_unit, unit_of

# Currency signs that spreadsheets put in formats. Anywhere else they may be a resistance, or feet.
_LOCAL_SIGNS = {"r", "s", "ft", "tl", "rp", "rm", "fr", "sfr", "lei", "kn", "ksh", "din", "лв", "грн", "р"}


class Mark(NamedTuple):
    """The unit that a cell gives itself: in its text, in its format, or in a cell beside it."""

    text: str
    scale: float = 1.0  # what it shows, over its value
    in_format: bool = False
    where: str = ""  # if not in the cell itself
    aside: bool = True  # False if it is typed with the number


def marks_of(cells: Sequence[Cell], beside: Sequence[Cell] = ()) -> tuple[list[Cell], dict[int, list[Mark]]]:
    """The cells without their units, and the marks of the rows that have any."""
    bare, marks = list(cells), defaultdict(list)
    for row, cell in enumerate(cells):
        if isinstance(cell, Formatted):
            bare[row] = float(cell)
            marks[row].append(Mark(*cell.display, in_format=True))
        elif (
            type(cell) is str
            and not (cell[:1].isdigit() and cell[-1].isdigit())
            and (quantity := quantity_of(cell))
        ):
            bare[row] = quantity[0]
            marks[row].append(Mark(quantity[1].text, aside=False))
    for row, cell in enumerate(beside):
        if text_of(cell).strip("-–"):
            marks[row].append(Mark(text_of(cell)))
    return bare, marks


def unfit(column: str, text: str, where: str) -> CellError:
    """The error for a unit that is not known, or not one for this column."""
    fault = f"is not a unit for {column}" if unit_of(text) else "is not a known unit"
    cure = f"Give {column} in {own_unit(column).text}, or in a unit that the manual lists"
    return CellError(f"{quoted(text)} in {where} {fault}", cure)


def agreed(column: str, statements: Sequence[Stated]) -> Stated | None:
    """The one unit that all the statements about a column give."""
    firm = [stated for stated in statements if stated.firm]
    # A currency alone does not say that nothing else gives a multiple.
    if not firm or all(stated.unit.bare_currency for stated in firm):
        multiples = [stated for stated in statements if not stated.unit.bare_currency]
        firm = [*firm, *(s for s in multiples if not firm or s.unit.kind in ("money", "scale"))]
        firm = firm or list(statements)
    if any(stated.unit.kind == "scale" for stated in firm):
        firm = [stated for stated in firm if not stated.unit.bare_currency]
    result: Stated | None = None
    for stated in firm:
        unit = as_unit_of(column, stated.unit)
        if unit is None:
            raise unfit(column, stated.unit.text, stated.where)
        if result and not result.unit.same_as(unit):
            raise _conflict(column, result, stated)
        if result is None or unit.base is not None:
            result = stated._replace(unit=unit)
    return result


def _conflict(column: str, first: Stated, second: Stated) -> CellError:
    said = " and ".join(f"{quoted(stated.unit.text)} in {stated.where}" for stated in (first, second))
    return CellError(f"The units of {column} conflict: {said}", "Correct or remove one of them")


def unit_of_cell(column: str, stated: Stated | None, marks: Sequence[Mark], where: str) -> Stated | None:
    """The unit of the value that a cell stores, given its column's and its own."""
    scale = math.prod(mark.scale for mark in marks)
    own = [said for mark in marks if (said := _marked(column, mark, where))]
    shown = agreed(column, own)
    if scale > 1 and shown is None:  # a percent format, left on a column that it does not suit
        raise unfit(column, "%", f"the format of {where}")
    if shown is None:
        if scale == 1 or stated is None or stated.unit.bare_currency:
            return stated
        if stated.unit.kind == "money" and stated.unit.has_factor(1 / scale):
            return stated._replace(unit=stated.unit._replace(factor=1.0))
        message = (
            f"The format of {where} hides thousands, so {quoted(stated.unit.text)} may mean either number"
        )
        raise CellError(message, "Give the cell a plain number format")
    stored = shown._replace(unit=shown.unit._replace(factor=shown.unit.factor * scale))
    if stated is None:
        return stored
    # Percent and per unit are one measure, and a multiple may stand beside a bare currency.
    ratios = shown.unit.same_as(PERCENT) and stated.unit.kind == "ratio"
    multiple = stated.unit.has_factor(1) and any(s.unit.kind == "scale" for s in own)
    if ratios or (multiple and stated.unit.kind == "money"):
        return stored._replace(unit=stored.unit._replace(per=stated.unit.per, base=stated.unit.base))
    if stated.unit.same_as(shown.unit) or stated.unit.same_as(stored.unit):
        return stored._replace(unit=stored.unit._replace(base=stated.unit.base))
    if not stated.firm:
        return stored
    raise _conflict(column, stated, shown)


def _marked(column: str, mark: Mark, where: str) -> Stated | None:
    if mark.in_format and own_unit(column).kind == "money" and letters(mark.text) in _LOCAL_SIGNS:
        return None
    unit, where = unit_of(mark.text), f"the format of {where}" if mark.in_format else mark.where or where
    if unit is not None:
        return None if unit.bare_currency else Stated(unit, where, None, aside=mark.aside)
    decoration = own_unit(column) is PLAIN or own_unit(column).kind == "years"
    if any(map(str.isalpha, mark.text)) and not (mark.in_format and decoration):
        raise unfit(column, mark.text, where)
    return None


def factor_to(column: str, unit: Unit) -> float:
    """What turns a value into the column's unit, or else into kA, MVA or ohms."""
    own = own_unit(column)
    factor = unit.factor / own.factor if unit.kind == own.kind else unit.factor
    return 1.0 if math.isclose(factor, 1) else factor


def changes(column: str, unit: Unit) -> bool:
    """Whether values in this unit are other than the column's own."""
    own = own_unit(column)
    return (unit.kind, unit.per) != (own.kind, own.per) or factor_to(column, unit) != 1


def times(value: float, factor: float) -> float:
    """A product as it would have been typed: 0.93% is 0.0093, to the last digit."""
    return value if factor == 1 else float(f"{value * factor:.15g}")
