"""A CSV file as named columns of cells, whatever its delimiter."""

import csv
import io
import re
from collections.abc import Callable, Collection, Mapping
from itertools import islice
from pathlib import Path

from ...base.errors import InputError, Problem
from ...study.table import Column
from . import limits
from .cell_grid import HEADER_WITHIN, CellGrid
from .cells import Cell
from .decoding import read_text
from .layout import find_header
from .problem_log import Place, ProblemLog
from .safe_text import restore
from .sheet import Sheet, sheet_of

# A row added after the last. Only a quote that never closes can swallow it; the strict mode of `csv` would
# find that too, but also refuses a space after a closing quote.
_END = "\0"


def read_csv(
    path: Path, columns: Mapping[str, Column], log: ProblemLog, encoding: str | None = None
) -> Sheet:
    return sheet_of(read_grid(path, lambda text: delimiter_of(text, columns), log, encoding), columns, log)


def read_grid(
    path: Path, find_delimiter: Callable[[str], str], log: ProblemLog, encoding: str | None
) -> CellGrid:
    text = read_text(path, log, encoding)
    delimiter = find_delimiter(text)
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[Cell]] = []
    emptied: list[int] = []
    numbers, number, protected = [], 1, "'" in text
    try:
        for row in reader:
            limits.check_table(len(rows) - HEADER_WITHIN, len(row), Place(str(path), number))
            if "".join(row).strip():
                rows.append([restore(cell) for cell in row] if protected else list(row))
                numbers.append(number)
            elif len(row) > 1:
                emptied.append(number)
            if reader.line_num > number and any("\n" in cell and delimiter in cell for cell in row):
                message = f"A quoted cell runs from here to row {reader.line_num}"
                log.warn(Place(str(path), number), message, "If those are rows, remove the stray quotes")
            number = reader.line_num + 1
    except csv.Error as error:
        cure = "Look for a quote that is not closed"
        raise InputError(Problem(f"The row cannot be read: {error}", cure, str(path), number)) from error
    if rows.pop() != [_END]:
        message = "A quote opens here and never closes, so the file may be cut off"
        raise InputError(Problem(message, "Close or remove the quote", str(path), numbers[-1]))
    return CellGrid(
        str(path), rows, numbers[:-1], delimiter, terminated=text.endswith("\n"), emptied=tuple(emptied)
    )


def delimiter_of(text: str, columns: Collection[str]) -> str:
    """The one under which some row names the most columns."""
    filled = (line[0][:5000] for line in re.finditer(".+", text) if line[0].strip(",;\t| "))
    lines = [line.replace('"', "") for line in islice(filled, HEADER_WITHIN)]
    marks = [mark for mark in ",;\t|" if mark == "," or any(mark in line for line in lines)]
    return max(marks, key=lambda mark: find_header([line.split(mark) for line in lines], columns)[0])
