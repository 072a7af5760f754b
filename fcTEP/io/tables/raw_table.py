"""A table on its way in: typed cells that still know where they came from."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...base.arrays import Bools, Texts
from ...study.table import Column
from .cells import Cell, CellError, Spoilt, choice_of, decimal_marks, flag_of, number_of, text_of
from .column_units import convert_units
from .conversion import Mark, marks_of
from .problem_log import ByRow, Place, ProblemLog, quoted, quoted_names
from .sheet import Sheet
from .unit_phrases import Stated
from .units import LENGTH, Unit
from .words import INVERTER_FUELS, kind_of, status_of

NUMERIC = ("number", "integer", "flag")


@dataclass
class RawTable:
    """Every declared column: floats with NaN, or text with "", where nothing is given."""

    file: str
    values: dict[str, Any]
    places: list[tuple[str, int | None]]
    headers: set[str]  # the columns that the source has
    log: ProblemLog
    replaced: dict[tuple[int, str], Place] = field(default_factory=dict)  # cells from another file
    units: dict[str, Unit] = field(default_factory=dict)  # of the columns for which the source gives one
    on_grid: dict[Place, Stated] = field(default_factory=dict)  # cells whose conversion needs a kV or a base

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def given(self, column: str) -> Bools:
        cells = self.values[column]
        return np.asarray(cells != "" if cells.dtype == object else ~np.isnan(cells), dtype=bool)

    def place(self, row: int, column: str = "") -> Place:
        return self.replaced.get((row, column)) or Place(*self.places[row], column)

    def reject(self, rows: Any, column: str, message: ByRow, cure: ByRow) -> None:
        """Report a fault in some rows (a mask). In `message`, `{}` stands for the cell."""

        def explain(row: int) -> tuple[str, str]:
            cell = self.values[column][row]
            text = message(row) if callable(message) else message.replace("{}", quoted(cell))
            return text, cure(row) if callable(cure) else cure

        self.report(np.flatnonzero(rows).tolist(), column, explain)

    def report(self, rows: Iterable[int], column: str, explain: Callable[[int], tuple[str, str]]) -> None:
        self.log.error_in_rows(rows, lambda row: self.place(row, column), explain)

    def warn(self, rows: Any, message: str, cure: str = "") -> None:
        """One warning for some rows (a mask), at the first of them."""
        if rows.any():
            which = f"{message} ({rows.sum():,}): {quoted_names(self.labels[rows])}"
            self.log.warn(self.place(int(rows.argmax())), which, cure)

    @property
    def labels(self) -> Texts:
        """What to call each row in a message."""
        columns = ("bus",) if "kv" in self.values else ("name", "bus", "generator")
        return next(self.values[column] for column in columns if column in self.values)

    def keep(self, rows: Bools) -> None:
        """Drop the other rows."""
        position = np.cumsum(rows) - 1
        self.values = {column: cells[rows] for column, cells in self.values.items()}
        self.places = [place for place, kept in zip(self.places, rows, strict=True) if kept]
        self.replaced = {(int(position[i]), c): place for (i, c), place in self.replaced.items() if rows[i]}

    def extend(self, other: "RawTable") -> None:
        self.values = {c: np.concatenate([cells, other[c]]) for c, cells in self.values.items()}
        self.places = self.places + other.places
        self.headers = self.headers | other.headers


def parse_sheet(sheet: Sheet, columns: Mapping[str, Column], log: ProblemLog) -> RawTable:
    """Parse a sheet's cells. One that cannot be parsed is reported, and counts as empty."""
    places = [(sheet.file, number) for number in sheet.numbers]
    raw = RawTable(sheet.file, {}, places, set(sheet.cells) & set(columns), log)
    specs = {**columns, LENGTH: Column("number", "")} if LENGTH in sheet.cells else columns
    given, marks = _without_units(sheet, specs)
    mark = _decimal_mark([cells for name, cells in given.items() if specs[name].type in NUMERIC], sheet, log)
    for name, spec in specs.items():
        empty, dtype = (math.nan, float) if spec.type in NUMERIC else ("", object)
        cells = given.get(name)
        if cells is None:
            raw.values[name] = np.full(len(raw), empty, dtype=dtype)
        elif spec.type in NUMERIC and isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
            raw.values[name] = cells.astype(float)
        else:
            parser = _parser(name, spec, mark, name in sheet.respelt)
            raw.values[name] = np.array(_parse(raw, name, cells, parser, empty), dtype=dtype)
    convert_units(raw, sheet, marks)
    raw.values = {name: raw[name] for name in columns}
    if "kind" in sheet.respelt:
        _settle_descriptions(raw, sheet.cells["kind"], columns["kind"])
    return raw


def _without_units(
    sheet: Sheet, columns: Mapping[str, Column]
) -> tuple[dict[str, Sequence[Cell]], dict[str, dict[int, list[Mark]]]]:
    """The cells, and the units that those of the numeric columns carry."""
    given = dict(sheet.cells)
    marks: dict[str, dict[int, list[Mark]]] = {}
    for name, cells in sheet.cells.items():
        if columns[name].type in ("number", "integer"):
            marks[name] = {}
            if not isinstance(cells, np.ndarray) or name in sheet.beside:
                given[name], marks[name] = marks_of(cells, sheet.beside.get(name, ()))
    return given, marks


def _parser(name: str, spec: Column, mark: str | None, respelt: bool) -> Callable[[Cell], Any]:
    if spec.type == "flag":
        return status_of if name == "in_service" else flag_of
    if spec.type in NUMERIC:
        return partial(number_of, decimal_mark=mark)
    if name == "kind":
        return partial(kind_of, choices=spec.choices, may_describe=respelt and bool(spec.default))
    return partial(choice_of, choices=spec.choices) if spec.choices else text_of


def _settle_descriptions(raw: RawTable, cells: Sequence[Cell], spec: Column) -> None:
    """A column `Type` may hold fuels or conductors, which do not say how a fault is fed."""
    texts = np.array([text_of(cell) for cell in cells], dtype=object)
    described = (texts != "") & ~raw.given("kind")
    if "inverter" in spec.choices:
        likely = described & np.array([bool(INVERTER_FUELS.search(text)) for text in texts], dtype=bool)
        sure = likely & raw.given("current_factor") & ~raw.given("xdss_pu")
        raw["kind"][sure] = "inverter"
        described &= ~likely
        message = "Generators whose type suggests an inverter were not made one"
        raw.warn(likely & ~sure, message, "If they are, give them the kind `inverter` and a current_factor")
    if described.any() and spec.default:
        message = f"Types that name no kind were not read: {quoted_names(dict.fromkeys(texts[described]))}"
        cure = f"Rows that are not `{spec.default}` need a column `kind`"
        raw.log.warn(Place(raw.file), message, cure)


def _parse(
    raw: RawTable, column: str, cells: Sequence[Cell], parser: Callable[[Cell], Any], empty: Any
) -> list[Any]:
    parsed, faults = {}, {}
    for cell in set(cells):
        try:
            if isinstance(cell, Spoilt):
                raise CellError(str(cell), cell.cure)
            parsed[cell] = parser(cell)
        except CellError as error:
            faults[cell] = error.args
    if faults:
        rows = (row for row, cell in enumerate(cells) if cell in faults)
        raw.report(rows, column, lambda row: faults[cells[row]])
    return [parsed.get(cell, empty) for cell in cells]


def _decimal_mark(columns: list[Sequence[Cell]], sheet: Sheet, log: ProblemLog) -> str | None:
    """The mark that a table's own numbers show; failing that, the one that its delimiter implies."""
    cells = chain(*(column for column in columns if not isinstance(column, np.ndarray)))
    texts = {cell for cell in cells if isinstance(cell, str)}
    grouped = [text for text in texts if "," in text or text.count(".") > 1]
    if sheet.delimiter != ";" and not grouped:
        return "."
    marks = decimal_marks(texts)
    if not marks and sheet.delimiter == ",":
        message = f"The comma in numbers such as {quoted(min(grouped))} was read as a thousands separator"
        log.warn(Place(sheet.file), message, "If it marks decimals, write a point")
        return "."
    return marks.pop() if len(marks) == 1 else None
