"""A column of profiles as numbers or as text."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Bools, Floats, Texts
from ...tables.cells import Cell, CellError, Dated, Spoilt, number_of, text_of
from ...tables.number_formats import Formatted

_GAPS = {"nan", "na", "n/a", "#n/a", "null", "none", "-"}


class Numbers(NamedTuple):
    values: Floats  # NaN in a gap, and where there is a fault
    percent: Bools  # the cells that are marked as percent themselves, and so are shares already
    faults: dict[int, tuple[str, str]]  # by row: the message and the cure


def numbers_of(cells: Sequence[Cell], decimal_mark: str | None = None) -> Numbers:
    """With no `decimal_mark`, a point or a comma marks decimals, since no share runs into thousands."""
    percent = np.zeros(len(cells), dtype=bool)
    plain = isinstance(cells, np.ndarray) and cells.dtype == float
    if plain or (decimal_mark != "," and set(map(type, cells)) <= {str, float}):
        with suppress(ValueError):
            return Numbers(np.array(cells, dtype=float) + 0.0, percent, {})
    read = {cell: _read(cell, decimal_mark) for cell in set(cells)}
    values, marked, faults = zip(*map(read.__getitem__, cells), strict=True)
    return Numbers(np.array(values) + 0.0, np.array(marked), {i: f for i, f in enumerate(faults) if f})


def _read(cell: Cell, mark: str | None) -> tuple[float, bool, Any]:
    if isinstance(cell, Spoilt):
        return math.nan, False, (str(cell), cell.cure)
    if not isinstance(cell, str):
        return float(cell), isinstance(cell, Formatted) and cell.display.scale == 100, None
    text = cell.strip()
    if text.casefold() in _GAPS:
        return math.nan, False, None
    try:
        value = number_of(text.removesuffix("%"), mark or ("," if "," in text else "."))
    except CellError as error:
        return math.nan, False, (error.args[0], "Write a plain number, with no unit")
    return (from_percent(value), True, None) if text.endswith("%") else (value, False, None)


def from_percent(value: float) -> float:
    """33.3 gives the same number as 0.333 does."""
    return float(f"{value / 100:.15g}")


def texts_of(cells: Sequence[Cell]) -> Texts:
    return np.array(
        [cell.moment if isinstance(cell, Dated) else text_of(cell) for cell in cells], dtype=object
    )
