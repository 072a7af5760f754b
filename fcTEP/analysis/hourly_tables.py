"""A year's many blocks summed up, before and after the plan: energy, congestion, durations and costs.

"Before" is the same year with nothing built. A row of a scenario counts that scenario's own hours.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..master.costs import operation_discount
from ..master.flows.load_flow import FLOW_TOLERANCE
from ..records.record import Record
from ..runtime.clock import Clock
from .durations import duration_curve
from .final_check import CheckedYear
from .loading import Loading
from .operation_tables import Part, table
from .pricing import PRICING_SECONDS, Prices
from .screening import Screening
from .verification import hourly_costs

_CORRIDORS = 4  # that get a duration curve, in each year
_PATIENCE = 5.0  # times the longest pricing so far: the grid as it stands is the most congested
_TOTALS = ("operation", "load_mwh", "shed_mwh", "available_mwh", "curtailed_mwh", "congested_hours")


def with_hourly_tables(record: Record, years: Sequence[CheckedYear], prices: Prices, clock: Clock) -> Record:
    """The record as it is, unless its study has profiles or scenarios and its plan is priced."""
    study = record.study
    if not (study.varied and years):
        return record
    parts: dict[str, list[Part]] = {"yearly_operation": [], "energy": [], "congestion": [], "durations": []}
    for year in years if study.horizon else ():  # a static study's operation has neither hours nor a cost
        before, cases = _before(year, prices, clock), list[_Case]()
        if isinstance(before, str):
            blank = {"year": year.point.year, "case": "before", "status": before}
            names = [scenario.name for scenario in study.scenarios] or [""]
            parts["yearly_operation"].append(blank | dict.fromkeys(_TOTALS, np.nan) | {"scenario": names})
        else:
            cases.append(_Case(before, "before"))
        cases.append(_Case(year.screening, "after"))
        corridors = _most_congested(cases)
        for case in cases:
            parts["yearly_operation"].append(case.totals())
            parts["energy"].append(case.energy())
            parts["congestion"].append(case.congestion())
            parts["durations"] += case.durations(corridors)
    tables: dict[str, Any] = {name: table(study, name, some) for name, some in parts.items()}
    return replace(record, **tables, scenario_costs=_scenario_costs(record, tables["yearly_operation"]))


def _before(year: CheckedYear, prices: Prices, clock: Clock) -> Screening | str:
    """The year with nothing built, or the status that says why it has no dispatch."""
    if not year.point.state.any():
        return year.screening
    patient = clock.within(max(PRICING_SECONDS, _PATIENCE * prices.longest_seconds))
    price = prices.whole_in_time(year.point.year, np.zeros_like(year.point.state), patient)
    if not price.final:
        return "unknown"
    return "infeasible" if price.point is None else Screening(year.screening.master, price.point)


class _Case:
    """One year on one grid."""

    def __init__(self, screening: Screening, name: str) -> None:
        study, point = screening.master.study, screening.point
        self._study, self._point, self._stamp = study, point, {"year": point.year, "case": name}
        self._names = np.array([scenario.name for scenario in study.scenarios] or [""], dtype=object)
        self._scenario, self._expected = (
            each[point.blocks] for each in (study.conditions.scenario, study.conditions.hours)
        )
        self._hours = study.row_hours[study.conditions.row[point.blocks]]
        self._by_scenario = sparse.csr_array((self._hours, (np.arange(len(point.blocks)), self._scenario)))

        running, units = study.running(point.year, point.blocks), study.generators
        self._exists = np.column_stack(
            [running[:, self._scenario == each].any(axis=1) for each in range(len(self._names))]
        )
        has_profile = study.conditions.output_profile < len(study.conditions.shares) - 1
        self._profiled = np.flatnonzero(has_profile & (units.pmax_mw > 0))
        available_mw = study.output_limits_mw(point.blocks)[1][self._profiled] * running[self._profiled]
        curtailed_mw = (available_mw - point.output[self._profiled] * study.base_mva).round(6).clip(min=0)
        self._available_mwh, self._curtailed_mwh = self._summed(available_mw), self._summed(curtailed_mw)
        self._curtailed_mw, self._costs = curtailed_mw.sum(axis=0), hourly_costs(study, point)
        self._shed_mwh = self._summed(np.where(point.shed > FLOW_TOLERANCE, point.shed, 0.0) * study.base_mva)
        self.loading = Loading(screening)
        self._intact, self._full = self.loading.full()

    def _summed(self, by_block: Any) -> Any:
        """Over the hours of each scenario."""
        return np.round(by_block @ self._by_scenario, 6) + 0.0

    def expected_hours_full(self) -> Any:
        return self._full @ self._expected

    def totals(self) -> Part:
        study, point = self._study, self._point
        return self._stamp | {
            "status": "priced",
            "operation": operation_discount(study, point.year) * (self._costs @ self._by_scenario),
            "load_mwh": self._summed(study.load_mw(point.year, point.blocks).sum(axis=0)),
            "shed_mwh": self._shed_mwh.sum(axis=0).round(6),
            "available_mwh": self._available_mwh.sum(axis=0).round(6),
            "curtailed_mwh": self._curtailed_mwh.sum(axis=0).round(6),
            "congested_hours": self._summed(self._full.any(axis=0).astype(float)),
            "scenario": self._names,
        }

    def energy(self) -> Part:
        """In each scenario, the generators and then the buses that shed load."""
        ids, units = self._study.buses.bus, self._study.generators
        energy = np.vstack([self._summed(self._point.output * self._study.base_mva), self._shed_mwh])
        available, curtailed = np.full((2, *energy.shape), np.nan)
        available[self._profiled], curtailed[self._profiled] = self._available_mwh, self._curtailed_mwh
        scenario, row = np.nonzero(np.vstack([self._exists, self._shed_mwh > 0]).T)
        return self._stamp | {
            "name": np.concatenate([units.name, ids])[row],
            "kind": np.concatenate([units.kind, np.full(len(ids), "shedding", dtype=object)])[row],
            "bus": np.concatenate([ids[units.bus], ids])[row],
            "energy_mwh": energy[row, scenario],
            "available_mwh": available[row, scenario],
            "curtailed_mwh": curtailed[row, scenario],
            "scenario": self._names[scenario],
        }

    def congestion(self) -> Part:
        ever = np.flatnonzero(self._full.any(axis=1))
        hours, intact = (self._summed(full[ever].astype(float)) for full in (self._full, self._intact))
        scenario, row = np.nonzero(hours.T)
        return {name: values[ever[row]] for name, values in self.loading.places.items()} | {
            **self._stamp,
            "hours": hours[row, scenario],
            "intact_hours": intact[row, scenario],
            "scenario": self._names[scenario],
        }

    def durations(self, corridors: Sequence[tuple[str, str]]) -> Iterator[Part]:
        """With scenarios, first of all of them by their probabilities, and then of each."""
        series = {("cost_per_h", "", ""): self._costs}
        if len(self._profiled):
            series["curtailed_mw", "", ""] = self._curtailed_mw
        here = [key for key in corridors if key in self.loading.keys]
        rows = np.array([self.loading.keys.index(key) for key in here], dtype=np.int64)
        shares = np.where(self._full[rows], 1.0, self.loading.shares(rows))
        series |= {("loading", *key): values for key, values in zip(here, shares, strict=True)}
        views: list[tuple[str, Any, Any]] = [("", np.arange(len(self._expected)), self._expected)]
        for number, scenario in enumerate(self._study.scenarios):
            views.append((scenario.name, np.flatnonzero(self._scenario == number), self._hours))
        for (curve, name, kind), values in series.items():
            found = [duration_curve(values[own].round(6), hours[own]) for _, own, hours in views]
            x, y = (np.concatenate(each).round(6) for each in zip(*found, strict=True))
            names = np.repeat([view[0] for view in views], [len(each) for each, _ in found])
            place = {"curve": curve, "name": name, "kind": kind, "scenario": names}
            yield self._stamp | place | {"hours": x, "value": y}


def _most_congested(cases: Sequence[_Case]) -> list[tuple[str, str]]:
    """By their hours at a limit, before and after together, and then by their greatest loading."""
    hours, peaks = (defaultdict[tuple[str, str], float](float) for _ in range(2))
    for case in cases:
        for key, full, peak in zip(
            case.loading.keys, case.expected_hours_full(), case.loading.peaks()[0], strict=True
        ):
            hours[key] += full
            peaks[key] = max(peak, peaks[key])
    used = (key for key, peak in peaks.items() if peak or hours[key])
    return sorted(used, key=lambda key: (-hours[key], -peaks[key]))[:_CORRIDORS]


def _scenario_costs(record: Record, yearly: pd.DataFrame) -> pd.DataFrame:
    study, costs, rows = record.study, record.costs, list[dict[str, Any]]()
    assert costs is not None
    for scenario in study.scenarios:
        own = yearly[yearly["scenario"] == scenario.name]
        before, after = (
            float(own["operation"][own["case"] == case].sum(skipna=False)) for case in ("before", "after")
        )
        rows.append(
            {"scenario": scenario.name, "probability": scenario.probability, "operation": after}
            | {"investment": costs.investment, "salvage": costs.salvage}
            | {"cost": after + costs.investment - costs.salvage}
            | {"building_nothing": before if study.horizon else np.nan}
        )
    return table(study, "scenario_costs", [rows])
