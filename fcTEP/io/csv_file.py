"""A CSV file as a grid of cells, whatever its delimiter."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from ..study import InputError, Problem
from . import limits
from .cells import Cell
from .decoding import read_text
from .findings import Findings
from .safe_text import restore
from .sheet import HEADER_WITHIN, Grid, find_header


def read_csv(path: Path, columns: Collection[str], found: Findings, encoding: str | None = None) -> Grid:
    """The delimiter is the one under which some row names the most of `columns`."""
    text = read_text(path, found, encoding)
    start = [
        line[1] for _, line in zip(range(HEADER_WITHIN), re.finditer(r"(.*\w.*)|.+", text), strict=False)
    ]
    lines = [line[:5000] for line in start if line]
    delimiter = max(",;\t|", key=lambda d: find_header([line.split(d) for line in lines], columns)[0])

    # Not strict: that would refuse a space after a closing quote. An unclosed one is caught below.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[Cell]] = []
    numbers, number, protected = [], 1, "'" in text
    try:
        for row in reader:
            if "".join(row).strip():
                rows.append([restore(cell) for cell in row] if protected else list(row))
                numbers.append(number)
            if len(rows) > limits.ROWS + HEADER_WITHIN or len(row) > limits.COLUMNS:
                message = f"A table may have up to {limits.ROWS:,} rows and {limits.COLUMNS} columns"
                raise InputError(Problem(message, "Check that it is the right file", str(path), number))
            number = reader.line_num + 1
    except csv.Error as error:
        message = f"The row cannot be read: {error}"
        raise InputError(
            Problem(message, "Look for a quote that is not closed", str(path), number)
        ) from error
    if rows.pop() != ["\0"]:
        message = "A quote opens here and never closes, so the file may be cut off"
        raise InputError(Problem(message, "Close or remove the quote", str(path), numbers[-1]))
    return Grid(str(path), rows, numbers[:-1], delimiter, terminated=text.endswith("\n"))
