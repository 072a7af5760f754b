"""From a grid of cells to named columns, with the units that the grid gives them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest

from ...base.errors import InputError, Problem
from ...base.names import counted
from ...study.table import Column
from .cell_grid import HEADER_WITHIN, CellGrid, cell_name
from .cells import Cell, CellError, Spoilt, letters, number_of, text_of
from .conversion import marks_of
from .headers import Columns, Heading, read_headings
from .layout import find_header, layout_of, note_of
from .notes import Label
from .problem_log import LISTED_ROWS, Place, ProblemLog
from .unit_phrases import Stated

_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "합계", "총계"}
_ADDITIVE = ("cost", "load_mw", "pmax_mw")


@dataclass(frozen=True)
class Sheet:
    """A table's cells by column."""

    file: str
    cells: dict[str, Sequence[Cell]]
    numbers: Sequence[int | None]
    delimiter: str = ""
    units: Mapping[str, list[Stated]] = field(default_factory=dict)  # what is said about each column
    beside: Mapping[str, Sequence[Cell]] = field(default_factory=dict)  # a column's units, row by row
    respelt: frozenset[str] = frozenset()  # the columns that go by another name than their own
    positions: Mapping[str, int] = field(default_factory=dict)  # in the file's rows

    def where(self, column: str, row: int) -> str:
        number = self.numbers[row]
        return cell_name(number, self.positions[column]) if number and self.positions else f"row {number}"


def sheet_of(
    grid: CellGrid, columns: Mapping[str, Column], log: ProblemLog, notes: Sequence[Label] = ()
) -> Sheet:
    """The known columns of a grid. `notes` are about it, but stand elsewhere."""
    named, main = find_header(grid.rows[:HEADER_WITHIN], columns)
    if not named:
        message = "No row names the table's columns" if grid.rows else "The table is empty"
        cure = f"Start it with a header, from these columns: {', '.join(columns)}"
        raise InputError(Problem(message, cure, grid.file))
    headings, own_notes, rows = layout_of(grid, main, columns)
    width = max([len(grid.rows[main]), *(i for i, heading in enumerate(headings, 1) if heading.text)])
    body, comments = without_comments(grid, rows, width, log)
    if len(body) > 2 and is_total(grid.rows[body[-1]], [grid.rows[i] for i in body[:-1]]):
        log.warn(grid.place(body.pop()), "This row of totals was not read")
    if grid.delimiter:
        check_widths(grid, body, width, log)
    data = (grid.rows[i][: width if grid.delimiter else None] for i in body)
    by_position = [cells[1:] for cells in zip_longest([""] * len(headings), *data, fillvalue="")]
    headings += [Heading() for _ in by_position[len(headings) :]]
    across = {i for (_, i), origin in grid.merged.items() if origin[1] != i}
    for position in (i for i, heading in enumerate(headings) if i in across and not heading.text):
        cells = zip(body, by_position[position], strict=True)
        by_position[position] = tuple(c if grid.origin(i, position)[1] == position else "" for i, c in cells)
    notes = [*own_notes, *(note_of(grid, row) for row in comments), *notes]
    found = read_headings(headings, by_position.__getitem__, notes, columns, grid.place(main), log)
    _report_merged(grid, body, found, log)
    return Sheet(
        grid.file,
        {name: by_position[i] for name, i in found.positions.items()},
        [grid.numbers[i] for i in body],
        grid.delimiter,
        found.units,
        {name: by_position[i] for name, i in found.unit_positions.items()},
        found.respelt,
        found.positions,
    )


def without_comments(grid: CellGrid, rows: range, width: int, log: ProblemLog) -> tuple[list[int], list[int]]:
    """A comment starts with `#` and a space, or is alone in its row. `#1` among other cells is a name."""
    kept, comments, disabled = [], [], []
    for i in rows:
        row = grid.rows[i]
        first = row[0] if type(row[0]) is str else ""
        if not first.startswith(("#", "```")) or (not first.startswith("# ") and len(grid.filled(i)) > 1):
            kept.append(i)
        elif len(row) >= width and len(grid.filled(i)) > 1:
            disabled.append(i)
        else:
            comments.append(i)
    if disabled:
        log.warn(grid.place(disabled[0]), f"Rows that start with '# ' were not read ({len(disabled):,})")
    return kept, comments


def _report_merged(grid: CellGrid, body: list[int], found: Columns, log: ProblemLog) -> None:
    """A merged cell's value holds for each of its rows, though a cost or a load might be their sum."""
    copies = defaultdict(list)
    for row in body if grid.merged else ():
        filled = grid.filled(row)
        given = {name: i for name, i in found.positions.items() if i in filled}
        copied = [name for name, i in given.items() if grid.origin(row, i)[0] != row]
        if copied and len(copied) == len(given):
            message = (
                "All that is read of this row is merged with the row above, so it may be one item or two"
            )
            log.error(grid.place(row), message, "Unmerge the cells, and fill in or remove the row")
        for name in copied:
            copies[name].append(row)
    for name, rows in copies.items():
        message = f"{name} from merged cells, such as {grid.where(rows[0], found.positions[name])}"
        log.converted(Place(grid.file), f"{message}, to each row ({counted(len(rows), 'value')})")
        if name in _ADDITIVE:
            message = f"A merged cell's {name} was given in full to each of its rows"
            log.warn(grid.place(rows[0]), message, "If it is their sum, unmerge it and share it out")


def is_total(row: list[Cell], above: list[list[Cell]]) -> bool:
    """Whether a row is labelled as a total and adds up, which a bus named Total does not."""
    if not any(letters(cell) in _TOTALS for cell in row if isinstance(cell, str)):
        return False
    for position, cell in enumerate(marks_of(row)[0]):
        cells, _ = marks_of([other[position] for other in above if position < len(other)])
        for mark in ".,":
            with suppress(CellError):
                parts = [number_of(part, mark) for part in cells]
                total = sum(part for part in parts if not math.isnan(part))
                if total and math.isclose(number_of(cell, mark), total, rel_tol=1e-3):
                    return True
    return any(isinstance(cell, Spoilt) for cell in row)


def check_widths(grid: CellGrid, body: list[int], width: int, log: ProblemLog) -> None:
    long = [i for i in body if len(grid.rows[i]) > width and any(map(text_of, grid.rows[i][width:]))]
    for i in long[:LISTED_ROWS]:
        message = f"The row has {len(grid.rows[i])} cells, but the header has {width}"
        cure = f"Put quotes around a number or name that holds {grid.delimiter!r}, or name the extra column"
        log.error(grid.place(i), message, cure)
    short = [i for i in body if len(grid.rows[i]) < width]
    if short == [len(grid.rows) - 1] and not grid.terminated:
        message = f"The file looks cut off: it ends after {len(grid.rows[-1])} of this row's {width} cells"
        log.error(grid.place(-1), message, "Copy it again, or complete the row")
    elif short:
        message = f"Rows with fewer cells than the header were read as ending in empty ones ({len(short):,})"
        log.warn(grid.place(short[0]), message, "Check that no cell is missing")
