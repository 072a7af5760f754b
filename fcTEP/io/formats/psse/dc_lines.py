"""Two-terminal and VSC DC lines, as links."""

import numpy as np

from . import ac
from .buses import Columns, RawBuses
from .records import RawFile, Records

_CURRENT_ORDER = 2  # MDC of a two-terminal line
_VSC_POWER_CONTROL = 2


def read_links(raw: RawFile, buses: RawBuses) -> list[Columns]:
    return [_two_terminal_lines(raw, buses), _vsc_lines(raw, buses)]


def _dc_records(raw: RawFile, section: str, converter: str) -> list[Records]:
    """A DC line takes three lines: its own, and one for each end."""
    lines = raw.sections[section]
    if len(lines) % 3:
        raise raw.log.fatal(f"A {section} record is not whole", "Give each three lines", lines[-1].number)
    return [raw.records(kind, lines[i::3]) for i, kind in enumerate((section, converter, converter))]


def _link(buses: RawBuses, records: list[Records], bus_field: str, default_mode: int) -> Columns:
    line, *converters = records
    start, end = (buses.find(converter, bus_field) for converter in converters)
    return {
        "line": line.lines,
        "from_bus": buses.ids[start],
        "to_bus": buses.ids[end],
        "in_service": buses.in_service(line.code("MDC", default_mode, 2), start, end),
    }


def _two_terminal_lines(raw: RawFile, buses: RawBuses) -> Columns:
    records = _dc_records(raw, "two-terminal DC", "converter")
    line = records[0]
    order = np.abs(line.number("SETVL"))
    in_amperes = line.number("MDC", 0.0) == _CURRENT_ORDER
    raw.log.note(len(line), "Two-terminal DC lines", "lossless links that carry up to their scheduled power")
    scheduled_mw = np.where(in_amperes, order * line.number("VSCHD") / 1000, order)
    link = _link(buses, records, "IP", default_mode=0) | ac.two_terminal_cells(raw, scheduled_mw)
    return link | {"pmin_mw": 0.0, "pmax_mw": scheduled_mw}


def _vsc_lines(raw: RawFile, buses: RawBuses) -> Columns:
    records = _dc_records(raw, "VSC DC line", "VSC converter")
    line, *ends = records
    kinds = [end.number("TYPE") for end in ends]
    ratings = [end.number("SMAX", 0.0) for end in ends]
    rated_mw = np.fmin(*(np.where(rating > 0, rating, np.nan) for rating in ratings))
    controls = [kind == _VSC_POWER_CONTROL for kind in kinds]
    orders = np.abs([end.number("DCSET", 0.0) for end in ends]) * controls
    limit_mw = np.where(np.isnan(rated_mw), np.maximum(*orders), rated_mw)
    fate = "lossless links that carry up to SMAX, or else their scheduled power, either way"
    raw.log.note(len(line), "VSC DC lines", fate)
    link = _link(buses, records, "IBUS", default_mode=1)
    link["in_service"] &= (kinds[0] != 0) & (kinds[1] != 0)
    return link | ac.vsc_cells(raw, ends, controls) | {"pmin_mw": -limit_mw, "pmax_mw": limit_mw}
