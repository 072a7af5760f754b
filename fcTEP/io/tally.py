"""What a reader of a grid format left out or assumed, and what it found wrong."""

from typing import Any

import numpy as np

from ..study import InputError, Problem

_SHOWN = 20  # problems of one sort; a file with more has one cause for them all


class Tally:
    def __init__(self, file: str) -> None:
        self.file = file
        self.notes: list[str] = []
        self._problems: list[Problem] = []

    def note(self, count: Any, what: str, fate: str) -> None:
        """Say once what became of some items, if there are any. `count` is a number or a mask."""
        if total := int(np.sum(count)):
            self.notes.append(f"{what} ({total:,}): {fate}.")

    def refuse(self, wrong: Any, lines: Any, column: str, message: str, cure: str) -> None:
        """Record a problem in each row that the mask `wrong` marks."""
        for row in np.flatnonzero(wrong)[:_SHOWN]:
            self._problems.append(Problem(message, cure, self.file, int(lines[row]), column))

    def stop_on_problems(self) -> None:
        if self._problems:
            raise InputError(self._problems)

    def error(self, message: str, cure: str, line: int | None = None, column: str = "") -> InputError:
        """The error for a problem that ends the reading, with those found before it."""
        return InputError([*self._problems, Problem(message, cure, self.file, line, column)])
