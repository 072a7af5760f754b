"""Warnings about input that is legal, but more likely a slip than meant."""

import numpy as np

from ....base.arrays import Bools, Ints
from ....base.names import listed
from ....study import Study
from ....study.futures import existing
from ....study.years import is_calendar
from ...settings.keys import BY_KV, Settings
from ...tables.problem_log import Place, ProblemLog
from ...tables.raw_table import RawTable
from ..assemble import RawTables
from ..profiles.timeline import make_a_year
from .grid import widest_islands
from .vector_groups import warn_of_missing_shifts

# A circuit whose rated flow takes more than this angle across it, in radians, cannot be in per unit,
# unless its reactance is small and the rating only stands for "ample".
_RATED_ANGLE = 5.0
# Failing a rating: a reactance on 100 MVA that no transmission circuit has.
_REACTANCE_PU = 5.0
_TRANSMISSION_KV = 60.0


def warn_of_slips(study: Study, raw_tables: RawTables, settings: Settings, log: ProblemLog) -> None:
    _warn_of_impedances(study, raw_tables)
    warn_of_missing_shifts(study, raw_tables["candidates"])
    _warn_of_generators(study, raw_tables)
    _warn_of_settings(study, settings, log)
    buses, loads, limit = raw_tables["buses"], raw_tables["loads"], study.buses.fault_limit_ka
    _warn_of_stranded_loads(study, buses)
    buses.warn(study.buses.kv > 1500, "Voltages above 1,500 kV look like volts", "Give kv in kV")
    message = "Limits above 1,000 kA look like amperes or MVA"
    buses.warn(np.isfinite(limit) & (limit > 1000), message, "Give fault_limit_ka in kA")
    message = "Loads for years after the last have no effect"
    loads.warn(_after_the_last(study.loads.year, study), message, f"Use a year {study.year_range()}")
    measures = study.measures
    breakers = measures.kind == "breaker"
    standing = study.limits_ka()[measures.bus] / (1 - study.faults.margin)
    message = "Breakers rated no higher than their bus's limit, or at a bus with none, change nothing"
    raw_tables["measures"].warn(breakers & (measures.limit_ka <= standing * (1 + 1e-12)), message)


def _warn_of_impedances(study: Study, raw_tables: RawTables) -> None:
    cure = f"Give r_pu and x_pu in per unit on {study.base_mva:g} MVA"
    for name, circuits in (("branches", study.branches), ("candidates", study.candidates)):
        x_per_mva = np.abs(circuits.x_pu) / study.base_mva
        rated = np.isfinite(circuits.rating_mw)
        lower_kv = np.minimum(study.buses.kv[circuits.from_bus], study.buses.kv[circuits.to_bus])
        angle = x_per_mva * np.where(rated, circuits.rating_mw, 0)
        odd = (angle > _RATED_ANGLE) & (100 * x_per_mva > 1)
        odd |= ~rated & (lower_kv >= _TRANSMISSION_KV) & (100 * x_per_mva > _REACTANCE_PU)
        # Real grids hold a few such branches as equivalents. A wrong unit shows in many, or in a candidate.
        if name == "candidates" or odd.sum() > 0.1 * len(odd):
            raw_tables[name].warn(odd, "Reactances this large look like ohms or percent", cure)


def _warn_of_generators(study: Study, raw_tables: RawTables) -> None:
    generators, raw = study.generators, raw_tables["generators"]
    if not generators.in_service.any():
        raw.log.warn(Place(raw.file), "No generator is in service, so no load can be served")
    rating_mva = np.where(generators.mbase_mva > 0, generators.mbase_mva, study.base_mva)
    own_base = generators.xdss_pu * np.minimum(generators.pmax_mw / rating_mva, 1)
    message = "Machine reactances this large look like ohms or percent"
    raw.warn(generators.in_service & (own_base > 3), message, "Give xdss_pu in per unit, such as 0.2")
    filled = generators.with_default_reactance(study.faults.default_xdss_pu, study.base_mva)
    message = "Machines whose base is below their pmax_mw have faults.default_xdss_pu on their pmax_mw"
    raw.warn(generators.in_service & (filled.mbase_mva > rating_mva), message, "Give their true mbase_mva")
    paid = generators.in_service & ((generators.cost_per_mwh < 0) | (generators.no_load_cost_per_h < 0))
    raw.warn(paid, "Generators with a negative cost earn money by running", "Check that this is meant")
    message = "Generators whose first_year is after the last year never run"
    raw.warn(_after_the_last(generators.first_year, study), message, f"Use a year {study.year_range(0)}")


def _after_the_last(years: Ints, study: Study) -> Bools:
    """A calendar year that is left in a table has a refusal of its own."""
    return (years > study.years) & ~is_calendar(years)


def _warn_of_settings(study: Study, settings: Settings, log: ProblemLog) -> None:
    hours = sum(block.hours for block in study.horizon.blocks) if study.horizon else 0
    if study.horizon and not make_a_year(hours):
        message = f"The blocks add up to {hours:g} hours, and a year has 8760"
        log.warn(settings.place("horizon.blocks"), message, "Operating cost counts only those hours")
    for key in ("operation.outages", "operation.emergency_factor"):
        if study.operation.security == "none" and settings.get(key) not in (None, 1):
            log.warn(settings.place(key), f"{key} has no effect", 'Set operation.security = "n-1"')
    by_kv = dict(study.faults.limit_ka_by_kv or ())
    for key, limits_ka in (("faults.limit_ka", [study.faults.limit_ka or 0]), (BY_KV, by_kv.values())):
        if any(limit_ka > 1000 for limit_ka in limits_ka):
            log.warn(
                settings.place(key), "A limit above 1,000 kA looks like amperes or MVA", f"Give {key} in kA"
            )
    if unused := [f"{kv:g}" for kv in by_kv if not study.buses.at_level(kv).any()]:
        levels = np.unique(study.buses.kv[~study.buses.internal & (study.buses.kv > 0)])[::-1]
        message = f"{BY_KV} has limits for {listed(unused)} kV, where there is no bus"
        log.warn(
            settings.place(BY_KV),
            message,
            f"The grid's levels are {listed(map('{:g}'.format, levels), 12)} kV",
        )


def _warn_of_stranded_loads(study: Study, buses: RawTable) -> None:
    island = widest_islands(study, through_dc=True)
    generators = study.generators
    running = generators.in_service & (generators.first_year <= study.years)
    loaded = study.buses.load_mw > 0
    loaded[study.loads.bus[study.loads.load_mw > 0]] = True
    stranded = [
        loaded & ~np.isin(island, island[generators.bus[running & there]])
        for there in existing(generators, study.scenarios).T
    ]
    always = np.all(stranded, axis=0)
    message = "Loads that no generator in service reaches{}, even with every candidate built"
    cure = "Connect them, or set their load to 0"
    buses.warn(always, message.format(""), cure)
    for scenario, rows in zip(study.scenarios, stranded, strict=False):
        buses.warn(rows & ~always, message.format(f" in scenario {scenario.name}"), cure)
