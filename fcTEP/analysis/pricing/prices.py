"""The one door to a state's price."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from ...base.arrays import Bools
from ...master.costs import rent
from ...master.flows.limits import Undetermined
from ...master.size import by_rows, is_large, many_blocks
from ...records.options import Options
from ...runtime.clock import Clock, Stopped
from ...runtime.workers import Workers
from ...study import Study
from ...study.offers import FAULTS_ONLY
from ...study.operating import WatchedRating
from ..verification import operating_cost
from .by_blocks import ByBlocks
from .by_rows import Rows
from .cost_curve import CostCurve, hour_by_hour, interpolates
from .every_row import EveryRow
from .price import Price, Sketch

PRICING_SECONDS = 5.0
"""For each year, to solve a dispatch to the end when a good one is at hand."""

_MOST_WHOLE = 2  # of a year's dispatches over many rows: the cheapest are kept, and the last

Key = tuple[int, bytes]


class Prices:
    """Prices states, and remembers them and the ratings that mattered.

    A dispatch over many rows is large, so a price then holds only its state and cost, unless asked for
    `whole`.
    """

    def __init__(self, study: Study, options: Options, workers: Workers | None = None) -> None:
        self.study, self._rent = study, rent(study)
        self._by_blocks = ByBlocks(hour_by_hour(study) if interpolates(study) else study, options)
        many = study.varied and many_blocks(study)
        self.every_row = EveryRow(study, options, workers) if many else None
        self.stand_in: Prices | None = None  # on groups of the rows: its prices are never higher
        self._in_load_flow = ~np.isin(study.investments.kind, FAULTS_ONLY)
        self._operation: dict[Key, Price] = {}
        self._sketches: dict[Key, Sketch] = {}
        self._rows: dict[Key, Rows] = {}  # without their dispatch
        self._whole: dict[Key, float] = {}  # those that have theirs, with the cost and the rent
        self.solve_seconds = self.every_row.seconds if self.every_row else self._by_blocks.desk.solve_seconds
        self.longest_seconds = self.last_seconds = 0.0  # that one state has taken

    @property
    def form(self) -> str:
        """Of the last price."""
        return "factors" if self.every_row else self._by_blocks.form

    def expect(self, ratings: Iterable[WatchedRating]) -> None:
        """Ratings that are likely to bind. They save rounds, and change no price."""
        for watch in ratings:
            self._by_blocks.desk.watched[watch.block].add(watch)

    @property
    def watched(self) -> set[WatchedRating]:
        """The ratings that have mattered."""
        return set().union(*self._by_blocks.desk.watched.values())

    def of(
        self,
        year: int,
        state: Bools,
        clock: Clock,
        gap: float = 0.0,
        on: Bools | None = None,
        *,
        whole: bool = False,
    ) -> Price:
        """With a `gap`, any dispatch at hand will do. `on` fixes the commitment, by unit and block."""
        key, paid = self._key(year, state), float(self._rent[year - 1] @ state)
        price = self._operation.get(key, Price())
        if whole and price.point and not len(price.point.blocks):
            price, clock = Price(), Clock()  # it was priced in time, and must be had
        if not (price.final or (gap and price.point)):
            with suppress(Stopped):
                started = clock.elapsed
                new = self._operate(year, state, clock, gap, on)
                # A price above its sketch shows that this year's sketches lacked an outage.
                sketch = None if self.every_row else self._sketches.get(key)
                if sketch and new.cost > sketch.cost + 1e-7 * abs(new.cost):
                    self._sketches = {k: v for k, v in self._sketches.items() if k[0] != year}
                self.last_seconds = clock.elapsed - started
                self.longest_seconds = max(self.longest_seconds, self.last_seconds)
                best = new if new.cost < price.cost else price
                price = self._operation[key] = Price(best.point, max(price.bound, new.bound), new.final)
                if by_rows(self.study) and price.point:
                    self._make_room(key, price.cost + paid)
        price = _light(price) if by_rows(self.study) and not whole else price
        point = price.point and replace(price.point, x=state.astype(float), cost=price.cost + paid)
        return Price(point, price.bound + paid, price.final)

    def whole_in_time(self, year: int, state: Bools, clock: Clock) -> Price:
        """With its dispatch. One that has made room for others is solved again only if time allows."""
        key = self._key(year, state)
        if (known := self._operation.get(key, Price())).point and not len(known.point.blocks):
            del self._operation[key]
            price = self.of(year, state, clock, whole=True)
            self._operation.setdefault(key, known)
            return price
        return self.of(year, state, clock, whole=True)

    def rows(self, year: int, state: Bools, clock: Clock) -> Rows:
        """What each of many rows costs, or which cannot be served. Raises `Stopped` if time runs out."""
        if not self.of(year, state, clock).final:
            raise Stopped
        return self._rows[self._key(year, state)]

    def sketch(self, year: int, state: Bools, clock: Clock) -> Sketch:
        """Far quicker than a price under N-1, or on many rows. Raises `Stopped` if time runs out."""
        if self.stand_in is not None:
            return self.stand_in.sketch(year, state, clock)
        if (key := self._key(year, state)) not in self._sketches:
            self._sketches[key] = self._sketch(year, state, clock)
        cost, promise = self._sketches[key]
        return Sketch(cost + float(self._rent[year - 1] @ state), promise)

    @property
    def sketches_pay(self) -> bool:
        """Whether a sketch is a lower bound on a price, and far quicker."""
        study = self.study
        linear = self._by_factors_alone and study.operation.dispatch != "commitment"
        return self.stand_in is not None or (
            linear and study.operation.security != "none" and is_large(study)
        )

    @property
    def _by_factors_alone(self) -> bool:
        return not (self._by_blocks.by_angles or interpolates(self.study) or self.every_row)

    def _key(self, year: int, state: Bools) -> Key:
        return year, (state & self._in_load_flow).tobytes()

    def _make_room(self, new: Key, cost: float) -> None:
        others = sorted(
            (key for key in self._whole if key[0] == new[0] and key != new), key=self._whole.__getitem__
        )
        for key in others[_MOST_WHOLE:]:
            self._operation[key] = _light(self._operation[key])
            del self._whole[key]
        self._whole[new] = cost

    def _sketch(self, year: int, state: Bools, clock: Clock) -> Sketch:
        if self._by_factors_alone:
            with suppress(Undetermined):
                return self._by_blocks.by_factors.sketch(state, year, clock)
        price = self._operate(year, state, clock, 1e-4, None)
        clock.check()
        return Sketch(price.cost, np.full(len(state), np.nan))

    def _operate(self, year: int, state: Bools, clock: Clock, gap: float, on: Bools | None) -> Price:
        clock.check()
        if self.every_row is not None:
            rows = self.every_row.price(state, year, clock)
            self._rows[self._key(year, state)] = replace(rows, point=None)
            if rows.point is None:
                return Price(None, inf, True)
            point = replace(rows.point, cost=operating_cost(self.study, rows.point))
            return Price(point, point.cost, True)
        if interpolates(self.study):
            return self._interpolate(year, state, clock, gap)
        price = self._by_blocks.price(state, year, np.arange(len(self.study.blocks)), clock, gap, on)
        held = on is not None and self.study.operation.dispatch == "commitment"
        return Price(price.point) if held else price

    def _interpolate(self, year: int, state: Bools, clock: Clock, gap: float) -> Price:
        """Solve few of many blocks. With a `gap`, or if time runs out, the rest may cost too much."""
        study, curve, point = self.study, CostCurve(self._by_blocks.study), None
        with suppress(Stopped):
            while len(wanted := curve.wanted()) and not (gap and point):
                part = self._by_blocks.price(state, year, wanted, clock)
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


def _light(price: Price) -> Price:
    return replace(price, point=price.point and price.point.take(np.empty(0, dtype=np.int64)))
