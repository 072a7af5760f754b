"""CSV files and workbooks in which a name such as `=1+1` stays text.

A row is a sequence of text, numbers and flags; None and NaN are empty cells. The header is a row like any
other, so a DataFrame is `[frame.columns, *frame.itertuples(index=False)]`.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

Rows = Iterable[Iterable[Any]]

# Text that already starts with apostrophes gets one more, so that `restore` can undo `protect` exactly.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def restore(text: str) -> str:
    """The inverse of `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(rows: Rows) -> str:
    """Rows as CSV, with text protected and numbers in the fewest digits that read back exactly."""
    return _joined([_csv_cell(cell) for cell in row] for row in rows)


def csv_of_columns(columns: Mapping[str, Any]) -> str:
    """The same text from an array for each column, and several times as fast."""
    cells = ([_csv_cell(name), *_csv_column(values)] for name, values in columns.items())
    return _joined(zip(*cells, strict=True))


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """An .xlsx file with a sheet for each item, whose first row is a header. Text is stored as text."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def stored(sheet: Any, value: Any) -> Any:
        value = _plain(value)
        if isinstance(value, float) and math.isfinite(value):
            # openpyxl would print 16 digits, and a double needs up to 17.
            cell = WriteOnlyCell(sheet, repr(value))
            cell.data_type = "n"
        elif isinstance(value, str | float):
            cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
            cell.data_type = "s"
            cell.number_format = "@"  # or editing `1-2` would turn it into a date
        else:
            cell = WriteOnlyCell(sheet, value)
        return cell

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, row in enumerate(rows):
            cells = [stored(sheet, value) for value in row]
            if number == 0:
                for position, cell in enumerate(cells, 1):
                    cell.font = Font(bold=True)
                    width = max(14, len(str(cell.value)) + 3)
                    sheet.column_dimensions[get_column_letter(position)].width = width
            sheet.append(cells)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _plain(value: Any) -> Any:
    """A Python scalar, and None for an empty cell."""
    if isinstance(value, np.generic):
        value = value.item()
    return None if value == "" or (isinstance(value, float) and math.isnan(value)) else value


def _joined(rows: Iterable[Iterable[str]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def _csv_column(values: Any) -> Iterable[str]:
    if values.dtype.kind == "f":
        return ["" if text == "nan" else text.removesuffix(".0") for text in map(repr, values.tolist())]
    return map(lru_cache(maxsize=None, typed=True)(_csv_cell), values.tolist())


def _csv_cell(value: Any) -> str:
    value = _plain(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    return protect(str(value).replace("\r", " "))
