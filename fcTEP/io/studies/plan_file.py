"""Reading someone's plan from a CSV file, a workbook, a JSON file or a DataFrame."""

import json
import logging
import os
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError, Problem
from ...base.names import counted
from ...study import Plan, Purchase, Study, plan_of, schedule_of
from ...study.offers import MEASURE_KINDS
from ...study.plan import buses_of
from ...study.table import Column
from ...study.years import counted_from
from ..tables.cells import letters
from ..tables.csv_file import read_csv
from ..tables.decoding import read_text
from ..tables.problem_log import Place, ProblemLog, quoted, quoted_names
from ..tables.raw_table import RawTable, parse_sheet
from ..tables.references import Index
from ..tables.sheet import Sheet, sheet_of
from ..tables.workbook import WORKBOOK_SUFFIXES, read_workbook

_KINDS = ("ac", "dc", *MEASURE_KINDS)
COLUMNS = {
    "name": Column("text", "The candidate's or the measure's name.", ""),
    "year": Column("integer", "The year of purchase, from 1; a one-year study needs none.", 1),
    "calendar_year": Column("integer", "The same year by the calendar; it may stand alone.", 0),
    "from_bus": Column("bus", "One end, or a measure's bus; read where there is no name.", -1),
    "to_bus": Column("bus", "The other end.", -1),
    "kind": Column("text", "With the ends: a circuit, unless it says otherwise.", "", choices=_KINDS),
    "circuits": Column("integer", "How many are bought.", 1),
    "cost": Column("text", "Not read: prices come from the study.", ""),
}


def read_plan(source: Any, study: Study) -> Plan:
    """The purchases in a file or frame, by `name,year` or `from_bus,to_bus,year`. Warnings are logged."""
    log = ProblemLog()
    rows = parse_sheet(_sheet(source, log), COLUMNS, log)
    dated = bool(rows.headers & {"year", "calendar_year"})
    if not rows.headers & {"name", "from_bus"} or (not dated and study.years > 1):
        cure = "Give it the header name,year or from_bus,to_bus,year"
        log.error(Place(rows.file), "The plan lacks a column", cure)
        log.raise_errors()
    years = _years(rows, study)
    counts = np.where(rows.given("circuits"), rows["circuits"], 1)
    wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.round(counts))
    rows.reject(wrong, "circuits", "{} is not a number of circuits", "Use a whole number, from 0")
    bought = _buy(rows, np.where(wrong, 0, counts).tolist(), study)
    log.raise_errors()
    for warning in log.warnings:
        logging.getLogger(__name__).warning(warning)
    plan = Plan(tuple(Purchase(name, int(years[row])) for row, name in bought))
    return plan_of(study, schedule_of(study, plan))


def _years(rows: RawTable, study: Study) -> Floats:
    """Each purchase's year, from 1. A result's plan has both columns, and one may have been edited."""
    own, calendar = (counted_from(study.start_year, rows[column]) for column in ("year", "calendar_year"))
    years = np.where(rows.given("year"), own, calendar)
    years[np.isnan(years) & (study.years == 1)] = 1
    cure = f"Use a year {study.year_range()}" + ("" if study.start_year else ", or set horizon.start_year")
    rows.reject(
        np.isnan(years), "year" if "year" in rows.headers else "calendar_year", "The cell is empty", cure
    )
    outside = ~np.isin(years, range(1, study.years + 1))
    for column, read in (("year", rows.given("year")), ("calendar_year", ~rows.given("year"))):
        rows.reject(outside & read & rows.given(column), column, "The study has no year {}", cure)
    if study.start_year is not None:
        message = f"{{}} is not this row's year, in a study that starts in {study.start_year}"
        rows.reject(
            np.abs(own - calendar) > 0, "calendar_year", message, "Correct or empty one of the two cells"
        )
    return years


def _sheet(source: Any, log: ProblemLog) -> Sheet:
    if not isinstance(source, str | os.PathLike):
        from ..tables.frame import sheet_of_frame  # loads pandas

        return sheet_of_frame(source, "plan", COLUMNS, log)
    path = Path(source)
    if path.suffix.lower() == ".json":
        return _sheet_of_json(path, log)
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return read_csv(path, COLUMNS, log)
    sheets = read_workbook(path, lambda title: letters(title) == "plan")
    if len(sheets) == 1 and not any(sheets.values()):
        sheets = read_workbook(path, lambda title: True)
    for grid in filter(None, sheets.values()):
        return sheet_of(grid, COLUMNS, log)
    raise InputError(Problem("The workbook has no sheet named plan", "Rename the plan's sheet", str(path)))


def _sheet_of_json(path: Path, log: ProblemLog) -> Sheet:
    """Its key `plan`, as in `result.json`. Rows count the purchases."""
    import pandas as pd

    from ..tables.frame import sheet_of_frame

    cure = 'Write it as {"plan": [{"name": "new 1-2", "year": 1}]}'
    try:
        content = json.loads(read_text(path, log))
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(f"This is not JSON: {error}", cure, str(path))) from None
    rows = content.get("plan") if isinstance(content, dict) else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(Problem("The file holds no plan", cure, str(path)))
    frame = pd.DataFrame(rows, range(1, len(rows) + 1), None if rows else ["name", "year"], dtype=object)
    return sheet_of_frame(frame, str(path), COLUMNS, log)


def _buy(rows: RawTable, counts: list[float], study: Study) -> list[tuple[int, str]]:
    """Each purchase as its row and its name."""
    offers = _Offers(study)
    named = offers.names.resolve(rows, "name") >= 0
    buses = Index("bus", study.buses.bus, study.buses.name)
    starts, ends = buses.resolve(rows, "from_bus"), buses.resolve(rows, "to_bus")
    offered = Counter(study.investments.name)
    left = offered.copy()
    measured: dict[int, str] = {}
    bought = []
    for row, count in enumerate(counts):
        if any(rows.log.blames(rows.place(row, column)) for column in ("name", "from_bus", "to_bus", "kind")):
            continue
        try:
            corridor = frozenset({int(starts[row]), int(ends[row])} - {-1})
            name = rows["name"][row]
            names = [offers.check(name, corridor)] if named[row] else offers.at(corridor, rows["kind"][row])
            taken = offers.next_of(names, left, int(count))
            if len(taken) < count:
                allowed = counted(sum(offered[name] for name in names), "time")
                message = f"The plan buys {quoted(names[0])} more than the {allowed} that the study allows"
                raise InputError(Problem(message, "Remove the row, or raise the candidate's max_circuits"))
            for name in taken:
                left[name] -= 1
                bought.append((row, name))
                if name in offers.branch and measured.setdefault(offers.branch[name], name) != name:
                    message = f"{quoted(measured[offers.branch[name]])} is already bought for the same branch"
                    raise InputError(Problem(message, "Keep one reactor, limiter or opening on a branch"))
        except InputError as error:
            rows.log.error(rows.place(row), error.problems[0].message, error.problems[0].cure)
    return bought


class _Offers:
    """What a study offers, by name and by place."""

    def __init__(self, study: Study) -> None:
        candidates, measures = study.candidates, study.measures
        self.names = Index("candidate or measure", [*candidates.name, *measures.name])
        self.branch = {n: int(b) for n, b in zip(measures.name, measures.branch, strict=True) if b >= 0}
        self.corridor: dict[str, frozenset[int]] = {}
        self.by_corridor = defaultdict(list)
        self.at = cache(self._at)
        self._spent: Counter[int | None] = Counter()  # by list that `at` gave: how many names are sold out
        for table in (candidates, measures):
            details = [c for c in table.columns() if c not in ("name", "from_bus", "to_bus", "max_circuits")]
            for row, name in enumerate(table.name):
                self.corridor[name] = frozenset(buses_of(study, table.kind[row], row))
                design = tuple(str(getattr(table, column)[row]) for column in details)
                self.by_corridor[self.corridor[name]].append((name, table.kind[row], design))

    def check(self, name: str, corridor: frozenset[int]) -> str:
        if not corridor <= self.corridor[name]:
            cure = "Correct the name or the buses, or give only one of them"
            raise InputError(Problem(f"{quoted(name)} is not at the buses that this row gives", cure))
        return name

    def next_of(self, names: list[str], left: Counter[str], count: int) -> list[str]:
        """The next `count` purchases among these names, or as many as are left."""
        place = id(names) if len(names) > 1 else None
        taken: list[str] = []
        for position in range(self._spent[place], len(names)):
            if not taken and place is not None:
                self._spent[place] = position
            taken += [names[position]] * min(left[names[position]], count - len(taken))
            if len(taken) == count:
                break
        return taken

    def _at(self, corridor: frozenset[int], kind: str) -> list[str]:
        """The names at a place: one, or several that nothing else tells apart."""
        if not corridor:
            raise InputError(Problem("The row does not say what is bought", "Give a name, or both buses"))
        kinds = (kind,) if kind else ("ac", "dc")
        offers = [(name, design) for name, its, design in self.by_corridor[corridor] if its in kinds]
        if not offers:
            cure = "Check both buses; a measure needs its name or its kind"
            raise InputError(Problem(f"The study offers no {kind or 'candidate'} at these buses", cure))
        names = [name for name, _ in offers]
        if len({design for _, design in offers}) > 1:
            raise InputError(Problem(f"The row may mean any of {quoted_names(names)}", "Give the name"))
        return names
