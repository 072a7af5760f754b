"""Splits a SEQ file into its sections, and finds the RAW record that each of its records is for."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from ....base.arrays import Bools, Complexes, Floats, Ints
from ...tables.decoding import read_text
from ..reading_log import ReadingLog
from .raw_file import VERSIONS, ends_section, fields_of, is_remark
from .records import Line, RawFile, Records

OPEN_PU = 999.0
"""From here on, an impedance stands for an open path."""

_COMMON = ("zero branch", "mutual", "zero transformer", "zero switched shunt", "zero fixed shunt")
_UP_TO_32 = ("positive machine", "negative machine", "zero machine", "negative load", "zero load", *_COMMON)
_FROM_33 = ("machine sequence", "load sequence", *_COMMON, "induction sequence", "further")


def read_sequence_file(path: Path, raw: RawFile, encoding: str | None) -> RawFile:
    """A file that states no version has the layout that its first machine shows, or else the RAW file's."""
    log = ReadingLog(path)
    numbered = enumerate(read_text(path, log, encoding).split("\n"), start=1)
    lines = [
        Line(number, fields)
        for number, text in numbered
        if not is_remark(text) and (fields := fields_of(text))
    ]
    head = Records("sequence case", 0, lines[:1], log)
    if not lines or lines[0].fields[0] not in ("0", "1", "") or any(lines[0].fields[2:]):
        cure = "Save the case's sequence data from PSS/E"
        raise log.fatal("The file does not start as a SEQ file does: IC, REV", cure, *head.lines.tolist())
    version, body = head.number("REV", 0.0)[0], lines[1:]
    log.raise_errors()
    keywords = next(
        (i for i, line in enumerate(body) if not re.match(r"[A-Za-z]{2}", line.fields[0])), len(body)
    )
    if not version:
        width = len(body[0].fields) if body and not ends_section(body[0].fields) else 0
        version = 35 if keywords else 33 if width > 4 else 32 if width else raw.version
        log.warnings.append(f"The file states no version, and is read as version {version}.")
    if version not in VERSIONS:
        cure = f"Save the sequence data in a version from {VERSIONS[0]} to {VERSIONS[-1]}"
        raise log.fatal(f"SEQ version {version:g} is not read", cure, lines[0].number, "REV")
    body = body[keywords:]
    if body and ends_section(body[0].fields) and (keywords or version >= 35):
        del body[0]  # ends the system-wide data
    ahead, inside = list(_FROM_33 if version >= 33 else _UP_TO_32), False
    sections: dict[str, list[Line]] = defaultdict(list)
    for line in body:
        if line.fields in (["Q"], ["q"]):
            break
        if inside := not ends_section(line.fields):
            sections[ahead[0]].append(line)
        elif len(ahead) > 1:
            del ahead[0]
    else:
        if inside or "zero transformer" in ahead:
            cure = "Copy the file again; if it is whole, end it with a line that holds only Q"
            raise log.fatal("The file is cut off", cure, lines[-1].number)
    return RawFile(log, int(version), raw.base_mva, sections, 0)


def keys_of(records: Records, buses: str, label: str) -> list[Hashable]:
    """What a record is for: its buses in any order, and its id."""
    ends = zip(*(np.abs(records.number(field)).tolist() for field in buses), strict=True)
    return [(*sorted(at), name.upper() or "1") for at, name in zip(ends, records.text(label), strict=True)]


def paired(records: Records, keys: Sequence[Hashable], targets: Sequence[Hashable], what: str) -> Ints:
    """For each target, the row of its record, or -1. As in PSS/E, the last of several holds."""
    row_of, known = {key: row for row, key in enumerate(keys)}, set(targets)
    stray = np.array([key not in known for key in keys], dtype=bool)
    if stray.any():
        fate = f"left out; the first is in line {records.lines[stray][0]}"
        records.log.note(stray, f"Records of {what} that the RAW file lacks", fate)
    records.log.note(len(keys) - len(row_of), f"Repeated records of {what}", "the last one holds")
    return np.array([row_of.get(key, -1) for key in targets], dtype=np.int64)


class Matched:
    """A section's fields, in the order of the RAW file's records. NaN where those have none here."""

    def __init__(self, records: Records, rows: Ints) -> None:
        self.records, self.rows = records, rows
        self.found: Bools = rows >= 0

    def number(self, field: str, default: float | Floats = np.nan) -> Floats:
        """With the default where the record leaves the field out, or its version has no such field."""
        given = np.full(len(self.records) + 1, np.nan)
        if self.records.has(field):
            given[:-1] = self.records.number(field, given[:-1])
        return np.where(self.found & np.isnan(given[self.rows]), default, given[self.rows])

    def z(self, r: str, x: str) -> Complexes:
        return np.asarray(self.number(r, 0.0) + 1j * self.number(x, 0.0))

    def code(self, field: str, most: int) -> Ints:
        if not self.records.has(field):
            return np.ones(len(self.rows), dtype=np.int64)
        return np.asarray(np.append(self.records.code(field, 1, most, least=1), 1)[self.rows])

    def refuse(self, wrong: Bools, field: str, message: str, cure: str) -> None:
        self.records.refuse(np.isin(np.arange(len(self.records)), self.rows[wrong]), field, message, cure)


def is_open(z: Complexes) -> Bools:
    return np.asarray(np.maximum(np.abs(z.real), np.abs(z.imag)) >= OPEN_PU)
