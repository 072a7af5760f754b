"""What one state costs in one year, on the network that it really has: no choices, no big-M and no cuts."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ..base.arrays import Bools
from ..master.constraints.dispatch import Period
from ..master.costs import rent
from ..master.flows.corridors import INTACT
from ..master.master import Master
from ..records.options import Options
from ..runtime.clock import Clock, Stopped
from ..solvers import solving
from ..solvers.milp import Milp, Outcome
from ..study import Study
from ..study.operating import Operating, WatchedRating, joined
from .cost_curve import CostCurve, interpolates
from .verification import operating_cost

PRICING_SECONDS = 5.0
"""For each year, to solve a dispatch to the end when a good one is at hand."""


@dataclass(frozen=True, eq=False)
class Price:
    point: Operating | None = None  # the cheapest dispatch found; its cost includes the rent
    bound: float = -inf  # no dispatch costs less; infinite if the load cannot be served
    final: bool = False  # whether `point` is the cheapest, or it is proved that there is none

    @property
    def cost(self) -> float:
        return inf if self.point is None else self.point.cost


class Prices:
    """Prices states, and remembers them and the ratings that mattered. Blocks are solved in small sets."""

    def __init__(self, study: Study, options: Options) -> None:
        self._study, self._options, self._rent = study, options, rent(study)
        self._in_load_flow = ~np.isin(study.investments.kind, ("breaker", "limiter"))
        self._operation: dict[tuple[int, bytes], Price] = {}
        self._watched: dict[int, set[WatchedRating]] = defaultdict(set)
        self._unit: float | None = None
        self.form = options.form
        self.solve_seconds: list[float] = []
        self.longest_seconds = 0.0  # that one state has taken

    def expect(self, ratings: Iterable[WatchedRating]) -> None:
        """Ratings that are likely to bind. They save rounds, and change no price."""
        for watch in ratings:
            self._watched[watch.block].add(watch)

    def of(self, year: int, state: Bools, clock: Clock, gap: float = 0.0, on: Bools | None = None) -> Price:
        """With a `gap`, any dispatch at hand will do. `on` fixes the commitment, by unit and block."""
        key = year, (state & self._in_load_flow).tobytes()
        price = self._operation.get(key, Price())
        if not (price.final or (gap and price.point)):
            with suppress(Stopped):
                started = clock.elapsed
                new = self._operate(year, state, clock, gap, on)
                self.longest_seconds = max(self.longest_seconds, clock.elapsed - started)
                best = new if new.cost < price.cost else price
                price = self._operation[key] = Price(best.point, max(price.bound, new.bound), new.final)
        paid = float(self._rent[year - 1] @ state)
        point = price.point and replace(price.point, x=state.astype(float), cost=price.cost + paid)
        return Price(point, price.bound + paid, price.final)

    def _operate(self, year: int, state: Bools, clock: Clock, gap: float, on: Bools | None) -> Price:
        clock.check()
        if interpolates(self._study):
            return self._interpolate(year, state, clock, gap)
        master = Master(self._study, self._options.form, state=state, check=clock.check)
        self.form = master.form
        # Blocks are independent, and one tree over several blocks' commitments would multiply their sizes.
        choosing = self._study.operation.dispatch == "commitment"
        parts = []
        for period in master.periods(year, 1 if choosing and on is None else None):
            parts.append(self._operate_in(master, period, clock, gap, on))
            if parts[-1].point is None:
                break
        points = [part.point for part in parts if part.point is not None]
        if on is not None and choosing:
            return Price(joined(points) if len(points) == len(parts) else None)
        if len(points) < len(parts):
            return parts[-1] if parts[-1].final else Price()
        return Price(joined(points), sum(part.bound for part in parts), all(part.final for part in parts))

    def _interpolate(self, year: int, state: Bools, clock: Clock, gap: float) -> Price:
        """Solve few of many blocks. With a `gap`, or if time runs out, the rest may cost too much."""
        study, curve = self._study, CostCurve(self._study)
        master = Master(curve.study, self._options.form, state=state, check=clock.check)
        self.form, point = master.form, None
        with suppress(Stopped):
            while len(wanted := curve.wanted()) and not (gap and point):
                step = len(master.periods(year)[0].blocks)
                for blocks in np.split(wanted, np.arange(step, len(wanted), step)):
                    part = self._operate_in(master, Period(year, blocks, f"year {year}"), clock, 0.0, None)
                    if part.point is None and part.final and point is None:
                        return part
                    if part.point is None or not part.final:
                        raise Stopped
                    curve.add(part.point)
                point = curve.in_every_block()
        if point is None:
            return Price()
        point, final = replace(point, cost=operating_cost(study, point)), not len(wanted)
        return Price(point, point.cost if final else -inf, final)

    def _operate_in(
        self, master: Master, period: Period, clock: Clock, gap: float, on: Bools | None
    ) -> Price:
        standing = {INTACT, *master.modes.corridor.tolist()}
        expected = (watch for block in period.blocks.tolist() for watch in self._watched[block])
        master.watched = frozenset(watch for watch in expected if watch.lost in standing)
        while True:
            model = master.model_of([period.year], [period])
            milp = replace(model.milp if on is None else model.committed(on), unit=self._unit)
            outcome = self._solve(milp, gap, clock)
            if outcome.finished and not outcome.solutions:  # allow an LP what a MILP solver lets pass
                outcome = self._solve(milp.loosened(), gap, clock)
            if not outcome.solutions:
                return Price(None, inf, True) if outcome.finished else Price()
            self._unit, point = outcome.unit, model.read(outcome.solutions[-1], period.year)
            if not (missing := master.missing(model, point)):
                return Price(point, outcome.bound, outcome.finished and not (gap and milp.choices))
            master.watch(missing)
            self.expect(missing)

    def _solve(self, milp: Milp, gap: float, clock: Clock) -> Outcome:
        outcome = solving.solve_in_time(milp, self._options.solver, clock, gap)
        self.solve_seconds.append(outcome.seconds)
        return outcome
