"""A search on finer and finer groups of blocks.

Without unit commitment, a state's cost is convex in the loads and in the generators' bounds. So a block at a
group's mean never costs more than the group does (Jensen's inequality), and a search on the means gives a
true bound. Its plan is priced on every block, and the groups are split where the two differ, until the gap
closes.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from ...analysis.pricing import interpolates
from ...base.arrays import Bools, Ints
from ...master.constraints.dispatch import commitments_in
from ...master.costs import rent
from ...master.size import by_rows, is_large
from ...records.memory import Memory
from ...runtime.clock import Stopped
from ...study import Study
from ...study.offers import FAULTS_ONLY
from ...study.operating import Operating, WatchedRating
from ..first_plan import warm_up
from ..frontiers import Frontiers
from ..run import ROUND_OFF, Run
from ..solve_queue import SolveQueue
from .by_load import LoadGroups
from .by_slopes import RowGroups

Search = Callable[[Run, SolveQueue], None]

_SHARE_FOR_PRICING = 0.25
_MOST_SET_ASIDE = 25  # plans, on one set of groups
_MOST_COMMITMENTS = 3_000  # in all years, for a search on every row once the relaxed bound is exhausted

RELAXED = (
    "Unit commitment was relaxed for the bound, since groups of rows give none otherwise. The plan is "
    "priced with commitment on every row."
)


class Groups(Protocol):
    def stand_in(self, run: Run) -> tuple[Study, float]:
        """The study on the groups, and the gap to which it is worth solving."""

    def split(self, run: Run, coarse: Run, schedule: Bools, points: list[Operating]) -> Ints | None:
        """By new group: its old one. None if no split can help. `points` are the schedule's priced years."""


def in_groups(study: Study) -> bool:
    return interpolates(study) or by_rows(study)


class GroupedSearch:
    """Its cuts and bounds go into the run's own memory."""

    def __init__(self, study: Study, search: Search) -> None:
        self._search = search
        self._groups: Groups = RowGroups(study) if by_rows(study) else LoadGroups(study)
        self._watched = frozenset[WatchedRating]()
        self._frontiers = Frontiers()  # finer groups never cost less, so the bounds of a tree's leaves stand
        self._priced = np.inf  # the stand-in's cost when its plan was last priced
        self._due = 0.0  # seconds, before which that is not done again
        self._finest = self._exhausted = False  # no split can help; nor can another search

    def __call__(self, run: Run, solves: SolveQueue) -> None:
        relaxed = run.study.operation.dispatch == "commitment"
        if relaxed and RELAXED not in run.journal.notes:
            run.journal.notes.append(RELAXED)
        while not (run.closed or self._exhausted):
            run.clock.check()
            self._round(run, solves)
        if relaxed and not run.closed and commitments_in(run.study, 1) * len(run.years) <= _MOST_COMMITMENTS:
            run.journal.notes.remove(RELAXED)
            run.stand_in = None
            self._search(run, solves)

    def _round(self, run: Run, solves: SolveQueue) -> None:
        started, coarse = run.clock.elapsed, self._stand_in(run)
        run.stand_in, self._priced = coarse, np.inf
        run.journal.rounds += 1
        points = self._solve(run, coarse, solves)
        schedule = coarse.best.schedule
        # Pricing the next best plans may be quicker than finer groups. It gets as long as these took.
        until, tries = 2 * run.clock.elapsed - started, 0
        while self._set_aside(run, coarse, points) and not run.closed:
            if (tries := tries + 1) > _MOST_SET_ASIDE or (run.clock.elapsed > until and not self._finest):
                break
            points = self._solve(run, coarse, solves)
            schedule = coarse.best.schedule
        run.journal.nodes += coarse.journal.nodes
        if run.closed and by_rows(run.study):
            return
        parent = (
            self._groups.split(run, coarse, schedule, points)
            if len(schedule) and not run.clock.stopped
            else None
        )
        if parent is None and not run.clock.stopped:
            self._exhausted, self._finest = self._finest or not by_rows(run.study), True
        else:
            self._finest = False
        children = defaultdict(list)
        for block, group in enumerate(range(len(coarse.study.blocks)) if parent is None else parent.tolist()):
            children[group].append(block)
        self._watched = frozenset(
            w._replace(block=b) for w in coarse.master.watched for b in children[w.block]
        )

    def _solve(self, run: Run, coarse: Run, solves: SolveQueue) -> list[Operating]:
        """Search on the groups, and price the plan. Gives the years that could be priced."""
        with solves.of(coarse) as inner, suppress(Stopped):
            if not (coarse.best and by_rows(run.study)):
                warm_up(coarse, inner)
            if not run.best:
                self._price(run, coarse, exactly=False)
            self._search(coarse, inner)
        self._share(coarse, run)
        run.journal.local_search_seconds = coarse.journal.local_search_seconds
        if by_rows(run.study):
            run.prices.stand_in = coarse.prices
            if run.closed:
                return []
        self._price(run, coarse, exactly=False)
        return self._price(run, coarse, exactly=True)

    def _set_aside(self, run: Run, coarse: Run, points: list[Operating]) -> bool:
        """Tell the stand-in and its trees what these states truly cost. False if they learn nothing."""
        if not by_rows(run.study) or len(points) < len(run.years) or run.clock.stopped:
            return False
        dearer = sum(point.cost for point in points) > coarse.best.cost + ROUND_OFF * abs(coarse.best.cost)
        rents, fixed = rent(run.study), ~np.isin(run.study.investments.kind, FAULTS_ONLY)
        settled = [
            self._frontiers.settle(
                p.year, p.state, fixed, rents[p.year - 1], p.cost - rents[p.year - 1] @ p.state
            )
            for p in points
        ]
        coarse.best.keep(points, final=True)
        for year in coarse.memory.years:
            year.proofs = year.bounds_alone()
        return dearer and all(settled)

    def _stand_in(self, run: Run) -> Run:
        study, gap = self._groups.stand_in(run)
        memory = Memory.empty(study.years)
        memory.cuts, memory.bound, memory.watched = run.pool.cuts, run.memory.bound, self._watched
        for year, own in zip(memory.years, run.memory.years, strict=True):
            year.proofs = own.bounds_alone()
            year.known = dict(own.known) if by_rows(run.study) else {}  # at their true cost
        memory.plan = run.memory.plan if by_rows(run.study) else None
        options, share = replace(run.options, gap=gap), partial(self._share, run=run)
        # Its own proof is of no more use once the run has one.
        clock = run.clock.until(lambda: run.closed) if by_rows(run.study) else run.clock
        coarse = Run(run.separator, options, clock, run.rules.users, memory, share, study)
        coarse.journal = replace(run.journal, trace=[], nodes=0, turns=Counter())
        coarse.in_trees = run.in_trees
        if by_rows(run.study):
            if run.rules.unproved:  # a later run without those cuts must not find their leaves
                self._frontiers = Frontiers()
            coarse.frontiers = self._frontiers
        coarse.leave_out_the_impossible()
        return coarse

    def _share(self, coarse: Run, run: Run) -> None:
        for year, own in zip(coarse.memory.years, run.memory.years, strict=True):
            own.proofs = year.bounds_alone()
        run.memory.bound, run.trusting = coarse.memory.bound, coarse.trusting
        run.activity = coarse.activity + f" on {len(coarse.study.blocks):,} groups of rows" * by_rows(
            run.study
        )
        run.report(coarse.bound)
        # A large grid's search may never end, so its plans cannot wait for that.
        if is_large(run.study) and coarse.best.cost < self._priced and (now := run.clock.elapsed) > self._due:
            self._priced, self._due = coarse.best.cost, np.inf
            self._price(run, coarse, exactly=bool(run.best))
            self._due = now + (run.clock.elapsed - now) / _SHARE_FOR_PRICING

    def _price(self, run: Run, coarse: Run, *, exactly: bool) -> list[Operating]:
        """Price the stand-in's plan on every block."""
        clock, gap = (run.clock, 0.0) if exactly else (run.clock.sparing(float).with_grace(2.0), 1.0)
        if coarse.best and by_rows(run.study):
            run.announce(f"pricing a plan on {len(run.study.blocks):,} rows")
        prices = [
            run.prices.of(year, state, clock, gap) for year, state in enumerate(coarse.best.schedule, 1)
        ]
        points = [price.point for price in prices if price.point is not None]
        run.best.keep(points)
        run.report()
        return points
