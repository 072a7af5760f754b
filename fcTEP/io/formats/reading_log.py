"""What a reader of a grid format left out or assumed, and what it found wrong."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, Problem
from ..tables.decoding import read_text
from ..tables.problem_log import Place, ProblemLog
from ..tables.raw_table import LISTED_ROWS


class ReadingLog:
    """The findings in one file, whose rows are checked a column at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._found = ProblemLog()
        self.notes = self._found.warnings

    def read_text(self, encoding: str | None) -> str:
        return read_text(self.path, self._found, encoding)

    def note(self, count: Any, what: str, fate: str) -> None:
        """Say once what became of some items, if there are any. `count` is a number or a mask."""
        if total := int(np.sum(count)):
            self.notes.append(f"{what} ({total:,}): {fate}.")

    def refuse(
        self, wrong: Any, lines: Any, column: str, message: str | Callable[[int], str], cure: str
    ) -> None:
        """Record a problem in each row that the mask `wrong` marks."""
        rows = np.flatnonzero(wrong).tolist()
        for row in rows[:LISTED_ROWS]:
            text = message(row) if callable(message) else message
            if len(rows) > LISTED_ROWS and row == rows[LISTED_ROWS - 1]:
                text += f" (and likewise in {len(rows) - LISTED_ROWS:,} later rows)"
            self._found.error(Place(str(self.path), int(lines[row]), column), text, cure)

    def stop_on_problems(self) -> None:
        self._found.raise_errors()

    def error(self, message: str, cure: str, line: int | None = None, column: str = "") -> InputError:
        """The error for a problem that ends the reading, with those found before it."""
        return InputError([*self._found.problems, Problem(message, cure, str(self.path), line, column)])
