"""The cells of a CSV file or of a workbook's sheet, and how to name one."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from .cells import Cell, text_of
from .problem_log import Place

HEADER_WITHIN = 50
"""The header is looked for in this many rows."""


def cell_name(number: int, position: int) -> str:
    """As a spreadsheet has it: position 6 of row 2 is `cell G2`."""
    column = ""
    while position >= 0:
        column, position = chr(ord("A") + position % 26) + column, position // 26 - 1
    return f"cell {column}{number}"


@dataclass(frozen=True)
class CellGrid:
    """The rows that are not empty."""

    file: str
    rows: list[list[Cell]]
    numbers: list[int]  # each row's number in the file
    delimiter: str = ""  # none in a workbook
    terminated: bool = True  # False if the last row has no line end
    # The row and position of each cell that a merged one covers, and those of the cell that holds the value.
    merged: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    emptied: tuple[int, ...] = ()  # the numbers of a CSV file's rows that have only delimiters

    def place(self, row: int) -> Place:
        return Place(self.file, self.numbers[row])

    def origin(self, row: int, position: int) -> tuple[int, int]:
        return self.merged.get((row, position), (row, position))

    def where(self, row: int, position: int) -> str:
        row, position = self.origin(row, position)
        return cell_name(self.numbers[row], position)

    def filled(self, row: int) -> dict[int, Cell]:
        """A row's cells that hold something, by position. One that is merged across counts once."""
        cells = enumerate(self.rows[row])
        return {i: cell for i, cell in cells if text_of(cell) and self.origin(row, i)[1] == i}

    def with_merged(self, ranges: Iterable[tuple[int, int, int, int]]) -> "CellGrid":
        """With each merged cell's value in all that it covers: left, top, right and bottom, from 1."""
        rows, merged = [list(row) for row in self.rows], {}
        width = max(map(len, rows), default=0)
        for left, top, right, bottom in ranges:
            covered = range(bisect_left(self.numbers, top), bisect_right(self.numbers, bottom))
            if not covered or self.numbers[covered[0]] != top or left > len(rows[covered[0]]):
                continue
            origin, right = (covered[0], left - 1), min(right, width)
            if (value := rows[origin[0]][origin[1]]) == "":
                continue
            for row in covered:
                rows[row] += [""] * (right - len(rows[row]))
                rows[row][left - 1 : right] = [value] * (right - left + 1)
                merged.update({(row, i): origin for i in range(left - 1, right) if (row, i) != origin})
        return replace(self, rows=rows, merged=merged)
