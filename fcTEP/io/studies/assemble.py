"""From drafts to tables: checks each cell against its column's declaration, and fills in defaults."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...study.table import Column, Table
from ..tables import limits
from ..tables.problem_log import Place
from ..tables.raw_table import RawTable
from ..tables.references import Index, default_names, fill_names, reject_repeats
from ..tables.spellings import TABLES

Drafts = Mapping[str, RawTable]

_ZERO_IS_EMPTY = {"rating_mw", "emergency_rating_mw", "tap", "mbase_mva", "kv", "xdss_pu"}
_MAY_BE_INFINITE = {"emergency_rating_mw", "fault_limit_ka"}  # besides those whose default is
_MOST = {"max_circuits": limits.CIRCUITS_PER_CANDIDATE}
_MOST_INTEGER = 10**9


def assemble(drafts: Drafts, unreadable: set[str]) -> dict[str, Table]:
    """The tables, row for row as the drafts. References into an unreadable table are not checked."""
    dc = drafts["candidates"]["kind"] == "dc"
    for column in ("r_pu", "x_pu"):
        drafts["candidates"][column][dc & ~drafts["candidates"].given(column)] = 0.0
    buses = Index.of_buses(drafts["buses"])
    _name_rows(drafts, buses)
    indexes = {
        "bus": (buses, "buses"),
        "branch": (Index("branch", drafts["branches"]["name"]), "branches"),
        "generator": (Index("generator", drafts["generators"]["name"]), "generators"),
    }
    tables = {}
    for name, kind in TABLES.items():
        draft, values = drafts[name], {}
        for column, spec in kind.columns().items():
            if spec.default is None:
                _require(draft, column, spec)
            if spec.type in indexes:
                index, source = indexes[spec.type]
                known = source not in unreadable
                values[column] = index.resolve(draft, column) if known else index.find(draft[column])
            elif spec.type == "text":
                values[column] = np.where(draft.given(column), draft[column], spec.default or "")
            else:
                values[column] = _numbers(draft, column, spec)
        tables[name] = kind(**values)
    return tables


def _name_rows(drafts: Drafts, buses: Index) -> None:
    reject_repeats("bus", drafts["buses"])
    for names in (["branches"], ["generators"], ["links"], ["candidates", "measures"]):
        for name in names:
            reserved = [given for other in names for given in drafts[other]["name"]]
            fill_names(drafts[name], default_names(name, drafts[name], buses), reserved)
        reject_repeats("name", *(drafts[name] for name in names))


def _require(draft: RawTable, column: str, spec: Column) -> None:
    missing = ~draft.given(column)
    if missing.any() and column not in draft.headers:
        meaning = spec.doc[0].lower() + spec.doc[1:]
        draft.found.error(Place(draft.file), f"The column {column} is missing", f"Add it: {meaning}")
        for row in np.flatnonzero(missing).tolist():
            draft.found.excuse(draft.place(row, column))
    draft.reject(missing, column, "The cell is empty", "Fill it in, or remove the row")


def _numbers(draft: RawTable, column: str, spec: Column) -> Any:
    """A numeric column with its defaults. A cell that is wrong is reported, and counts as empty."""
    values = draft[column] + 0.0  # a copy, without negative zeros

    def refuse(rows: Any, message: str, cure: str) -> None:
        draft.reject(rows, column, message, cure)
        values[rows] = math.nan

    if spec.minimum is not None:
        message = "{} is negative" if spec.minimum == 0 else "{} is too small"
        refuse(values < spec.minimum, message, f"Use {spec.minimum:g} or more")
    unlimited = math.inf if column in _MAY_BE_INFINITE else spec.default
    most = _MOST.get(column, _MOST_INTEGER if spec.type == "integer" else limits.MAGNITUDE)
    too_large = (np.abs(values) > most) & ~(np.isinf(values) & (values == unlimited))
    refuse(too_large, "{} is too large", f"Use a number up to {most:g}")
    if spec.type == "integer" or column.endswith("_year"):
        refuse(np.isfinite(values) & (values != np.round(values)), "{} is not a whole number", "Round it")
    if column in _ZERO_IS_EMPTY:
        values[values == 0] = math.nan
    default = spec.default if spec.default is not None else 1 if spec.type == "integer" else math.nan
    return np.where(np.isnan(values), default, values)
