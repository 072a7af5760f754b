"""What matters in a record's long tables: the tightest buses, the most loaded circuits, the plan by line."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from ..base.names import listed
from ..records.record import SCENARIO_COLUMNS, Progress, Record
from ..study import Purchase
from ..study.limits import exceeds
from . import levels, phrases


def readings(record: Record, kind: str) -> pd.DataFrame:
    """The rows of `faults` for one of `levels.KINDS`, all in kA, with a `duty` and `share` of the limit.

    A minimum level's share is 0.9 with a tenth to spare, and 1.1 with a tenth lacking.
    """
    faults, buses = record.faults, record.study.buses
    values = faults[levels.COLUMNS[kind]].to_numpy(float).T
    if kind == "minimum":
        values = values / buses.mva_per_ka[pd.Index(buses.bus).get_indexer(faults["bus"])]
    share = 2 - values[0] / values[1] if kind == "minimum" else values[0] / values[1]
    duty = faults.get("fault_type", "3ph") if kind == "current" else kind
    place = (
        faults[["bus", "year"]].astype({"year": int}).assign(scenario=faults.get(SCENARIO_COLUMNS[kind], ""))
    )
    return place.assign(current_ka=values[0], limit_ka=values[1], duty=duty, kind=kind, share=share)


def bus_margins(record: Record, year: int | None = None, kind: str | None = None) -> pd.DataFrame:
    """One row for each bus, tightest first, and then those with no limit, highest current first.

    Each bus is shown in `year`, or else in its tightest year of the plan (year 0 if there is no plan), and
    with this `kind` of limit, or else its tightest. To `readings` this adds `standing_ka`,
    `standing_limit_ka`, `over`, and the least `upper_margin` and `lower_margin` of those years.
    """
    kinds = [kind] if kind else levels.kinds(record.study)
    faults = pd.concat([readings(record, each) for each in kinds], ignore_index=True)
    standing = faults[faults["year"] == 0].set_index(["bus", "kind"])[["current_ka", "limit_ka"]]
    if year is not None:
        faults = faults[faults["year"] == year]
    elif (faults["year"] > 0).any():
        faults = faults[faults["year"] > 0]
    faults = faults[faults["share"].notna() | (faults["kind"] == kinds[0])]
    # Rounding makes the first of several years with the same grid the one that is named.
    keys = faults["year"], -faults["current_ka"].round(9), -faults["share"].round(12).fillna(-np.inf)
    rows = faults.iloc[np.lexsort(keys)].drop_duplicates("bus").reset_index(drop=True)
    current_ka, limit_ka = standing.reindex(pd.MultiIndex.from_frame(rows[["bus", "kind"]])).to_numpy().T
    from_below = faults["kind"] == "minimum"
    upper, lower = (
        1 - faults[side].groupby("bus")["share"].max().reindex(rows["bus"]).to_numpy()
        for side in (~from_below, from_below)
    )
    rows = rows.assign(over=exceeds(rows["share"], 1), upper_margin=upper, lower_margin=lower)
    return rows.assign(standing_ka=current_ka, standing_limit_ka=limit_ka)


def weakest_inverters(record: Record) -> pd.DataFrame:
    """Each inverter in the year of its least short-circuit ratio, the least first, with `standing_ratio`."""
    table = record.inverters.astype({"year": int, "ratio": float})
    standing = table[table["year"] == 0].set_index("name")["ratio"]
    table = table if record.plan is None else table[table["year"] > 0]
    rows = table.iloc[np.lexsort((table["year"], table["ratio"].round(9)))].drop_duplicates("name")
    return rows.assign(standing_ratio=standing.reindex(rows["name"]).to_numpy())


def loaded_circuits(record: Record) -> pd.DataFrame:
    """Rated circuits in their worst year and block, by `share` of the rating. Identical ones appear once."""
    flows = record.flows
    share = (flows["flow_mw"].astype(float).abs() / flows["rating_mw"].astype(float)).round(9)
    greatest = share == share.groupby([flows["name"], flows["kind"]]).transform("max")
    flows = flows[greatest].astype({"flow_mw": float, "rating_mw": float}).assign(share=share[greatest])
    worst_first = flows.iloc[np.lexsort((flows["block"], flows["year"], -flows["share"]))]
    return worst_first.drop_duplicates(["name", "kind"])


def plan_lines(record: Record) -> list[tuple[Purchase, int]]:
    """Each distinct purchase in order of year, and how many of it are bought."""
    return sorted(Counter(record.plan or ()).items(), key=lambda line: line[0].year)


def plan_text(record: Record) -> str:
    """The plan in a sentence for each year."""
    by_year = defaultdict(list)
    for purchase, number in plan_lines(record):
        by_year[purchase.year].append(phrases.times(number, purchase.name))
    when = {year: f"{record.study.year_name(year).capitalize()}:" for year in by_year if record.study.horizon}
    sentences = [f"{when.get(year, 'Build')} {listed(names, 12)}." for year, names in by_year.items()]
    return " ".join(sentences) or "Build nothing."


def worst_excess(record: Record, kind: str) -> float | None:
    """The most by which the plan fails a kind of limit, in its unit. None if there is no plan."""
    if record.plan is None:
        return None
    failures = (v for v in record.violations if levels.kind_of(v) == kind)
    return max(
        (levels.in_unit(record.study, v, abs(v.current_ka - v.limit_ka)) for v in failures), default=0.0
    )


def years(record: Record) -> range:
    """The years that can be shown: the grid as it stands, and each year of the plan if there is one."""
    return range(1 if record.plan is None else record.study.years + 1)


def trace(record: Record) -> list[Progress]:
    """The moments of a search at which a cost or a bound was known, up to its result."""
    if record.strategy is None:
        return []
    end = max([record.seconds, *(point.seconds for point in record.trace)])
    points = [*record.trace, Progress(end, record.objective, record.bound, len(record.cuts))]
    known = [Progress(p.seconds, _finite(p.incumbent), _finite(p.bound), p.cuts) for p in points]
    return [point for point in known if point.incumbent is not None or point.bound is not None]


def cost_window(points: list[Progress]) -> tuple[float, float]:
    """The costs that a chart of a trace spans. A first bound or plan far from the last falls outside."""
    costs = np.array([(p.incumbent, p.bound) for p in points], dtype=float)
    last = costs[-1][np.isfinite(costs[-1])]
    near = costs[np.abs(costs - last.mean()) <= max(0.5 * abs(last.mean()), np.ptp(last))]
    pad = 0.08 * np.ptp(near) or 0.01 * abs(last.mean()) or 1.0
    return float(near.min() - pad), float(near.max() + pad)


def _finite(value: float | None) -> float | None:
    return value if value is not None and np.isfinite(value) else None
