"""What a study holds, in a few lines that let its author see whether it was read as meant."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ...base.names import counted, listed
from ...study import Branches, Generators, Study
from ...study.duty_words import DUTIES
from ...study.futures import DEFAULT_PROFILE, existing
from ...study.zero_sequence import ZeroSequence


def describe(study: Study) -> list[tuple[str, str]]:
    """Pairs of a label and its text."""
    buses, branches, generators, links = study.buses, study.branches, study.generators, study.links
    levels = np.unique(buses.kv[~buses.internal & ~np.isnan(buses.kv)])
    voltages = _span(levels, "kV") if len(levels) else "no voltages"
    capacity = f"{generators.pmax_mw[generators.active(1)].sum():,.1f} MW in year 1"
    load = [f"{_peak_load(study, year)} MW in year {year}" for year in sorted({1, study.years})]
    lines = {
        "Study": study.name,
        "Base": f"{study.base_mva:g} MVA",
        "Buses": _count(~buses.internal, "internal", voltages),
        "Branches": _in_service(branches),
        "DC links": _count(links.in_service, "out of service") if len(links) else "",
        "Generators": _in_service(generators, capacity),
        "Peak load": ", ".join(load),
        "Candidates": _candidates(study),
        "Measures": ", ".join(_kinds(study.measures.kind, least=1)),
        "Budget": _budget(study),
        "Horizon": _horizon(study),
        "Profiles": _profiles(study),
        "Scenarios": "; ".join(_scenarios(study)),
        "Operation": _operation(study),
        "Fault limits": _limits(study),
        **_duties(study),
    }
    converted = [("Converted", conversion) for conversion in study.conversions]
    return [(label, text) for label, text in lines.items() if text] + converted


def _in_service(table: Branches | Generators, *details: str) -> str:
    return _count(table.in_service, "out of service", *_kinds(table.kind[table.in_service]), *details)


def _count(counts: np.ndarray, others: str, *details: str) -> str:
    rest = f", and {(~counts).sum():,} {others}" if not counts.all() else ""
    return f"{counts.sum():,}" + (f" ({', '.join(details)})" if details else "") + rest


def _kinds(kinds: Iterable[str], least: int = 2) -> list[str]:
    """How many there are of each kind, if there are at least `least` kinds."""
    counts = Counter(kinds)
    return [f"{count:,} {kind}" for kind, count in counts.most_common()] if len(counts) >= least else []


def _span(values: np.ndarray, unit: str = "") -> str:
    ends = dict.fromkeys(f"{value:,.12g}" for value in (values.min(), values.max()))
    return f"{' to '.join(ends)} {unit}".rstrip()


def _candidates(study: Study) -> str:
    candidates = study.candidates
    if not len(candidates):
        return "none"
    details = [counted(int(candidates.max_circuits.sum()), "circuit"), *_kinds(candidates.kind)]
    details += _kinds(candidates.decision[candidates.decision != "free"], least=1)
    return f"{len(candidates):,} ({', '.join(details)}), costing {_span(candidates.cost, 'a circuit')}"


def _budget(study: Study) -> str:
    caps = {"in all": study.investment.budget, "a year": study.investment.budget_per_year}
    return ", ".join(f"{cap:,.15g} {span}" for span, cap in caps.items() if cap is not None)


def _horizon(study: Study) -> str:
    if not (horizon := study.horizon):
        return f"static: {'peak load' if study.profiles is None else 'every row'}, construction cost only"
    blocks = f"{counted(len(horizon.blocks), 'load block')}, " if study.profiles is None else ""
    return (
        f"{counted(horizon.years, 'year')}, {blocks}"
        f"growth {100 * horizon.load_growth:g}%, discount rate {100 * horizon.discount_rate:g}%"
    )


def _peak_load(study: Study, year: int) -> str:
    """With profiles, that of the highest row. With scenarios, from the lowest to the highest."""
    peaks = []
    for scenario in study.scenarios or (None,):
        load_mw = study.peak_load_mw(year, scenario)
        if study.profiles is not None:
            shares = study.conditions.shares
            load_mw = (np.bincount(study.conditions.load_profile, load_mw, len(shares)) @ shares).max()
        peaks.append(load_mw.sum())
    return " to ".join(dict.fromkeys(f"{peak:,.1f}" for peak in (min(peaks), max(peaks))))


def _profiles(study: Study) -> str:
    if (profiles := study.profiles) is None:
        return ""
    weights = profiles.hours if profiles.hours.any() else None
    used = {DEFAULT_PROFILE, *study.buses.profile, *study.generators.profile}
    shapes = [
        f"{name} (mean {np.average(shares, weights=weights):.2f}, at most {shares.max():.3g})"
        for name, shares in profiles.shares.items()
        if name in used
    ]
    parts = [f"{counted(len(profiles), 'row')} for {profiles.hours.sum():,.10g} hours", listed(shapes, 4)]
    if profiles.labels:
        parts.append(f"labelled by {listed(profiles.labels)}")
    return "; ".join(filter(None, parts))


def _scenarios(study: Study) -> Iterator[str]:
    there = existing(study.generators, study.scenarios)
    for scenario, own in zip(study.scenarios, (there & ~there.all(axis=1, keepdims=True)).T, strict=False):
        parts = [f"probability {scenario.probability:g}"]
        if scenario.load_growth is not None:
            parts.append(f"growth {100 * scenario.load_growth:g}%")
        if own.any():
            parts.append(f"{counted(int(own.sum()), 'generator')} that not all have")
        yield f"{scenario.name} ({', '.join(parts)})"


def _operation(study: Study) -> str:
    operation = study.operation
    parts = [f"{operation.dispatch} dispatch"]
    if operation.security == "n-1":
        outages = operation.outages
        parts.append("N-1" if outages is None else f"N-1 for {counted(len(outages), 'listed outage')}")
    if operation.angle_limit_deg is not None:
        parts.append(f"angles within ±{operation.angle_limit_deg:g}°")
    if operation.shedding_cost_per_mwh is not None:
        parts.append(f"shedding at {operation.shedding_cost_per_mwh:,.12g} a MWh")
    return ", ".join(parts)


def _limits(study: Study) -> str:
    limits = study.limits_ka()
    limits = limits[np.isfinite(limits)]
    if not len(limits):
        return "none"
    margin = f" after a margin of {100 * study.faults.margin:g}%" if study.faults.margin else ""
    return f"{_span(limits, 'kA')}{margin} at {counted(len(limits), 'bus')}, {study.faults.method} method"


def _duties(study: Study) -> dict[str, str]:
    """Only those beyond the three-phase current."""
    lines, units = {}, study.generators
    if "negative" in study.topics:
        lines["Fault types"] = ", ".join(DUTIES[kind] for kind in study.faults.types)
    if "zero" in study.topics:
        lines["Zero sequence"] = _zero_sequence(study)
    if "peak" in study.topics:
        peaks = study.peak_limits_ka()[np.isfinite(study.peak_limits_ka())]
        lines["Peak limits"] = f"{_span(peaks, 'kA')} at {counted(len(peaks), 'bus')}"
    if "minimum" in study.topics:
        levels, feeding = (
            study.minimums_mva[study.minimums_mva > 0],
            units.active(1) & (units.kind != "inverter"),
        )
        sources = f"{(feeding & units.in_minimum_case).sum():,} of {counted(int(feeding.sum()), 'source')}"
        lines["Minimum levels"] = (
            f"{_span(levels, 'MVA')} at {counted(len(levels), 'bus')}, from {sources} in year 1"
        )
    return lines


def _zero_sequence(study: Study) -> str:
    zero, on, units = ZeroSequence.of(study, study.branches), study.branches.in_service, study.generators
    typical = np.isin(units.kind, ("synchronous", "feeder")) & bool(study.faults.default_machine_x0_ratio)
    by_ratio = typical | ((units.kind == "feeder") & (units.x0_ratio > 0))
    earthed = units.in_service & np.where(np.isnan(units.x0_pu), by_ratio, np.isfinite(units.x0_pu))
    counts = {
        "in series": zero.path == "series",
        "to earth": np.isin(zero.path, ("from", "to")),
        "open": zero.path == "open",
        "of them by typical ratios": zero.by_ratio,
        "of them with no data": zero.missing,
    }
    parts = [f"{count:,} {what}" for what, rows in counts.items() if (count := np.count_nonzero(rows & on))]
    return f"branches: {', '.join(parts) or 'none'}; {counted(int(earthed.sum()), 'earthed source')}"
