"""Leave no waste inside the gap, which on a large fuel bill can exceed the whole investment."""

from collections.abc import Iterator
from itertools import product
from math import inf

import numpy as np

from ..base.arrays import Bools, Ints
from ..base.graph import islands
from ..master.costs import rent
from ..runtime.clock import Clock, Stopped
from ..study import Investments
from .run import ROUND_OFF, Run

_TRIFLE = 1e-3  # of the investment
_TOLERANCE = 1e-7  # of the cost: by so much a solver's tolerances let a bound fall short of a price
_PROFIT = 1e-13  # of the cost: less is the round-off of a price


def could_waste(run: Run) -> bool:
    """Whether what a better plan could save is more than a trifle beside this one's purchases."""
    return bool(run.best) and _at_stake(run) > _TRIFLE * max(_invested(run), _least_rent(run))


def polish(run: Run, clock: Clock) -> bool:
    """Drop, move, add or swap one purchase at a time while that pays. False if time ran out first."""
    if _at_stake(run) <= min(_TOLERANCE * abs(run.best.cost), _TRIFLE * _least_rent(run)):
        return True
    try:
        while any(
            _pays(run, schedule, clock) for schedule in neighbours(run.study.investments, run.best.schedule)
        ):
            run.report()
    except Stopped:
        return False
    return True


def neighbours(items: Investments, schedule: Bools) -> Iterator[Bools]:
    """The schedules that differ by one purchase, or by one swapped for another. A group is one purchase."""
    never = len(schedule)
    bought = never - schedule.sum(axis=0)  # by item, counting years from 0
    first = np.flatnonzero(items.circuit == 0)
    row = np.cumsum(items.circuit == 0) - 1
    tied = items.implies[(items.circuit[items.implies] == 0).all(axis=1)]
    group = islands(len(items), tied[:, 0], tied[:, 1])

    def changed(*changes: tuple[int, int]) -> Bools:
        years = bought.copy()
        for item, year in changes:
            years[group == group[item]] = year
        in_order = years[np.lexsort((years, row))]  # identical circuits are bought first to last
        return np.arange(never)[:, None] >= in_order

    def one_of_each(among: Ints) -> list[int]:
        among = among[np.unique(group[among], return_index=True)[1]]
        return among[np.unique(row[among] * (never + 1) + bought[among], return_index=True)[1]].tolist()

    held = one_of_each(np.flatnonzero(bought < never))
    following = first + np.bincount(row, bought < never, len(first)).astype(int)
    offered = one_of_each(following[following < np.append(first[1:], len(items))])
    yield from (changed((item, never)) for item in held)
    yield from (changed((item, year)) for item, year in product(held, range(never)) if year != bought[item])
    yield from (changed((item, year)) for year, item in product(reversed(range(never)), offered))
    for shift, old, new in product(sorted(range(1 - never, never), key=abs), held, offered):
        if 0 <= bought[old] + shift < never and row[old] != row[new]:
            yield changed((old, never), (new, bought[old] + shift))


def _pays(run: Run, schedule: Bools, clock: Clock) -> bool:
    """Price a schedule year by year until it is sure to lose. If it wins, it becomes the run's plan."""
    clock.check()
    best = run.best.states
    years = [t for t in reversed(run.years) if (schedule[t - 1] != best[t - 1].state).any()]
    if not (run.rules.allow_states(schedule, years) and run.rules.allow_purchases(schedule)):
        return False
    to_beat = sum(best[t - 1].cost for t in years) - _PROFIT * abs(run.best.cost)
    floors = {t: run.memory.years[t - 1].look_up(schedule[t - 1], schedule[t - 1])[0] for t in years}
    floors = {t: run.good_enough(floor, 0.0) for t, floor in floors.items()}
    for year in years if run.prices.sketches_pay else ():
        if sum(floors.values()) < to_beat:
            sketched = run.prices.sketch(year, schedule[year - 1], clock).cost
            floors[year] = max(floors[year], run.good_enough(sketched, 0.0))
    points = []
    for year in years:
        if inf in floors.values() or sum(floors.values()) >= to_beat:
            return False
        price = run.prices.of(year, schedule[year - 1], clock)
        if not price.final:
            raise Stopped
        floors[year] = price.cost
        points += [price.point] if price.point else []
    if sum(floors.values()) >= to_beat or not run.rules.allow_by_strategy(schedule, clock):
        return False
    run.best.keep(points)
    run.best.offer(schedule)
    return True


def _at_stake(run: Run) -> float:
    return max(run.best.cost - run.bound, ROUND_OFF * abs(run.best.cost))


def _invested(run: Run) -> float:
    return float((rent(run.study) * run.best.schedule).sum())


def _least_rent(run: Run) -> float:
    rents = rent(run.study)
    return float(np.min(rents[rents > 0], initial=inf)) if (rents > 0).any() else abs(run.best.cost)
