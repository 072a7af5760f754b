"""What matters in a record's long tables: the tightest buses, the most loaded circuits, the plan by line."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from ..base.names import listed
from ..records.record import Progress, Record
from ..study import Purchase
from ..study.limits import exceeds
from . import phrases


def bus_margins(record: Record, year: int | None = None) -> pd.DataFrame:
    """One row for each bus, tightest first, and then those with no limit, highest current first.

    Each bus is shown in `year`, or else in its tightest year of the plan (year 0 if there is no plan).
    To the columns of `faults` this adds `standing_ka`, `standing_limit_ka`, `share` of the limit and `over`.
    """
    faults = record.faults.astype({"year": int, "current_ka": float, "limit_ka": float})
    standing = faults[faults["year"] == 0].set_index("bus")[["current_ka", "limit_ka"]]
    if year is not None:
        faults = faults[faults["year"] == year]
    elif (faults["year"] > 0).any():
        faults = faults[faults["year"] > 0]
    share = faults["current_ka"] / faults["limit_ka"]
    faults = faults.assign(share=share, over=exceeds(share, 1))
    # Rounding makes the first of several years with the same grid the one that is named.
    keys = faults["year"], -faults["current_ka"].round(9), -share.round(12).fillna(-1)
    rows = faults.iloc[np.lexsort(keys)].drop_duplicates("bus")
    current_ka, limit_ka = standing.reindex(rows["bus"]).to_numpy().T
    return rows.assign(standing_ka=current_ka, standing_limit_ka=limit_ka).reset_index(drop=True)


def loaded_circuits(record: Record) -> pd.DataFrame:
    """Rated circuits in their worst year and block, by `share` of the rating. Identical ones appear once."""
    flows = record.flows.astype({"flow_mw": float, "rating_mw": float}).dropna(subset="rating_mw")
    flows = flows.assign(share=(flows["flow_mw"].abs() / flows["rating_mw"]).round(9))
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


def worst_overcurrent_ka(record: Record) -> float | None:
    """The plan's greatest excess over a limit: 0 if it is safe, None if there is no plan."""
    if record.plan is None:
        return None
    return max((v.current_ka - v.limit_ka for v in record.violations), default=0.0)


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
