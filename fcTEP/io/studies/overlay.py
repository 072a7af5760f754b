"""Lays a planner's tables over a network's: they fill in and override its rows, and add rows of their own."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.arrays import Bools
from ...base.names import counted
from ..tables.problem_log import Place, ProblemLog, quoted, quoted_names
from ..tables.raw_table import RawTable, parse_sheet
from ..tables.references import Index, default_names, fill_names
from ..tables.sheet import Sheet
from ..tables.spellings import TABLES
from .sources import Source

# What a row that matches nothing must give to count as new, and not as a slip of the hand.
_NEW_ROW_NEEDS = {
    "buses": ("bus", "kv"),
    "branches": ("from_bus", "to_bus", "r_pu", "x_pu"),
    "generators": ("bus", "pmax_mw"),
    "links": ("from_bus", "to_bus", "pmax_mw"),
}

Matches = list[list[int] | None]
"""For each row of the upper table, the rows that it changes. None marks one that is in error."""


def merge(sources: Sequence[Source], log: ProblemLog) -> dict[str, RawTable]:
    """One raw table of each name. The first source that has a table is its base."""
    raw_tables = {name: parse_sheet(Sheet("", {}, []), kind.columns(), log) for name, kind in TABLES.items()}
    for source in sources:
        for name in TABLES:
            base, upper = raw_tables[name], source.raw_tables.get(name)
            if upper is None:
                continue
            if not len(base):
                raw_tables[name] = upper
            elif name in _NEW_ROW_NEEDS:
                _lay_over(name, raw_tables, upper)
            else:
                if name == "costs":
                    _drop_curves(base, set(upper["generator"]), upper.file)
                base.extend(upper)
    return raw_tables


def _lay_over(table: str, raw_tables: dict[str, RawTable], upper: RawTable) -> None:
    base, buses = raw_tables[table], Index.of_buses(raw_tables["buses"])
    if table == "buses":
        matches, keys = _match_buses(buses, upper), ["bus"]
    else:
        fill_names(base, default_names(table, base, buses))
        keys = [column for column in _NEW_ROW_NEEDS[table] if column.endswith("bus")]
        matches = _match_equipment(table, base, upper, buses, keys)
    first: dict[int, int] = {}
    for row, targets in enumerate(matches):
        if earlier := [first[target] for target in targets or () if first.setdefault(target, row) != row]:
            _, number = upper.places[earlier[0]]
            message = f"Row {number} already gives values for the same one of the {table}"
            upper.log.error(upper.place(row), message, "Join the two rows")
    targets, rows = np.array([list(first), list(first.values())], dtype=np.int64)
    repriced = base["name"][targets[upper.given("cost_per_mwh")[rows]]] if table == "generators" else ()
    for column in upper.headers - set(keys):
        given = upper.given(column)[rows]
        base[column][targets[given]] = upper[column][rows[given]]
        for target, row in zip(targets[given].tolist(), rows[given].tolist(), strict=True):
            base.replaced[target, column] = upper.place(row, column)
    _add_new_rows(table, base, upper, np.array([targets == [] for targets in matches], dtype=bool))
    _drop_curves(raw_tables["costs"], set(repriced), upper.file)


def _match_buses(buses: Index, upper: RawTable) -> Matches:
    keys = np.where(upper.given("bus"), upper["bus"], upper["name"])
    return [[row] if row >= 0 else [] for row in buses.find(keys).tolist()]


def _match_equipment(table: str, base: RawTable, upper: RawTable, buses: Index, keys: list[str]) -> Matches:
    """By name; failing that by bus: one row for all that is there, or a row for each, in order."""

    def sites(positions: list[Any]) -> list[frozenset[int]]:
        return [frozenset(ends) - {-1} for ends in zip(*(p.tolist() for p in positions), strict=True)]

    site_of_base = sites([buses.find(base[key]) for key in keys])
    site_of_upper = sites([buses.resolve(upper, key) for key in keys])
    standing, unnamed = defaultdict(list), defaultdict(list)
    for row, site in enumerate(site_of_base):
        standing[site].append(row)
    matches: Matches = [[] for _ in site_of_upper]
    named = Index(table, base["name"]).find(upper["name"]).tolist()
    for row, (site, target) in enumerate(zip(site_of_upper, named, strict=True)):
        if any(upper.log.blames(upper.place(row, key)) for key in keys):
            matches[row] = None
        elif target >= 0 and not site <= site_of_base[target]:
            matches[row] = None
            message = f"In {base.file}, {quoted(upper['name'][row])} is at another bus"
            cure = f"Those at this row's are named: {quoted_names(base['name'][standing[site]]) or 'none'}"
            upper.log.error(upper.place(row, "name"), message, cure)
        elif target >= 0:
            matches[row] = [target]
        elif not upper["name"][row]:
            unnamed[site].append(row)
    by_name, spread = set(named), []
    for site, rows in unnamed.items():
        targets = [target for target in standing[site] if target not in by_name]
        for position, row in enumerate(rows if targets else ()):
            if len(rows) == len(targets):
                matches[row] = [targets[position]]
            elif len(rows) == 1:
                matches[row] = targets
                spread.append(row)
            else:
                matches[row] = None
                message = f"{len(rows)} rows with no name are for the same place, which has {len(targets)}"
                cure = f"Give each a name: {quoted_names(base['name'][targets], 10)}, or a new one to add it"
                upper.log.error(upper.place(row), message, cure)
    if spread:
        message = f"A row with no name was applied to each of the {table} at its place ({len(spread):,} such)"
        upper.log.warn(upper.place(spread[0]), message, "Give names to set them one by one")
    return matches


def _add_new_rows(table: str, base: RawTable, upper: RawTable, unmatched: Bools) -> None:
    needs = _NEW_ROW_NEEDS[table]
    new = unmatched & np.all([upper.given(column) for column in needs], axis=0)
    by_place = needs[0] in upper.headers and (table == "buses" or "name" not in upper.headers)
    key = needs[0] if by_place else "name"
    message = f"This row matches none of the {table} of {base.file}"
    cure = f"Use an id or name as `fctep convert` writes it, or give {', '.join(needs)} to add a new one"
    upper.reject(unmatched & ~new, key, message, cure)
    if new.any():
        upper.keep(new)
        names = quoted_names(np.where(upper.given(key), upper[key], upper[needs[0]]))
        message = f"Rows that match none of the {table} of {base.file} were added as new: {names}"
        upper.log.warn(Place(upper.file), message)
        base.extend(upper)


def _drop_curves(costs: RawTable, generators: set[str], file: str) -> None:
    """A new price replaces the whole of a generator's cost curve."""
    stale = np.array([name in generators for name in costs["generator"]], dtype=bool)
    if stale.any():
        whose = counted(len(set(costs["generator"][stale])), "generator")
        costs.log.warn(Place(file), f"Its costs replace the cost segments of {whose} in {costs.file}")
        costs.keep(~stale)
