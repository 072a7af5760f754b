"""A RAWX file, which is JSON with named fields, as the lines of a RAW file of version 35 or 36."""

import json
from typing import Any

from ..reading_log import ReadingLog
from .records import Line, RawFile, layout

_CURE = "Save the case from PSS/E again"
_NAMES = {
    "I": "ibus",
    "J": "jbus",
    "K": "kbus",
    "R": "rpu",
    "X": "xpu",
    "B": "bpu",
    "DGENF": "dgenm",
    "generator ID": "machid",
}
# By table: the section, and the kinds of line that a row becomes, each with the ending of its fields' names.
_TABLES = {
    "bus": ("bus", [("bus", "")]),
    "load": ("load", [("load", "")]),
    "fixshunt": ("fixed shunt", [("fixed shunt", "")]),
    "swshunt": ("switched shunt", [("switched shunt", "")]),
    "generator": ("generator", [("generator", "")]),
    "acline": ("branch", [("branch", "")]),
    "sysswd": ("system switching device", [("system switching device", "")]),
    "transformer": (
        "transformer",
        [("transformer", ""), ("impedances", ""), *(("winding", n) for n in "123")],
    ),
    "twotermdc": ("two-terminal DC", [("two-terminal DC", ""), ("converter", "r"), ("converter", "i")]),
    "vscdc": ("VSC DC line", [("VSC DC line", ""), ("VSC converter", "1"), ("VSC converter", "2")]),
    "swdratset": ("switching device rating set", [("switching device rating set", "")]),
    "swdratnam": ("switching device rating", [("switching device rating", "")]),
    "impcor": ("impedance correction", [("impedance correction", "")]),
    "facts": ("FACTS device", [("FACTS device", "")]),
    "indmach": ("induction machine", [("induction machine", "")]),
}
_ONLY_COUNTED = {
    "ntermdc": "multi-terminal DC",
    "gne": "GNE device",
    "interface": "interface",
    "sub": "substation",
}


def parse_rawx(text: str, log: ReadingLog) -> RawFile:
    """A line's number is its row in its table."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise log.fatal(f"The file is no JSON, or is cut off: {error}", _CURE) from None
    network = content.get("network") if isinstance(content, dict) else None
    if not isinstance(network, dict) or not (cases := _rows(network, "caseid", log)):
        raise log.fatal("The file has no network with a caseid, as a RAWX file has", _CURE)
    # The fields are named, so only the way in which switching devices are rated tells the versions apart.
    version = 35 if any("rate1" in row for row in _rows(network, "sysswd", log)) else 36
    sections = {
        section: [Line(number, ["'_'"]) for number, _ in enumerate(_rows(network, table, log), 1)]
        for table, section in _ONLY_COUNTED.items()
    }
    for table, (section, kinds) in _TABLES.items():
        sections[section] = [
            _line(number, row, version, *kind)
            for number, row in enumerate(_rows(network, table, log), 1)
            for kind in kinds
            if kind != ("winding", "3") or row.get("kbus") not in (None, 0, "0", "")
        ]
    return RawFile.of(log, _line(1, cases[0], version, "case", ""), version, sections)


def _rows(network: dict[str, Any], name: str, log: ReadingLog) -> list[dict[str, Any]]:
    table = network.get(name, {"fields": [], "data": []})
    fields, rows = (table.get(key) if isinstance(table, dict) else None for key in ("fields", "data"))
    if not (isinstance(fields, list) and isinstance(rows, list)):
        raise log.fatal(f"The table {name} lacks its fields or its data", _CURE)
    rows = rows if not rows or isinstance(rows[0], list) else [rows]  # one row may stand alone
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) > len(fields):
            raise log.fatal(f"This row of the table {name} does not fit its fields", _CURE, number)
    names = [str(field).strip().lower().replace("-", "_") for field in fields]
    return [dict(zip(names, row, strict=False)) for row in rows]


def _line(number: int, row: dict[str, Any], version: int, kind: str, ending: str) -> Line:
    def cell(field: str) -> str:
        name = _NAMES.get(f"{kind} {field}") or _NAMES.get(field) or field.lower().replace("-", "_")
        value = row.get(f"wdg{ending}{name}" if ending and name.startswith("rate") else name + ending)
        if isinstance(value, float) and value.is_integer():  # as a program that has only floats writes a bus
            value = int(value)
        if value is None or not (isinstance(value, str) and field in ("NAME", "ID", "RSETNAM", "UNIT")):
            return "" if value is None else str(value).strip()
        return f"'{value}'"

    return Line(number, [cell(field) for field in layout(kind, version)])
