"""A DataFrame of profiles, whose index may hold the time stamps."""

from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ...tables.cells import clean
from ...tables.frame import cell_of, check_frame, row_numbers
from .sheet import ProfileSheet


def sheet_of_profile_frame(frame: Any, table: str) -> ProfileSheet:
    """An index is a column too, unless it only numbers the rows. A row with nothing in it is a gap."""
    check_frame(frame, table)
    given = [(clean(str(header)), cells) for header, cells in frame.items()]
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        counts = name is None and pd.api.types.is_integer_dtype(values)
        if not counts and (name is None or name not in frame.columns):
            given.insert(0, ("" if name is None else clean(str(name)), values.to_series()))
    file, numbers = row_numbers(frame, table, np.ones(len(frame), dtype=bool))
    return ProfileSheet(file, [header for header, _ in given], [_cells(c) for _, c in given], numbers)


def _cells(values: pd.Series) -> Any:
    if str(values.dtype).lower() in ("float64", "int64"):
        return values.to_numpy(dtype=float, na_value=np.nan)
    moments = date | time | timedelta | pd.Period
    pairs = zip(values.array, values.isna(), strict=True)
    return ["" if empty else str(v) if isinstance(v, moments) else cell_of(v) for v, empty in pairs]
