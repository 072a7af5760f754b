"""Good plans for a large grid with no model at all: one purchase in one year at a time, as the duals suggest.

A purchase moves one year earlier or later, so most moves change one state. The last year goes first, since
its state holds all the others. Purchases that only pay together come from a tree's wishes. Moves are priced
under the limits known to matter, and a plan counts only once it has been priced under all.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from ..base.arrays import Bools, Floats
from ..master.costs import rent
from .neighbours import clusters
from .repair import culprits, cured, without_spare_breakers
from .run import Run

_PROFIT = 1e-9  # of the cost
_SWAPS = 3  # purchases that are tried in place of each one
_MOVES_BETWEEN_PLANS = 15


class LocalSearch:
    def __init__(self, run: Run) -> None:
        self._run, self._items, self._rent = run, run.study.investments, rent(run.study)
        self._schedule = run.best.schedule if run.best else run.rules.low
        self._moves, self._free = 0, (run.rules.low < run.rules.high) & (self._items.kind != "breaker")
        # By year and item: what a move was found to save, over what the duals had promised.
        self._trust = np.ones(self._rent.shape)

    def start(self, wish: Bools | None = None) -> bool:
        """Price the least plan, or a wish from the first year on, with the cures needed. False if no plan."""
        run = self._run
        least = run.rules.low if wish is None else run.rules.low | (wish & run.rules.high)
        schedule = cured(run, least, list(run.years)) if run.separator.checks else least
        if schedule is not None and self._allowed(schedule):
            self._schedule = schedule
            for _ in self._hand_in():
                pass
        return bool(run.best)

    def catch_up(self) -> None:
        """Go on from the run's best plan, if that is the cheaper."""
        if not self._allowed(self._schedule) or self._gain(self._run.best.schedule) > 0:
            self._schedule = self._run.best.schedule

    def descend(self, *, swapping: bool) -> Iterator[None]:
        """Improve the plan until no move pays. Each step prices about one state."""
        run, cost = self._run, inf
        while run.best.cost < cost - _PROFIT * abs(run.best.cost):
            cost = run.best.cost
            for year in reversed(run.years):
                before = self._moves
                yield from self._improve(year, swapping)
                if self._moves > before:
                    yield from self._hand_in()

    def follow(self, year: int, wish: Bools) -> Iterator[None]:
        """Take over what pays of another state for this year, one cluster of neighbours at a time."""
        run, before = self._run, self._moves
        differing = np.flatnonzero((wish != self._schedule[year - 1]) & self._free[year - 1])
        for cluster in clusters(run.study, differing):
            state = self._schedule[year - 1]
            drops, adds = (cluster[(a & ~b)[cluster]].tolist() for a, b in ((state, wish), (wish, state)))
            changed = self._exchanged(self._schedule, drops, year, adds, year)[year - 1]
            if not self._items.consistent(changed) or self._cost(year, changed) >= self._cost(year, state):
                yield
                continue
            best, most = None, 0.0
            for until in {year, run.years[-1]}:
                last = -inf
                for since in range(year, 0, -1):
                    trial = self._made_safe(self._exchanged(self._schedule, drops, until, adds, since))
                    gain = -inf if trial is None else self._gain(trial)
                    yield
                    if gain <= last:
                        break
                    best, most, last = trial if gain > most else best, max(gain, most), gain
            if best is not None:
                self._take(best)
        if self._moves > before:
            yield from self._hand_in()

    def _improve(self, year: int, swapping: bool) -> Iterator[None]:
        tried = np.zeros(len(self._items), dtype=bool)
        while True:
            state = self._schedule[year - 1]
            promise, saved = self._promise(year, state), self._rent_saved(year, state)
            # When swapping, a purchase that pays its way is tried too: another may do its work for less.
            movable = self._movable(year) | (swapping & state & self._free[year - 1])
            hopeful = movable & ~tried & ((promise + saved > 0) | (swapping & state))
            if not hopeful.any():
                return
            hope = np.where(promise > 0, promise * self._trust[year - 1], promise) + saved
            tried[item := int(np.argmax(np.where(hopeful, hope, -inf)))] = True
            if swapping and promise[item] + saved[item] > 0 and self._run.separator.checks:
                moves = self._moves
                yield from self._make_room(year, item)
                if self._moves > moves:
                    continue
            if (trial := self._moved(self._schedule, year, item)) is None:
                continue
            gain = self._gain(trial)
            if promise[item] > 0:
                self._trust[year - 1, item] = np.clip((gain - saved[item]) / promise[item], 0.01, 1)
            yield
            if self._take(trial):
                if self._moves % _MOVES_BETWEEN_PLANS == 0:
                    yield from self._hand_in()
            elif swapping and state[item]:
                yield from self._swap(year, trial, item)

    def _make_room(self, year: int, item: int) -> Iterator[None]:
        """For a move that breaks a limit, drop a circuit that adds to the current, or swap that one."""
        moved, moves = self._switched(self._schedule, year, item), self._moves
        barred = item if self._schedule[year - 1, item] else None
        others = [other for other in culprits(self._run, moved[year - 1], year) if other != item]
        for other in others[:_SWAPS]:
            if self._moves == moves and (trial := self._moved(moved, year, other, barred)) is not None:
                if not self._take(trial):
                    yield from self._swap(year, trial, other)
                yield

    def _swap(self, year: int, without: Bools, dropped: int) -> Iterator[None]:
        state, loss = without[year - 1], -self._gain(without)
        first = int(np.argmax((self._schedule & ~without).any(axis=1))) + 1  # from which it is dropped
        hope = self._promise(year, state) + self._rent_saved(year, state)
        hope[state | ~self._free[first - 1] | (np.arange(len(hope)) == dropped)] = -inf
        for item in np.argsort(-hope, kind="stable")[:_SWAPS].tolist():
            worth = hope[item] * (year - first + 1) > loss and not without[first - 1, item]
            if worth and (trial := self._moved(without, first, item, dropped)) is not None:
                taken = self._take(trial)
                yield
                if taken:
                    return

    def _movable(self, year: int) -> Bools:
        """What is first bought in this year or the next, or not at all if this is the last. No breakers."""
        schedule, state = self._schedule, self._schedule[year - 1]
        earlier = schedule[year - 2] if year > 1 else np.zeros_like(state)
        later = schedule[year] if year < len(schedule) else np.ones_like(state)
        return self._free[year - 1] & np.where(state, ~earlier, later)

    def _moved(self, schedule: Bools, year: int, item: int, barred: int | None = None) -> Bools | None:
        """With an item from this year on, or without it up to this year, and with the cures needed."""
        barred = item if barred is None and schedule[year - 1, item] else barred
        return self._cured(self._switched(schedule, year, item), barred)

    def _cured(self, trial: Bools, barred: int | None = None) -> Bools | None:
        run, changed = self._run, (np.flatnonzero((trial != self._schedule).any(axis=1)) + 1).tolist()
        if run.separator.checks:
            if (safe := cured(run, trial, changed, barred)) is None:
                return None
            trial = without_spare_breakers(run, safe) if barred is not None or (safe != trial).any() else safe
        return trial if self._allowed(trial) else None

    def _made_safe(self, trial: Bools) -> Bools | None:
        """With cures, or where there are none, without the circuits that add most to the current."""
        run = self._run
        for _ in range(_SWAPS):
            if (safe := self._cured(trial)) is not None:
                return without_spare_breakers(run, safe) if run.separator.checks else safe
            year = next((t for t in run.years if not run.separator.accepts(trial[t - 1], t)), 0)
            if not year or not (worst := culprits(run, trial[year - 1], year)):
                break
            trial = self._exchanged(trial, worst[:1], run.years[-1], [], year)
        return None

    def _switched(self, schedule: Bools, year: int, item: int) -> Bools:
        drops, adds = ([item], []) if schedule[year - 1, item] else ([], [item])
        return self._exchanged(schedule, drops, year, adds, year)

    def _exchanged(self, schedule: Bools, drops: list[int], until: int, adds: list[int], since: int) -> Bools:
        trial = schedule.copy()
        for item in drops:
            trial[:until] &= self._items.without_item(trial[until - 1], item)
        for item in adds:
            trial[since - 1 :] |= self._items.with_item(trial[since - 1], item)
        return trial

    def _allowed(self, schedule: Bools) -> bool:
        rules = self._run.rules
        return rules.allow_states(schedule, self._run.years) and rules.allow_purchases(schedule)

    def _gain(self, trial: Bools) -> float:
        years = (np.flatnonzero((trial != self._schedule).any(axis=1)) + 1).tolist()
        before, after = (sum(self._cost(t, plan[t - 1]) for t in years) for plan in (self._schedule, trial))
        return before - after if after < inf else -inf

    def _cost(self, year: int, state: Bools) -> float:
        return self._run.prices.sketch(year, state, self._run.clock).cost

    def _take(self, trial: Bools) -> bool:
        if taken := self._gain(trial) > _PROFIT * abs(self._run.best.cost):
            self._schedule, self._moves = trial, self._moves + 1
        return taken

    def _promise(self, year: int, state: Bools) -> Floats:
        """Where the duals say nothing, just enough for a move to be tried, after the others."""
        promise = self._run.prices.sketch(year, state, self._run.clock).promise
        return np.where(np.isnan(promise), 1.0 - self._rent_saved(year, state), promise)

    def _rent_saved(self, year: int, state: Bools) -> Floats:
        return np.where(state, 1.0, -1.0) * self._rent[year - 1]

    def _hand_in(self) -> Iterator[None]:
        """If the plan proves to be none, the search goes back to the best one."""
        run, schedule, points = self._run, self._schedule, []
        for year, state in enumerate(schedule, 1):
            if (point := run.prices.of(year, state, run.clock, run.gap).point) is None:
                run.clock.check()
                break
            points.append(point)
            yield
        if (
            len(points) == len(schedule)
            and self._allowed(schedule)
            and run.rules.allow_by_strategy(schedule, run.clock)
        ):
            run.best.keep(points)
            run.journal.first_plans.append(schedule)
            run.report()
        elif run.best:
            self._schedule = run.best.schedule
