"""A safe plan from the oracle and the dispatch alone, for a strategy whose own first plan may be far off.

It is a depth-first dive on each year's relaxation, from the last year back. It buys what the relaxation wants
most, bars whatever would then put a bus over its limit, and takes a purchase back when the load cannot be
served. A state that is over a limit is repaired by the one purchase that helps most. It proves nothing.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ..base.arrays import Bools, Floats
from ..records.memory import PricedState
from ..runtime.clock import Clock, Stopped
from ..solvers import solving
from ..study.operating import Operating
from .repair import excess, reliefs
from .run import Run

_SHARE = 0.25  # of the time left
_NODES = 100  # for each year
_WANTED = 1e-6  # of an item, in a relaxation
_MOST_SCREENED = 400  # purchases that are tried against the limits at each step


def safe_start(run: Run) -> None:
    """Give the run a plan. One for which the strategy's own model has no room is set aside."""
    clock, rules = run.clock.within(_SHARE * run.clock.left), run.rules
    with suppress(Stopped):
        for within_its_model in (False, True):
            if not (points := _safe_plan(run, clock, within_its_model)):
                return
            schedule = np.array([point.state for point in points])
            run.journal.first_plans.append(schedule)
            if rules.allow_states(schedule, run.years) and rules.allow_by_strategy(schedule, clock):
                run.best.keep(points)
                return run.report()
            run.set_aside = [PricedState(point.state, point.cost, point) for point in points]
            if rules.of_strategy is None:
                return


def _safe_plan(run: Run, clock: Clock, within_its_model: bool) -> list[Operating]:
    """A dispatch for each year, or none."""
    points, later = list[Operating](), run.rules.high[-1]
    for year in reversed(run.years):

        def admitted(state: Bools, year: int = year) -> bool:
            return not within_its_model or run.rules.allow_state_by_others(state, year, clock)

        states = _dive(run, year, run.rules.low[year - 1], run.rules.high[year - 1] & later, clock, admitted)
        tried = (state for state in islice(states, _NODES) if state is not None)
        point = next(
            filter(None, (run.prices.of(year, state, clock, run.gap).point for state in tried)), None
        )
        if point is None:
            return []
        points.insert(0, point)
        later = point.state
    return points if run.rules.allow_purchases(np.array([point.state for point in points])) else []


def _dive(
    run: Run, year: int, low: Bools, high: Bools, clock: Clock, admitted: Callable[[Bools], bool]
) -> Iterator[Bools | None]:
    """Safe states that a relaxation asks no more of, with None for each other node."""
    boxes = [(low, high)]
    while boxes:
        clock.check()
        low, high = boxes.pop()
        if (over := excess(run, low, year)) == np.inf:
            continue
        if not over:
            if not admitted(low):
                yield None
                continue
            high = _without_the_unsafe(run, low, high, year)
        wishes, free = _relaxation(run, year, low, high, clock), np.flatnonzero(high & ~low)
        if wishes is None:
            yield None
            continue
        gain = reliefs(run, low, year, over, free.tolist()) if over else wishes[free] - _WANTED
        if not len(free) or gain.max() <= 0:
            yield None if over else low
            continue
        item = int(free[np.argmax(gain)])
        boxes.append((low, high & (np.arange(len(high)) != item)))
        boxes.append((run.study.investments.with_item(low, item), high))
        yield None


def _without_the_unsafe(run: Run, low: Bools, high: Bools, year: int) -> Bools:
    """Bar each circuit that would break a limit, unless a measure might yet make room for it."""
    items, free = run.study.investments, high & ~low
    if (free & ~np.isin(items.kind, ("ac", "dc"))).any() or free.sum() > _MOST_SCREENED:
        return high
    high = high.copy()
    for item in np.flatnonzero(free).tolist():
        breaches = run.separator.oracle.breaches(items.with_item(low, item), year)
        high[item] = not any(breach.criterion.from_above for breach in breaches)
    return high


def _relaxation(run: Run, year: int, low: Bools, high: Bools, clock: Clock) -> Floats | None:
    """The x of the cheapest fractional state in a box. None if none serves the load."""
    proved = [cut for cut in run.pool.cuts if cut.certified and run.separator.checks]
    while not (low > high).any():
        model = run.master.model([year])
        milp = model.with_cuts(proved).within(model.x_columns(year), low, high)
        if run.rules.users:
            milp = run.rules.users.added_to(milp, {year: model.x_columns(year)})
        outcome = solving.solve_in_time(milp.relaxed(), run.options.solver, clock)
        if not outcome.solutions:
            break
        point = model.read(outcome.solutions[-1], year)
        if not (missing := run.master.missing(model, point, relaxed=bool((low != point.state).any()))):
            return point.x
        run.master.watch(missing)
    return None
