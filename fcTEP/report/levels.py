"""A bus's three kinds of limit, and a current in the words and the unit of its duty.

A row here is anything with `bus`, `current_ka` and `limit_ka`. One with no `duty` is three-phase.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..base.names import listed
from ..study import Study
from ..study.duty_words import DUTIES


class Kind(NamedTuple):
    title: str
    unit: str
    limit: str
    failing: str  # of a bus


KINDS = {
    "current": Kind("Fault current", "kA", "limit", "over the limit"),
    "peak": Kind("Peak current", "kA", "peak limit", "over the peak limit"),
    "minimum": Kind("Minimum level", "MVA", "minimum", "below the minimum"),
}

COLUMNS = {
    "current": ["current_ka", "limit_ka"],
    "peak": ["peak_ka", "peak_limit_ka"],
    "minimum": ["minimum_mva", "min_fault_mva"],
}
"""Each kind's value and limit in `faults`."""

WORDS = ("scenario", "duty")
"""The `headings` that are over no numbers."""


def kinds(study: Study) -> list[str]:
    """The current, and the others that have a limit."""
    return [kind for kind in KINDS if kind == "current" or kind in study.topics]


def duty_of(row: Any) -> str:
    return getattr(row, "duty", "3ph")


def kind_of(row: Any) -> str:
    return duty_of(row) if duty_of(row) in KINDS else "current"


def duty_name(row: Any) -> str:
    return DUTIES[duty_of(row)]


def in_scenario(row: Any) -> str:
    """To end a sentence with, if the scenarios differ in their generators."""
    return f" in scenario {row.scenario}" if getattr(row, "scenario", "") else ""


def types(study: Study) -> str:
    return listed((DUTIES[fault_type] for fault_type in study.faults.types), conjunction="and")


def in_unit(study: Study, row: Any, ka: float) -> float:
    """Records hold a minimum level in kA, and readers know it in MVA."""
    if duty_of(row) != "minimum":
        return ka
    return float(ka * study.buses.mva_per_ka[np.argmax(study.buses.bus == row.bus)])


def number(study: Study, row: Any, ka: float, sign: str = "") -> str:
    value = in_unit(study, row, ka)
    return f"{value:{sign},.{1 if duty_of(row) == 'minimum' else 3}f}" if math.isfinite(value) else "–"


def amount(study: Study, row: Any, ka: float) -> str:
    return f"{number(study, row, ka)} {KINDS[kind_of(row)].unit}"


def reading(study: Study, row: Any) -> str:
    """As in `11.400 kA`, `28.100 kA peak` or `480.0 MVA`."""
    named = study.topics and duty_of(row) != "minimum"
    return amount(study, row, row.current_ka) + (f" {duty_name(row)}" if named else "") + in_scenario(row)


def against(study: Study, row: Any) -> str:
    """As in `9.800 of 10 kA`, `24.100 of 25 kA peak` or `812.3 MVA against a minimum of 800`."""
    limit = f"{in_unit(study, row, row.limit_ka):,.10g}"
    if duty_of(row) == "minimum":
        return f"{reading(study, row)} against a minimum of {limit}"
    named = f" {duty_name(row)}" if study.topics else ""
    return f"{number(study, row, row.current_ka)} of {limit} kA{named}{in_scenario(row)}"


def headings(study: Study, comma: str = "") -> tuple[str, ...]:
    """Of `cells`."""
    own = ("duty", "value", "limit") if study.topics else (f"current{comma} kA", f"limit{comma} kA")
    return ("scenario",) * study.sources_differ + own


def cells(study: Study, row: Any) -> tuple[str, ...]:
    both, scenario = (row.current_ka, row.limit_ka), (getattr(row, "scenario", ""),) * study.sources_differ
    if study.topics:
        return *scenario, duty_name(row), *(amount(study, row, ka) for ka in both)
    return *scenario, *(number(study, row, ka) for ka in both)


def margin_headings(study: Study) -> dict[str, str]:
    """By the column of `bus_margins` that holds the margin."""
    if "minimum" not in study.topics:
        return {"upper_margin": "margin"}
    return {"upper_margin": "upper margin", "lower_margin": "lower margin"}
