"""A result's tables, as CSV files and as a workbook."""

import re
from dataclasses import asdict
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from ...records.record import DUTY_COLUMNS, SCENARIO_COLUMNS, TABLE_COLUMNS, Record, columns_of
from ..tables.safe_text import Rows, csv_text, restore, workbook_bytes

_SHEET_ROWS = 1_048_576  # Excel's limit
_MOST_HOURLY_ROWS = 50_000  # in a sheet. A workbook takes a hundred times as long to write as a CSV file.
_TEXT_COLUMNS = (
    *("bus", "name", "kind", "from_bus", "to_bus", "outage", "circuit", "duty", "fault_type"),
    *("case", "status", "curve", "stopped", "best_plan", *SCENARIO_COLUMNS.values()),
)
_PLAIN = re.compile(r"\w[\w #.-]*")  # text that needs neither quotes nor an apostrophe


def frame_csv(frame: pd.DataFrame) -> bytes:
    if frame.shape[1] < 2:
        return csv_text(_rows(frame)).encode()
    rows = map(",".join, zip(*(_csv_cells(cells) for _, cells in frame.items()), strict=True))
    return (csv_text([frame.columns]) + "\n".join([*rows, ""])).encode()


def _csv_cells(cells: pd.Series) -> list[str]:
    """Names, years and ratings come again and again, so each distinct value is put into words once."""
    if cells.dtype == float:
        codes, bits = pd.factorize(cells.to_numpy().view(np.int64))  # by bits, 0 and -0 differ
        texts = ["" if t == "nan" else t.removesuffix(".0") for t in map(repr, bits.view(float).tolist())]
    else:
        mixed = pd.api.types.infer_dtype(cells).startswith("mixed")  # 1 and True would pass for one value
        codes, values = (np.arange(len(cells)), cells) if mixed else pd.factorize(cells)
        texts = [_csv_cell(value) for value in _with_none(values).tolist()]
    cell_texts: list[str] = np.array([*texts, ""], dtype=object)[codes].tolist()  # -1 is an empty cell
    return cell_texts


def _csv_cell(value: Any) -> str:
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    return csv_text([[value, None]]).removesuffix(",\n")


def table_files(record: Record) -> dict[str, bytes]:
    """`faults.csv`, the other tables that have rows, and `plan.csv` if there is a plan."""
    return {f"{name}.csv": frame_csv(frame) for name, frame in _frames(record).items()}


def read_table(name: str, data: bytes | None) -> pd.DataFrame:
    """A table as `table_files` wrote it; None is one that had no rows."""
    header = (data or b"").partition(b"\n")[0].decode(errors="replace").strip().split(",")
    optional = (
        column for column in (*DUTY_COLUMNS.get(name, ()), *SCENARIO_COLUMNS.values()) if column in header
    )
    types = {column: _type(column) for column in (*TABLE_COLUMNS[name], *optional)}
    if data is None:
        return pd.DataFrame(columns=list(types)).astype(types)
    # A name comes again and again, and is restored once. By default pandas 2 does not read every digit.
    texts = [column for column in types if column in _TEXT_COLUMNS]
    frame = pd.read_csv(
        BytesIO(data),
        dtype=types,
        keep_default_na=False,
        na_values={column: [""] for column, kind in types.items() if kind is float},
        float_precision="round_trip",
    )
    for column in texts:
        codes, distinct = pd.factorize(frame[column])
        frame[column] = pd.Series(np.array(list(map(restore, distinct)), dtype=object)[codes], dtype=object)
    return frame


def result_workbook(record: Record) -> bytes:
    """A summary sheet, then a sheet for each table. One too long for a sheet goes on in further sheets.

    With profiles or scenarios, the long tables are left to the CSV files.
    """
    frames = _frames(record)
    long = [name for name, frame in frames.items() if record.study.varied and len(frame) > _MOST_HOURLY_ROWS]
    left_out = [("left out", f"{name}.csv has {len(frames.pop(name)):,} rows") for name in long]
    if record.violations:
        frames["violations"] = pd.DataFrame(record.entries("violations"))
    sheets: dict[str, Rows] = {"summary": [*_summary(record), *left_out]}
    for name, frame in frames.items():
        for part, start in enumerate(range(0, len(frame) or 1, _SHEET_ROWS - 1), 1):
            sheets[name if part == 1 else f"{name} {part}"] = _rows(frame[start : start + _SHEET_ROWS - 1])
    return workbook_bytes(sheets)


def _frames(record: Record) -> dict[str, pd.DataFrame]:
    frames = {} if record.plan is None else {"plan": record.dated(record.plan.to_frame())}
    for name in TABLE_COLUMNS:
        if len(frame := getattr(record, name)) or name == "faults":
            frames[name] = record.dated(frame[[c for c in columns_of(record.study, name) if c in frame]])
    return frames


def _summary(record: Record) -> list[tuple[str, Any]]:
    answer = ("status", "exact", "stopped", "strategy", "search", "objective", "bound", "gap", "seconds")
    return [
        ("item", "value"),
        ("study", record.study.name),
        *((key, getattr(record, key)) for key in answer),
        *(asdict(record.costs).items() if record.costs else ()),
        *((("could_save", at.could_save), ("saves", at.saves)) if (at := record.stakes) else ()),
        *(("reason", text) for text in record.reasons),
        *(("note", text) for text in record.notes),
        *(("warning", text) for text in record.study.warnings),
        ("fingerprint", record.study.fingerprint),
    ]


def _rows(frame: pd.DataFrame) -> Rows:
    return [list(frame.columns), *_with_none(frame).tolist()]


def _with_none(cells: pd.DataFrame | pd.Series | pd.Index) -> Any:
    """An array of objects, with None for each empty cell."""
    return np.where(cells.isna(), np.array(None), cells.astype(object))


def _type(column: str) -> type:
    return object if column in _TEXT_COLUMNS else int if column in ("year", "block") else float
