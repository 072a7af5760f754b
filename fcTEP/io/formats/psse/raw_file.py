"""Splits a RAW file into its sections, and their lines into fields."""

import re

from ..reading_log import ReadingLog
from .records import Line, RawFile, Records

VERSIONS = range(32, 36)

_SECTIONS = (
    "system-wide",
    "bus",
    "load",
    "fixed shunt",
    "generator",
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
    "substation",
)
_SINCE_34 = ("system-wide", "system switching device")
_OPTIONAL = ("GNE device", "induction machine", "substation")  # many programs stop before these, with no Q

# Commas or blanks part the fields, and a slash starts a comment. A name may hold an apostrophe.
_FIELD = re.compile(r"""('.{0,200}?'(?![^\s,/])|".{0,200}?"(?![^\s,/])|/.*|[^\s,/]++|(?=,))\s*+,?\s*+""")


def parse_raw(text: str, log: ReadingLog) -> RawFile:
    lines = text.split("\n")
    start = next((i for i, line in enumerate(lines) if line.strip() and not _is_remark(line)), 0)
    version, base_mva = _case_identification(Line(start + 1, _fields(lines[start])), log)
    sections: dict[str, list[Line]] = {name: [] for name in _SECTIONS}
    ahead = [name for name in _SECTIONS if version >= 34 or name not in _SINCE_34]
    last, inside = start + 1, False
    # Two lines of free text follow the first.
    for number, line in enumerate(lines[start + 3 :], start=start + 4):
        if _is_remark(line) or not (fields := _fields(line)):
            continue
        if fields[0] in ("Q", "q") and len(fields) == 1:
            return RawFile(log, version, base_mva, sections)
        last, inside = number, not _ends_section(fields)
        if inside:
            if ahead[0] == "system-wide" and fields[0].isdigit():
                del ahead[0]
            sections[ahead[0]].append(Line(number, fields))
        elif len(ahead) > 1:  # the substations have sections of their own
            del ahead[0]
            if ahead[0] == "system switching device" and "BEGIN TRANSFORMER" in line.upper():
                del ahead[0]
    if inside or ahead[0] not in _OPTIONAL:
        cure = "Copy the file again; if it is whole, end it with a line that holds only Q"
        raise log.fatal(f"The file is cut off in its {ahead[0]} data", cure, last)
    return RawFile(log, version, base_mva, sections)


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith("@!")


def _fields(line: str) -> list[str]:
    fields: list[str] = _FIELD.findall(line.strip())
    return fields[:-1] if fields and fields[-1].startswith("/") else fields


def _ends_section(fields: list[str]) -> bool:
    """A lone 0. Later lines of a record may start with 0 too, but have more fields."""
    return fields[0] == "0" and (not any(fields[1:]) or fields[1].upper() == "END")


def _case_identification(line: Line, log: ReadingLog) -> tuple[int, float]:
    if not line.fields or line.fields[0] not in ("0", "1", ""):
        cure = "Save the case from PSS/E as power flow raw data"
        raise log.fatal("The file does not start as a RAW file does: IC, SBASE, REV", cure, line.number)
    case = Records("case", 0, [line], log)
    base_mva, version = case.number("SBASE", 100.0), case.number("REV", 0.0)
    case.refuse(base_mva <= 0, "SBASE", "{} is not positive", "Enter the system base, such as 100")
    changes = line.fields[0] == "1"
    case.refuse([changes], "IC", "The file holds changes to another case", "Save the whole case")
    unread = "RAW version {} is not read" if version[0] else "The file states no version, as those before 31"
    cure = f"Save the case in a version from {VERSIONS[0]} to {VERSIONS[-1]}"
    case.refuse([version[0] not in VERSIONS], "REV", unread, cure)
    log.raise_errors()
    return int(version[0]), float(base_mva[0])
