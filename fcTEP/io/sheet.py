"""From a grid of cells to named columns: finds the header, and says what was not understood."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ..study import InputError, Problem
from .cells import Cell, text_of
from .findings import Findings, Place, closest, listed, quoted
from .spellings import REMARKS, column_spellings, header_key

HEADER_WITHIN = 50
"""The header is looked for in this many rows."""


@dataclass(frozen=True)
class Grid:
    """The rows of a CSV file or of a workbook's sheet that are not empty."""

    file: str
    rows: list[list[Cell]]
    numbers: list[int]  # each row's number in the file
    delimiter: str = ""  # none in a workbook
    terminated: bool = True  # False if the last row has no line end


@dataclass(frozen=True)
class Sheet:
    """A table's cells by column."""

    file: str
    cells: dict[str, Sequence[Cell]]
    numbers: Sequence[int | None]
    delimiter: str = ""


def find_header(rows: Iterable[Sequence[Cell]], columns: Collection[str]) -> tuple[int, int]:
    """How many columns the likeliest header names, and its position. Rows above it are titles."""
    spellings = column_spellings(columns)
    named = [len({spellings.get(header_key(str(cell))) for cell in row} - {None}) for row in rows] or [0]
    return max(named), named.index(max(named))


def sheet_of(grid: Grid, columns: Collection[str], found: Findings) -> Sheet:
    """The known columns of a grid."""
    named, start = find_header(grid.rows[:HEADER_WITHIN], columns)
    if not named:
        message = "No row names the table's columns" if grid.rows else "The table is empty"
        cure = f"Start it with a header of these columns: {', '.join(list(columns)[:6])}, …"
        raise InputError(Problem(message, cure, grid.file))
    header = [text_of(cell) for cell in grid.rows[start]]
    body = [i for i in range(start + 1, len(grid.rows)) if not _is_comment(grid.rows[i])]
    if grid.delimiter:
        body = _check_widths(grid, body, len(header), found)
    by_position = list(zip_longest(header, *(grid.rows[i] for i in body), fillvalue=""))
    cells = _name_columns(by_position, columns, Place(grid.file, grid.numbers[start]), found)
    return Sheet(grid.file, cells, [grid.numbers[i] for i in body], grid.delimiter)


def _is_comment(row: list[Cell]) -> bool:
    first = row[0]
    return isinstance(first, str) and first.startswith("#") and (first.startswith("# ") or not any(row[1:]))


def _check_widths(grid: Grid, body: list[int], width: int, found: Findings) -> list[int]:
    """The rows whose cells can be matched to the header."""
    long = {i for i in body if len(grid.rows[i]) > width and any(map(text_of, grid.rows[i][width:]))}
    for i in sorted(long)[:HEADER_WITHIN]:
        message = f"The row has {len(grid.rows[i])} cells, but the header has {width}"
        cure = f"Put quotes around a number or name that holds {grid.delimiter!r}, or name the extra column"
        found.error(Place(grid.file, grid.numbers[i]), message, cure)
    short = [i for i in body if len(grid.rows[i]) < width]
    if short == [len(grid.rows) - 1] and not grid.terminated:
        message = f"The file looks cut off: it ends after {len(grid.rows[-1])} of this row's {width} cells"
        found.error(Place(grid.file, grid.numbers[-1]), message, "Copy it again, or complete the row")
    elif short:
        message = f"Rows with fewer cells than the header ({len(short):,}) were read as ending in empty ones"
        found.warn(Place(grid.file, grid.numbers[short[0]]), message, "Check that no cell is missing")
    return body


def _name_columns(
    by_position: Sequence[Sequence[Cell]], columns: Collection[str], place: Place, found: Findings
) -> dict[str, Sequence[Cell]]:
    spellings = column_spellings(columns)
    exact = {header_key(column) for column in columns}
    cells: dict[str, Sequence[Cell]] = {}
    headers: dict[str, str] = {}
    unknown = []
    # A column's own name goes before a synonym, so `type` beside `kind` is only an extra column.
    for position, column in sorted(
        enumerate(by_position), key=lambda c: header_key(str(c[1][0])) not in exact
    ):
        header = str(column[0])
        key = header_key(header)
        name = spellings.get(key)
        if name and name not in cells:
            cells[name], headers[name] = column[1:], header
        elif name and (key in exact or header_key(headers[name]) not in exact):
            message = f"{quoted(headers[name])} and {quoted(header)} are both the column {name}"
            found.error(place, message, "Remove or rename one of them")
        elif header and key not in REMARKS and not header.startswith("#"):
            unknown.append(header)
        elif not header and any(map(text_of, column[1:])):
            found.warn(place, f"Column {position + 1} has no header, and was not read")
    absent = {key: name for key, name in spellings.items() if name not in cells}
    ignored = []
    for header in unknown:
        if meant := closest(header_key(header), absent, cutoff=0.8):
            cure = f"If it is {absent[meant]}, in that unit, name it so; to skip it, start its name with #"
            found.error(place, f"The column {quoted(header)} is not known, but looks like one that is", cure)
        else:
            ignored.append(header)
    if ignored:
        found.warn(place, f"Unknown columns were not read: {listed(ignored, 20)}")
    return cells
