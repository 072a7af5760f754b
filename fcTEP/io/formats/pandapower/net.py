"""A pandapower network as plain data, from a JSON file or from memory.

`pandapower.from_json` imports the modules and builds the classes that a file names, so a file is parsed here
instead, and only its tables are looked at.
"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from ....base.errors import InputError, Problem
from ...tables import limits
from ...tables.cells import text_of

_RESAVE = "Save the network again with pandapower.to_json"
_NUMBERS = (1e-30, 1e30)  # magnitudes between which no product of a few cells leaves the range of a float


@dataclass(frozen=True)
class Element:
    """One row of a table. A cell of the wrong type raises an `InputError` that names it."""

    file: str
    table: str
    index: int
    cells: dict[str, Any]  # without the empty ones

    def refuse(self, column: str, complaint: str, cure: str = "Correct it in pandapower") -> NoReturn:
        raise InputError(Problem(f"{self.table} {self.index}: {complaint}", cure, self.file, column=column))

    def number(self, column: str, default: float | None = None) -> float:
        """A finite number. An infinite one sets no limit, and so counts as empty."""
        value = self.cells.get(column)
        if value is not None and (isinstance(value, bool) or not isinstance(value, int | float)):
            self.refuse(column, f"{value!r:.40} is not a number")
        if value is None or not abs(value) < _NUMBERS[1]:
            return self.refuse(column, "a number is missing") if default is None else default
        return float(value) if abs(value) > _NUMBERS[0] else 0.0

    def positive(self, column: str, default: float | None = None) -> float:
        value = self.number(column, default)
        if value <= 0:
            self.refuse(column, f"{value:g} must be above zero")
        return value

    def optional(self, column: str) -> float:
        """A number that only fault currents need: NaN unless it is given and above zero."""
        value = self.number(column, math.nan)
        return value if value > 0 else math.nan

    def integer(self, column: str, default: int | None = None) -> int:
        value = self.number(column, default)
        if value != int(value):
            self.refuse(column, f"{value:g} is not a whole number")
        return int(value)

    def flag(self, column: str, default: bool) -> bool:
        value = self.cells.get(column, default)
        if value not in (True, False):
            self.refuse(column, f"{value!r:.40} is neither true nor false")
        return bool(value)

    def text(self, column: str) -> str:
        value = self.cells.get(column, "")
        # JSON can hold half a surrogate pair, which no output could encode.
        return text_of(str(value).encode(errors="replace").decode())


@dataclass(frozen=True)
class Net:
    """A network's entries. A table is decoded when it is first asked for."""

    file: str
    entries: Mapping[str, Any]
    _tables: dict[str, dict[int, Element]] = field(default_factory=dict)
    _steps: dict[str, dict[tuple[float, float], Element]] = field(default_factory=dict)
    _columns: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def header(self) -> Element:
        """The entries that are single values, such as `sn_mva`."""
        plain = {
            key: _plain(self.entries.get(key))
            for key in ("name", "sn_mva", "f_hz", "version", "fctep_format")
        }
        return Element(self.file, "network", 0, {key: v for key, v in plain.items() if v is not None})

    def table(self, name: str) -> dict[int, Element]:
        """A table's elements by index; none if there is no such table."""
        if name not in self._tables:
            self._tables[name] = self._decode(name) if name in self.entries else {}
        return self._tables[name]

    def has_column(self, table: str, column: str) -> bool:
        """Whether a table has a column, even one that is empty throughout."""
        return bool(self.table(table)) and column in self._columns[table]

    def each(self, name: str) -> Iterator[Element]:
        return iter(self.table(name).values())

    def target(self, element: Element, column: str, table: str = "bus") -> Element:
        """The element that a cell refers to."""
        index = element.integer(column)
        if index not in self.table(table):
            element.refuse(column, f"there is no {table} {index}")
        return self.table(table)[index]

    def at_step(self, element: Element, column: str, table: str) -> Element:
        """The row of a table of characteristics for the step that an element has in `column`."""
        if table not in self._steps:
            rows = self.each(table)
            self._steps[table] = {(row.number("id_characteristic"), row.number("step")): row for row in rows}
        step = self._steps[table].get((element.number("id_characteristic_table"), element.number(column)))
        return step or element.refuse(column, f"{table} has no row for this position")

    def _decode(self, name: str) -> dict[int, Element]:
        try:
            columns, index, data = _split(self.entries[name])
            self._columns[name], elements = list(columns), {}
            for label, row in zip(index, data, strict=True):
                cells = {key: _plain(cell) for key, cell in zip(columns, row, strict=True)}
                given = {key: cell for key, cell in cells.items() if cell is not None}
                elements[int(label)] = Element(self.file, name, int(label), given)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise InputError(Problem(f"The table {name} is damaged", _RESAVE, self.file)) from None
        if len(elements) < len(index):
            raise InputError(Problem(f"The table {name} repeats an index", "Reindex it", self.file))
        return elements


def load_net(source: Any) -> Net:
    """The network in a JSON file, or in a `pandapowerNet`."""
    in_memory = isinstance(source, Mapping)
    net = Net("pandapower network", source) if in_memory else Net(str(source), _entries(Path(source)))
    if not net.table("bus"):
        raise InputError(Problem("This is not a pandapower network with buses", _RESAVE, net.file))
    if "sn_kva" in net.entries and "sn_mva" not in net.entries:
        raise InputError(Problem("This network is from pandapower 1, in kW", _RESAVE, net.file))
    return net


def _entries(path: Path) -> Mapping[str, Any]:
    limits.check_file(path)
    try:
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and "_object" in content:
            content = _embedded(content["_object"])
    except UnicodeDecodeError:
        raise InputError(Problem("The file is not in Unicode", "Save it as UTF-8", str(path))) from None
    except (ValueError, RecursionError) as error:
        message = f"This is not valid JSON, or it is cut off ({error})"
        raise InputError(Problem(message, f"{_RESAVE}, without encryption", str(path))) from None
    return content if isinstance(content, dict) else {}


def _embedded(content: Any) -> Any:
    return json.loads(content) if isinstance(content, str) else content


def _split(table: Any) -> tuple[Any, Any, Any]:
    """The columns, index and rows of a DataFrame, or of its JSON form."""
    if hasattr(table, "columns"):
        cells = table.astype(object).where(table.notna(), None)
        return list(table.columns), list(table.index), cells.to_numpy().tolist()
    content = _embedded(table["_object"])
    if table.get("orient", "split") == "split":
        return content["columns"], content["index"], content["data"]
    index = list(next(iter(content.values()), ()))
    return list(content), index, [[column[label] for column in content.values()] for label in index]


def _plain(value: Any) -> Any:
    """A cell as a Python value; None if it is empty."""
    if isinstance(value, dict) and value.get("_module") == "numpy":
        value = value.get("_object")
        if isinstance(value, str):
            value = {"true": True, "false": False}.get(value.lower(), value)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    return None if isinstance(value, float) and math.isnan(value) else value
