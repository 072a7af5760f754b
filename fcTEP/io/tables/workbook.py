"""An Excel workbook as a grid of cells for each sheet."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ...base.errors import InputError, Problem
from . import limits
from .cell_grid import HEADER_WITHIN, CellGrid
from .cells import Cell, Dated, Spoilt
from .number_formats import formatted
from .problem_log import Place

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})[\"']")
_EXCEL_ROWS = 1_048_576


def read_workbook(path: Path, wanted: Callable[[str], bool]) -> dict[str, CellGrid | None]:
    """Each sheet by its title, with None for one that is not wanted. A formula gives its saved value."""
    limits.check_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl's, about styles and extensions that it drops
            return _grids(path, wanted)
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each fail in ways of their own
        message = f"This is not a readable .xlsx workbook ({str(error)[:200] or type(error).__name__})"
        cure = "It may be cut off or have a password: open it, and save it again as .xlsx"
        raise InputError(Problem(message, cure, str(path))) from error


def _grids(path: Path, wanted: Callable[[str], bool]) -> dict[str, CellGrid | None]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        size, most = sum(part.file_size for part in archive.infolist()), limits.UNPACKED_WORKBOOK_BYTES
        if size > most:
            message = f"The workbook unpacks to {size:,} bytes, and the limit is {most:,}"
            raise InputError(Problem(message, "Save its tables as CSV files", str(path)))
        parts = (name for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(_FORMULA.search(piece) for name in parts for piece in _pieces(archive, name))

    sheet_parts: dict[str, str] = {}

    def cells_by_title(stream: Any, saved_values: bool) -> dict[str, Any]:
        with closing(load_workbook(stream, read_only=True, data_only=saved_values, keep_links=False)) as book:
            sheet_parts.update({s.title: s._worksheet_path for s in book.worksheets})
            return {s.title: _rows(s, path) if wanted(s.title) else None for s in book.worksheets}

    with path.open("rb") as stream:
        sheets = cells_by_title(stream, saved_values=True)
        formulas = cells_by_title(stream, saved_values=False) if has_formulas else sheets
    grids: dict[str, CellGrid | None] = dict.fromkeys(sheets)
    with zipfile.ZipFile(path) as archive:
        for title in (title for title, rows in sheets.items() if rows is not None):
            grid = _grid(f"{path}, sheet {title}", sheets[title], formulas[title])
            ranges = _merged_ranges(archive, sheet_parts[title])
            grids[title] = grid.with_merged(ranges) if ranges else grid
    return grids


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A part in pieces, between which Ctrl-C is heard. They overlap, since a tag may span two."""
    with archive.open(name) as part:
        end = b""
        while piece := part.read(2**20):
            yield end + piece
            end = piece[-256:]


def _merged_ranges(archive: zipfile.ZipFile, name: str) -> list[Any]:
    """Read here, since openpyxl gives them only if it holds the whole workbook in memory."""
    from openpyxl.utils import range_boundaries

    pieces = (piece for piece in _pieces(archive, name) if b"mergeCell" in piece)
    return sorted({range_boundaries(ref.decode()) for piece in pieces for ref in _MERGED.findall(piece)})


def _rows(sheet: Any, path: Path) -> dict[int, list[tuple[Any, str]]]:
    """The value and type of each cell, in the rows that have any."""
    sheet.reset_dimensions()  # some programs store a wrong size
    rows = {}
    for number, row in enumerate(sheet.iter_rows(max_row=_EXCEL_ROWS), 1):
        filled = (i for i, cell in enumerate(row, 1) if cell.value is not None or cell.data_type == "str")
        width = max(filled, default=0)
        if width:
            rows[number] = [(_value(cell), cell.data_type) for cell in row[:width]]
        limits.check_table(len(rows) - HEADER_WITHIN, width, Place(f"{path}, sheet {sheet.title}", number))
    return rows


def _value(cell: Any) -> Any:
    number = type(cell.value) is float or (type(cell.value) is int and abs(cell.value) < 2**53)
    return formatted(float(cell.value), cell.number_format or "") if number else cell.value


def _grid(file: str, values: dict[int, Any], formulas: dict[int, Any]) -> CellGrid:
    rows, numbers = [], []
    for number, typed in formulas.items():
        saved = values.get(number, [])
        saved = saved + [(None, "n")] * (len(typed) - len(saved))
        row = [_cell(value, kind, raw == "f") for (value, kind), (_, raw) in zip(saved, typed, strict=False)]
        if any(str(cell).strip() for cell in row):
            rows.append(row)
            numbers.append(number)
    return CellGrid(file, rows, numbers)


def _cell(value: Any, kind: str, formula: bool) -> Cell:
    if value is None:
        return Spoilt("The cell's formula was never calculated") if formula and kind != "str" else ""
    if kind == "e":
        return Spoilt(f"The cell holds the error {value}")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return value if isinstance(value, float) else str(value)  # a float would round a long id
    return value if isinstance(value, str) else Dated.of(value)
