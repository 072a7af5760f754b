"""A MATPOWER case struct, whether it came from a `.m` or a `.mat` file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.errors import InputError, Problem
from ..reading_log import ReadingLog
from .columns import MATRICES


@dataclass(frozen=True)
class Matrix:
    values: Floats
    columns: list[str]
    lines: Ints

    def __len__(self) -> int:
        return len(self.values)

    def has(self, column: str) -> bool:
        return column in self.columns[: self.values.shape[1]]

    def __getitem__(self, column: str) -> Floats:
        return self.values[:, self.columns.index(column)]

    def optional(self, column: str) -> Floats:
        """NaN where the matrix stops short of it."""
        return self[column] if self.has(column) else np.full(len(self), np.nan)


@dataclass(frozen=True)
class Case:
    """Each field is a matrix, a string, a cell array (a list of rows), or the `Problem` that hides it."""

    log: ReadingLog
    fields: dict[str, Any]
    lines: dict[str, Ints] = field(default_factory=dict)  # by field: each row's line in the file
    headers: dict[str, list[str]] = field(default_factory=dict)  # PowerModels' %column_names% comments

    def get(self, name: str) -> Any:
        """A field that the study needs, or None if the case has none."""
        value = self.fields.get(name)
        if isinstance(value, Problem):
            raise InputError(value)
        return value

    def matrix(self, name: str, *needed: str) -> Matrix:
        """One of MATPOWER's tables, with a number in each cell of the `needed` columns. Empty if absent."""
        values, columns = self.get(name), MATRICES[name]
        if values is not None and not isinstance(values, np.ndarray):
            raise self.log.fatal(f"mpc.{name} is not a matrix of numbers", "Write it between [ and ]")
        if values is None or not values.size:
            return Matrix(np.zeros((0, len(columns))), columns, np.zeros(0, dtype=np.int64))
        if name == "ne_branch":
            columns = self.headers.get(name, columns)
        matrix = Matrix(values, columns, self.lines.get(name, np.arange(1, len(values) + 1)))
        for column in needed:
            if not matrix.has(column):
                cure = f"Give it the columns {', '.join(MATRICES[name])}"
                raise self.log.fatal(f"mpc.{name} has no {column} column", cure, int(matrix.lines[0]))
            message = f"mpc.{name} holds NaN"
            self.log.refuse(np.isnan(matrix[column]), matrix.lines, column, message, "Enter a number")
        return matrix

    def texts(self, name: str, rows: int) -> list[str] | None:
        """A cell array that has a string first in each of so many rows, or None."""
        cells = self.fields.get(name)
        if not isinstance(cells, list):
            return None
        texts = cells[0] if len(cells) == 1 and rows > 1 else [row[0] for row in cells]
        return texts if len(texts) == rows and all(isinstance(text, str) for text in texts) else None
