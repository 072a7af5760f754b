"""Collects what is wrong or suspect in the input, so that all of it is reported together."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, NamedTuple

from ...base.errors import InputError, Problem
from ...base.names import listed
from ...study.study import Refusal

LISTED_ROWS = 50
"""Of the rows that share a fault, this many are listed, and the rest counted."""
ByRow = str | Callable[[int], str]  # a text, or what gives each row's


class Place(NamedTuple):
    """Where a value came from. Rows count from 1, as in an editor or a spreadsheet."""

    file: str = ""
    row: int | None = None
    column: str = ""


class ProblemLog:
    """Errors and warnings. A cell gets one error, its first: later ones would only follow from it."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.refusals: list[Refusal] = []
        self.conversions: list[str] = []
        self._blamed: set[Place] = set()

    def error(self, place: Place, message: str, cure: str) -> None:
        if not self.blames(place):
            self.problems.append(Problem(message, cure, *place))
            self.excuse(place)

    def error_in_rows(
        self, rows: Iterable[int], place: Callable[[int], Place], explain: Callable[[int], tuple[str, str]]
    ) -> None:
        """One fault in many rows. `explain` gives a row's message and cure."""
        fresh = [row for row in rows if not self.blames(place(row))]
        for row in fresh[:LISTED_ROWS]:
            self.error(place(row), *explain(row))
        if rest := fresh[LISTED_ROWS:]:
            message, cure = explain(rest[0])
            more = f"{message} (and likewise in {len(rest) - 1:,} later rows)" if rest[1:] else message
            self.error(place(rest[0]), more, cure)
        for row in rest:
            self.excuse(place(row))

    def blames(self, place: Place) -> bool:
        return place in self._blamed

    def excuse(self, place: Place) -> None:
        """Report nothing more about a cell."""
        if place.row is not None and place.column:
            self._blamed.add(place)

    def warn(self, place: Place, message: str, cure: str = "") -> None:
        self.warnings.append(str(Problem(message, cure, *place)))

    def converted(self, place: Place, what: str) -> None:
        """Record that values were read as other numbers than their cells hold."""
        self.conversions.append(f"{place.file}: {what}")

    def forbid_solving(self, place: Place, message: str, cure: str, table: str = "") -> None:
        """A warning that also stops `solve` and `evaluate`. The study still opens, as stored ones must.

        `table` names the table or the setting, if the study alone does not show the fault: a column left
        unread.
        """
        self.refusals.append(Refusal(Problem(message, cure, *place), table))
        self.warn(place, message, f"{cure.rstrip('.')}. Until then, the study cannot be solved")

    def reject_unit(self, place: Place, message: str, cure: str, aside: bool, table: str = "") -> None:
        """A unit that cannot be used. Studies were stored with one that stands `aside`, so those open."""
        if not aside:
            self.error(place, message, cure)
        elif not self.blames(place):
            self.forbid_solving(place, message, cure, table)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of an `InputError` raised in the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def raise_errors(self) -> None:
        if self.problems:
            files = {file: i for i, file in enumerate(dict.fromkeys(p.file for p in self.problems))}
            raise InputError(sorted(dict.fromkeys(self.problems), key=lambda p: (files[p.file], p.row or 0)))


def quoted(value: Any) -> str:
    """A value from the input, short enough for a message."""
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quoted_names(names: Iterable[Any], most: int = 5) -> str:
    return listed(map(quoted, names), most)


def closest(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The known word that `word` may be a misspelling of."""
    return next(iter(get_close_matches(word[:100], list(known), n=1, cutoff=cutoff)), None)
