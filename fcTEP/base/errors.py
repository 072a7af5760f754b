"""What is wrong with an input, in a form that tells the user how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One fault in the input: where it is, what it is, and its cure."""

    message: str  # what is wrong
    cure: str = ""  # how to mend it
    file: str = ""  # or the table or sheet
    row: int | None = None  # as the file or the DataFrame numbers it
    column: str = ""  # by its name

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row}"
        column = f"column {self.column}" if self.column else ""
        place = ", ".join(part for part in (self.file, row, column) if part)
        sentences = " ".join(part.rstrip(".") + "." for part in (self.message, self.cure) if part)
        return f"{place}: {sentences}" if place else sentences


class InputError(ValueError):
    """Bad input or usage. `problems` holds every fault that was found."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))
