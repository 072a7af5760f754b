"""From a grid of cells to named columns: finds the header, and says what was not understood."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from ...base.errors import InputError, Problem
from .cells import CURRENCY, Cell, CellError, Spoilt, letters, number_of, text_of
from .problem_log import LISTED_ROWS, Place, ProblemLog, closest, quoted, quoted_names
from .spellings import REMARKS, column_spellings, header_key

HEADER_WITHIN = 50
"""The header is looked for in this many rows."""

_UNIT = re.compile(
    rf"(?i)[(\[]?(?:-|%|p\.?u\.?|[kmg]?(?:v|a|w|va|var)|ohms?|Ω|deg|degrees|°|years?|h|km"
    rf"|[km]?(?:{CURRENCY})(?:/(?:[km]w)?h)?)[)\]]?"
)
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "합계", "총계"}


@dataclass(frozen=True)
class CellGrid:
    """The rows of a CSV file or of a workbook's sheet that are not empty."""

    file: str
    rows: list[list[Cell]]
    numbers: list[int]  # each row's number in the file
    delimiter: str = ""  # none in a workbook
    terminated: bool = True  # False if the last row has no line end

    def place(self, row: int) -> Place:
        return Place(self.file, self.numbers[row])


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


def sheet_of(grid: CellGrid, columns: Collection[str], log: ProblemLog) -> Sheet:
    """The known columns of a grid."""
    named, start = find_header(grid.rows[:HEADER_WITHIN], columns)
    if not named:
        message = "No row names the table's columns" if grid.rows else "The table is empty"
        cure = f"Start it with a header, from these columns: {', '.join(columns)}"
        raise InputError(Problem(message, cure, grid.file))
    header = [text_of(cell) for cell in grid.rows[start]]
    body = _without_comments(grid, range(start + 1, len(grid.rows)), len(header), log)
    if body and _is_units(grid.rows[body[0]]):
        units = map(text_of, grid.rows[body.pop(0)])
        header = [_with_unit(name, unit) for name, unit in zip_longest(header, units, fillvalue="")]
    if len(body) > 2 and _is_total(grid.rows[body[-1]], [grid.rows[i] for i in body[:-1]]):
        log.warn(grid.place(body.pop()), "This row of totals was not read")
    if grid.delimiter:
        _check_widths(grid, body, len(header), log)
    width = len(header) if grid.delimiter else None
    by_position = list(zip_longest(header, *(grid.rows[i][:width] for i in body), fillvalue=""))
    headers, place = [str(column[0]) for column in by_position], grid.place(start)
    for position, column in enumerate(by_position, 1):
        if not column[0] and any(map(text_of, column[1:])):
            log.warn(place, f"Column {position} has no header, and was not read")
    positions = column_positions(headers, columns, place, log)
    cells: dict[str, Sequence[Cell]] = {name: by_position[i][1:] for name, i in positions.items()}
    return Sheet(grid.file, cells, [grid.numbers[i] for i in body], grid.delimiter)


def _without_comments(grid: CellGrid, rows: range, width: int, log: ProblemLog) -> list[int]:
    """A comment starts with `#` and a space, or is alone in its row. `#1` among other cells is a name."""
    kept, disabled = [], []
    for i in rows:
        row = grid.rows[i]
        first = row[0] if type(row[0]) is str else ""
        if not first.startswith(("#", "```")) or (not first.startswith("# ") and any(row[1:])):
            kept.append(i)
        elif len(row) >= width and any(row[1:]):
            disabled.append(i)
    if disabled:
        log.warn(grid.place(disabled[0]), f"Rows that start with '# ' were not read ({len(disabled):,})")
    return kept


def _is_units(row: list[Cell]) -> bool:
    texts = [text for text in map(text_of, row) if text]
    return len(texts) > 1 and all(_UNIT.fullmatch(text) for text in texts)


def _with_unit(header: str, unit: str) -> str:
    """The unit joins the header, so that `kW` under `Load` is not taken for MW."""
    return header if header_key(header).endswith(header_key(unit)) else f"{header} ({unit})"


def _is_total(row: list[Cell], above: list[list[Cell]]) -> bool:
    """Whether a row is labelled as a total and adds up, which a bus named Total does not."""
    if not any(letters(cell) in _TOTALS for cell in row if isinstance(cell, str)):
        return False
    for position, cell in enumerate(row):
        for mark in ".,":
            with suppress(CellError):
                parts = [number_of(other[position], mark) for other in above if position < len(other)]
                total = sum(part for part in parts if not math.isnan(part))
                if total and math.isclose(number_of(cell, mark), total, rel_tol=1e-3):
                    return True
    return any(isinstance(cell, Spoilt) for cell in row)


def _check_widths(grid: CellGrid, body: list[int], width: int, log: ProblemLog) -> None:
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


def column_positions(
    headers: Sequence[str], columns: Collection[str], place: Place, log: ProblemLog
) -> dict[str, int]:
    """Where each known column is among some headers."""
    spellings = column_spellings(columns)
    exact = {letters(column) for column in columns}
    keys = [header_key(header) for header in headers]
    positions: dict[str, int] = {}
    unknown = []
    # A column's own name goes before a synonym, so `type` beside `kind` is only an extra column.
    for position in sorted(range(len(keys)), key=lambda i: keys[i] not in exact):
        header, key = headers[position], keys[position]
        name = spellings.get(key)
        if key in REMARKS or (header.startswith("#") and not (name and position == 0)):
            continue
        if name and name not in positions:
            positions[name] = position
        elif name and (key in exact or keys[positions[name]] not in exact):
            message = f"{quoted(headers[positions[name]])} and {quoted(header)} are both the column {name}"
            log.error(place, message, "Remove or rename one of them")
        elif header:
            unknown.append(header)
    absent = {key: name for key, name in spellings.items() if name not in positions}
    _report_unknown(unknown, absent, place, log)
    return positions


def _report_unknown(headers: list[str], absent: dict[str, str], place: Place, log: ProblemLog) -> None:
    """An error where a column that is absent was probably meant, and otherwise a warning."""
    ignored = []
    for header in headers:
        without_unit = header_key(re.split(r"[(\[]", header)[0])
        if meant := absent.get(without_unit) or absent.get(closest(header_key(header), absent, 0.8) or ""):
            cure = (
                "Use that name, with the values in its unit; or skip the column by starting its name with #"
            )
            log.error(place, f"The column {quoted(header)} is not known, but looks like {meant}", cure)
        else:
            ignored.append(header)
    if ignored:
        log.warn(place, f"Unknown columns were not read: {quoted_names(ignored, 20)}")
