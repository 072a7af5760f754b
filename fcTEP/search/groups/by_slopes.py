"""Groups of the rows of profiles and scenarios, split by the duals of the plans that compete."""

from collections import deque
from dataclasses import replace
from math import inf

import numpy as np

from ...analysis.pricing import Prices
from ...base.arrays import Bools, Floats, Ints
from ...master.costs import operation_discount, rent
from ...study import Study
from ...study.envelope import without_commitment
from ...study.operating import Operating
from ..first_plan import price
from ..run import ROUND_OFF, Run
from .partition import Partition

_FIRST_GROUPS, _GROWTH = 12, 2.5
_PLANS = 4  # the latest, whose duals count
_SET_APART = 3  # rows that a state cannot serve, in one round
_FOR_THE_GROUPS = 0.85  # of the gap: what their means may hide
_FOR_THE_SEARCH = 0.1
_FIRST_GAP = 3e-3


class RowGroups:
    def __init__(self, study: Study) -> None:
        self._convex = without_commitment(study)
        conditions = self._convex.conditions
        self._partition = Partition(conditions.scenario, conditions.shares[:-1], conditions.hours)
        self._prices: Prices | None = None
        self._slopes = deque[Floats](maxlen=_PLANS)
        self._hidden = inf  # by the last groups, as a share of their plan's cost

    def stand_in(self, run: Run) -> tuple[Study, float]:
        if self._prices is None:
            workers = run.prices.every_row.workers if run.prices.every_row else None
            self._prices = (
                run.prices if self._convex is run.prices.study else Prices(self._convex, run.options, workers)
            )
            self._first_groups(run)
        # There is no use in solving far closer than the groups are.
        gap = max(_FOR_THE_SEARCH * run.gap, min(self._hidden / 4, _FIRST_GAP))
        return replace(self._convex, stand_in=self._convex.conditions.grouped(self._partition.group)), gap

    def _first_groups(self, run: Run) -> None:
        """By the duals of the plan so far, or of the least one."""
        schedule = run.best.schedule if run.best else run.rules.low
        run.announce(f"pricing a plan on {len(run.study.blocks):,} rows")
        cost = self._learn(run, schedule)
        if cost < inf and self._prices is run.prices:
            price(run, schedule)
        self._partition.split(
            [self._slopes[-1] if self._slopes else self._guess()], 0.0, len(self._partition) + _FIRST_GROUPS
        )

    def split(self, run: Run, coarse: Run, schedule: Bools, points: list[Operating]) -> Ints | None:
        partition, before = self._partition, self._partition.group.copy()
        cost = self._learn(run, schedule)
        if cost < inf:
            grouped = [
                coarse.prices.of(year, state, run.clock).cost for year, state in enumerate(schedule, 1)
            ]
            self._hidden = max(cost - sum(grouped), 0.0) / (abs(cost) or 1.0)
            allowed = max(_FOR_THE_GROUPS * run.gap, ROUND_OFF / 2)
            if (
                self._prices is not run.prices and run.best
            ):  # nor need they be far closer than the relaxation is
                allowed = max(allowed, 0.05 * (run.best.cost - cost) / (abs(cost) or 1.0))
            if self._hidden > allowed:
                partition.split(self._slopes, 0.7 * allowed / self._hidden, int(_GROWTH * len(partition)) + 1)
        if len(partition) == before.max() + 1:
            self._hidden = 0.0
            return None
        self._hidden = self._hidden / _GROWTH
        return before[np.unique(partition.group, return_index=True)[1]]

    def _learn(self, run: Run, schedule: Bools) -> float:
        """A schedule's cost without commitment. Notes its duals, or the rows that it cannot serve."""
        assert self._prices is not None
        study, slopes, cost = self._convex, np.zeros(self._convex.conditions.shares[:-1].shape), 0.0
        for year, state in enumerate(schedule, 1):
            rows = self._prices.rows(year, state, run.clock)
            if rows.unserved:
                self._partition.set_apart(_worst_of_each(rows.unserved, self._partition.group))
                cost = inf
                continue
            discount = operation_discount(study, year)
            slopes += discount * np.where(np.isnan(rows.slopes[:-1]), self._guess(), rows.slopes[:-1])
            cost += discount * float(rows.costs @ study.conditions.hours) + float(
                rent(study)[year - 1] @ state
            )
        if slopes.any():
            self._slopes.append(slopes)
        return cost

    def _guess(self) -> Floats:
        """For rows with no duals: as if prices rose with the net load, and with each profile's own."""
        study, conditions = self._convex, self._convex.conditions
        size_mw = np.bincount(
            conditions.load_profile, study.peak_load_mw(study.years), len(conditions.shares)
        )
        size_mw = (size_mw - np.bincount(conditions.output_profile, study.generators.pmax_mw, len(size_mw)))[
            :-1, None
        ]
        each_mw = size_mw * conditions.shares[:-1]
        per_mw = np.abs(study.generators.cost_per_mwh).max(initial=1.0) / (np.abs(size_mw).sum() or 1.0)
        return np.asarray(per_mw * size_mw * (each_mw + each_mw.sum(axis=0)))


def _worst_of_each(unserved: dict[int, float], group: Ints) -> list[int]:
    """The worst few rows, each from another group that has more than one."""
    sizes, worst = np.bincount(group), dict[int, int]()
    for row in sorted(unserved, key=lambda row: -unserved[row]):
        if sizes[group[row]] > 1:
            worst.setdefault(int(group[row]), row)
    return list(worst.values())[:_SET_APART]
