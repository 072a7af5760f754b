"""What a reader of a grid format left out or assumed, and what it found wrong."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, Problem
from ..tables.problem_log import ByRow, Place, ProblemLog


class ReadingLog(ProblemLog):
    """The log of one file, whose rows are checked a column at a time."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path

    def note(self, count: Any, what: str, fate: str) -> None:
        """Say once what became of some items, if there are any. `count` is a number or a mask."""
        if total := int(np.sum(count)):
            self.warnings.append(f"{what} ({total:,}): {fate}.")

    def refuse(self, wrong: Any, lines: Any, column: str, message: ByRow, cure: str) -> None:
        """Record a problem in each row that the mask `wrong` marks."""
        self.error_in_rows(
            np.flatnonzero(wrong).tolist(),
            lambda row: Place(str(self.path), int(lines[row]), column),
            lambda row: (message(row) if callable(message) else message, cure),
        )

    def fatal(self, message: str, cure: str, line: int | None = None, column: str = "") -> InputError:
        """The error for a problem that ends the reading, with those found before it."""
        return InputError([*self.problems, Problem(message, cure, str(self.path), line, column)])
