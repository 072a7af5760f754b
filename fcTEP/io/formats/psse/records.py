"""The records of RAW and SEQ files, and the order of their fields in each version."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Floats, Ints
from ...tables.problem_log import quoted
from ..reading_log import ReadingLog

_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_RATES = " ".join(f"RATE{n}" for n in range(1, 13))
_MACHINE = "MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
_FACTS = "NAME I J MODE PDES QDES VSET SHMX TRMX VTMN VTMX VSMX IMX LINX"
_ZERO_WINDINGS = "I J K CKT CZ0 CZG CC RG1 XG1 R01 X01 RG2 XG2 R02 X02"
_INDUCTION, _DRAWN = "I ID STAT SCODE DCODE AREA ZONE OWNER", "TCODE BCODE MBASE RATEKV PCODE PSET"

# By record, and by the first version that has the layout; each as far as the last field that is read.
# A bus has its GL up to version 30. Up to 33 the manual calls the ratings RATEA, RATEB and RATEC.
_LAYOUTS = {
    "case": {0: "IC SBASE REV"},
    "bus": {
        29: "I NAME BASKV IDE GL BL AREA ZONE VM VA",
        31: "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO",
    },
    "load": {29: "I ID STAT AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT DGENP DGENQ DGENF"},
    "fixed shunt": {29: "I ID STAT GL BL"},
    "switched shunt": {
        29: "I MODSW VSWHI VSWLO SWREM RMIDNT BINIT",
        30: "I MODSW VSWHI VSWLO SWREM RMPCT RMIDNT BINIT",
        32: "I MODSW ADJM STAT VSWHI VSWLO SWREM RMPCT RMIDNT BINIT",
        35: "I ID MODSW ADJM STAT VSWHI VSWLO SWREG NREG RMPCT RMIDNT BINIT",
    },
    "generator": {
        29: f"I ID PG QG QT QB VS IREG {_MACHINE} {_OWNERS} WMOD WPF",
        35: f"I ID PG QG QT QB VS IREG NREG {_MACHINE} BASLOD {_OWNERS} WMOD WPF",
    },
    "branch": {
        29: "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT",
        34: f"I J CKT R X B NAME {_RATES} GI BI GJ BJ STAT",
        36: f"I J CKT R X B NAME {_RATES} GI BI GJ BJ STAT BP",
    },
    "system switching device": {29: f"I J CKT X {_RATES} STAT", 36: "I J CKT X RSETNAM STAT"},
    "switching device rating set": {29: "RSETNAM DESC RATE1 RATE2"},
    "switching device rating": {29: "IRATE RNAM RTYP UNIT"},
    "transformer": {29: f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {_OWNERS} VECGRP ZCOD"},
    "impedances": {29: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    "winding": {
        29: "WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT RMA RMI VMA VMI NTP TAB",
        34: f"WINDV NOMV ANG {_RATES} COD CONT RMA RMI VMA VMI NTP TAB",
        35: f"WINDV NOMV ANG {_RATES} COD CONT NOD RMA RMI VMA VMI NTP TAB",
    },
    "two-terminal DC": {29: "NAME MDC RDC SETVL VSCHD"},
    "converter": {29: "IP"},
    "VSC DC line": {29: "NAME MDC"},
    "VSC converter": {29: "IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ"},
    "impedance correction": {29: "ITABLE TAP REFACT IMFACT"},  # one point of a table
    "FACTS device": {29: f"{_FACTS} OWNER SET1 SET2", 30: f"{_FACTS} RMPCT OWNER SET1 SET2"},
    "induction machine": {29: f"{_INDUCTION} {_DRAWN}", 36: f"{_INDUCTION} NAME {_DRAWN}"},
    # The records of a SEQ file. Their fields go by the names that they have from version 33 on.
    "sequence case": {0: "IC REV"},
    "machine sequence": {33: "I ID ZRPOS ZXPPDV ZXPDV ZXSDV ZRNEG ZXNEGDV ZR0 ZX0DV CZG ZRG ZXG"},
    "positive machine": {29: "I ID ZRPOS ZXPPDV"},
    "negative machine": {29: "I ID ZRNEG ZXNEGDV"},
    "zero machine": {29: "I ID ZR0 ZX0DV"},
    "load sequence": {33: "I ID PNEG QNEG GRDFLG PZERO QZERO"},
    "zero load": {29: "I GZERO BZERO"},
    "zero fixed shunt": {33: "I ID GSZERO BSZERO"},
    "zero branch": {29: "I J CKT RLINZ XLINZ BCHZ GI BI GJ BJ IPR SCTYP"},
    "zero 2-winding": {29: "I J K CKT CC RG1 XG1 R01 X01", 33: f"{_ZERO_WINDINGS} RNUTRL XNUTRL"},
    "zero 3-winding": {
        29: "I J K CKT CC RG1 XG1 R01 X01 R02 X02 R03 X03",
        33: f"{_ZERO_WINDINGS} RG3 XG3 R03 X03 RNUTRL XNUTRL",
    },
}


def layout(kind: str, version: int) -> list[str]:
    return _LAYOUTS[kind][max(first for first in _LAYOUTS[kind] if first <= version)].split()


class Line(NamedTuple):
    number: int
    fields: list[str]  # strings keep their quotes


class Records:
    """Lines of one layout, read a column at a time. A field that is left out takes its default."""

    def __init__(self, kind: str, version: int, lines: Sequence[Line], log: ReadingLog) -> None:
        self.kind, self.log = kind, log
        self.lines: Ints = np.array([line.number for line in lines], dtype=np.int64)
        self._rows = [line.fields for line in lines]
        self._layout = layout(kind, version)

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, field: str) -> bool:
        return field in self._layout

    def cells(self, field: str) -> list[str]:
        at = self._layout.index(field)
        return [row[at] if at < len(row) else "" for row in self._rows]

    def text(self, field: str) -> list[str]:
        return [(cell[1:-1] if cell[:1] in "'\"" else cell).strip() for cell in self.cells(field)]

    def number(self, field: str, default: float | Floats = math.nan) -> Floats:
        """A numeric column. Without a default the field is required."""
        cells = self.cells(field)
        parsed = {cell: number_in(cell) for cell in set(cells)}
        values = np.array([parsed[cell] for cell in cells], dtype=float)
        empty = np.array([not cell for cell in cells], dtype=bool)
        cure = f"Mend the {self.kind} record, and check the version in the file's first line"
        self.refuse(np.isnan(values) & ~empty, field, "{} is not a number", cure)
        if np.ndim(default) == 0 and math.isnan(default):
            self.refuse(empty, field, "The field is missing", cure)
        return np.where(np.isnan(values), default, values)

    def code(self, field: str, default: int, most: int, least: int = 0) -> Ints:
        """A column of whole numbers in a range."""
        values = self.number(field, default)
        wrong = ~np.isin(values, np.arange(least, most + 1))
        self.refuse(wrong, field, "{} is no code of this field", f"Use a whole number from {least} to {most}")
        return np.where(wrong, default, values).astype(np.int64)

    def refuse(self, wrong: Any, field: str, message: str, cure: str) -> None:
        """Record a problem in each marked row. In `message`, `{}` stands for the field as written."""
        if np.any(wrong):
            texts = self.text(field)
            self.log.refuse(wrong, self.lines, field, lambda row: message.format(quoted(texts[row])), cure)


def number_in(cell: str) -> float:
    """NaN for what is not a finite number. Fortran may write the exponent with a D."""
    try:
        value = float(cell.replace("D", "E").replace("d", "e"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) and "_" not in cell else math.nan


@dataclass(frozen=True)
class RawFile:
    log: ReadingLog
    version: int
    base_mva: float
    sections: dict[str, list[Line]]
    changes: int  # the line that says IC = 1, which is meant for changes to another case; or 0

    @classmethod
    def of(cls, log: ReadingLog, head: Line, version: int, sections: dict[str, list[Line]]) -> "RawFile":
        case = Records("case", 0, [head], log)
        base_mva, changes = case.number("SBASE", 100.0), case.code("IC", 0, 1)
        case.refuse(base_mva <= 0, "SBASE", "{} is not positive", "Enter the system base, such as 100")
        log.raise_errors()
        return cls(
            log, version, float(base_mva[0]), defaultdict(list, sections), head.number * int(changes[0])
        )

    @cached_property
    def ac_log(self) -> ReadingLog:
        """For what concerns only an AC load flow."""
        return ReadingLog(self.log.path)

    def records(self, kind: str, lines: Sequence[Line] | None = None) -> Records:
        """A section of one-line records, or the given lines."""
        return Records(kind, self.version, self.sections[kind] if lines is None else lines, self.log)
