"""Where settings come from: `study.toml`, a workbook's `study` sheet, and overrides."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...base.errors import InputError, Problem
from ..tables import limits
from ..tables.cell_grid import HEADER_WITHIN, CellGrid
from ..tables.cells import Cell, Spoilt, clean, text_of
from ..tables.decoding import read_text
from ..tables.headers import NO_UNIT, names_of
from ..tables.layout import find_header
from ..tables.notes import Label
from ..tables.problem_log import Place, ProblemLog, quoted
from ..tables.units import unit_of
from .levels import with_quoted_levels
from .stated_units import in_own_unit

Overrides = Iterable[str] | Mapping[str, Any]

OVERRIDES = Place("--set")  # stands for the file in messages about an override
SECTIONS = ("horizon", "operation", "faults", "investment")


class Entry(NamedTuple):
    value: Any
    place: Place


Entries = dict[str, Entry]
"""Settings by dotted key, not yet checked. A section's own key is there if its heading is."""

_ASSIGNMENT = re.compile(r"(\s*[\w.-]+\s*=)(.*)")
_KEY_AND_UNIT = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")
_QUOTES = str.maketrans("“”„‘’\xa0", '"""\'\' ')


def read_toml(path: Path, log: ProblemLog) -> Entries:
    text = read_text(path, log, most_bytes=limits.SETTINGS_BYTES)
    document = _parsed(text)
    if isinstance(document, str):
        document = _parsed("\n".join(map(_mended, text.split("\n"))))
    if isinstance(document, str):
        line = re.search(r"line (\d+)", document)
        cure = "Write each setting once, as key = value, and close every quote and bracket"
        raise InputError(Problem(f"This is not TOML: {document}", cure, str(path), line and int(line[1])))
    if not document:
        raise InputError(Problem("The file is empty", "Write at least `format = 1`", str(path)))
    lines = _lines_of_keys(text)
    entries: Entries = {}
    for key, value in _flattened(document):
        place = Place(str(path), lines.get(key))
        _add(entries, key, Entry(in_own_unit(key, value, place, log), place), log)
    return entries


def read_settings_sheet(grid: CellGrid, log: ProblemLog, titles: Sequence[Label] = ()) -> Entries:
    """Rows of a dotted key, a value and perhaps a unit. The header, `key` and `value`, may be left out."""
    start, positions = _header(grid)
    entries: Entries = {}
    for row in range(start, len(grid.rows)):
        cells, place = grid.filled(row), grid.place(row)
        at = positions or dict(zip(("key", "value"), _key_and_value(cells), strict=False))
        name, cell = text_of(cells.pop(at.get("key", -1), "")), cells.pop(at.get("value", -1), "")
        if name.startswith("# ") or cell == "":
            continue
        if isinstance(cell, Spoilt):
            log.error(place, str(cell), "Type the value again")
            continue
        remarks = {i: Label(text_of(other), grid.where(row, i)) for i, other in cells.items()}
        units = [remarks.pop(at["unit"])] if at.get("unit") in remarks else []
        if parts := _KEY_AND_UNIT.fullmatch(name):
            name, units = parts[1], [*units, Label(parts[2], grid.where(row, at["key"]))]
        key, value = key_of(name), _value(cell) if isinstance(cell, str) else cell
        units, where = [u for u in units if not NO_UNIT.fullmatch(u.text)], grid.where(row, at["value"])
        value = in_own_unit(key, value, place, log, where, units, list(remarks.values()), titles)
        if value is not None:
            _add(entries, key, Entry(value, place), log)
    return entries


def title_rows(grid: CellGrid) -> list[int]:
    """The rows of a sheet of settings that hold a title or a note."""
    start, _ = _header(grid)
    lone = (row for row in range(start, len(grid.rows)) if len(grid.filled(row)) == 1)
    return [*range(start - 1), *lone]


def _header(grid: CellGrid) -> tuple[int, dict[str, int]]:
    """The first row below the header, and the positions of the columns."""
    named, row = find_header(grid.rows[:HEADER_WITHIN], ("key", "value"))
    if named < 2:
        return 0, {}
    names, cells = names_of(("key", "value", "unit", "units")), reversed(grid.filled(row).items())
    return row + 1, {(names.column(text_of(cell)) or "").removesuffix("s"): i for i, cell in cells}


def _key_and_value(cells: Mapping[int, Cell]) -> list[int]:
    """Their positions in a row with no header, where a unit may stand between them."""
    positions = list(cells)
    if (
        len(positions) > 2
        and isinstance(cells[positions[2]], float)
        and unit_of(text_of(cells[positions[1]]))
    ):
        del positions[1]
    return positions[:2]


def read_overrides(overrides: Overrides, log: ProblemLog, place: Place = OVERRIDES) -> Entries:
    """`KEY=VALUE` strings or a mapping. An empty value, or None, is there to take a key or section away."""
    pairs = list(overrides.items()) if isinstance(overrides, Mapping) else []
    if not isinstance(overrides, Mapping) and overrides is not None:
        several = isinstance(overrides, Iterable) and not isinstance(overrides, str)
        for text in overrides if several else [overrides]:
            key, equals, value = str(text).partition("=")
            if equals:
                pairs.append((key, _value(value) if value.strip() else None))
            else:
                cure = "Write it as in faults.limit_ka=11"
                log.error(place, f"{quoted(text)} is not KEY=VALUE", cure)
    entries: Entries = {}
    for key, value in (pair for given in pairs for pair in _flattened(dict([given]))):
        entries = overridden(entries, {key: Entry(in_own_unit(key, value, place, log), place)})
    return entries


def overridden(entries: Entries, overrides: Entries) -> Entries:
    unset = tuple(f"{key}." for key, entry in overrides.items() if entry.value is None or "." in key)
    return {key: entry for key, entry in entries.items() if not key.startswith(unset)} | overrides


def key_of(text: Any) -> str:
    return re.sub(r"[\s-]+", "_", clean(str(text)).casefold())


def _flattened(document: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
    for name, value in document.items():
        if isinstance(value, Mapping) and "." not in key_of(name):
            if key_of(name) in SECTIONS or not value:
                yield key_of(name), {}
            yield from ((f"{key_of(name)}.{key_of(key)}", inner) for key, inner in value.items())
        else:
            yield key_of(name), value


def _add(entries: Entries, key: str, entry: Entry, log: ProblemLog) -> None:
    if key in entries:
        log.error(entry.place, f"{quoted(key)} is set twice", "Keep one of them")
    entries[key] = entry


def _parsed(text: str) -> dict[str, Any] | str:
    """The document, or why there is none."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        return str(error) if with_quoted_levels(text) == text else _parsed(with_quoted_levels(text))


def _value(text: str) -> Any:
    """A TOML value, or else the bare text."""
    document = _parsed(f"value = {text}")
    # In a bare word, as in the name 1-2#2, `#` does not start a comment.
    if isinstance(document, str) or len(document) > 1 or ("#" in text and text.lstrip()[0] not in "\"'["):
        return text.strip()
    return document["value"]


def _mended(line: str) -> str:
    """Quote a value that TOML refuses: a bare word, `0,07`, `7%`, or a path with backslashes."""
    if not isinstance(_parsed(line), str):
        return line
    line = line.translate(_QUOTES)
    assignment = _ASSIGNMENT.fullmatch(line)
    if not assignment or not isinstance(_parsed(line), str):
        return line
    value = re.fullmatch(r"\"([^\"']*)\"|([^\"'\[\]{}=]+)", assignment[2].partition("#")[0].strip())
    return f"{assignment[1]} '{value[1] or value[2]}'" if value else line


def _lines_of_keys(text: str) -> dict[str, int]:
    lines: dict[str, int] = {}
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[+([\w. -]+)\]", line):
            section = f"{key_of(heading[1])}."
            lines.setdefault(section[:-1], number)
        elif assignment := _ASSIGNMENT.match(line):
            lines.setdefault(section + key_of(assignment[1][:-1]), number)
    return lines
