"""Names: the default ones, their uniqueness, and finding the row that one refers to."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...base.arrays import Ints
from ...base.names import unique_names
from ...study import Study
from ...study.offers import AT_A_BUS
from ...study.years import YEAR_COLUMNS, counted_from
from .problem_log import quoted
from .raw_table import RawTable

_DATE = re.compile(
    r"(?i)\d+[-. ](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*|\d+([-/.])\d+\2\d+|\d+월.*"
)


class Index:
    """The rows of a table by their keys. A bus is also found by its `name`, if no other has the same."""

    def __init__(self, noun: str, keys: Iterable[str], labels: Iterable[str] = ()) -> None:
        self.noun = noun
        self.keys = list(keys)
        labels = list(labels)
        count = Counter(labels)
        self.rows = {label: row for row, label in enumerate(labels) if count[label] == 1}
        self.rows.update((key, row) for row, key in enumerate(self.keys))
        self.rows.pop("", None)
        self._loose: dict[str, str] = {}

    @classmethod
    def of_buses(cls, buses: RawTable) -> "Index":
        return cls("bus", buses["bus"], buses["name"])

    def find(self, keys: Iterable[str]) -> Ints:
        """Positions, with -1 for a key that is empty or unknown."""
        return np.array([self.rows.get(key, -1) for key in keys], dtype=np.int64)

    def resolve(self, raw: RawTable, column: str) -> Ints:
        """As `find`, and reports the unknown ones."""
        rows = self.find(raw[column])
        unknown = (rows < 0) & raw.given(column)
        raw.reject(unknown, column, f"There is no {self.noun} {{}}", lambda i: self.cure(raw[column][i]))
        return rows

    def cure(self, key: str) -> str:
        self._loose = self._loose or {_loosely(known): known for known in self.rows}
        for spelling in (key, "-".join(reversed(key.split("-")))):
            if meant := self._loose.get(_loosely(spelling)):
                return f"Write it exactly as it is defined, if it is {quoted(meant)}"
        if _DATE.fullmatch(key):
            return "A spreadsheet seems to have turned the name into a date: format the column as text"
        return f"Check the spelling, or add that {self.noun} to the study"


def _loosely(key: str) -> str:
    """Without what a spreadsheet or a typist loses: leading zeros, case, spaces and the kind of dash."""
    folded = unicodedata.normalize("NFKC", key).casefold().replace("–", "-").replace("—", "-")
    return re.sub(r"\s|(?<!\d)0+(?=\d)", "", folded)


def file_columns(study: Study, name: str) -> dict[str, Any]:
    """Every column of a table, with ids and names in place of positions."""
    keys = {"bus": study.buses.bus, "branch": study.branches.name, "generator": study.generators.name}
    table, columns = getattr(study, name), {}
    for column, spec in table.columns().items():
        values = getattr(table, column)
        # -1 picks the empty one.
        columns[column] = np.append(keys[spec.type], "")[values] if spec.type in keys else values
        if (name, column) in YEAR_COLUMNS:
            columns[column] = _years_as_given(study, name, column)
    return columns


def _years_as_given(study: Study, name: str, column: str) -> Any:
    """Calendar years stay so, and keep their meaning if the study is given another start."""
    years, given = getattr(getattr(study, name), column), study.written_years.get((name, column))
    if given is None or study.start_year is None:
        return years
    if np.array_equal(counted_from(study.start_year, given, YEAR_COLUMNS[name, column]), years):
        return given
    return years + study.start_year - 1


def default_names(table: str, raw: RawTable, buses: Index) -> list[str]:
    """Each row's name before repeats are numbered."""

    def ids(column: str) -> list[str]:
        return [buses.keys[buses.rows[key]] if key in buses.rows else key for key in raw[column]]

    if table == "generators":
        return ids("bus")
    if table == "measures":
        rows = zip(raw["kind"], ids("bus"), raw["branch"], strict=True)
        return [f"{kind} {bus if kind in AT_A_BUS else branch}" for kind, bus, branch in rows]
    return [f"{start}-{end}" for start, end in zip(ids("from_bus"), ids("to_bus"), strict=True)]


def fill_names(raw: RawTable, defaults: list[str], reserved: Iterable[str] = ()) -> None:
    """Name the rows that have no name, with `#2`, `#3`, … on repeats."""
    names = raw["name"]
    empty = np.flatnonzero(names == "")
    names[empty] = unique_names((defaults[row] for row in empty), [*names, *reserved])


def reject_repeats(column: str, *raw_tables: RawTable) -> None:
    """Report each key that an earlier row of these tables has."""
    first: dict[str, tuple[RawTable, int]] = {}
    for raw in raw_tables:
        keys = enumerate(raw[column])
        firsts = [(i, first.setdefault(key, (raw, i))) for i, key in keys if key]
        repeats = [i for i, (other, row) in firsts if other is not raw or row != i]

        def explain(row: int, raw: RawTable = raw) -> tuple[str, str]:
            other, position = first[raw[column][row]]
            file, number = other.places[position]
            where = f"row {number}" if file == raw.places[row][0] and number is not None else file
            return f"{quoted(raw[column][row])} is repeated from {where}", "Rename or remove one of them"

        raw.report(repeats, column, explain)
