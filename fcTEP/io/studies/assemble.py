"""From raw tables to a study's: checks each cell against its column's declaration, and fills in defaults."""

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

RawTables = Mapping[str, RawTable]

_ZERO_IS_EMPTY = {"rating_mw", "emergency_rating_mw", "tap", "mbase_mva", "kv", "xdss_pu"}
_MAY_BE_INFINITE = {"emergency_rating_mw", "fault_limit_ka"}  # besides those whose default is
_MOST = {"max_circuits": limits.CIRCUITS_PER_CANDIDATE}
_MOST_INTEGER = 10**9


def assemble(raw_tables: RawTables, unreadable: set[str]) -> dict[str, Table]:
    """The tables, row for row as the raw ones. References into an unreadable table are not checked."""
    dc = raw_tables["candidates"]["kind"] == "dc"
    for column in ("r_pu", "x_pu"):
        raw_tables["candidates"][column][dc & ~raw_tables["candidates"].given(column)] = 0.0
    buses = Index.of_buses(raw_tables["buses"])
    _name_rows(raw_tables, buses)
    indexes = {
        "bus": (buses, "buses"),
        "branch": (Index("branch", raw_tables["branches"]["name"]), "branches"),
        "generator": (Index("generator", raw_tables["generators"]["name"]), "generators"),
    }
    tables = {}
    for name, kind in TABLES.items():
        raw, values = raw_tables[name], {}
        for column, spec in kind.columns().items():
            if spec.default is None:
                _require(raw, column, spec)
            if spec.type in indexes:
                index, source = indexes[spec.type]
                known = source not in unreadable
                values[column] = index.resolve(raw, column) if known else index.find(raw[column])
            elif spec.type == "text":
                values[column] = np.where(raw.given(column), raw[column], spec.default or "")
            else:
                values[column] = _numbers(raw, column, spec)
        tables[name] = kind(**values)
    return tables


def _name_rows(raw_tables: RawTables, buses: Index) -> None:
    reject_repeats("bus", raw_tables["buses"])
    for names in (["branches"], ["generators"], ["links"], ["candidates", "measures"]):
        for name in names:
            reserved = [given for other in names for given in raw_tables[other]["name"]]
            fill_names(raw_tables[name], default_names(name, raw_tables[name], buses), reserved)
        reject_repeats("name", *(raw_tables[name] for name in names))


def _require(raw: RawTable, column: str, spec: Column) -> None:
    missing = ~raw.given(column)
    if missing.any() and column not in raw.headers:
        meaning = spec.doc[0].lower() + spec.doc[1:]
        raw.log.error(Place(raw.file), f"The column {column} is missing", f"Add it: {meaning}")
        for row in np.flatnonzero(missing).tolist():
            raw.log.excuse(raw.place(row, column))
    raw.reject(missing, column, "The cell is empty", "Fill it in, or remove the row")


def _numbers(raw: RawTable, column: str, spec: Column) -> Any:
    """A numeric column with its defaults. A cell that is wrong is reported, and counts as empty."""
    values = raw[column] + 0.0  # a copy, without negative zeros

    def refuse(rows: Any, message: str, cure: str) -> None:
        raw.reject(rows, column, message, cure)
        values[rows] = math.nan

    if spec.minimum is not None:
        message = "{} is negative" if spec.minimum == 0 else "{} is too small"
        refuse(values < spec.minimum, message, f"Use {spec.minimum:g} or more")
    if column == "sc_mva":
        values[values == math.inf] = limits.IDEAL_SOURCE_MVA
    open_path = column in ("x0_pu", "x2_pu") and "mbase_mva" in raw.values
    unlimited = math.inf if column in _MAY_BE_INFINITE or open_path else spec.default
    most = _MOST.get(column, _MOST_INTEGER if spec.type == "integer" else limits.MAGNITUDE)
    too_large = (np.abs(values) > most) & ~(np.isinf(values) & (values == unlimited))
    refuse(too_large, "{} is too large", f"Use a number up to {most:g}")
    if spec.type == "integer" or column.endswith("_year"):
        refuse(np.isfinite(values) & (values != np.round(values)), "{} is not a whole number", "Round it")
    if column in _ZERO_IS_EMPTY:
        values[values == 0] = math.nan
    default = spec.default if spec.default is not None else 1 if spec.type == "integer" else math.nan
    return np.where(np.isnan(values), default, values)
