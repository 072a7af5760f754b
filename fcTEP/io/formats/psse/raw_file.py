"""Splits a RAW file into its sections, and their lines into fields."""

import re

from ..reading_log import ReadingLog
from .records import Line, RawFile, Records

VERSIONS = range(29, 37)

_SECTIONS = (
    "system-wide",
    "bus",
    "load",
    "fixed shunt",
    "voltage droop control",
    "generator",
    "switching device rating set",
    "branch",
    "system switching device",
    "transformer",
    "area",
    "two-terminal DC",
    "VSC DC line",
    "impedance correction",
    "multi-terminal DC",
    "multi-section line",
    "zone",
    "inter-area transfer",
    "owner",
    "FACTS device",
    "switched shunt",
    "GNE device",
    "induction machine",
    "load type",
    "interface",
    "interface element",
    "substation",
)
_SINCE = {
    "fixed shunt": 31,
    "system-wide": 34,
    "system switching device": 34,
    "voltage droop control": 36,
    "switching device rating set": 36,
    "load type": 36,
    "interface": 36,
    "interface element": 36,
}
_OPTIONAL = _SECTIONS[_SECTIONS.index("GNE device") :]  # many programs stop before these, with no Q
_VERSION_BY_BUS_FIELDS = {9: 33, 10: 30, 11: 30, 13: 33}

# Commas or blanks part the fields, and a slash starts a comment. A name may hold an apostrophe, even before a
# blank: it does not end there if the next apostrophe can only be an end.
_GOES_ON = r"""\s++(?:[^',/]++'\s*+(?:,|$)|[A-Za-z][^',/]*+(?<=\S)'\s)"""
_FIELD = re.compile(
    rf"""('.{{0,200}}?'(?![^\s,/]|{_GOES_ON})|".{{0,200}}?"(?![^\s,/])|/.*|[^\s,/]++|(?=,))\s*+,?\s*+"""
)


def parse_raw(text: str, log: ReadingLog) -> RawFile:
    lines = text.split("\n")
    start = next((i for i, line in enumerate(lines) if line.strip() and not is_remark(line)), 0)
    head, body = Line(start + 1, fields_of(lines[start])), lines[start + 3 :]  # after two lines of free text
    version = _version(head, lines[start], body, log)
    ahead, last, inside = _sections(version), start + 1, False
    sections: dict[str, list[Line]] = {name: [] for name in ahead}
    for number, line in enumerate(body, start=start + 4):
        if is_remark(line) or not (fields := fields_of(line)):
            continue
        if fields[0] in ("Q", "q") and len(fields) == 1:
            return _file(log, head, version, sections)
        last, inside = number, not ends_section(fields)
        if inside:
            if ahead[0] == "system-wide" and fields[0].isdigit():
                del ahead[0]
            sections[ahead[0]].append(Line(number, fields))
        elif len(ahead) > 1:  # the substations have sections of their own
            del ahead[0]
            del ahead[: _omitted(ahead, line)]
    if inside or ahead[0] not in _OPTIONAL:
        cure = "Copy the file again; if it is whole, end it with a line that holds only Q"
        raise log.fatal(f"The file is cut off in its {ahead[0]} data", cure, last)
    return _file(log, head, version, sections)


def _file(log: ReadingLog, head: Line, version: int, sections: dict[str, list[Line]]) -> RawFile:
    """The sections as a RAWX file has them too."""
    sections["impedance correction"] = _correction_points(sections["impedance correction"], version)
    sections["switching device rating"] = [
        Line(number, fields[1:])
        for number, fields in sections.get("system-wide", ())
        if fields[0].upper() == "SWDRATNAM"
    ]
    return RawFile.of(log, head, version, sections)


def _correction_points(lines: list[Line], version: int) -> list[Line]:
    """One line for each point. From version 34 on, factors are complex, and a table may go on for lines."""
    width, table, points = 3 if version >= 34 else 2, "", []
    for number, fields in lines:
        if not table or len(fields) % width == 1:
            table, *fields = fields
        points += [Line(number, [table, *fields[at : at + width]]) for at in range(0, len(fields), width)]
        ended = not any(field.strip("+-0.EeDd") for field in points[-1].fields[2:]) if fields else True
        if version < 34 or ended:
            table = ""
    return points


def _omitted(ahead: list[str], line: str) -> int:
    """How many of the next sections the file lacks, to go by the comment on a section's last line."""
    for count, name in enumerate(ahead):
        if f"BEGIN {name.upper()} DATA" in line.upper():
            return count
        if _SINCE.get(name, 0) < 34 and name not in _OPTIONAL:
            return count if f"BEGIN {name.upper()}" in line.upper() else 0
    return 0


def _sections(version: int) -> list[str]:
    names = [name for name in _SECTIONS if version >= _SINCE.get(name, 0)]
    if version <= 30:
        names.remove("switched shunt")
        names.insert(names.index("impedance correction"), "switched shunt")
    return names


def is_remark(line: str) -> bool:
    return line.lstrip().startswith("@!")


def fields_of(line: str) -> list[str]:
    fields: list[str] = _FIELD.findall(line.strip())
    return fields[:-1] if fields and fields[-1].startswith("/") else fields


def ends_section(fields: list[str]) -> bool:
    """A lone 0. Later lines of a record may start with 0 too, but have more fields."""
    return fields[0] in ("0", "'0'") and (not any(fields[1:]) or fields[1].upper() == "END")


def _version(head: Line, text: str, body: list[str], log: ReadingLog) -> int:
    """Before version 31, the first line has it only in its comment, if at all."""
    if not head.fields or head.fields[0] not in ("0", "1", ""):
        cure = "Save the case from PSS/E as power flow raw data"
        raise log.fatal("The file does not start as a RAW file does: IC, SBASE, REV", cure, head.number)
    version = float(Records("case", 0, [head], log).number("REV", 0.0)[0])
    log.raise_errors()
    if not version:
        remarked, bus = re.search(r"PSS.{0,6}?E[- ]?(\d\d)\b", text), fields_of(body[0]) if body else []
        version = float(remarked[1]) if remarked else _VERSION_BY_BUS_FIELDS.get(len(bus), 0)
        if version and not remarked:
            log.warnings.append(
                f"The file states no version: its buses are laid out as in version {version}."
            )
    if version not in VERSIONS:
        message = f"RAW version {version:g} is not read" if version else "The file states no version"
        cure = (
            f"Save the case in a version from {VERSIONS[0]} to {VERSIONS[-1]}, with that as the third field"
        )
        raise log.fatal(message, cure, head.number, "REV")
    return int(version)
