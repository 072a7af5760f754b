"""The best plan that the priced states make up."""

from collections.abc import Iterable
from math import inf

import numpy as np

from ..base.arrays import Bools
from ..records.memory import Memory, PricedState
from ..study.operating import Operating
from .rules import Rules


class Incumbent:
    """Any chain of priced states is a plan, unless a budget or a constraint ties the years together."""

    def __init__(self, memory: Memory, rules: Rules) -> None:
        self._memory, self._rules = memory, rules
        self._verdicts: dict[bytes, bool] = {}
        self.states: list[PricedState] = []  # by year; empty while there is no plan
        self.offer()

    def __bool__(self) -> bool:
        return bool(self.states)

    @property
    def cost(self) -> float:
        return _cost(self.states)

    @property
    def schedule(self) -> Bools:
        return _schedule(self.states)

    def keep(self, points: Iterable[Operating], *, final: bool = False) -> None:
        """Take note of dispatches that are safe and secure. A `final` price stands even if it is higher."""
        points, years = list(points), self._memory.years
        new = [years[p.year - 1].add_known(PricedState(p.state, p.cost, p), final=final) for p in points]
        whole = len(points) == len(years)
        if any(new) or whole:
            self.offer(np.array([p.state for p in sorted(points, key=lambda p: p.year)]) if whole else None)

    def offer(self, schedule: Bools | None = None) -> None:
        """Choose afresh among the plan so far, the cheapest chain, and a schedule whose states are priced."""
        memory = self._memory
        plans = [memory.priced(memory.plan), memory.best_chain(), memory.priced(schedule)]
        self.states = next(filter(self._allowed, sorted(filter(None, plans), key=_cost)), [])
        if self.states:
            memory.plan = self.schedule

    def _allowed(self, states: list[PricedState]) -> bool:
        schedule = _schedule(states)
        if (key := schedule.tobytes()) not in self._verdicts:
            stays = not (schedule[:-1] & ~schedule[1:]).any()
            self._verdicts[key] = stays and self._rules.allow_purchases(schedule)
        return self._verdicts[key]


def _cost(states: list[PricedState]) -> float:
    return sum(known.cost for known in states) if states else inf


def _schedule(states: list[PricedState]) -> Bools:
    return np.array([known.state for known in states])
