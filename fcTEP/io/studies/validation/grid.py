"""What makes a grid wrong, beyond what each column's declaration says.

A table here has the rows of its raw table, which knows where each came from. A cell that was already reported
holds its default, or NaN, and -1 if it is a reference.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ....base.arrays import Floats, Ints
from ....base.graph import islands
from ....base.names import counted
from ....study import Study
from ....study.network import Circuits
from ....study.years import counted_from
from ...tables.problem_log import Place, quoted, quoted_names
from ...tables.raw_table import RawTable
from ..assemble import RawTables


def mend(study: Study, raw_tables: RawTables) -> Study:
    """Settle the oddities of real network files that have one sensible reading, and say so."""
    branches, raw = study.branches, raw_tables["branches"]
    loops = branches.in_service & (branches.from_bus == branches.to_bus) & (branches.from_bus >= 0)
    raw.warn(loops, "Branches from a bus to itself carry nothing, and were taken out of service")
    changes: dict[str, Any] = {}
    branches = replace(branches, in_service=branches.in_service & ~loops, shift_deg=_shifts(study))
    for name, table in (("branches", branches), ("candidates", study.candidates)):
        low = table.emergency_rating_mw < table.rating_mw
        message = "Emergency ratings below the normal rating, or beside an unlimited one, were raised to it"
        raw_tables[name].warn(low, message)
        raised = np.where(np.isinf(table.rating_mw), np.nan, table.rating_mw)
        changes[name] = replace(table, emergency_rating_mw=np.where(low, raised, table.emergency_rating_mw))
    return replace(study, **changes)


def _shifts(study: Study) -> Floats:
    """A star's leg with no reactance gives its shift to the others, which only turns the star point."""
    branches, shift = study.branches, study.branches.shift_deg.copy()
    for leg in np.flatnonzero((branches.kind == "winding") & (branches.x_pu == 0) & (shift != 0)).tolist():
        for star in (
            bus for bus in (branches.to_bus[leg], branches.from_bus[leg]) if study.buses.internal[bus]
        ):
            toward = 1.0 * (branches.to_bus == star) - (branches.from_bus == star)
            shift -= toward * toward[leg] * shift[leg]
    return shift


def check_grid(study: Study, raw_tables: RawTables) -> None:
    _check_circuits(study.branches, raw_tables["branches"], study.branches.in_service)
    _check_circuits(study.candidates, raw_tables["candidates"], study.candidates.kind == "ac")
    _check_generators(study, raw_tables["generators"])
    _check_costs(study, raw_tables["costs"])
    _check_links(study, raw_tables["links"])
    _check_loads(study, raw_tables["loads"])
    buses, zero = raw_tables["buses"], study.buses.fault_limit_ka == 0
    buses.reject(zero, "fault_limit_ka", "A limit of 0 can never be met", "Leave the cell empty")


def check_fault_data(study: Study, raw_tables: RawTables) -> None:
    """A voltage is needed where a limit is set, and the data of the sources that can feed a fault there."""
    buses, generators, raw = study.buses, study.generators, raw_tables["generators"]
    if study.faults.limit_ka_by_kv:
        unknown = np.isnan(buses.kv) & np.isnan(buses.fault_limit_ka) & ~buses.internal
        message = "Limits are set by voltage level, and the bus has no voltage"
        require(raw_tables["buses"], unknown, "kv", message, "Give its kv, or a limit of its own")
    limited = study.limited
    if not limited.any():
        return
    message, cure = "The bus has a fault limit, but no voltage", "Give its kv, so that its current is in kA"
    require(raw_tables["buses"], limited & np.isnan(buses.kv), "kv", message, cure)
    island = widest_islands(study, through_dc=False)
    feeds = np.any([generators.active(year) for year in range(1, study.years + 1)], axis=0)
    capped = np.isfinite(study.limits_ka()) | np.isfinite(study.peak_limits_ka())
    uncounted = ["inverter", *["motor"] * (study.faults.method == "iec60909")]
    at, counts = island[generators.bus], generators.in_minimum_case & ~np.isin(generators.kind, uncounted)
    feeds &= np.isin(at, island[capped]) | (counts & np.isin(at, island[study.minimums_mva > 0]))

    def missing(column: str, *kinds: str) -> Any:
        return feeds & np.isin(generators.kind, kinds) & ~(getattr(generators, column) > 0)

    needs = "A fault limit is set, which needs"
    if study.faults.default_xdss_pu is None:
        cure = "Give xdss_pu in a table of generators, or set faults.default_xdss_pu"
        lacking = missing("xdss_pu", "synchronous", "motor")
        require(raw, lacking, "xdss_pu", f"{needs} each machine's X″d", cure)
    cure = "Give sc_mva in a table of generators"
    require(raw, missing("sc_mva", "feeder"), "sc_mva", f"{needs} a feeder's short-circuit power", cure)
    inverters = feeds & (generators.kind == "inverter")
    message, cure = f"{needs} an inverter's fault current", "Give it over the rated one, such as 1.2; or 0"
    require(raw, inverters & np.isnan(generators.current_factor), "current_factor", message, cure)
    unrated = missing("mbase_mva", "inverter") & (generators.current_factor != 0) & (generators.pmax_mw == 0)
    require(raw, unrated, "mbase_mva", f"{needs} an inverter's rated power", "Give mbase_mva")


def widest_islands(study: Study, *, through_dc: bool) -> Ints:
    """A label for each bus's island, with every candidate built that can be."""
    branches, links, candidates = study.branches, study.links, study.candidates
    possible = (candidates.decision != "forbidden") & (candidates.max_circuits > 0)
    parts = (
        (branches, branches.in_service),
        (links, links.in_service & through_dc),
        (candidates, possible & ((candidates.kind == "ac") | through_dc)),
    )
    ends = np.hstack([np.stack([table.from_bus, table.to_bus])[:, rows] for table, rows in parts])
    return islands(len(study.buses), *ends[:, (ends >= 0).all(axis=0)])


def require(raw: RawTable, rows: Any, column: str, message: str, cure: str) -> None:
    """One error for a column that no row fills, and otherwise one for each row."""
    if rows.sum() > 3 and not (raw[column] > 0).any():
        which = f"{counted(int(rows.sum()), 'row')} without it: {quoted_names(raw.labels[rows])}"
        raw.log.error(Place(raw.file, None, column), f"{message} ({which})", cure)
    else:
        raw.reject(rows, column, lambda row: f"{message} ({quoted(raw.labels[row])})", cure)


def _check_circuits(circuits: Circuits, raw: RawTable, used: Any) -> None:
    shifted = used & (circuits.x_pu == 0) & (circuits.shift_deg != 0)
    raw.reject(shifted, "shift_deg", "A circuit with no reactance cannot shift the angle", "Give it its x_pu")
    crossed = used & (circuits.angle_min_deg > circuits.angle_max_deg)
    raw.reject(crossed, "angle_min_deg", "{} is above angle_max_deg", "Swap or correct them")


def _check_generators(study: Study, raw: RawTable) -> None:
    generators = study.generators
    pmin, pmax = generators.pmin_mw, generators.pmax_mw
    crossed, cure = generators.in_service & (pmin > pmax), "Correct one of them"
    raw.reject(crossed, "pmin_mw", lambda i: f"pmin_mw ({pmin[i]:g}) is above pmax_mw ({pmax[i]:g})", cure)
    first, last = (counted_from(study.start_year, raw[column]) for column in ("first_year", "last_year"))
    raw.reject((last < first) & (raw["first_year"] > 0), "last_year", "{} is before first_year", cure)


def _check_costs(study: Study, raw: RawTable) -> None:
    """A generator's segments, in order of output, must not get cheaper: the master relies on convexity."""
    costs = study.costs
    order = np.lexsort((costs.from_mw, costs.generator))
    order = order[costs.generator[order] >= 0]
    generator, start, price = costs.generator[order], costs.from_mw[order], costs.cost_per_mwh[order]
    follows = np.diff(generator, prepend=-1) == 0
    before = np.where(follows, np.roll(price, 1), study.generators.cost_per_mwh[generator])
    repeated, falls = np.zeros((2, len(costs)), dtype=bool)
    repeated[order], falls[order] = follows & (start == np.roll(start, 1)), price < before
    raw.reject(repeated, "from_mw", "The generator has two segments from {}", "Keep one of them")
    cure = "Marginal cost must not fall as output rises, starting from the generator's own cost_per_mwh"
    raw.reject(falls, "cost_per_mwh", "{} is below the cost of the segment before it", cure)


def _check_links(study: Study, raw: RawTable) -> None:
    links = study.links
    crossed = links.in_service & (links.pmin_mw > links.pmax_mw)
    raw.reject(crossed, "pmin_mw", "The least flow is above pmax_mw", "Correct one of them")
    raw.reject(np.abs(links.loss_fraction) >= 1, "loss_fraction", "{} is not a fraction", "Write 2% as 0.02")


def _check_loads(study: Study, raw: RawTable) -> None:
    loads = study.loads
    repeated = (loads.bus >= 0) & (counted_from(study.start_year, raw["year"]) == loads.year)
    known = np.flatnonzero(repeated)
    _, first = np.unique(np.stack([loads.bus, loads.year])[:, known], axis=1, return_index=True)
    repeated[known[first]] = False
    raw.reject(repeated, "year", "The bus already has a load for year {}", "Keep one row for a bus and year")
