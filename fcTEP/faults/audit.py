"""A whole plan's fault currents, year by year."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError, Problem
from ..study import Study
from ..study.years import with_calendar
from .criteria.criterion import Breach, Criterion
from .methods.assumed import assumptions
from .oracle import Oracle

KINDS = ("current", "peak", "minimum")

_COLUMNS = {"current": "current_ka and fault_type", "peak": "peak_ka", "minimum": "minimum_mva"}


@dataclass(frozen=True, eq=False)
class Levels:
    """One kind of limit and what it binds, by year and bus. The currents are NaN if their data is missing."""

    criteria: tuple[Criterion, ...]  # one for each type of fault and scenario
    worst: Ints  # which of them has the current that counts
    current_ka: Floats
    limit_ka: Floats
    each_ka: Floats  # by criterion first

    @property
    def over(self) -> Bools:
        return np.asarray(self.criteria[0].breaks(self.current_ka, self.limit_ka))

    @property
    def shares(self) -> Floats:
        """Of the limit; −∞ where there is none."""
        limited = np.isfinite(self.limit_ka) & (self.limit_ka > 0)
        with np.errstate(invalid="ignore"):
            return np.where(limited, self.criteria[0].shares(self.current_ka, self.limit_ka), -np.inf)

    def at(self, year: int, bus: int) -> Breach:
        current_ka, limit_ka = float(self.current_ka[year, bus]), float(self.limit_ka[year, bus])
        return Breach(self.criteria[self.worst[year, bus]], bus, year, current_ka, limit_ka)


@dataclass(frozen=True, eq=False)
class Audit:
    """Currents and limits by year and bus. Row 0 is the grid as it stands."""

    study: Study
    states: Bools
    levels: dict[str, Levels]  # by kind: "current", and the others if they were asked for
    gaps: dict[str, tuple[Problem, ...]] = field(default_factory=dict)  # why some of those are not known

    @property
    def shares(self) -> Floats:
        """How much of its tightest limit each bus uses; −∞ where it has none."""
        return np.asarray(np.max([levels.shares for levels in self.levels.values()], axis=0))

    def binding(self, year: int, bus: int) -> Breach:
        """The tightest duty of a bus, whether it fails or not."""
        return max(self.levels.values(), key=lambda levels: levels.shares[year, bus]).at(year, bus)

    def breaches(self, year: int) -> list[Breach]:
        """Every limit that fails in a year, in the order of the buses."""
        found = [
            each.at(year, bus)
            for each in self.levels.values()
            for bus in np.flatnonzero(each.over[year]).tolist()
        ]
        return sorted(found, key=lambda breach: breach.bus)

    def columns(
        self, *, duties: bool = False, margins: bool = False, scenarios: bool = False
    ) -> dict[str, Any]:
        """The columns of `faults.csv`: no internal buses, and NaN for no limit."""
        buses, current = self.study.buses, self.levels["current"]
        years = np.arange(len(self.states))[:, None]
        columns = {
            "bus": buses.bus,
            "year": years,
            "current_ka": current.current_ka,
            "limit_ka": current.limit_ka,
        }
        if duties or margins:
            peak, minimum = self.levels["peak"], self.levels["minimum"]
            types = np.array([criterion.fault_type for criterion in current.criteria], dtype=object)
            columns["fault_type"] = np.where(np.isnan(current.current_ka), "", types[current.worst])
            columns |= {"peak_ka": peak.current_ka, "minimum_mva": minimum.current_ka * buses.mva_per_ka}
        if margins:
            shares = np.array([current.shares, peak.shares, minimum.shares])
            duty = np.choose(shares.argmax(axis=0), [columns["fault_type"], "peak", "minimum"])
            columns |= {
                "peak_limit_ka": peak.limit_ka,
                "min_fault_mva": np.where(self.study.minimums_mva > 0, self.study.minimums_mva, np.nan),
                "duty": np.where(np.isneginf(shares.max(axis=0)), "", duty),
                "upper_margin": 1 - shares[:2].max(axis=0),
                "lower_margin": 1 - shares[2],
            }
        for kind, levels in self.levels.items() if scenarios else ():
            names = np.array([criterion.scenario for criterion in levels.criteria], dtype=object)
            column = "scenario" if kind == "current" else f"{kind}_scenario"
            columns[column] = np.where(np.isnan(levels.current_ka), "", names[levels.worst])
        for name, values in columns.items():
            cells = np.broadcast_to(values, current.limit_ka.shape)[:, ~buses.internal].ravel()
            columns[name] = np.where(np.isinf(cells), np.nan, cells) if cells.dtype == float else cells
        return with_calendar(self.study.start_year, columns)

    def gap_notes(self) -> list[str]:
        return [f"Left empty: {_COLUMNS[kind]}. {' '.join(map(str, gap))}" for kind, gap in self.gaps.items()]

    def remarks(self) -> Iterator[str]:
        """What the method assumed or lacked, and whether the grid fails its limits before any plan."""
        yield from assumptions(self.study)
        yield from self.gap_notes()
        for kind, levels in self.levels.items():
            if len(buses := np.flatnonzero(levels.over[0])):
                worst = levels.at(0, buses[np.argmax(levels.shares[0, buses])])
                state = {"current": "over the fault limit", "peak": "over the peak limit"}.get(kind)
                yield (
                    f"As the grid stands, {len(buses)} bus{'es are' if len(buses) > 1 else ' is'} "
                    f"{state or 'below the minimum fault level'}; bus {self.study.buses.bus[worst.bus]} has "
                    f"{worst.current()} against {worst.allowed()}."
                )


def audit(oracle: Oracle, schedule: Bools | None = None, kinds: Collection[str] | None = None) -> Audit:
    """Of the study's duties, or of these `KINDS`. Then only a limit makes missing data an error."""
    study = oracle.study
    states = np.zeros((1, len(study.investments)), dtype=bool)
    if schedule is not None:
        states = np.vstack([states, schedule])
    shown, levels, gaps = np.flatnonzero(~study.buses.internal), {}, {}
    every = oracle.every_criterion() if kinds else oracle.criteria
    for kind in kinds or dict.fromkeys(map(_kind, every)):
        criteria = tuple(criterion for criterion in every if _kind(criterion) == kind)
        currents = np.zeros((len(criteria), len(states), len(study.buses)))
        try:
            for number, year in np.ndindex(currents.shape[:2]):
                currents[number, year, shown] = criteria[number].currents_ka(states[year], year, shown)
        except InputError as error:
            if criteria[0].binds or not kinds:
                raise
            currents[:], gaps[kind] = np.nan, error.problems
        limits = np.array([criteria[0].limits_ka(state) for state in states])
        worst = (currents if criteria[0].from_above else -currents).argmax(axis=0)
        levels[kind] = Levels(
            criteria, worst, np.take_along_axis(currents, worst[None], axis=0)[0], limits, currents
        )
    if len(gaps) == len(levels):
        raise InputError(gaps["current"])
    return Audit(study, states, levels, gaps)


def _kind(criterion: Criterion) -> str:
    return criterion.duty if criterion.duty in KINDS else "current"
