"""Many load blocks, searched as a few groups and priced one by one.

Without unit commitment, a state's cost is convex in the load. So a block at a group's mean load never costs
more than the group does (Jensen's inequality), and a search on the means gives a true bound. Its plan is
priced on every block, and the groups are split where the two differ, until the gap closes. The highest and
the lowest block stand alone: what serves those two serves all between.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ..analysis.verification import hourly_costs
from ..base.arrays import Floats, Ints
from ..master.size import is_large
from ..records.memory import Memory
from ..runtime.clock import Stopped
from ..study import Block, Study
from ..study.operating import WatchedRating
from .first_plan import warm_up
from .run import Run
from .solve_queue import SolveQueue

_FIRST_GROUPS = 6
_SHARE_FOR_PRICING = 0.25


class GroupedSearch:
    """A search that is run on finer and finer groups. Its cuts and bounds go into the run's own memory."""

    def __init__(self, study: Study, search: Callable[[Run, SolveQueue], None]) -> None:
        self._search = search
        load, hours = np.array([(block.load, block.hours) for block in study.blocks]).T
        self._order = np.argsort(load, kind="stable")
        self._load, self._hours = load[self._order], hours[self._order]
        inner = np.linspace(1, len(load) - 1, _FIRST_GROUPS + 1).astype(np.int64)
        self._edges: Ints = np.concatenate([[0], inner, [len(load)]])  # of the groups, in order of load
        self._watched = frozenset[WatchedRating]()
        self._priced = np.inf  # the stand-in's cost when its plan was last priced
        self._due = 0.0  # seconds, before which that is not done again

    def __call__(self, run: Run, solves: SolveQueue) -> None:
        while not run.closed:
            run.clock.check()
            coarse = run.stand_in = self._stand_in(run)
            self._priced = np.inf
            with solves.of(coarse) as inner, suppress(Stopped):
                warm_up(coarse, inner)
                if not run.best:
                    self._price(run, coarse, exactly=False)
                self._search(coarse, inner)
            self._share(coarse, run)
            run.journal.nodes += coarse.journal.nodes
            run.journal.local_search_seconds = coarse.journal.local_search_seconds
            self._price(run, coarse, exactly=False)
            costs = self._price(run, coarse, exactly=True)
            if costs is None or len(self._edges) > len(self._load):
                return
            self._split(costs, coarse)

    def _stand_in(self, run: Run) -> Run:
        blocks = tuple(Block(*self._group(*ends)) for ends in pairwise(self._edges))
        study = replace(run.study, horizon=run.study.horizon and replace(run.study.horizon, blocks=blocks))
        memory = Memory.empty(study.years)
        memory.cuts, memory.bound, memory.watched = run.pool.cuts, run.memory.bound, self._watched
        for year, own in zip(memory.years, run.memory.years, strict=True):
            year.proofs = dict(own.proofs)
        options = replace(run.options, gap=run.gap / 2)
        share = partial(self._share, run=run)
        coarse = Run(run.separator, options, run.clock, run.rules.users, memory, share, study)
        coarse.journal = replace(run.journal, trace=[], nodes=0, turns=Counter())
        coarse.in_trees = run.in_trees
        coarse.leave_out_the_impossible()
        return coarse

    def _group(self, first: int, end: int) -> tuple[float, float]:
        """Its hours, and its mean load."""
        hours = self._hours[first:end]
        mean = np.average(self._load[first:end], weights=hours if hours.any() else None)
        return float(hours.sum()), float(mean)

    def _share(self, coarse: Run, run: Run) -> None:
        for year, own in zip(coarse.memory.years, run.memory.years, strict=True):
            own.proofs = year.bounds_alone()
        run.memory.bound, run.trusting = coarse.memory.bound, coarse.trusting
        run.activity = coarse.activity
        run.report(coarse.bound)
        # A large grid's search may never end, so its plans cannot wait for that.
        if is_large(run.study) and coarse.best.cost < self._priced and (now := run.clock.elapsed) > self._due:
            self._priced = coarse.best.cost
            self._price(run, coarse, exactly=bool(run.best))
            self._due = now + (run.clock.elapsed - now) / _SHARE_FOR_PRICING

    def _price(self, run: Run, coarse: Run, *, exactly: bool) -> Floats | None:
        """Price the stand-in's plan on every block. Gives its hourly costs, by year and in order of load."""
        clock, gap = (run.clock, 0.0) if exactly else (run.clock.sparing(float).with_grace(2.0), 1.0)
        prices = [
            run.prices.of(year, state, clock, gap) for year, state in enumerate(coarse.best.schedule, 1)
        ]
        points = [price.point for price in prices if price.point is not None]
        run.best.keep(points)
        run.report()
        whole = len(points) == len(run.years)
        return np.array([hourly_costs(run.study, point)[self._order] for point in points]) if whole else None

    def _split(self, costs: Floats, coarse: Run) -> None:
        """Halve the groups whose mean hides the most cost, until there are twice as many."""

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
        parent = np.searchsorted(before, self._edges[:-1], side="right") - 1
        self._watched = frozenset(
            watch._replace(block=block)
            for watch in coarse.master.watched
            for block in np.flatnonzero(parent == watch.block).tolist()
        )
