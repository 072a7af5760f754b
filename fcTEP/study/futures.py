"""What varies within a year, and between futures: profiles, scenarios, and the blocks that they make."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Floats, Ints, Texts
from .network import Buses, Generators

DEFAULT_PROFILE = "load"
"""The column of the buses that name none."""


@dataclass(frozen=True, eq=False)
class Profiles:
    """`profiles.csv`: a row for each block or hour."""

    hours: Floats
    shares: Mapping[str, Floats]  # by column: of a bus's peak load, or of a generator's `pmax_mw`
    labels: Mapping[str, Texts] = field(default_factory=dict)  # by column: time stamps and other text

    def __len__(self) -> int:
        return len(self.hours)


@dataclass(frozen=True)
class Scenario:
    name: str
    probability: float
    load_growth: float | None = None  # if not the horizon's


def existing(generators: Generators, scenarios: tuple[Scenario, ...]) -> Bools:
    """By generator and scenario. A study with no scenarios has one column."""
    if not scenarios:
        return np.ones((len(generators), 1), dtype=bool)
    named = ({name.strip() for name in text.split("+")} - {""} for text in generators.scenarios)
    rows = [[not names or scenario.name in names for scenario in scenarios] for names in named]
    return np.array(rows, dtype=bool).reshape(len(generators), len(scenarios))


@dataclass(frozen=True, eq=False)
class Conditions:
    """The blocks of any one year: every row in the first scenario, then in the second, and so on.

    After `grouped`, a block is the mean of several.
    """

    hours: Floats  # by block, times its scenario's probability
    scenario: Ints  # by block
    row: Ints  # by block: its row of the profiles, or for a group its first
    members: Ints  # by block: how many rows it stands for
    shares: Floats  # by profile and block. The last profile is always 1.
    load_profile: Ints  # by bus
    output_profile: Ints  # by generator
    capped: Ints  # the generators whose least output varies,
    least_mw: Floats  # and that output, by block

    @classmethod
    def of(
        cls, buses: Buses, generators: Generators, profiles: Profiles, scenarios: tuple[Scenario, ...]
    ) -> "Conditions":
        """A name that is no column stands for a share of 1."""
        wanted = np.where(buses.profile == "", DEFAULT_PROFILE, buses.profile), generators.profile
        names = [name for name in profiles.shares if any(name in each for each in map(set, wanted))]
        place = {name: at for at, name in enumerate(names)}
        loads, outputs = (
            np.array([place.get(n, len(names)) for n in each], dtype=np.int64) for each in wanted
        )
        chances, rows = [scenario.probability for scenario in scenarios] or [1.0], len(profiles)
        shares = np.tile(np.array([*(profiles.shares[name] for name in names), np.ones(rows)]), len(chances))
        lowest_mw = np.minimum(
            *(generators.pmax_mw * extreme(shares, axis=1)[outputs] for extreme in (np.min, np.max))
        )
        capped = np.flatnonzero((outputs < len(names)) & (generators.pmin_mw > lowest_mw))
        most_mw = generators.pmax_mw[capped, None] * shares[outputs[capped]]
        return cls(
            hours=np.outer(chances, profiles.hours).ravel(),
            scenario=np.repeat(np.arange(len(chances)), rows),
            row=np.tile(np.arange(rows), len(chances)),
            members=np.ones(rows * len(chances), dtype=np.int64),
            shares=shares,
            load_profile=loads,
            output_profile=outputs,
            capped=capped,
            least_mw=np.minimum(generators.pmin_mw[capped, None], most_mw),
        )

    def __len__(self) -> int:
        return len(self.hours)

    def grouped(self, group: Ints) -> "Conditions":
        """One block for each group, numbered from 0, of which none spans two scenarios.

        It holds the hour-weighted mean of every load and of every bound. The least output is not linear in
        the share, so it has a mean of its own.
        """
        hours, first = np.bincount(group, self.hours), np.unique(group, return_index=True)[1]
        weights = np.where(hours[group] > 0, self.hours, 1.0)
        weights /= np.bincount(group, weights)[group]
        mean = sparse.csr_array((weights, (group, np.arange(len(group)))))
        return replace(
            self,
            hours=hours.astype(float),
            scenario=self.scenario[first],
            row=self.row[first],
            members=np.bincount(group, self.members).astype(np.int64),
            shares=np.vstack([(mean @ self.shares[:-1].T).T, np.ones(len(first))]),
            least_mw=(mean @ self.least_mw.T).T,
        )
