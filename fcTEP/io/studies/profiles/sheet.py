"""The table of profiles as headers and cells, before it is known which columns are used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from ....study.futures import Profiles
from ...tables.cell_grid import HEADER_WITHIN, CellGrid
from ...tables.cells import Cell, text_of
from ...tables.csv_file import read_grid
from ...tables.problem_log import Place, ProblemLog
from ...tables.sheet import check_widths, is_total, without_comments
from .headers import HOURS, is_unit


@dataclass(frozen=True)
class ProfileSheet:
    file: str
    headers: list[str]  # "" where a column has none
    columns: list[Any]  # each a sequence of cells, or an array of floats
    numbers: Sequence[int]  # each row's number in the file
    delimiter: str = ""

    def place(self, row: int, position: int) -> Place:
        return Place(self.file, self.numbers[row], self.headers[position] or str(position + 1))


def profile_columns(profiles: Profiles) -> dict[str, Any]:
    """The columns of `profiles.csv`."""
    return {**profiles.labels, HOURS: profiles.hours, **profiles.shares}


def sheet_of_profiles(profiles: Profiles, file: str) -> ProfileSheet:
    columns = profile_columns(profiles)
    return ProfileSheet(file, list(columns), list(columns.values()), range(len(profiles)))


def read_profile_csv(path: Path, log: ProblemLog, encoding: str | None) -> ProfileSheet:
    return sheet_of_grid(read_grid(path, _delimiter, log, encoding), log)


def sheet_of_grid(grid: CellGrid, log: ProblemLog) -> ProfileSheet:
    """The header may have titles above it, and a row of units below it."""
    if not grid.rows:
        return ProfileSheet(grid.file, [], [], [])
    main = _header_row(grid)
    headers, start = [text_of(cell) for cell in grid.rows[main]], main + 1
    units = grid.filled(start) if start < len(grid.rows) else {}
    if units and all(is_unit(text_of(cell)) for cell in units.values()):
        start += 1
        for position in (position for position in units if position < len(headers)):
            headers[position] += f" ({text_of(units[position]).strip('()[]')})"
    body, _ = without_comments(grid, range(start, len(grid.rows)), len(headers), log)
    if len(body) > 2 and is_total(grid.rows[body[-1]], [grid.rows[i] for i in body[:-1]]):
        log.warn(grid.place(body.pop()), "This row of totals was not read")
    if grid.delimiter:
        check_widths(grid, body, len(headers), log)
    _report_empty_rows(grid, start, log)
    rows = (grid.rows[i][: len(headers) if grid.delimiter else None] for i in body)
    columns = [cells[1:] for cells in zip_longest(headers, *rows, fillvalue="")]
    headers += [""] * (len(columns) - len(headers))
    return ProfileSheet(grid.file, headers, columns, [grid.numbers[i] for i in body], grid.delimiter)


def _report_empty_rows(grid: CellGrid, start: int, log: ProblemLog) -> None:
    """A row of nothing but delimiters amid the others is an hour with no values. A blank line is not."""
    if start < len(grid.rows):
        inside = (number for number in grid.emptied if grid.numbers[start] < number < grid.numbers[-1])
        fault = "The row is empty, which leaves a gap", "Fill it in, or remove it"
        log.error_in_rows(inside, lambda number: Place(grid.file, number), lambda _: fault)


def _header_row(grid: CellGrid) -> int:
    """The first row that is about as wide as the table. An index column may have no header."""
    rows: list[list[Cell]] = grid.rows[:HEADER_WITHIN]
    widths = [0 if text_of(row[0]).startswith("# ") else len(grid.filled(i)) for i, row in enumerate(rows)]
    usual = sorted(widths)[len(widths) // 2]
    least = usual if usual <= 2 and max(widths) < 2 else max(2, (usual + 1) // 2)
    return next((i for i, width in enumerate(widths) if width >= least), 0)


def _delimiter(text: str) -> str:
    """The mark that most lines have. A comma comes last, since it may also mark decimals."""
    filled = (line[0] for line in re.finditer(".+", text) if line[0].strip() and line[0][0] != "#")
    lines = [re.sub(r'"[^"]*"', "", line[:5000]) for line in islice(filled, HEADER_WITHIN)]
    return next((mark for mark in "\t;|" if 2 * sum(mark in line for line in lines) > len(lines)), ",")
