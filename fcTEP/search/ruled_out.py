"""The cheaper plans that a fault limit forbids.

The search itself meets few of them, since cuts that are listed beforehand keep them out of the master. So
they are looked for afterwards: among the plan's neighbours, and failing that by a search without limits.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import isfinite
from typing import NamedTuple

import numpy as np
from cvxpy import SolverError

from ..analysis.pricing import Prices
from ..base.arrays import Bools
from ..cuts.separator import Separator
from ..cuts.strategy import OwnModel
from ..master.costs import rent
from ..master.size import by_rows, is_large
from ..records.record import RuledOut, relative_gap
from ..runtime.clock import Clock, Stopped
from ..runtime.workers import Workers
from ..study import LIMIT_TOLERANCE, Purchase, plan_of
from ..study.offers import FAULTS_ONLY
from ..study.operating import Operating
from . import by_year, monolithic
from .groups.search import GroupedSearch, in_groups
from .run import ROUND_OFF, Run
from .solve_queue import SolveQueue

_MOST_LISTED, _MOST_REJECTED = 30, 5

# Each as a share of the time so far, and the least number of seconds.
_NEAR_THE_PLAN, _WITHOUT_LIMITS = (0.1, 0.5), (0.1, 1.0)
_GRACE_SECONDS = 0.5  # after the time limit or Ctrl-C


class Forbidden(NamedTuple):
    plans: tuple[RuledOut, ...] = ()  # the greatest saving first
    could_save: float | None = None  # the most that any plan could if there were no limits


def ruled_out(run: Run, plan: Sequence[Operating]) -> Forbidden:
    """`plan` has each year's dispatch. It is empty if none was found."""
    cost, proved = sum(point.cost for point in plan), run.memory.bound
    # A bound that nothing of the strategy's has helped to prove holds without the limits too.
    unaided = not (run.pool.cuts or run.rules.unproved or _has_own_constraints(run))
    if unaided and (run.closed or not run.separator.may_cut):
        return Forbidden((), _at_most(cost, proved) if plan else None)
    finder, could_save = _Finder(run, plan), None
    with suppress(Stopped, SolverError):  # the answer stands without this explanation
        if plan:
            finder.look_near_the_plan(run.clock.with_grace(_GRACE_SECONDS).share(*_NEAR_THE_PLAN))
        if not (finder.found or is_large(run.study) or by_rows(run.study) or run.clock.stopped):
            gap = relative_gap(cost, proved) if plan else None
            free = _without_limits(run, plan, run.gap if gap is None else min(run.gap, gap))
            could_save = _at_most(cost, free.bound) if plan else None
            if free.best:
                finder.consider(free.best.schedule, run.clock.share(*_WITHOUT_LIMITS))
    if not finder.found and (run.clock.stopped or is_large(run.study)):
        return Forbidden(finder.refused_by_the_search(), could_save)
    return Forbidden(finder.listed(), could_save)


def _has_own_constraints(run: Run) -> bool:
    """Also if there is no time to tell."""
    with suppress(Stopped):
        return run.rules.of_strategy is not None
    return True


def _at_most(cost: float, bound: float) -> float | None:
    return max(cost - bound, 0.0) if isfinite(bound) else None


class _NoLimits(OwnModel):
    name, duties = "none", None


def _without_limits(run: Run, plan: Sequence[Operating], gap: float) -> Run:
    """A run that has tried to beat the plan."""
    separator, options = Separator(_NoLimits(), run.separator.oracle), replace(run.options, gap=gap)
    clock = run.clock.share(*_WITHOUT_LIMITS)
    free = Run(separator, options, clock, run.rules.users)
    free.late, free.prices, free.in_trees = clock, run.prices, run.in_trees and not run.rules.span_years
    if run.pool.forbidden(len(run.study.investments)).any():  # the run's master lacks those items
        free.master.watch(run.master.watched)
        free.leave_out_the_impossible()
    else:
        free.master = run.master
    free.best.keep(plan)
    search = monolithic.search if run.rules.span_years else by_year.search
    with suppress(Stopped), run.timed_by(clock), Workers(1) as workers, SolveQueue(free, workers) as solves:
        (GroupedSearch(run.study, search) if in_groups(run.study) else search)(free, solves)
    return free


class _Finder:
    """Keeps, for each set of additions to the plan, the forbidden plan that saves most."""

    def __init__(self, run: Run, plan: Sequence[Operating]) -> None:
        self._run, self._items, self._rent = run, run.study.investments, rent(run.study)
        self._schedule, self._costs = np.array([p.state for p in plan]), [p.cost for p in plan]
        self._purchases = Counter(plan_of(run.study, self._schedule) if plan else ())
        self._least = ROUND_OFF * abs(sum(self._costs))
        self.found: dict[frozenset[tuple[str, bool]], RuledOut] = {}

    def listed(self) -> tuple[RuledOut, ...]:
        """Without those that only add a loss to another's changes."""
        kept: list[RuledOut] = []
        for plan in sorted(self.found.values(), key=lambda plan: -(plan.total_saving or 0.0)):
            if not any(_changes(better) <= _changes(plan) for better in kept):
                kept.append(plan)
        return tuple(kept[:_MOST_LISTED])

    def refused_by_the_search(self) -> tuple[RuledOut, ...]:
        """Single years' states, which need no pricing."""
        found = []
        for point in self._refused():
            saving = self._costs[point.year - 1] - point.cost if self._costs else None
            if (saving is None or saving > self._least) and (
                failure := self._failure(point.state, point.year)
            ):
                found.append(replace(failure, saving=saving))
        return tuple(found)

    def _refused(self) -> list[Operating]:
        """The few that promised most."""
        planned = self._costs or [0.0] * len(self._run.years)
        points = self._run.journal.rejected.values()
        return sorted(points, key=lambda point: point.cost - planned[point.year - 1])[:_MOST_REJECTED]

    def look_near_the_plan(self, clock: Clock) -> None:
        """Drop, add, move or swap one purchase. The quickest first, since a large study has time for few."""
        items, plan = self._items, self._schedule
        held, last = np.flatnonzero(plan[-1]), len(plan)
        held = held[np.argsort(-items.cost[held], kind="stable")]
        in_faults_alone = np.isin(items.kind[held], FAULTS_ONLY)  # so no dispatch changes
        with suppress(Stopped):
            for item in held[in_faults_alone].tolist():
                self._try_without(item, clock)
            for state in self._promising(plan[-1], clock):
                self._try_ever_earlier(last, state, clock)
            for item in held[~in_faults_alone].tolist():
                self._try_without(item, clock)
            for item in held.tolist():
                if before := int(plan[:, item].argmax()):
                    self._try_ever_earlier(before, items.with_item(plan[before - 1], item), clock)
            for point in self._refused():
                self._try_ever_earlier(point.year, point.state, clock)
            for item in held.tolist():
                for state in self._promising(items.without_item(plan[-1], item), clock):
                    self._try_ever_earlier(last, state, clock)

    def _promising(self, state: Bools, clock: Clock) -> Iterator[Bools]:
        """With each item that may bring it below the plan's last year, by the duals, the likeliest first."""
        last, rents = len(self._schedule), self._rent[-1]
        if self._run.study.horizon:
            planned = self._guide.sketch(last, self._schedule[-1], clock).cost
            cost, promise = self._guide.sketch(last, state, clock)
        else:
            planned, cost, promise = self._costs[-1], float(rents @ state), np.zeros(len(state))
        hope = promise - rents + planned - cost if isfinite(cost) else np.full(len(state), np.nan)
        for item in np.argsort(-hope, kind="stable").tolist():
            follows = not self._items.circuit[item] or state[item - 1]
            if follows and not self._schedule[-1, item] and not hope[item] <= 0:  # NaN: no dual tells
                yield self._items.with_item(state, item)

    @cached_property
    def _guide(self) -> Prices:
        """Prices that have duals to rank by, which commitment and a limit on angles would take away."""
        run, operation = self._run, self._run.study.operation
        if operation.dispatch != "commitment" and run.prices.form == "factors":
            return run.prices
        dispatch = "relaxed" if operation.dispatch == "commitment" else operation.dispatch
        eased = replace(run.study, operation=replace(operation, dispatch=dispatch, angle_limit_deg=None))
        guide = Prices(eased, replace(run.options, form="factors"))
        guide.expect(run.prices.watched)
        return guide

    def _try_without(self, item: int, clock: Clock) -> None:
        """At all, or else for as long as that pays."""
        plan, most = self._schedule, 0.0
        kept = self._items.without_item(plan[-1], item)
        if self.consider(plan & kept, clock):
            return
        for year in range(int(plan[:, item].argmax()) + 1, len(plan)):
            if (saving := self.consider(np.vstack([plan[:year] & kept, plan[year:]]), clock)) <= most:
                return
            most = saving

    def _try_ever_earlier(self, year: int, state: Bools, clock: Clock) -> None:
        """Change over to a state in this year, and then in each year before it while that pays."""
        plan, most = self._schedule, 0.0
        adds, drops = state & ~plan[year - 1], plan[year - 1] & ~state
        due = min(year, int((plan & drops).any(axis=1).argmax()) + 1) if drops.any() else year
        for since in range(year, 0, -1):
            schedule = plan & ~drops
            schedule[since - 1 :] |= adds
            saving = self.consider(schedule, clock)
            if saving <= most and since <= due:  # until then, a substitute may only come too late
                return
            most = max(most, saving)

    def consider(self, schedule: Bools, clock: Clock) -> float:
        """Keep a plan if it is cheaper, and only a fault limit forbids it. Gives what it saves, or else 0."""
        clock.check()
        run, planned = self._run, bool(self._costs)
        years = [t for t in run.years if not planned or (schedule[t - 1] != self._schedule[t - 1]).any()]
        if not self._may_be_bought(schedule, years):
            return 0.0
        unsafe = {t: failure for t in years if (failure := self._failure(schedule[t - 1], t))}
        if not unsafe or not run.rules.allow_purchases(schedule):
            return 0.0
        savings = self._savings(schedule, years, clock) if planned else {}
        total = sum(savings.values())
        if planned and total <= self._least:
            return 0.0
        year = next((t for t in unsafe if savings.get(t, 0.0) > 0), min(unsafe))
        bought = Counter(plan_of(run.study, schedule))
        plan = replace(
            unsafe[year],
            saving=savings.get(year),
            total_saving=total if planned else None,
            adds=tuple((bought - self._purchases).elements()),
            drops=tuple((self._purchases - bought).elements()),
        )
        key = frozenset(change for change in _changes(plan) if change[1]) or _changes(plan)
        if key not in self.found or total > (self.found[key].total_saving or 0.0):
            self.found[key] = plan
        return total

    def _may_be_bought(self, schedule: Bools, years: list[int]) -> bool:
        rules = self._run.rules
        in_time = not ((schedule < rules.low) | (schedule > rules.high)).any()
        return in_time and all(self._items.consistent(schedule[t - 1]) for t in years)

    def _savings(self, schedule: Bools, years: list[int], clock: Clock) -> dict[int, float]:
        """By year. Empty if the plan cannot serve the load, or is sure to save nothing."""
        run, savings = self._run, {}
        if run.study.horizon is None and self._rent[0] @ schedule[0] >= self._costs[0] - self._least:
            return {}
        if run.prices.sketches_pay:
            hopes = (self._costs[t - 1] - run.prices.sketch(t, schedule[t - 1], clock).cost for t in years)
            if sum(hopes) <= self._least:
                return {}
        for year in reversed(years):
            price = run.prices.of(year, schedule[year - 1], clock)
            if not price.final:
                raise Stopped
            if price.point is None:
                return {}
            savings[year] = self._costs[year - 1] - price.cost
        return savings

    def _failure(self, state: Bools, year: int) -> RuledOut | None:
        """The limit that a state fails most, but for those where an inexact plan is as bad."""
        separator, oracle = self._run.separator, self._run.separator.oracle
        planned = (
            oracle.breaches(self._schedule[year - 1], year) if self._costs and not separator.exact else []
        )
        excused = {breach.limit: breach.share * (1 + LIMIT_TOLERANCE) for breach in planned}
        for breach in oracle.breaches(state, year):
            if breach.share > excused.get(breach.limit, 0.0):
                names, bus = tuple(self._items.name[state]), oracle.study.buses.bus[breach.bus]
                failure = RuledOut(names, year, bus, breach.current_ka, breach.limit_ka)
                return replace(failure, duty=breach.criterion.duty, scenario=breach.criterion.scenario)
        return None


def _changes(plan: RuledOut) -> frozenset[tuple[str, bool]]:
    """Each name that differs from the plan's, and whether there is more of it, or it comes sooner."""

    def years(purchases: tuple[Purchase, ...], name: str) -> list[float]:
        return [*sorted(p.year for p in purchases if p.name == name), np.inf]

    names = {purchase.name for purchase in (*plan.adds, *plan.drops)}
    return frozenset((name, years(plan.adds, name) < years(plan.drops, name)) for name in names)
