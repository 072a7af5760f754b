"""A year of many blocks, before and after the plan, in one scenario or as expected over all."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..records.record import Record
from . import phrases

CASES = {"before": "nothing built", "after": "with the plan"}

NOT_UNIQUE = (
    "Where generators cost the same, other dispatches are just as cheap. The cost is firm, but curtailment "
    "could move between such plants, and congestion with it: read their sum rather than each one's figure."
)

_MOST_VIEWS, _MOST_SCENARIOS = 24, 11  # on a page
_CURVES = {"cost_per_h": "Cost of an hour", "curtailed_mw": "Curtailment, MW"}


class Pair(NamedTuple):
    """NaN where that grid has no dispatch, or lacks the circuit."""

    name: str
    kind: str
    before: float
    after: float
    whole: float = nan  # of which these are parts


class Curve(NamedTuple):
    title: str
    unit: str  # "cost", "mw" or "percent"
    lines: dict[str, Floats]  # by case: hours and value, in a row for each point


@dataclass(frozen=True)
class View:
    record: Record
    year: int
    scenario: str = ""  # empty: all, by their probabilities

    @property
    def title(self) -> str:
        study = self.record.study
        which = f"scenario {self.scenario}" if self.scenario else "expected over the scenarios"
        return study.year_name(self.year) + f", {which}" * bool(study.scenarios)

    @property
    def before(self) -> str:
        """The status of the year with nothing built."""
        table = self.record.yearly_operation
        return str(table["status"][(table["year"] == self.year) & (table["case"] == "before")].iloc[0])

    @property
    def why_no_before(self) -> str:
        study, when = self.record.study, self.record.study.year_name(self.year)
        return {
            "infeasible": f"With nothing built, the load of {when} cannot be served"
            f"{' in at least one scenario' * bool(study.scenarios)}, so there is nothing to compare with.",
            "unknown": f"There was no time to price {when} with nothing built.",
        }.get(self.before, "")

    def totals(self) -> dict[str, Any]:
        """By case, of those that are priced: the figures of `yearly_operation`."""
        table = self.record.yearly_operation
        sums = self._sums(table[table["status"] == "priced"], ["case"])
        return {row.Index: row for row in sums.itertuples()}

    def plants(self) -> list[Pair]:
        """The energy that each generator with a profile has to curtail, the most first."""
        sums = self._sums(self.record.energy.dropna(subset="curtailed_mwh"), ["name", "kind", "case"])
        available = sums["available_mwh"].groupby(level=[0, 1]).max()
        pairs = self._pairs(sums["curtailed_mwh"])
        return [pair._replace(whole=available[pair.name, pair.kind]) for pair in pairs]

    def corridors(self) -> list[Pair]:
        """The hours for which each is at its limit, the most first."""
        pairs = self._pairs(self._sums(self.record.congestion, ["name", "kind", "case"])["hours"])
        return [pair._replace(before=nan) if pair.kind in ("ac", "dc") else pair for pair in pairs]

    def curves(self) -> list[Curve]:
        table = self.record.durations
        table = table[(table["year"] == self.year) & (table.get("scenario", "") == self.scenario)]
        curves = []
        for (curve, name, kind), rows in table.groupby(["curve", "name", "kind"], sort=False):
            scale = [1, 100 if curve == "loading" else 1]
            lines = {
                str(case): own[["hours", "value"]].to_numpy(float) * scale
                for case, own in rows.groupby("case", sort=False)
            }
            title = _CURVES.get(str(curve), f"{name}{' (new)' * (kind in ('ac', 'dc'))}: loading, %")
            curves.append(
                Curve(title, {"cost_per_h": "cost", "loading": "percent"}.get(str(curve), "mw"), lines)
            )
        return curves

    def _sums(self, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        study, table = self.record.study, table[table["year"] == self.year]
        columns = [name for name in table if name == "operation" or name.endswith(("_mwh", "hours"))]
        weight: Any = 1.0
        if self.scenario:
            table = table[table["scenario"] == self.scenario]
        elif study.scenarios:
            weight = table["scenario"].map({each.name: each.probability for each in study.scenarios})
        weighted = table[columns].astype(float).mul(weight, axis=0)
        return pd.concat([table[keys], weighted], axis=1).groupby(keys, sort=False).sum()

    def _pairs(self, values: pd.Series) -> list[Pair]:
        found, missing = values.to_dict(), 0.0 if self.before == "priced" else nan
        pairs = [
            Pair(
                name, kind, found.get((name, kind, "before"), missing), found.get((name, kind, "after"), 0.0)
            )
            for name, kind in dict.fromkeys(key[:2] for key in found)
        ]
        sizes = np.array([np.fmax(pair.before, pair.after) for pair in pairs])
        return [pairs[at] for at in np.argsort(-sizes, kind="stable") if sizes[at] > 0]


def years(record: Record, most: int) -> list[int]:
    """Those that have hourly tables or, of too many, some at even steps up to the last."""
    last = record.study.years if len(record.yearly_operation) else 0
    return np.unique(np.linspace(last, 1, min(most, last)).round().astype(int)).tolist()


def views(record: Record) -> list[View]:
    """What a page has room for: by year, and then by scenario."""
    names = ["", *(scenario.name for scenario in record.study.scenarios[:_MOST_SCENARIOS])]
    return [View(record, year, name) for year in years(record, _MOST_VIEWS // len(names)) for name in names]


def opening(views: Sequence[View]) -> int:
    """Which to show first: over all scenarios, the last that has a before, or else the last."""
    return max(
        range(len(views)),
        key=lambda at: (not views[at].scenario, views[at].before == "priced", at),
        default=0,
    )


def by_year(record: Record, most: int) -> list[tuple[int, str, list[str]]]:
    """Rows of a year, the grid, and the cells under `headings`."""
    rows = []
    for year in years(record, most):
        view = View(record, year)
        totals, status = view.totals(), "infeasible" if view.before == "infeasible" else "not priced"
        for case, grid in CASES.items():
            cells = _figures(totals[case]) if case in totals else {"operation": status}
            rows.append((year, grid, [cells.get(heading, phrases.UNKNOWN) for heading in headings(record)]))
    return rows


def headings(record: Record) -> list[str]:
    table = record.yearly_operation
    curtails, sheds = ((table[column] > 0).any() for column in ("available_mwh", "shed_mwh"))
    return [
        "operation",
        *["curtailed MWh", "share"] * int(curtails),
        *["shed MWh"] * int(sheds),
        "congested h",
    ]


def _figures(totals: Any) -> dict[str, str]:
    return {
        "operation": phrases.money(totals.operation),
        "curtailed MWh": phrases.whole(totals.curtailed_mwh),
        "share": phrases.percent(totals.curtailed_mwh / (totals.available_mwh or nan)),
        "shed MWh": phrases.whole(totals.shed_mwh),
        "congested h": phrases.whole(totals.congested_hours),
    }
