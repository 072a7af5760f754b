"""Who goes next on a large grid: a year's tree, a dive for better purchases, or the local search."""

from dataclasses import replace
from math import inf

import numpy as np

from ..master.size import is_large
from .improver import Improver
from .learning import Request
from .neighbours import nearest
from .run import Run
from .solve_queue import Answer, SolveQueue

_TURNS_BEFORE_A_DIVE = 2  # most trees that end at all have ended by then
_EVERYWHERE, _REGION = 16, 40  # one dive in so many is free to change all, and the others so many items
_STEPS_A_TURN = 100  # of the local search, where the two share a core


class Turns:
    def __init__(self, run: Run, solves: SolveQueue) -> None:
        self._run, self._solves = run, solves
        self._improver = Improver(run) if is_large(run.study) else None

    def step(self, quick: list[Request], wanted: list[Request]) -> list[Answer] | None:
        """Work until a solve ends or the plan improves. None if no solve is running."""
        run, solves, improver, cost = self._run, self._solves, self._improver, self._run.best.cost
        if improver is None:
            run.wishes.clear()
            return solves.step(quick + self._ranked(wanted))
        run.share_ratings()
        ranked = quick + self._ranked(wanted)
        rooted = all(request.bound > -inf or run.journal.turns[request.years[0]] for request in wanted)
        while True:
            for _ in range(_STEPS_A_TURN * rooted if solves.count == 1 else 1):
                if improver.pending:
                    improver.step()
            if (ended := solves.step(ranked, working=improver.pending)) != [] or run.best.cost < cost:
                return ended
            run.clock.check()

    def _ranked(self, wanted: list[Request]) -> list[Request]:
        """Every year's relaxation comes first. Then the greatest gap, though each further turn gains less."""
        run, count, ranked = self._run, self._solves.count, []
        first = {request.years: request for request in reversed(wanted)}  # of the node with the least bound
        for request in (request for request in wanted if first[request.years] is request):
            year, gap = request.years[0], request.cutoff - request.bound
            turns, dives = run.journal.turns[year], run.journal.dives[year]
            gap = gap if gap < inf or request.bound == -inf else abs(request.bound)
            ranked += [(gap / (1 + turns + part) ** 2, replace(request, part=part)) for part in range(count)]
            if self._improver is not None and turns >= (_TURNS_BEFORE_A_DIVE if run.best else 1):
                numbers = range(dives, dives + count)
                ranked += [(gap / (1 + number / 2) ** 2, replace(request, dive=number)) for number in numbers]
        ranked.sort(key=lambda entry: -entry[0])
        best = [
            request if request.dive is None else self._region(request) for _, request in ranked[: 2 * count]
        ]
        return best + [request for _, request in ranked[2 * count :] if request.dive is None] + wanted

    def _region(self, dive: Request) -> Request:
        """Most dives keep the best plan's state, but for the breakers and the items around one item."""
        run, year, number = self._run, dive.years[0], dive.dive or 0
        low, high = run.rules.low[year - 1], run.rules.high[year - 1]
        if run.best and number % _EVERYWHERE and (low < high).any():
            state = run.best.schedule[year - 1]
            chance = (low < high) * np.where(state, 1 / max(state.sum(), 1), 0.5 / len(state))
            centre = np.random.default_rng([year, number]).choice(len(state), p=chance / chance.sum())
            free = run.study.investments.kind == "breaker"
            free[nearest(run.study, centre, _REGION)] = True
            low, high = np.where(free, low, state), np.where(free, high, state)
        return replace(dive, low=low[None], high=high[None])
