"""Numbers and verdicts in words, so that the terminal, the page and the figures say the same."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

import pandas as pd

from ..base.names import counted, listed
from ..records.record import Record
from ..study import Study
from ..study.limits import exceeds
from . import levels, naming

UNKNOWN = "–"

KINDS = {
    "ac": "AC circuit",
    "dc": "DC link",
    "breaker": "breaker upgrade",
    "reactor": "series reactor",
    "limiter": "fault limiter",
    "open": "branch opened",
    "condenser": "synchronous condenser",
    "neutral-reactor": "neutral reactor",
    "branch": "existing",
    "link": "existing DC link",
}

_COSTS = {"cost", "objective", "bound", "operation", "investment", "salvage", "extra_cost"}
_SHARES = {"gap", "upper_margin", "lower_margin"}
_FAILING = {
    "current": "over the fault limit",
    "peak": "over the peak limit",
    "minimum": "below the minimum level",
}
_NAMED = 8  # buses in a sentence
_LEAST_SHED_MW = 0.05  # what would be shown as none
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Verdict:
    headline: str
    detail: str
    tone: Literal["good", "caution", "bad"]


NO_PLAN_EXISTS = Verdict("No plan exists", "It is proved that no plan meets the study's limits.", "bad")


def money(value: float | None) -> str:
    """A cost in the study's own currency: 110, 12,345.67 or 2,543.865 M."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if abs(value) >= 1e6:
        return f"{value / 1e6:,.3f} M"
    decimals = 2 if abs(value) >= 1e3 else 4
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".rstrip("0").rstrip(".")


def percent(share: float | None) -> str:
    """A gap or margin, with enough digits to tell a small one from none."""
    if share is None or not math.isfinite(share):
        return UNKNOWN
    if abs(share) < 1e-9:
        return "0%"
    decimals = max(1, 1 - math.floor(math.log10(abs(100 * share))))
    return f"{100 * share:,.{decimals}f}%"


def plain(number: float) -> str:
    return f"{number:,.10g}"


def kiloamps(current_ka: float) -> str:
    return f"{current_ka:,.3f}" if math.isfinite(current_ka) else UNKNOWN


def megawatts(power_mw: float) -> str:
    return f"{power_mw:,.1f}"


def whole(amount: float) -> str:
    """Hours or energy. A little is not shown as none."""
    return (
        f"{amount:,.{0 if amount >= 10 or amount == round(amount) else 2}f}"
        if math.isfinite(amount)
        else UNKNOWN
    )


def margin(share: float, *, minimum: bool = False) -> str:
    """What is left of a limit, of which `share` is used."""
    return (
        f"{percent(share - 1)} {'under' if minimum else 'over'}" if exceeds(share, 1) else percent(1 - share)
    )


def margins(study: Study, bus: Any) -> list[str]:
    """Of a row of `bus_margins`, under `levels.margin_headings`."""
    return [
        margin(1 - getattr(bus, side), minimum=side == "lower_margin")
        for side in levels.margin_headings(study)
    ]


def ratio(value: float) -> str:
    return f"{value:,.2f}" if math.isfinite(value) else UNKNOWN


def duration(seconds: float) -> str:
    return f"{seconds:,.{2 if seconds < 1 else 1 if seconds < 100 else 0}f} s"


def times(number: int, name: str) -> str:
    return name if number == 1 else f"{number} × {name}"


def printable(text: str) -> str:
    """Text without control characters, which a terminal would obey and XML forbids."""
    return _UNPRINTABLE.sub(" ", text)


def overload(study: Study, driver: Any) -> str:
    """What a row of `drivers` says of the flow, or of the fault current."""
    flow_mw = abs(driver.flow_mw)
    if driver.bus:
        place, kind = naming.at_bus(study, driver.bus), levels.kind_of(driver)
        if kind == "minimum":
            return f"{place} at {levels.against(study, driver)}"
        named = f", {levels.duty_name(driver)}" if study.topics else ""
        limit = "peak limit" if kind == "peak" else f"fault limit{named}"
        limit += levels.in_scenario(driver)
        return f"{place} at {_over(driver.current_ka / driver.limit_ka)} of its {limit}"
    if not driver.circuit:
        return f"{megawatts(flow_mw)} MW cut off"
    if driver.rating_mw <= 0:  # angle limits may allow no flow in this direction
        return f"{driver.circuit} at {megawatts(flow_mw - driver.rating_mw)} MW beyond its limit"
    return f"{driver.circuit} at {_over(flow_mw / driver.rating_mw)}"


def _over(share: float) -> str:
    return f"{100 * share:,.{0 if share >= 1.1 else 1 if share >= 1.001 else 3}f}%"


def spans(years: Sequence[int]) -> str:
    """Rising numbers in short: 1–3, 5."""
    runs = [[year for _, year in run] for _, run in groupby(enumerate(years), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def heading(column: str) -> str:
    *words, last = column.split("_")
    return " ".join([*words, {"ka": "kA", "mw": "MW", "mva": "MVA"}.get(last, last) if words else last])


def numeric_columns(frame: pd.DataFrame) -> list[str]:
    return list(frame.select_dtypes("number").columns)


def without_blank_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns of text in which no row says anything."""
    blank = [name for name in frame if frame[name].dtype == object and frame[name].isna().all()]
    return frame.drop(columns=blank)


def cells(frame: pd.DataFrame) -> list[list[str]]:
    """A table's rows as text. A column's name tells its unit."""
    return [list(map(_cell, map(str, frame.columns), row)) for row in frame.itertuples(index=False)]


def _cell(column: str, value: Any) -> str:
    if pd.isna(value):
        return UNKNOWN
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not pd.api.types.is_number(value):
        return str(value)
    if column == "calendar_year":
        return str(value)
    if column in _COSTS:
        return money(value)
    if column.endswith("_ka"):
        return kiloamps(value)
    if column.endswith(("_mw", "_mva")):
        return megawatts(value)
    return (percent if column in _SHARES else duration if column == "seconds" else plain)(value)


def notes(record: Record) -> tuple[str, ...]:
    """What qualifies the answer."""
    if not record.skipped_outages:
        return record.notes
    skipped = f"Outages not checked, because they split the grid: {listed(record.skipped_outages)}."
    return (*record.notes, skipped)


def verdicts(record: Record) -> list[Verdict]:
    """What every summary opens with."""
    return list(filter(None, (verdict(record), safety(record), stakes(record), unserved(record))))


def verdict(record: Record) -> Verdict:
    """What the status means for this run, and whether it is proved."""
    own_model = f"the model of strategy {record.strategy}"
    ended = {"time-limit": "The run reached its time limit. ", "interrupted": "The run was interrupted. "}
    early = ended.get(record.stopped or "", "")
    bound = "" if record.bound is None else f"lower bound {money(record.bound)}, gap {percent(record.gap)}"
    if record.status == "no-plan-found":
        return Verdict("No plan found", f"{early}It is not proved that none exists.", "bad")
    if record.status == "infeasible":
        if record.strategy is None:
            return Verdict("The plan is infeasible", "It cannot be operated as the study requires.", "bad")
        if record.exact:
            return NO_PLAN_EXISTS
        return Verdict("No plan in this model", f"No plan meets {own_model}, which is not exact.", "bad")
    if record.strategy is None:
        return Verdict("Plan evaluated", "Priced and checked as given; a cheaper one may exist.", "caution")
    if record.status == "feasible":
        known = f"The search ended with {bound}." if bound else "No lower bound is known."
        return Verdict("A plan, not proved optimal", early + known, "caution")
    proof = f" ({bound})" if bound else ""
    if record.exact:
        return Verdict("Proved optimal", f"The cheapest plan that meets every limit{proof}.", "good")
    detail = f"The cheapest plan in {own_model}{proof}. That is no proof for the exact fault limits."
    return Verdict("Optimal for an inexact model", detail, "caution")


def stakes(record: Record) -> Verdict | None:
    """The verdict in money: what is invested, what that saves, and what a better plan still could."""
    at = record.stakes
    if at is None:
        return None
    invests = f"It invests {money(at.investment)}{' net of salvage' * bool(record.study.horizon)}"
    if not record.plan:
        detail = "It builds nothing."
    elif at.building_nothing == "infeasible":
        detail = f"{invests}; with nothing built, the load cannot be served."
    elif at.saves is None:
        detail = f"{invests}; there was no time to price building nothing."
    else:
        gain = f"saves {money(at.saves)} over" if at.saves >= 0 else f"costs {money(-at.saves)} more than"
        detail = f"{invests}, and {gain} building nothing"
        detail += ", which breaks a fault limit." if at.building_nothing == "unsafe" else "."
    if at.could_save is None:
        return Verdict("What a better plan could save is not known", detail, "caution")
    better = "A better plan" if record.exact else "A better plan in this model"
    in_millions = f"{math.ceil(at.could_save / 1e3) / 1e3:,.3f} M"  # as the costs beside it are
    large = max(abs(record.objective or 0.0), at.investment) >= 1e6
    headline = f"{better} could save at most {in_millions if large else money(at.could_save)}"
    if at.could_save <= 1e-9 * min(abs(record.objective or 0.0), at.investment or math.inf):
        headline = f"{better} could save nothing"
    return Verdict(headline, detail, "good" if record.status == "optimal" and record.exact else "caution")


def safety(record: Record) -> Verdict | None:
    """What the exact fault calculation says of the plan, if there is one to check."""
    if record.violations:
        return _unsafe(record)
    if record.plan is None:
        return None
    if has_limits(record):
        duties = [f"{levels.types(record.study)} current", "peak", "minimum level"]
        asked = [duty for duty, kind in zip(duties, levels.KINDS, strict=True) if has_limits(record, kind)]
        when = "year and scenario" if record.study.scenarios else "year"
        which = f": {', '.join(asked)}" if record.study.topics else ""
        return Verdict(
            "Within all fault limits",
            f"Checked at every limited bus in every {when}{which}.",
            "good",
        )
    return Verdict("No fault limit checked", "The study sets no limit, or has no fault data.", "caution")


def has_limits(record: Record, *kinds: str) -> bool:
    """Whether any bus was held to a limit of these kinds, or of any."""
    limits = (levels.COLUMNS[kind][1] for kind in kinds or levels.KINDS)
    return any(record.faults[limit].notna().any() for limit in limits if limit in record.faults)


def _unsafe(record: Record) -> Verdict:
    study, duties = record.study, defaultdict[str, dict[str, None]](dict)
    for violation in record.violations:
        duties[violation.bus][levels.duty_name(violation)] = None
    failing = {kind: {v.bus for v in record.violations if levels.kind_of(v) == kind} for kind in _FAILING}
    counts = [f"{counted(len(buses), 'bus')} {_FAILING[kind]}" for kind, buses in failing.items() if buses]
    buses = list(duties)
    buses[:_NAMED] = [
        naming.bus(study, bus) + f" ({' and '.join(duties[bus])})" * bool(study.topics)
        for bus in buses[:_NAMED]
    ]
    futures = list(dict.fromkeys(v.scenario for v in record.violations if v.scenario))
    where = f", at worst in scenario {listed(futures, conjunction='or')}" if futures else ""
    detail = f"By the exact fault calculation: {listed(buses, _NAMED)}{where}."
    return Verdict(listed(counts, conjunction="and"), detail, "bad")


def unserved(record: Record) -> Verdict | None:
    """Shed load is priced as operation, where a reader would take it for fuel."""
    study, shed = record.study, record.dispatch[record.dispatch["kind"] == "shedding"]
    shed = shed.assign(place=naming.blocks(study, shed["block"], shed.get("scenario", ())))
    by_block = shed.groupby(["year", "place"])["output_mw"].sum()
    if not (by_block >= _LEAST_SHED_MW).any():
        return None
    year, block = by_block.idxmax()
    worst = shed[(shed["year"] == year) & (shed["place"] == block)].set_index("bus")["output_mw"].idxmax()
    when, table = study.year_name(year), record.yearly_operation
    if len(table):  # `dispatch` may have only some of the blocks
        after, chances = table[table["case"] == "after"], {s.name: s.probability for s in study.scenarios}
        energy_mwh = (after["shed_mwh"] * (after["scenario"].map(chances) if chances else 1)).sum()
        when += f", {study.block_name(block)}"
    else:
        energy_mwh = sum(mw * study.conditions.hours[place] for (_, place), mw in by_block.items())
    file = "energy.csv" if len(table) else "dispatch.csv"
    detail = (
        f"Up to {megawatts(by_block.max())} MW is shed, in {when}, most at {naming.at_bus(study, worst)}. "
        f"Its price is part of the cost of operation; {file} has it all."
    )
    expected = ", on average over the scenarios" * bool(study.scenarios)
    return Verdict(f"{energy_mwh:,.0f} MWh of load is not served{expected}", detail, "caution")


def groups(record: Record) -> str:
    """How a search dealt with the blocks of profiles or scenarios."""
    study, effort = record.study, record.effort
    blocks = counted(len(study.row_hours), "row" if study.profiles else "load block")
    blocks += f" in each of {counted(len(study.scenarios), 'scenario')}" * (len(study.scenarios) > 1)
    if not effort.group_rounds:
        return f"The model held {blocks}, with none grouped."
    rounds = counted(effort.group_rounds, "round")
    if effort.block_groups == len(study.conditions):
        return f"After {rounds} on groups, the model held {blocks}."
    return (
        f"The search took {blocks} in groups: {rounds}, the last on {counted(effort.block_groups, 'group')}. "
        "Plans are priced on every row, and the bound holds for every row."
    )
