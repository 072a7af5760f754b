"""Groups of blocks that differ in one share of the load: ranges of that share.

The highest and the lowest block stand alone: what serves those two serves all between.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...analysis.verification import hourly_costs
from ...base.arrays import Bools, Ints
from ...study import Block, Study
from ...study.operating import Operating
from ..run import Run

_FIRST_GROUPS = 6


class LoadGroups:
    def __init__(self, study: Study) -> None:
        load, hours = np.array([(block.load, block.hours) for block in study.blocks]).T
        self._order = np.argsort(load, kind="stable")
        self._load, self._hours = load[self._order], hours[self._order]
        inner = np.linspace(1, len(load) - 1, _FIRST_GROUPS + 1).astype(np.int64)
        self._edges: Ints = np.concatenate([[0], inner, [len(load)]])  # of the groups, in order of load

    def stand_in(self, run: Run) -> tuple[Study, float]:
        blocks, horizon = (
            tuple(Block(*self._group(*ends)) for ends in pairwise(self._edges)),
            run.study.horizon,
        )
        return replace(run.study, horizon=horizon and replace(horizon, blocks=blocks)), run.gap / 2

    def split(self, run: Run, coarse: Run, schedule: Bools, points: list[Operating]) -> Ints | None:
        """Halve the groups whose mean hides the most cost, until there are twice as many."""
        if len(points) < len(run.years) or len(self._edges) > len(self._load):
            return None
        costs = np.array([hourly_costs(run.study, point)[self._order] for point in points])

        def hidden(first: int, end: int) -> float:
            if end - first == 1:
                return -np.inf
            (hours, mean), part = self._group(first, end), slice(first, end)
            at_mean = sum(np.interp(mean, self._load[part], year[part]) for year in costs)
            return float(costs[:, part].sum(axis=0) @ self._hours[part] - hours * at_mean)

        before = self._edges
        groups = {ends: hidden(*ends) for ends in pairwise(before.tolist())}
        while len(groups) < min(2 * (len(before) - 1), len(self._load)):
            first, end = max(groups, key=lambda ends: (groups[ends], ends[1] - ends[0]))
            del groups[first, end]
            groups |= {ends: hidden(*ends) for ends in pairwise((first, (first + end) // 2, end))}
        self._edges = np.array([0, *sorted(end for _, end in groups)])
        return np.searchsorted(before, self._edges[:-1], side="right") - 1

    def _group(self, first: int, end: int) -> tuple[float, float]:
        """Its hours, and its mean load."""
        hours = self._hours[first:end]
        mean = np.average(self._load[first:end], weights=hours if hours.any() else None)
        return float(hours.sum()), float(mean)
