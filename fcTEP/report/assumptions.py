"""What a result rests on, as (topic, statement) pairs for a reader who has not seen the study."""

import numpy as np

from ..base.names import counted, listed
from ..study import Study
from ..study.futures import existing
from . import levels
from .phrases import money, plain

_MOST_SCENARIOS = 12
_DISPATCH = {
    "commitment": "Each generator is off, or between its least and greatest output, paying its no-load cost.",
    "must-run": "Every generator stays between its least and greatest output, and pays its no-load cost.",
    "relaxed": "Generators run between zero and their greatest output, with no no-load cost.",
}
_METHOD = {
    "classical": "Classical method: a bolted fault, 1.0 pu before it, and every generator in service "
    "feeding it. Loads, shunts, line charging, taps and phase shifts are left out.",
    "iec60909": "IEC 60909: the maximum initial symmetrical short-circuit current Ik″.",
}


def assumptions(study: Study, swept: bool) -> list[tuple[str, str]]:
    has_peak = "peak" in study.topics or (swept and study.faults.peak_factor is not None)
    return [
        ("Fault type", _scope(study, has_peak)),
        ("Fault currents", _currents(study)),
        *_zero_sequence(study),
        ("Fault limits", _limits(study, swept)),
        *([("Peak limits", _peaks(study))] if has_peak else []),
        *([("Minimum level", _minimum(study))] if "minimum" in study.topics else []),
        ("Grid", _grid(study)),
        ("Horizon", _horizon(study)),
        *_profiles(study),
        *_scenarios(study),
        *_budget(study),
        ("Load flow", _load_flow(study)),
        ("Dispatch", _dispatch(study)),
        ("Security", _security(study)),
    ]


def _scope(study: Study, has_peak: bool) -> str:
    types = study.faults.types
    scope = "Currents are three-phase and symmetrical."
    if types != ("3ph",):
        scope = f"A current is the greatest symmetrical phase current of {levels.types(study)} faults."
    checked = {"three-phase faults": "3ph" in types, "earth faults": "zero" in study.topics}
    left = [what for what, done in (checked | {"peak duty": has_peak}).items() if not done]
    verb = "is" if left == ["peak duty"] else "are"
    return f"{scope} {listed(left, conjunction='and').capitalize()} {verb} not checked." if left else scope


def _zero_sequence(study: Study) -> list[tuple[str, str]]:
    faults = study.faults
    ratios = {
        "X₀/X₁ of lines": faults.default_line_x0_ratio,
        "R₀/R₁ of lines": faults.default_line_r0_ratio,
        "Z₀/Z₁ of transformers": faults.default_transformer_x0_ratio,
        "X₀/X₁ of machines": faults.default_machine_x0_ratio,
    }
    stated = listed(
        (f"{plain(ratio)} for {what}" for what, ratio in ratios.items() if ratio), conjunction="and"
    )
    text = f"Where data is missing, typical ratios stand in: {stated}."
    return [("Zero sequence", text)] if stated and "zero" in study.topics else []


def _peaks(study: Study) -> str:
    own, factor = ~np.isnan(study.buses.peak_limit_ka) & ~study.buses.internal, study.faults.peak_factor
    parts = ["The peak is κ·√2·I, with κ by IEC 60909's method C."]
    if own.any():
        parts.append(f"{counted(int(own.sum()), 'bus has its own limit', 'buses have their own limits')}.")
    if factor:
        parts.append(
            f"{'Elsewhere' if own.any() else 'At each bus'} it may be {plain(factor)} times the fault limit."
        )
    return " ".join(parts)


def _minimum(study: Study) -> str:
    least, units = study.minimums_mva[study.minimums_mva > 0], study.generators
    span = " to ".join(map(plain, dict.fromkeys((least.min(), least.max()))))
    off = int((units.in_service & ~units.in_minimum_case & (units.kind != "inverter")).sum())
    left_out = f"Inverters and {counted(off, 'other source')}" if off else "Inverters"
    return (
        f"{counted(len(least), 'bus needs', 'buses need')} a three-phase level of at least {span} MVA in the "
        f"intact grid. {left_out} do not feed it; condensers do."
    )


def _currents(study: Study) -> str:
    default = study.faults.default_xdss_pu
    filled = "" if default is None else f" Machines with no X″d of their own have {plain(default)} pu."
    hours = " They do not depend on the profiles." * (study.profiles is not None)
    futures = " Each is the worst of the scenarios, whose generators differ." * study.sources_differ
    return _METHOD[study.faults.method] + filled + hours + futures


def _limits(study: Study, swept: bool) -> str:
    faults, buses = study.faults, study.buses
    own = ~np.isnan(buses.fault_limit_ka) & ~buses.internal
    parts = [counted(int(own.sum()), "bus has its own limit", "buses have their own limits")] * bool(
        own.any()
    )
    if by_level := sorted(faults.limit_ka_by_kv or (), reverse=True):
        by_kv = listed((f"{plain(ka)} kA at {plain(kv)} kV" for kv, ka in by_level), len(by_level), "and")
        parts.append(f"{'for the others, ' * len(parts)}the limit is {by_kv}")
    common = "no limit" if faults.limit_ka is None else f"a limit of {plain(faults.limit_ka)} kA"
    if swept:
        common = "the swept limit"
    if not parts:
        parts = [
            f"no bus has {'an upper' if 'minimum' in study.topics else 'a'} limit"
            if common == "no limit"
            else f"every bus has {common}"
        ]
    elif np.isnan(study.own_limits_ka[~buses.internal]).any():
        parts.append(f"the rest have {common}")
    text = "; ".join(parts)
    text = f"{text[0].upper()}{text[1:]}."
    which = "All upper limits" if "minimum" in study.topics else "All limits"
    margin = f" {which} are cut by a margin of {plain(100 * faults.margin)}%." if faults.margin else ""
    return text + margin


def _grid(study: Study) -> str:
    return (
        f"{counted(int((~study.buses.internal).sum()), 'bus')}, "
        f"{counted(int(study.branches.in_service.sum()), 'branch')} and "
        f"{counted(int(study.generators.in_service.sum()), 'generator')} in service, "
        f"on a base of {plain(study.base_mva)} MVA. The study offers "
        f"{_some(len(study.candidates), 'candidate')} and {_some(len(study.measures), 'measure')}."
    )


def _some(number: int, thing: str) -> str:
    return counted(number, thing) if number else f"no {thing}s"


def _horizon(study: Study) -> str:
    if (horizon := study.horizon) is None:
        if study.varied:
            peak_mw = max(_peak_mw(study, 1, number) for number in range(len(study.scenarios) or 1))
            return f"Static: one period with a peak load of {peak_mw:,.0f} MW, and construction cost only."
        return f"Static: one period at a peak load of {_peaks_mw(study)}, and construction cost only."
    start = f" from {study.start_year}" if study.start_year else ""
    parts = [f"{counted(horizon.years, 'year')}{start}, discounted at {plain(100 * horizon.discount_rate)}%."]
    if not study.scenarios:
        parts.append(
            f"Load grows by {plain(100 * horizon.load_growth)}% a year; the peak is {_peaks_mw(study)}."
        )
    if study.profiles is None:
        blocks = listed([f"{plain(b.hours)} h at {plain(100 * b.load)}%" for b in horizon.blocks])
        parts.append(f"Load blocks: {blocks} of the peak.")
    return " ".join(parts)


def _peak_mw(study: Study, year: int, scenario: int) -> float:
    """With profiles, the buses need not all peak at once, nor at a share of 1."""
    peaks_mw = study.peak_load_mw(year, study.scenarios[scenario] if study.scenarios else None)
    if study.profiles is None:
        return float(peaks_mw.sum())
    shares = study.conditions.shares
    return float((np.bincount(study.conditions.load_profile, peaks_mw, len(shares)) @ shares).max())


def _peaks_mw(study: Study, scenario: int = 0) -> str:
    first, last = (f"{_peak_mw(study, year, scenario):,.0f} MW" for year in (1, study.years))
    return (
        first
        if first == last
        else f"{first} in {study.year_name(1)} and {last} in {study.year_name(study.years)}"
    )


def _profiles(study: Study) -> list[tuple[str, str]]:
    if study.profiles is None:
        return []
    conditions, hours = study.conditions, f", {plain(study.row_hours.sum())} h a year" * bool(study.horizon)
    scaled = int(
        (study.generators.in_service & (conditions.output_profile < len(conditions.shares) - 1)).sum()
    )
    text = (
        f"{counted(len(study.profiles), 'row')}{hours}. They scale the loads, and the greatest output of "
        f"{_some(scaled, 'generator')}. The rows are independent: there is no storage, ramping or least time "
        "on or off."
    )
    return [("Profiles", text)]


def _scenarios(study: Study) -> list[tuple[str, str]]:
    if not study.scenarios:
        return []
    rows = [
        ("Scenarios", "One plan serves the load and meets every limit in each. Its cost is the expected one.")
    ]
    units, exists = study.generators, existing(study.generators, study.scenarios)
    for number, scenario in enumerate(study.scenarios[:_MOST_SCENARIOS]):
        text = f"Probability {plain(round(100 * scenario.probability, 4))}%."
        if study.horizon:
            growth = study.horizon.load_growth if scenario.load_growth is None else scenario.load_growth
            text += f" Load grows by {plain(100 * growth)}% a year; the peak is {_peaks_mw(study, number)}."
        if len(own := units.name[units.in_service & exists[:, number] & ~exists.all(axis=1)]):
            text += (
                f" Of the generators that only some scenarios have, it has {listed(own, conjunction='and')}."
            )
        rows.append((f"Scenario {scenario.name}", text))
    others = len(study.scenarios) - _MOST_SCENARIOS
    return rows + [("Other scenarios", f"The study's settings have {others:,} more.")] * (others > 0)


def _budget(study: Study) -> list[tuple[str, str]]:
    caps = {"in all": study.investment.budget, "in any one year": study.investment.budget_per_year}
    text = " and ".join(f"{money(cap)} {span}" for span, cap in caps.items() if cap is not None)
    return [("Budget", f"Purchases may cost at most {text}, not discounted.")] if text else []


def _load_flow(study: Study) -> str:
    limit = study.operation.angle_limit_deg
    angles = "" if limit is None else f" Bus angles stay within ±{plain(limit)}°."
    return "DC: voltages, reactive power and AC losses are not modelled." + angles


def _dispatch(study: Study) -> str:
    price = study.operation.shedding_cost_per_mwh
    shedding = "All load must be served." if price is None else f"Load may be shed at {money(price)} per MWh."
    return f"{_DISPATCH[study.operation.dispatch]} {shedding}"


def _security(study: Study) -> str:
    operation = study.operation
    if operation.security == "none":
        return "Ratings hold in the intact grid; outages are not checked."
    lost = "any one circuit" if operation.outages is None else f"any one of {listed(operation.outages)}"
    factor = operation.emergency_factor
    emergency = "" if factor == 1 else f" Emergency ratings default to {plain(100 * factor)}% of normal ones."
    return f"N-1: with the same dispatch, ratings also hold after the loss of {lost}.{emergency}"
