"""The one door to a state's price."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from ...base.arrays import Bools, Ints
from ...master.costs import rent
from ...master.flows.limits import Undetermined
from ...master.master import Master
from ...master.size import is_large
from ...records.options import Options
from ...runtime.clock import Clock, Stopped
from ...study import Study
from ...study.offers import FAULTS_ONLY
from ...study.operating import WatchedRating
from ..verification import operating_cost
from .by_factors import ByFactors
from .by_model import by_model
from .cost_curve import CostCurve, hour_by_hour, interpolates
from .price import Desk, Price, Sketch

PRICING_SECONDS = 5.0
"""For each year, to solve a dispatch to the end when a good one is at hand."""


class Prices:
    """Prices states, and remembers them and the ratings that mattered."""

    def __init__(self, study: Study, options: Options) -> None:
        self._study, self._rent, self._desk = study, rent(study), Desk(options.solver)
        self._solved = hour_by_hour(study) if interpolates(study) else study
        self._in_load_flow = ~np.isin(study.investments.kind, FAULTS_ONLY)
        self._operation: dict[tuple[int, bytes], Price] = {}
        self._sketches: dict[tuple[int, bytes], Sketch] = {}
        # A large grid is priced by factors until its limit on angles turns out to bind.
        limited = study.operation.angle_limit_deg is not None and not is_large(study)
        self._by_angles = options.form == "angles" or limited
        self.form = "angles" if self._by_angles else "factors"  # of the last price
        self.solve_seconds = self._desk.solve_seconds
        self.longest_seconds = self.last_seconds = 0.0  # that one state has taken

    def expect(self, ratings: Iterable[WatchedRating]) -> None:
        """Ratings that are likely to bind. They save rounds, and change no price."""
        for watch in ratings:
            self._desk.watched[watch.block].add(watch)

    @property
    def watched(self) -> set[WatchedRating]:
        """The ratings that have mattered."""
        return set().union(*self._desk.watched.values())

    def of(self, year: int, state: Bools, clock: Clock, gap: float = 0.0, on: Bools | None = None) -> Price:
        """With a `gap`, any dispatch at hand will do. `on` fixes the commitment, by unit and block."""
        key = year, (state & self._in_load_flow).tobytes()
        price = self._operation.get(key, Price())
        if not (price.final or (gap and price.point)):
            with suppress(Stopped):
                started = clock.elapsed
                new = self._operate(year, state, clock, gap, on)
                # A price above its sketch shows that this year's sketches lacked an outage.
                if key in self._sketches and new.cost > self._sketches[key].cost + 1e-7 * abs(new.cost):
                    self._sketches = {k: v for k, v in self._sketches.items() if k[0] != year}
                self.last_seconds = clock.elapsed - started
                self.longest_seconds = max(self.longest_seconds, self.last_seconds)
                best = new if new.cost < price.cost else price
                price = self._operation[key] = Price(best.point, max(price.bound, new.bound), new.final)
        paid = float(self._rent[year - 1] @ state)
        point = price.point and replace(price.point, x=state.astype(float), cost=price.cost + paid)
        return Price(point, price.bound + paid, price.final)

    def sketch(self, year: int, state: Bools, clock: Clock) -> Sketch:
        """Far quicker than a price under N-1. Raises `Stopped` if time runs out."""
        key = year, (state & self._in_load_flow).tobytes()
        if key not in self._sketches:
            self._sketches[key] = self._sketch(year, state, clock)
        cost, promise = self._sketches[key]
        return Sketch(cost + float(self._rent[year - 1] @ state), promise)

    @property
    def sketches_pay(self) -> bool:
        """Whether a sketch is a lower bound on a price, and far quicker."""
        study = self._study
        linear = not (self._by_angles or interpolates(study) or study.operation.dispatch == "commitment")
        return linear and study.operation.security != "none" and is_large(study)

    def _sketch(self, year: int, state: Bools, clock: Clock) -> Sketch:
        if not (self._by_angles or interpolates(self._study)):
            with suppress(Undetermined):
                return self._by_factors.sketch(state, year, clock)
        price = self._operate(year, state, clock, 1e-4, None)
        clock.check()
        return Sketch(price.cost, np.full(len(state), np.nan))

    def _operate(self, year: int, state: Bools, clock: Clock, gap: float, on: Bools | None) -> Price:
        clock.check()
        if interpolates(self._study):
            return self._interpolate(year, state, clock, gap)
        price = self._in_blocks(state, year, np.arange(len(self._study.blocks)), clock, gap, on)
        held = on is not None and self._study.operation.dispatch == "commitment"
        return Price(price.point) if held else price

    def _interpolate(self, year: int, state: Bools, clock: Clock, gap: float) -> Price:
        """Solve few of many blocks. With a `gap`, or if time runs out, the rest may cost too much."""
        study, curve, point = self._study, CostCurve(self._solved), None
        with suppress(Stopped):
            while len(wanted := curve.wanted()) and not (gap and point):
                part = self._in_blocks(state, year, wanted, clock, 0.0, None)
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

    def _in_blocks(
        self, state: Bools, year: int, blocks: Ints, clock: Clock, gap: float, on: Bools | None
    ) -> Price:
        if not self._by_angles:
            with suppress(Undetermined):
                self.form = "factors"
                price = self._by_factors.price(state, year, blocks, clock, gap, on)
                self._by_angles = price.point is not None and self._by_factors.breaks_angle_limit(price.point)
                if not self._by_angles:
                    return price
        self.form = "angles"
        return by_model(self._solved, self._desk, state, year, blocks, clock, gap, on)

    @cached_property
    def _by_factors(self) -> ByFactors:
        return ByFactors(Master(self._solved), self._desk)
