"""Calendar years. In memory every year counts from 1; files and arguments may name either."""

from collections.abc import Mapping
from typing import Any

import numpy as np

FIRST_CALENDAR_YEAR = 1900

YEAR_COLUMNS = {
    # With the earliest year that each can tell apart: what was due before the study is due at its start.
    ("generators", "first_year"): 0,
    ("generators", "last_year"): -np.inf,
    ("candidates", "earliest_year"): 1,
    ("candidates", "latest_year"): 1,
    ("measures", "earliest_year"): 1,
    ("measures", "latest_year"): 1,
    ("loads", "year"): -np.inf,
}


def is_calendar(years: Any) -> Any:
    return (years >= FIRST_CALENDAR_YEAR) & (years < np.inf)


def counted_from(start_year: int | None, years: Any, earliest: float = -np.inf) -> Any:
    """Years with the calendar ones among them counted from `start_year`, which is year 1."""
    if start_year is None:
        return years
    counted = np.where(is_calendar(years), np.maximum(years - start_year + 1, earliest), years)
    return counted.astype(np.asarray(years).dtype)


def with_calendar(start_year: int | None, columns: Mapping[str, Any]) -> dict[str, Any]:
    """A row or a table's columns, with `calendar_year` beside `year` if the study names its start."""
    dated = {}
    for name, cells in columns.items():
        dated[name] = cells
        if name == "year" and start_year is not None:
            dated["calendar_year"] = cells + start_year - 1
    return dated
