"""A DataFrame as named columns of cells."""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ...base.errors import InputError, Problem
from ...study.table import Column
from . import limits
from .cells import Cell, Spoilt, clean
from .headers import Heading, read_headings
from .notes import Label
from .problem_log import Place, ProblemLog
from .sheet import Sheet
from .spellings import column_spellings, header_key


class _Unusable(Spoilt):
    cure = "Give a number, text, True or False, or None for an empty cell"


def sheet_of_frame(frame: Any, table: str, columns: Mapping[str, Column], log: ProblemLog) -> Sheet:
    """The known columns of a frame."""
    check_frame(frame, table)
    given = [(str(header), cells) for header, cells in frame.items()]
    given += _index_columns(frame, columns)
    filled = np.zeros(len(frame), dtype=bool)
    for _, cells in given:
        filled |= np.asarray(cells.notna())
    file, numbers = row_numbers(frame, table, filled)
    headings = [Heading(own=[Label(clean(header), f"the header {header!r}")]) for header, _ in given]

    def cells_at(position: int, spec: Column | None = None) -> Any:
        return _cells(given[position][1].array[filled], spec)

    found = read_headings(headings, cells_at, (), columns, Place(table), log)
    by_name = {name: cells_at(i, columns.get(name)) for name, i in found.positions.items()}
    beside = {name: cells_at(i) for name, i in found.unit_positions.items()}
    return Sheet(file, by_name, numbers, units=found.units, beside=beside, respelt=found.respelt)


def check_frame(frame: Any, table: str) -> None:
    if not isinstance(frame, pd.DataFrame):
        cure = "Give one with the columns of the table's file"
        raise InputError(Problem(f"This {type(frame).__name__} is not a pandas DataFrame", cure, table))
    if frame.columns.nlevels > 1:
        raise InputError(Problem("The columns have several levels", "Give each column one name", table))
    limits.check_table(len(frame), len(frame.columns), Place(table))


def row_numbers(frame: pd.DataFrame, table: str, rows: Any) -> tuple[str, list[int]]:
    """What messages call the table and some rows (a mask): their labels, if those are distinct integers."""
    index = frame.index
    if pd.api.types.is_integer_dtype(index) and index.is_unique and not index.hasnans:
        return table, index[rows].tolist()
    return f"{table}, by position from 0", np.flatnonzero(rows).tolist()


def _index_columns(frame: pd.DataFrame, columns: Mapping[str, Column]) -> list[tuple[str, Any]]:
    """The levels of the index that are named for a column which the frame lacks."""
    spellings = column_spellings(columns)
    absent = set(columns) - {spellings.get(header_key(str(header))) for header in frame.columns}
    return [
        (str(name), frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if spellings.get(header_key(str(name))) in absent
    ]


def _cells(values: Any, spec: Column | None) -> Any:
    if spec and spec.type in ("number", "integer") and str(values.dtype).lower() in ("float64", "int64"):
        return values.to_numpy(dtype=float, na_value=np.nan)
    return ["" if empty else cell_of(value) for value, empty in zip(values, values.isna(), strict=True)]


def cell_of(value: Any) -> Cell:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_ | Integral):
        return str(value).lower()  # as text, since a float would round a long id
    if isinstance(value, np.floating):
        return float(str(value))  # so that 0.1 in single precision stays 0.1
    if isinstance(value, Real | Decimal):
        return float(value)
    return _Unusable(f"The cell holds a {type(value).__name__}")
