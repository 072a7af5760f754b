"""What the readers share in taking AC data, of which nothing may stop a study from opening."""

from typing import Any

import numpy as np

from ...base.arrays import Floats
from ..tables.spellings import TABLES

NO_LIMIT_MVAR = 9999.0
"""What MATPOWER and RAW files write for a reactive limit that is none."""

_ABSURD = 1e9


def positive(values: Floats) -> Floats:
    """A voltage of 0 is one that is not given."""
    return np.where(values > 0, values, np.nan)


def reactive_limits(least: Floats, most: Floats, end: str = "") -> dict[str, Floats]:
    return {
        f"{end}qmin_mvar": np.where(least == -NO_LIMIT_MVAR, np.nan, least),
        f"{end}qmax_mvar": np.where(most == NO_LIMIT_MVAR, np.nan, most),
    }


def without_absurd_numbers(tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """An AC cell that is infinite, or as good as that, counts as empty."""
    cleaned = {name: dict(columns) for name, columns in tables.items()}
    for name, columns in cleaned.items():
        for column, spec in TABLES[name].columns().items():
            if column in columns and (spec.serves, spec.type) == ("ac", "number"):
                columns[column] = np.where(np.abs(columns[column]) < _ABSURD, columns[column], np.nan)
    return cleaned
