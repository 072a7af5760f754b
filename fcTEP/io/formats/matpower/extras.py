"""The fields in which an exported case keeps what MATPOWER has no place for.

`mpc.fctep_generators_xdss_pu` is the column `xdss_pu` of the table `generators`, and so on. A cell that is
NaN or empty leaves what the standard matrices say, so that a user's edits to those still count.
"""

import re
from typing import Any

import numpy as np

from ...tables import spellings
from ...tables.raw_table import NUMERIC
from .case import Case

FORMAT = 1
PREFIX = "fctep_"
TABLES = {name: kind for name, kind in spellings.TABLES.items() if name != "costs"}  # gencost holds those

# Other programs' parsers take these for syntax even inside a string.
_AWKWARD = re.compile(r"""[\x00-\x1f\x7f-\x9f\u2028\u2029'"%;=\\\[\]{}]""")
_ESCAPED = re.compile(r"\\u(00[0-9a-f]{2}|202[89])")


def escaped(text: str) -> str:
    return _AWKWARD.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text)


def read_extras(case: Case, rows: dict[str, int]) -> dict[str, dict[str, Any]]:
    """The extra columns of each table. `rows` has the length of the tables that MATPOWER holds too."""
    version = case.get(f"{PREFIX}format")
    if version is not None and not np.array_equal(version, [[FORMAT]]):
        raise case.log.fatal("A newer fcTEP wrote this file", "Upgrade fcTEP", column=f"{PREFIX}format")
    extras: dict[str, dict[str, Any]] = {table: {} for table in TABLES}
    rows = dict(rows)
    for field in case.fields:
        if not field.startswith(PREFIX) or field.removeprefix(PREFIX) in ("format", "name", "unsupplied"):
            continue
        table, _, column = field.removeprefix(PREFIX).partition("_")
        if table not in TABLES or column not in TABLES[table].columns():
            raise case.log.fatal(f"mpc.{field} is no column of a study", "Correct its name, or delete it")
        cells = case.get(field)
        count = rows.setdefault(table, len(cells))
        numeric = TABLES[table].columns()[column].type in NUMERIC
        if numeric and isinstance(cells, np.ndarray) and cells.size == count:
            extras[table][column] = cells.ravel()
        elif not numeric and (texts := case.texts(field, count)) is not None:
            extras[table][column] = [unescaped(text) for text in texts]
        else:
            cell = "number" if numeric else "string"
            cure = "Add or delete its rows as you did the matrix's, or delete the field"
            raise case.log.fatal(f"mpc.{field} does not hold one {cell} for each of {count} rows", cure)
    return extras


def overlaid(columns: dict[str, Any], extras: dict[str, Any]) -> dict[str, Any]:
    """A table's columns, with the extra cells that are given in place of their own."""
    merged = extras | columns
    for name in extras.keys() & columns.keys():
        extra, own = extras[name], columns[name]
        if isinstance(extra, list):
            merged[name] = [given or kept for given, kept in zip(extra, own, strict=True)]
        else:
            merged[name] = np.where(np.isnan(extra), own, extra).astype(own.dtype)
    return merged
