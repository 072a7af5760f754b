"""What makes candidates and measures wrong, or their rules impossible to keep."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....study import Study
from ....study.offers import IN_A_BRANCH, Priced
from ....study.years import is_calendar
from ...tables import limits
from ...tables.problem_log import Place, ProblemLog, quoted
from ...tables.raw_table import RawTable
from ...tables.references import Index
from ..assemble import RawTables

_MEASURE_NEEDS = {
    "breaker": ("bus", "limit_ka"),
    "reactor": ("branch", "x_pu"),
    "limiter": ("branch", "x_pu"),
    "open": ("branch",),
    "condenser": ("bus", "x_pu"),
    "neutral-reactor": ("branch", "x_pu"),
}


class _Item(NamedTuple):
    """A row of either table, as the rules see it."""

    name: str
    raw: RawTable
    row: int
    group: str
    rivalries: tuple[str, ...]  # of those that share one of these, at most one is bought
    earliest_year: float  # infinite if it cannot be bought
    due_year: float  # infinite unless forced

    def blame(self, column: str, message: str, cure: str) -> None:
        self.raw.log.error(self.raw.place(self.row, column), message, cure)


def check_purchases(study: Study, raw_tables: RawTables) -> None:
    _check_candidates(study, raw_tables["candidates"])
    _check_measures(study, raw_tables["measures"])
    for name in ("candidates", "measures"):
        _check_terms(getattr(study, name), raw_tables[name], study)
    if not raw_tables["candidates"].log.refusals:  # calendar years cannot be compared without a start
        _check_rules(list(_items(study, raw_tables)))


def check_outages(study: Study, place: Place, log: ProblemLog) -> None:
    circuits = Index("branch or candidate", [*study.branches.name, *study.candidates.name])
    for name in study.operation.outages or ():
        if name not in circuits.rows:
            message = f"operation.outages: there is no branch or candidate {quoted(name)}"
            log.error(place, message, circuits.cure(name))


def _check_candidates(study: Study, raw: RawTable) -> None:
    candidates = study.candidates
    loops = (candidates.from_bus == candidates.to_bus) & (candidates.to_bus >= 0)
    raw.reject(loops, "to_bus", "The candidate joins bus {} to itself", "Correct one of its ends")
    unrated = (candidates.kind == "dc") & np.isinf(candidates.rating_mw)
    raw.reject(unrated, "rating_mw", "A dc link needs a rating", "Give the most that it carries")
    none = (candidates.decision == "forced") & (candidates.max_circuits == 0)
    raw.reject(none, "max_circuits", "The candidate is forced, but has no circuit", "Use 1 or more")
    if candidates.max_circuits.sum() > limits.CIRCUITS:
        message = f"The candidates have {candidates.max_circuits.sum():,} circuits in all"
        raw.log.error(Place(raw.file), message, f"Keep them within {limits.CIRCUITS:,}")


def _check_measures(study: Study, raw: RawTable) -> None:
    measures = study.measures
    for kind, needs in _MEASURE_NEEDS.items():
        rows = measures.kind == kind
        for column in ("bus", "branch", "limit_ka", "x_pu"):
            given = raw.given(column) & (raw[column] != 0)
            if column in needs:
                raw.reject(rows & ~given, column, f"The kind {kind} needs {column}", "Fill it in")
            else:
                message = f"The kind {kind} takes no {column}"
                raw.reject(rows & given, column, message, "Empty the cell, or correct the kind")
    stray = (measures.kind != "breaker") & raw.given("peak_limit_ka") & (raw["peak_limit_ka"] != 0)
    raw.reject(stray, "peak_limit_ka", "Only a breaker takes peak_limit_ka", "Empty the cell")
    idle = np.append(~study.branches.in_service, False)[measures.branch]
    raw.reject(idle, "branch", "Branch {} is out of service", "Remove the measure, or put it in service")


def _check_terms(table: Priced, raw: RawTable, study: Study) -> None:
    raw.reject(table.life_years == 0, "life_years", "A life of 0 years", "Give its life; empty is 40")
    forced = table.decision == "forced"
    beyond = (table.earliest_year > study.years) & ~is_calendar(table.earliest_year)  # those are refused
    late = forced & beyond
    cure = f"Use a year {study.year_range()}"
    raw.reject(late, "earliest_year", "It is forced, but cannot be bought before year {}", cure)
    crossed = forced & (table.latest_year < table.earliest_year)
    raw.reject(crossed, "latest_year", "{} is before earliest_year", "Correct one of them")
    idle = ~forced & np.isfinite(table.latest_year)
    raw.warn(idle, "latest_year binds only what is forced, and has no effect", "Set decision to forced")
    never = (table.decision == "free") & beyond
    raw.warn(never, "Rows whose earliest_year is after the last year cannot be bought", cure)


def _items(study: Study, raw_tables: RawTables) -> Iterator[_Item]:
    for name in ("candidates", "measures"):
        table = getattr(study, name)
        for row, label in enumerate(table.name):
            alternative = table.alternative[row]
            rivalries = [f"the alternative {quoted(alternative)}"] if alternative else []
            if name == "measures" and table.branch[row] >= 0 and table.kind[row] in IN_A_BRANCH:
                rivalries.append(f"a measure on branch {quoted(study.branches.name[table.branch[row]])}")
            empty = name == "candidates" and not table.max_circuits[row]
            earliest = np.inf if empty or table.decision[row] == "forbidden" else table.earliest_year[row]
            due = min(table.latest_year[row], study.years) if table.decision[row] == "forced" else np.inf
            yield _Item(label, raw_tables[name], row, table.group[row], tuple(rivalries), earliest, due)


def _check_rules(items: list[_Item]) -> None:
    """A group is bought as one, so it is due when its first member is, and waits for its last."""
    groups: dict[str | int, list[_Item]] = defaultdict(list)
    for position, item in enumerate(items):
        groups[item.group or position].append(item)
    forced_rivals: dict[str, _Item] = {}
    for members in groups.values():
        due = min(members, key=lambda item: item.due_year)
        last = max(members, key=lambda item: item.earliest_year)
        if last.earliest_year > due.due_year and last is not due:
            message = f"{quoted(due.name)} of the same group is forced by year {due.due_year:g}"
            last.blame("group", f"{message}, when this cannot be bought", "Relax one, or split the group")
        within: dict[str, _Item] = {}
        for item in members:
            for rivalry in item.rivalries:
                other = within.setdefault(rivalry, item)
                if other is not item and rivalry.startswith("a measure"):
                    message = f"{quoted(other.name)} of the same group is also {rivalry}"
                    item.blame("group", message, "Keep one reactor, limiter or opening on a branch")
        for rivalry, item in within.items() if np.isfinite(due.due_year) else ():
            other = forced_rivals.setdefault(rivalry, item)
            if other is not item:
                message = f"Both this and {quoted(other.name)} must be bought, but each is {rivalry}"
                item.blame("decision", message, "Force at most one of them")
