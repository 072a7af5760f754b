"""Bring a schedule within the fault limits by further purchases. It proves nothing."""

import numpy as np

from ..base.arrays import Bools, Floats
from ..master.costs import rent
from ..study.offers import MEASURE_KINDS
from .run import Run

_MOST_CURES = 200
_TRIFLE = 0.01  # of an excess


def excess(run: Run, state: Bools, year: int) -> float:
    """By how much a state fails its limits, as a sum of shares. Infinite if it is not consistent."""
    if not run.study.investments.consistent(state):
        return np.inf
    return sum(breach.share - 1 for breach in run.separator.oracle.breaches(state, year))


def reliefs(run: Run, state: Bools, year: int, over: float, items: list[int]) -> Floats:
    """What buying each of these items would take off a state's excess, which is `over`."""
    states = (run.study.investments.with_item(state, item) for item in items)
    return np.array([over - excess(run, more, year) for more in states])


def cured(run: Run, schedule: Bools, years: list[int], barred: int | None = None) -> Bools | None:
    """Buy the measure that takes most off the excess for its price, until these years are safe."""
    items, schedule, rents = run.study.investments, schedule.copy(), rent(run.study)
    measures = items.of_kind(*MEASURE_KINDS, *["ac"] * ("minimum" in run.study.topics))
    measures = measures[measures != barred]
    waiting = sorted(years)
    for _ in range(_MOST_CURES):
        while waiting and not (over := excess(run, schedule[waiting[0] - 1], waiting[0])):
            waiting.pop(0)
        if not waiting:
            return schedule
        run.clock.check()
        year, state = waiting[0], schedule[waiting[0] - 1]
        breaches = run.separator.oracle.breaches(state, year)
        buses, weak = {breach.bus for breach in breaches}, not all(b.criterion.from_above for b in breaches)
        useful = [
            item
            for item in measures[~state[measures] & run.rules.high[year - 1, measures]].tolist()
            if items.kind[item] != "breaker" or run.study.measures.bus[items.row[item]] in buses
            if weak or items.kind[item] not in ("ac", "condenser")
        ]
        gains = reliefs(run, state, year, over, useful)
        if over == np.inf or not (gains > _TRIFLE * over).any():
            return None
        prices = rents[year - 1 :, useful].sum(axis=0).clip(min=1e-9 * rents.max() + 1e-300)
        item = useful[int(np.argmax(np.where(gains > _TRIFLE * over, gains**2 / prices, -np.inf)))]
        schedule[year - 1 :] |= items.with_item(state, item)
        waiting = list(range(year, run.years[-1] + 1))
    return None


def culprits(run: Run, state: Bools, year: int) -> list[int]:
    """The circuits in place that add to a state's excess, those that add most first."""
    items, over = run.study.investments, excess(run, state, year)
    built = np.flatnonzero(state & (items.kind == "ac") & ~run.rules.low[year - 1])
    left = np.array([excess(run, items.without_item(state, item), year) for item in built.tolist()])
    return built[np.argsort(left, kind="stable")[: np.count_nonzero(left < (1 - _TRIFLE) * over)]].tolist()


def without_spare_breakers(run: Run, schedule: Bools) -> Bools:
    """Buy each breaker no sooner than a limit needs it."""
    schedule = schedule.copy()
    for item in np.intersect1d(
        run.study.investments.of_kind("breaker"), np.flatnonzero(schedule[-1])
    ).tolist():
        for row in np.flatnonzero(schedule[:, item] & ~run.rules.low[:, item]).tolist():
            schedule[row, item] = False
            if excess(run, schedule[row], row + 1):
                schedule[row, item] = True
                break
    return schedule
