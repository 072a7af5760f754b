"""A planning problem: the grid, its future, what may be bought, and the limits to keep."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError, Problem
from .futures import DEFAULT_PROFILE, Conditions, Profiles, Scenario, existing
from .investments import Investments
from .network import Branches, Buses, CostSegments, Generators, Links, Loads
from .offers import Candidates, Measures
from .settings import EARTH_FAULTS, Block, Faults, Horizon, Investment, Operation
from .table import Table, Topic
from .years import counted_from


class Refusal(NamedTuple):
    """A doubt about the input that would make any verdict unsafe."""

    problem: Problem
    table: str = ""  # or the setting, if it is about something in their file that the study does not hold


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Immutable, validated input. The public `fcTEP.Study` adds the ways to see and change its tables."""

    buses: Buses  # each table holds read-only arrays, named as its file's columns
    branches: Branches  # the circuits that exist
    generators: Generators  # machines, feeders, motors and inverters
    candidates: Candidates = field(default_factory=Candidates.of)  # the circuits and DC links on offer
    measures: Measures = field(
        default_factory=Measures.of
    )  # the breakers, reactors, limiters and openings on offer
    costs: CostSegments = field(
        default_factory=CostSegments.of
    )  # the further segments of generators' cost curves
    links: Links = field(default_factory=Links.of)  # the DC links that exist
    loads: Loads = field(default_factory=Loads.of)  # peak loads by bus and year
    name: str = ""  # a title for reports
    base_mva: float = 100.0  # the base of all per-unit values
    horizon: Horizon | None = None  # None: a static study
    operation: Operation = field(default_factory=Operation)  # the section `[operation]`
    faults: Faults = field(default_factory=Faults)  # the section `[faults]`
    warnings: tuple[str, ...] = ()  # what reading assumed, left out or found suspect
    files: tuple[Path, ...] = ()  # what it was read from; no output may overwrite these
    investment: Investment = field(default_factory=Investment)  # the section `[investment]`
    refusals: tuple[Refusal, ...] = ()  # why it opens, but cannot be solved or evaluated
    conversions: tuple[str, ...] = ()  # what reading brought into its own unit
    # The columns that held calendar years, by table and column, as they were given.
    written_years: Mapping[tuple[str, str], Any] = field(default_factory=dict)
    profiles: Profiles | None = None  # in place of `horizon.blocks`
    scenarios: tuple[Scenario, ...] = ()  # the futures that one plan must serve
    stand_in: Conditions | None = None  # in a search: blocks that take the place of its own
    ac_notes: tuple[str, ...] = ()  # what reading assumed or left out of a network file's AC data

    @property
    def years(self) -> int:
        return self.horizon.years if self.horizon else 1

    @property
    def start_year(self) -> int | None:
        return self.horizon.start_year if self.horizon else None

    def calendar_year(self, year: int) -> int | None:
        """The calendar year of a year that counts from 1, if the study names its start."""
        return None if self.start_year is None else self.start_year + year - 1

    def year_name(self, year: int) -> str:
        """A year in a sentence: "2029", or "year 3" if the study names no start."""
        return str(self.calendar_year(year) or f"year {year}")

    def year_number(self, year: int) -> int:
        """A year as it counts from 1, whether it is given so or as a calendar year."""
        return int(counted_from(self.start_year, year)) if abs(year) < 1e9 else year

    def year_range(self, first: int = 1) -> str:
        """The years that may be named, for the cure of a wrong one."""
        calendar = f", or from {self.calendar_year(first)} to {self.calendar_year(self.years)}"
        return f"from {first} to {self.years}{calendar if self.start_year else ''}"

    def require_solvable(self) -> None:
        if self.refusals:
            raise InputError(refusal.problem for refusal in self.refusals)

    @property
    def varied(self) -> bool:
        """Whether its blocks differ in more than one share of the load."""
        return self.profiles is not None or bool(self.scenarios)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The load blocks. A static study has one, at peak load, whose operation costs nothing.

        With profiles or scenarios there is one for each row in each scenario, and `load` is that of the whole
        grid.
        """
        if not self.varied:
            return self.horizon.blocks if self.horizon else (Block(0.0, 1.0),)
        conditions, peak_mw = self.conditions, np.abs(self.peak_load_mw(1)) + 1e-12
        weights = np.bincount(conditions.load_profile, peak_mw / peak_mw.sum(), len(conditions.shares))
        return tuple(map(Block, conditions.hours.tolist(), (weights @ conditions.shares).tolist()))

    @cached_property
    def conditions(self) -> Conditions:
        """The blocks as arrays."""
        if self.stand_in is not None:
            return self.stand_in
        if self.profiles is not None:
            profiles = (
                self.profiles if self.horizon else replace(self.profiles, hours=0 * self.profiles.hours)
            )
            return Conditions.of(self.buses, self.generators, profiles, self.scenarios)
        blocks = self.horizon.blocks if self.horizon else (Block(0.0, 1.0),)
        hours, load = np.array([(block.hours, block.load) for block in blocks], dtype=float).T
        buses = replace(self.buses, profile=np.full(len(self.buses), ""))
        units = replace(self.generators, profile=np.full(len(self.generators), ""))
        return Conditions.of(buses, units, Profiles(hours, {DEFAULT_PROFILE: load}), self.scenarios)

    @property
    def row_hours(self) -> Floats:
        """Of each row of the profiles or of `horizon.blocks`, whatever its scenario's probability."""
        if self.horizon and self.profiles is not None:
            return self.profiles.hours
        if self.horizon:
            return np.array([block.hours for block in self.horizon.blocks], dtype=float)
        return np.zeros(1 if self.profiles is None else len(self.profiles))

    @cached_property
    def sources_differ(self) -> bool:
        """Whether some scenarios have generators that others lack, and so other fault currents."""
        existing = self._existing[self.generators.in_service]
        return bool((existing != existing[:, :1]).any())

    def load_mw(self, year: int, blocks: Ints) -> Floats:
        """By bus and block."""
        conditions = self.conditions
        peaks_mw = np.column_stack([self.peak_load_mw(year, each) for each in self.scenarios or (None,)])
        return (
            peaks_mw[:, conditions.scenario[blocks]] * conditions.shares[:, blocks][conditions.load_profile]
        )

    def running(self, year: int, blocks: Ints) -> Bools:
        """By generator and block: whether it is in service in that year and scenario."""
        return self.generators.active(year)[:, None] & self._existing[:, self.conditions.scenario[blocks]]

    def output_limits_mw(self, blocks: Ints) -> tuple[Floats, Floats]:
        """By generator and block: the least and the greatest output while it is on."""
        conditions, units = self.conditions, self.generators
        least_mw = np.repeat(units.pmin_mw[:, None], len(blocks), axis=1)
        least_mw[conditions.capped] = conditions.least_mw[:, blocks]
        return least_mw, units.pmax_mw[:, None] * conditions.shares[:, blocks][conditions.output_profile]

    def block_name(self, block: int) -> str:
        """A block of a varied study in a sentence, as in "row 7 (1 May 06:00) of scenario boom"."""
        conditions, labels = self.conditions, self.profiles.labels if self.profiles else {}
        row, members = int(conditions.row[block]), conditions.members[block]
        name = f"{'row' if self.profiles else 'block'} {row + 1}"
        told = [f"{c} {t[row]}" if t[row].isdigit() else t[row] for c, t in labels.items() if t[row]]
        name += f" ({', '.join(told[:4])})" if told else ""
        name = name if members == 1 else f"the mean of {members:,} rows"
        return (
            f"{name} of scenario {self.scenarios[conditions.scenario[block]].name}"
            if self.scenarios
            else name
        )

    def in_scenario(self, name: str) -> "Study":
        """The study of one future alone."""
        names = [scenario.name for scenario in self.scenarios]
        if name not in names:
            cure = f"Its scenarios are {', '.join(names)}" if names else "It has no [[scenarios]]"
            raise InputError(Problem(f"The study has no scenario {name!r}", cure))
        at, units = names.index(name), self.generators
        growth = self.scenarios[at].load_growth
        return replace(
            self,
            scenarios=(),
            stand_in=None,
            horizon=self.horizon
            if self.horizon is None or growth is None
            else replace(self.horizon, load_growth=growth),
            generators=replace(
                units, in_service=units.in_service & self._existing[:, at], scenarios=np.full(len(units), "")
            ),
        )

    @cached_property
    def _existing(self) -> Bools:
        return existing(self.generators, self.scenarios)

    @cached_property
    def investments(self) -> Investments:
        return Investments.of(self.candidates, self.measures, self.years)

    def peak_load_mw(self, year: int, scenario: Scenario | None = None) -> Floats:
        """Each bus's peak load in a year, from 1."""
        growth = 1 + (self.horizon.load_growth if self.horizon else 0.0)
        if scenario is not None and scenario.load_growth is not None:
            growth = 1 + scenario.load_growth
        load = self.buses.load_mw * growth ** (year - 1)
        for since in np.unique(self.loads.year[self.loads.year <= year]):
            rows = self.loads.year == since
            load[self.loads.bus[rows]] = self.loads.load_mw[rows] * growth ** (year - since)
        return load

    def limits_ka(self, state: Bools | None = None) -> Floats:
        """Each bus's fault limit with a state's breakers and the margin; infinite where there is none."""
        limit = self.ratings_ka(state) * (1 - self.faults.margin)
        return np.where(self.buses.internal, np.inf, limit)

    def ratings_ka(self, state: Bools | None = None) -> Floats:
        """The limits before the margin. A breaker never lowers one, and gives none to a bus that has none."""
        limit = np.where(np.isnan(self.own_limits_ka), self.faults.limit_ka or np.inf, self.own_limits_ka)
        if state is not None:
            bought = self.investments.row[self._breakers & state]
            np.maximum.at(limit, self.measures.bus[bought], self.measures.limit_ka[bought])
        return limit

    def peak_limits_ka(self, state: Bools | None = None) -> Floats:
        """Each bus's limit on the peak current, like `limits_ka`."""
        return np.where(self.buses.internal, np.inf, self.peak_ratings_ka(state) * (1 - self.faults.margin))

    def peak_ratings_ka(self, state: Bools | None = None) -> Floats:
        """The peak limits before the margin."""
        own, factor = self.buses.peak_limit_ka, self.faults.peak_factor
        limit = np.where(np.isnan(own), self.ratings_ka() * factor if factor else np.inf, own)
        if state is not None:
            bought = self.investments.row[self._breakers & state]
            np.maximum.at(limit, self.measures.bus[bought], self.breaker_peaks_ka[bought])
        return limit

    @cached_property
    def breaker_peaks_ka(self) -> Floats:
        """By measure: a breaker's peak rating. Zero if none is known, so that it raises no peak limit."""
        own, by_factor = self.measures.peak_limit_ka, self.measures.limit_ka * (self.faults.peak_factor or 0)
        return np.where(np.isnan(own), by_factor, own)

    @cached_property
    def minimums_mva(self) -> Floats:
        """Each bus's least fault level; zero where there is none. The margin does not apply."""
        return np.where(self.buses.internal, 0.0, np.nan_to_num(self.buses.min_fault_mva))

    @cached_property
    def limited(self) -> Bools:
        """The buses that have a limit of any kind."""
        return np.isfinite(self.limits_ka()) | np.isfinite(self.peak_limits_ka()) | (self.minimums_mva > 0)

    @cached_property
    def topics(self) -> frozenset[Topic]:
        """What the study asks about, beyond the greatest three-phase current."""
        asked: dict[Topic, Any] = {
            "negative": self.faults.types != ("3ph",),
            "zero": set(self.faults.types) & set(EARTH_FAULTS),
            "peak": np.isfinite(self.peak_limits_ka()).any(),
            "minimum": self.minimums_mva.any(),
        }
        return frozenset(topic for topic, wanted in asked.items() if wanted)

    @cached_property
    def own_limits_ka(self) -> Floats:
        """The limit that a bus has by its row or its voltage level; NaN where `faults.limit_ka` holds."""
        own = self.buses.fault_limit_ka
        for kv, limit_ka in self.faults.limit_ka_by_kv or ():
            own = np.where(np.isnan(own) & self.buses.at_level(kv), limit_ka, own)
        return own

    @cached_property
    def _breakers(self) -> Bools:
        return np.asarray(self.investments.kind == "breaker", dtype=bool)

    def years_like(self, year: int) -> tuple[int, ...]:
        """The years, from 1, in which the same sources feed a fault as in `year`."""
        sources = self.generators.active(year)
        every = range(1, self.years + 1)
        return tuple(t for t in every if np.array_equal(self.generators.active(t), sources))

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the content. Additions keep old hashes: what is at its default is left out, and
        so is the data for what the study does not ask about."""
        topics = {
            "",
            *self.topics,
            *["profiles"] * (self.profiles is not None),
            *["scenarios"] * bool(self.scenarios),
        }
        settings = (self.base_mva, self.horizon, self.operation, self.faults)
        digest = hashlib.sha256(repr(_stated(settings, topics)).encode())
        if budgets := _stated(self.investment, topics):
            digest.update(f"investment={budgets}".encode())
        if self.scenarios:
            digest.update(f"scenarios={_stated(self.scenarios, topics)}".encode())
        if self.profiles is not None:
            for name, values in sorted({**self.profiles.shares, "": self.profiles.hours}.items()):
                digest.update(f"profiles.{name}=".encode() + (values + 0.0).astype("<f8").tobytes())
        for part in fields(self):
            table = getattr(self, part.name)
            if isinstance(table, Table):
                for name, spec in table.columns().items():
                    cells = repr(getattr(table, name).tolist()) if spec.serves in topics else None
                    if cells and cells != repr([spec.default] * len(table)):
                        digest.update(f"{part.name}.{name}={cells}".encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return (
            f"<Study {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.candidates)} candidates, {len(self.measures)} measures, {self.years} years>"
        )


def _stated(setting: Any, topics: Collection[str]) -> Any:
    """Settings as plain values, without those at their default, and with 10 the same as 10.0."""
    if is_dataclass(setting):
        asked = [f for f in fields(setting) if f.metadata.get("serves", "") in topics]
        values = {f.name: value for f in asked if (value := getattr(setting, f.name)) != f.default}
        return {name: _stated(values[name], topics) for name in sorted(values)}
    if isinstance(setting, tuple):
        return [_stated(part, topics) for part in setting]
    return float(setting) if isinstance(setting, Real) else setting
