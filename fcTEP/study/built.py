"""The grid of one year, with a plan carried out."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError, Problem
from ..base.names import unique_names
from .ac import scaled_loads
from .network import Branches, Buses, Circuits, Generators, Links, Loads
from .offers import Candidates, Measures
from .plan import Plan, schedule_of
from .study import Study
from .zero_sequence import ZeroSequence


def peak_block(study: Study, year: int) -> int:
    """The block or row of greatest total load, in a study with no scenarios."""
    conditions = study.conditions
    by_profile = np.bincount(conditions.load_profile, study.peak_load_mw(year), len(conditions.shares))
    return int(np.argmax(by_profile @ conditions.shares))


def as_built(study: Study, plan: Plan, year: int, block: int | None = None) -> Study:
    """A static study of the grid in `year`, with nothing left to buy. Year 0 is the grid as it stands.

    Existing rows keep their places, and what was built follows them. A branch has one reactance, which is
    the load flow's, so limiters are left out; the warnings say so. The loads are those of `block`, or
    else each bus's own peak.
    """
    if not 0 <= study.year_number(year) <= study.years:
        raise InputError(Problem(f"The study has no year {year}", f"Use a year {study.year_range(0)}"))
    if study.scenarios:
        names = ", ".join(scenario.name for scenario in study.scenarios)
        raise InputError(Problem("The grid of a year depends on the scenario", f"Give --scenario: {names}"))
    year = study.year_number(year)
    items, schedule = study.investments, schedule_of(study, plan)
    state = schedule[year - 1] if year else np.zeros(len(items), dtype=bool)

    def bought(kind: str) -> Ints:
        return items.row[state & (items.kind == kind)]

    circuits, dc = study.candidates.take(bought("ac")), study.candidates.take(bought("dc"))
    reactors, limiters, opened = (study.measures.take(bought(k)) for k in ("reactor", "limiter", "open"))
    ratings_ka = study.ratings_ka(state)
    own_limits_ka = np.where(ratings_ka > study.ratings_ka(), ratings_ka, study.buses.fault_limit_ka)
    peaks_ka = study.peak_ratings_ka(state)
    upgraded = (ratings_ka > study.ratings_ka()) | (peaks_ka > study.peak_ratings_ka())
    own_peaks_ka = np.where(upgraded & np.isfinite(peaks_ka), peaks_ka, study.buses.peak_limit_ka)
    buses = _loaded(study, max(year, 1), block)
    neutrals, condensers = (study.measures.take(bought(kind)) for kind in ("neutral-reactor", "condenser"))
    # The stored outputs were for the loads and the machines of the grid as it stands.
    same_loads = np.array_equal(buses.load_mw, study.peak_load_mw(1))
    same_machines = np.array_equal(study.generators.active(year), study.generators.active(0))
    machines = replace(
        study.generators,
        stored_mw=np.where(same_loads and same_machines, study.generators.stored_mw, np.nan),
        in_service=study.generators.active(year),
        first_year=np.zeros(len(study.generators), dtype=np.int64),
        last_year=np.full(len(study.generators), np.inf),
    )
    if study.profiles is not None:  # which the grid of one year no longer has
        buses = replace(buses, profile=np.full(len(buses), ""))
        machines = replace(machines, profile=np.full(len(machines), ""))
    new = _branches(study, circuits)
    outages = _outages(study, circuits, new)
    return replace(
        study,
        name=f"{study.name}, {study.year_name(year)}" if study.name else study.year_name(year).capitalize(),
        buses=replace(buses, fault_limit_ka=own_limits_ka, peak_limit_ka=own_peaks_ka),
        branches=_treated(study, reactors, opened, neutrals).joined(new),
        links=study.links.joined(_links(study, dc, buses.load_mw)),
        generators=machines.joined(_condensers(study, condensers)),
        candidates=Candidates.of(),
        measures=Measures.of(),
        loads=Loads.of(),
        horizon=None,
        profiles=None,
        written_years={},
        operation=replace(study.operation, shedding_cost_per_mwh=None, outages=outages),
        warnings=(*study.warnings, *_warnings(study, reactors, limiters, condensers)),
    )


def _loaded(study: Study, year: int, block: int | None) -> Buses:
    """A bus keeps its power factor. A reactive load that has none follows the growth and the profile."""
    buses, conditions, peak_mw = study.buses, study.conditions, study.peak_load_mw(year)
    share = 1.0 if block is None else conditions.shares[conditions.load_profile, block]
    growth = (1 + (study.horizon.load_growth if study.horizon else 0.0)) ** (year - 1)
    ratio = np.divide(peak_mw, buses.load_mw, out=np.full(len(buses), growth), where=buses.load_mw != 0)
    return replace(scaled_loads(buses, np.abs(ratio) * share), load_mw=peak_mw * share)


def _treated(study: Study, reactors: Measures, opened: Measures, neutrals: Measures) -> Branches:
    branches, zero = study.branches, ZeroSequence.of(study, study.branches)

    def added_pu(measures: Measures) -> Floats:
        return np.bincount(measures.branch, measures.x_pu, len(branches)).astype(float)

    # A typical ratio holds for the branch, and not for its reactor.
    stated = (added_pu(reactors) > 0) & ~zero.missing & (zero.by_ratio | (branches.x_pu == 0))
    # A reactor lies before the magnetising branch of a T. The one share moves some resistance too.
    before = branches.z0_from_share * zero.z.imag + added_pu(reactors)
    in_a_tee = (added_pu(reactors) > 0) & np.isfinite(branches.xm0_pu) & (zero.z.imag > 0)
    return replace(
        branches,
        z0_from_share=np.divide(
            before, zero.z.imag + added_pu(reactors), out=branches.z0_from_share.copy(), where=in_a_tee
        ),
        x_pu=branches.x_pu + added_pu(reactors),
        x0_pu=np.where(stated & ("zero" in study.topics), zero.z.imag, branches.x0_pu) + added_pu(reactors),
        xn_pu=branches.xn_pu + added_pu(neutrals),
        in_service=branches.in_service & ~np.isin(np.arange(len(branches)), opened.branch),
    )


def _condensers(study: Study, bought: Measures) -> Generators:
    return Generators.of(
        bus=bought.bus,
        name=unique_names(bought.name, study.generators.name),
        pmax_mw=0.0,
        xdss_pu=bought.x_pu,
        mbase_mva=study.base_mva,
        x0_pu=np.inf if study.faults.default_machine_x0_ratio else np.nan,
        stored_mw=0.0,
        setpoint_pu=bought.setpoint_pu,
        qmin_mvar=bought.qmin_mvar,
        qmax_mvar=bought.qmax_mvar,
    )


def _branches(study: Study, circuits: Candidates) -> Branches:
    from_kv, to_kv = study.buses.kv[circuits.from_bus], study.buses.kv[circuits.to_bus]
    transformer = (np.abs(from_kv - to_kv) > 0) | (circuits.tap != 1) | (circuits.shift_deg != 0)
    return Branches.of(
        **{column: getattr(circuits, column) for column in Circuits.columns() if column != "name"},
        name=unique_names(circuits.name, study.branches.name),
        kind=np.where(transformer, "transformer", "line").tolist(),
    )


def _links(study: Study, dc: Candidates, load_mw: Floats) -> Links:
    # A link's limits are finite, so an unlimited one may carry all the power that the grid has.
    ample_mw = np.abs(load_mw).sum() + np.abs(study.generators.pmax_mw).sum()
    rating_mw = np.where(np.isinf(dc.rating_mw), ample_mw, dc.rating_mw)
    names = unique_names(dc.name, study.links.name)
    return Links.of(from_bus=dc.from_bus, to_bus=dc.to_bus, pmin_mw=-rating_mw, pmax_mw=rating_mw, name=names)


def _outages(study: Study, circuits: Candidates, new: Branches) -> tuple[str, ...] | None:
    if study.operation.outages is None:
        return None
    listed = set(study.operation.outages)
    built = [name for candidate, name in zip(circuits.name, new.name, strict=True) if candidate in listed]
    return (*(name for name in study.branches.name if name in listed), *built)


def _warnings(study: Study, reactors: Measures, limiters: Measures, condensers: Measures) -> list[str]:
    warnings = [
        f"The limiter on branch {study.branches.name[branch]!r} acts only in faults, and is left out: load "
        f"flows are right as they are, but for a fault study add {x_pu:g} pu to that branch's reactance."
        for branch, x_pu in zip(limiters.branch, limiters.x_pu, strict=True)
    ]
    if study.faults.method == "iec60909":
        warnings += [
            f"The reactor on transformer {study.branches.name[branch]!r} is now part of its reactance, so "
            "IEC 60909's correction applies to both, and nearby currents differ a little from the plan's."
            for branch in reactors.branch[study.branches.rated_mva[reactors.branch] > 0]
        ]
        warnings += [
            f"{name!r} is now a generator, so IEC 60909's correction applies to it, and nearby currents "
            "differ a little from the plan's."
            for name in condensers.name
        ]
    return warnings
