"""What the models of a DYR file say of how machines feed a fault."""

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....base.arrays import Bools, Floats, Texts
from ....base.names import listed
from ...tables.decoding import read_text
from ...tables.problem_log import Place, quoted
from ..reading_log import ReadingLog
from .records import Line, number_in

TYPICAL_CURRENT_FACTOR = 1.2

# By model: how many constants it has at least, and which of them is X″d. Integers may come before them.
_SUBTRANSIENT = {
    **dict.fromkeys(("GENROU", "GENROE", "GENROEU"), (14, 10)),
    **dict.fromkeys(("GENSAL", "GENSAE"), (12, 8)),
    **dict.fromkeys(("GENTPJ", "GENTPJ1", "GENTPJU1", "GENTPF", "GENTPF1", "GENDCO"), (14, 10)),
    **dict.fromkeys(("GENQEC", "GENQEC1", "GENQECU", "GENQEJ", "GENQEJU"), (14, 10)),
}
_GREATEST_CURRENT = {
    "REECA": (6, 27),
    "REECB": (5, 23),
    "REECC": (5, 23),
}  # integers, and Imax among the rest
_BY_ZSORCE = re.compile(r"GENCLS|GENTRA|CGEN1|FRECHG|PLBVF.*")
_CONVERTER = re.compile(r"REGC.*|REGFM.*|WT[34]G.*|PVGU.*|PVD1.*|DERA.*|GEWTG.*|GEPVG.*|CBEST|CSMEST|CSTATT")
_DOUBLY_FED = re.compile(r"WT3G.*")
_INDUCTION = re.compile(r"WT[12]G.*|CIMTR.*")
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|/|[^\s,/]+""")
_USER_HEADER = 6  # IC, IT, and how many integers, constants, states and variables follow


@dataclass(frozen=True)
class Dynamics:
    """By machine of the RAW file."""

    log: ReadingLog
    kind: Texts  # empty without a model that is known
    xdss_pu: Floats
    current_factor: Floats


def read_dynamics(path: Path, machines: Sequence[Hashable], on: Bools, encoding: str | None) -> Dynamics:
    log, row_of = ReadingLog(path), {key: row for row, key in enumerate(machines)}
    models, stray, any_model = np.full(len(machines), "", dtype=object), [], False
    xdss_pu, factor = np.full(len(machines), np.nan), np.full(len(machines), np.nan)
    repeated = 0
    for line in _records(read_text(path, log, encoding), log):
        model, values, integers = _model(line.fields)
        any_model |= bool(model) and not math.isnan(number_in(line.fields[0]))
        control = _GREATEST_CURRENT.get(model[:5])
        if not control and not _kind(model):
            continue
        row = row_of.get((number_in(line.fields[0]), line.fields[2].upper()))
        if row is None:
            stray += [] if control else [line.number]
        elif control:
            at = (control[0] if integers is None else integers) + control[1]
            factor[row] = _constant(values, at, "Imax", model, line, log)
        else:
            repeated += bool(models[row])
            models[row], xdss_pu[row] = model, _subtransient(model, values, integers, line, log)
    if not any_model:
        raise log.fatal("The file holds no record of a dynamic model", "Name the case's DYR file")
    log.raise_errors()

    kind = np.array([_kind(model) for model in models], dtype=object)
    converter, stated = kind == "inverter", factor > 0
    fate = f"left out; the first is in line {stray[0]}" if stray else ""
    log.note(len(stray), "Models of machines that the RAW file lacks", fate)
    log.note(repeated, "Further models of one machine", "the last one holds")
    log.note(
        on & (kind == ""), "Machines with no model that is known", "they stay synchronous, with their own X″d"
    )
    plain = on & (kind == "synchronous") & np.isnan(xdss_pu)
    log.note(
        plain, f"Machines whose model has no X″d, as {listed(sorted(set(models[plain])))}", "ZX stands for it"
    )
    log.note(
        on & converter & stated,
        "Converters",
        "they are inverters, with their control's Imax as current_factor",
    )
    fate = (
        f"they are inverters with a current_factor of {TYPICAL_CURRENT_FACTOR}; give theirs in generators.csv"
    )
    log.note(on & converter & ~stated, "Converters with no Imax", fate)
    doubly_fed = np.array([bool(_DOUBLY_FED.fullmatch(model)) for model in models], dtype=bool)
    fate = "a closed crowbar feeds more than an inverter; for that, give the kind motor and an xdss_pu"
    log.note(on & doubly_fed, "Doubly fed machines", fate)
    log.note(
        on & (kind == "motor"), "Induction generators", "they feed faults as motors do, through their ZSORCE"
    )
    factor = np.where(converter, np.where(stated, factor, TYPICAL_CURRENT_FACTOR), np.nan)
    return Dynamics(log, kind, xdss_pu, factor)


def _records(text: str, log: ReadingLog) -> Iterator[Line]:
    """A record runs over any lines up to a slash, after which the line is a comment."""
    fields, start = list[str](), 0
    for number, line in enumerate(text.split("\n"), start=1):
        for token in () if line.lstrip().startswith("@!") else _TOKEN.findall(line):
            if token == "/":
                if fields:
                    yield Line(start, fields)
                fields = []
                break
            start = start if fields else number
            fields.append(token.strip("'\"").strip())
    if fields and fields not in (["Q"], ["0"]):
        raise log.fatal(
            "The file is cut off in this record", "Copy it again, or end the record with /", start
        )


def _model(fields: list[str]) -> tuple[str, list[str], int | None]:
    """A record's model, its values, and how many of those are integers if it says so."""
    model = fields[1].upper() if len(fields) > 2 else ""
    if model != "USRMDL" or len(fields) < 4 + _USER_HEADER:
        return model, fields[3:], None
    return fields[3].upper(), fields[4 + _USER_HEADER :], int(fields[6]) if fields[6].isdecimal() else None


def _kind(model: str) -> str:
    if model in _SUBTRANSIENT or _BY_ZSORCE.fullmatch(model):
        return "synchronous"
    return "inverter" if _CONVERTER.fullmatch(model) else "motor" if _INDUCTION.fullmatch(model) else ""


def _subtransient(model: str, values: list[str], integers: int | None, line: Line, log: ReadingLog) -> float:
    if model not in _SUBTRANSIENT:
        return math.nan
    if integers is None:  # PSS/E puts GENQEC's flag first, and other programs put it last
        integers = int(model.startswith("GENQE") and len(values) == 17)
    count, at = _SUBTRANSIENT[model]
    merged = any(_kind(value.upper()) for value in values)
    if len(values) < integers + count or merged:
        cure = "End each record with /" if merged else f"Give its {count} constants"
        log.error(Place(str(log.path), line.number), f"This {model} record has {len(values)} values", cure)
        return math.nan
    xdss_pu = _constant(values, integers + at, "X″d", model, line, log)
    if xdss_pu <= 0:
        place = Place(str(log.path), line.number, "X″d")
        log.error(place, f"{xdss_pu:g} is no reactance of a machine", "Give it in pu of MBASE")
    return xdss_pu


def _constant(values: list[str], at: int, name: str, model: str, line: Line, log: ReadingLog) -> float:
    """NaN beyond the record's end."""
    if at < len(values) and math.isnan(number_in(values[at])):
        place = Place(str(log.path), line.number, name)
        log.error(place, f"{quoted(values[at])} is not a number", f"Mend the {model} record")
    return number_in(values[at]) if at < len(values) else math.nan
