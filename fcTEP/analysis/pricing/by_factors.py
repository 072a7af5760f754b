"""A state's dispatch from small dense programs, whose rows are the limits that bind.

Most columns of a large grid rest at a bound, so a program holds only those that the prices have asked for.
The answer is that of the whole: no limit is broken, and no column left out would lower the cost.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
import scipy.sparse as sp

from ...base.arrays import Bools, Floats, Ints
from ...master.flows.limits import FlowLimits, Pair
from ...master.flows.ports import Elements
from ...master.master import Master
from ...runtime.clock import Clock
from ...solvers import solving
from ...solvers.milp import Milp, Outcome
from ...study.operating import Operating, WatchedRating
from .bids import Bids
from .price import Desk, Price, Sketch, together
from .promise import promise

_FEW_COLUMNS = 300  # so many are all taken in
_ENTERING, _NEAREST = 150, 40  # columns that join in one round, and that stay for the next state
_ROWS_A_ROUND = 150
_NEARLY = 0.97  # of a limit: a row that comes so near joins with the broken ones, and stays
_PENALTY = 100.0  # on a broken row, over the greatest price; it keeps a program with few columns feasible
_BLOCKS_AT_ONCE = 64  # that share a screening of the outages
_ROUGHLY = 1e-4  # the gap of a sketch's unit commitment
_MOST_KEPT = 500  # blocks of all years


@dataclass
class _Start:
    """What served the last state in one block of one year."""

    bids: Bids
    pairs: list[Pair]
    working: Bools
    values: Floats  # only those at a bound count


class ByFactors:
    def __init__(self, master: Master, desk: Desk) -> None:
        self._master, self._desk = master, desk
        self._starts: dict[tuple[int, int], _Start] = {}
        self._limits: FlowLimits | None = None  # of the last state

    def price(
        self, state: Bools, year: int, blocks: Ints, clock: Clock, gap: float, on: Bools | None
    ) -> Price:
        limits, parts = self._limits_of(state), list[Price]()
        for some in np.split(blocks, np.arange(_BLOCKS_AT_ONCE, len(blocks), _BLOCKS_AT_ONCE)):
            programs = [self._program(limits, year, block, on) for block in some.tolist()]
            unsure = programs
            while unsure:
                for program in unsure:
                    if program.solve(clock, gap).point is None:
                        return together([program.price])
                flows = np.column_stack([program.flows for program in unsure])
                found = limits.worst_losses(flows, clock.check)
                unsure = [program for program, new in zip(unsure, found, strict=True) if program.take(new)]
            parts += [program.price for program in programs]
        return together(parts)

    def sketch(self, state: Bools, year: int, clock: Clock) -> Sketch:
        limits, cost, saving = self._limits_of(state), 0.0, np.zeros(len(state))
        for block in range(len(self._master.study.blocks)):
            program = self._program(limits, year, block, None)
            cost += program.solve(clock, _ROUGHLY).cost
            if cost == inf:
                clock.check()
                break
            saving += program.promise(self._elements)
        return Sketch(cost, saving)

    def breaks_angle_limit(self, point: Operating) -> bool:
        """Eq. 38, of which the factors know nothing."""
        if (degrees := self._master.study.operation.angle_limit_deg) is None:
            return False
        network, injections = self._master.load_flow(point)
        return bool(np.abs(network.angles(injections)).max() > np.radians(degrees))

    @cached_property
    def _elements(self) -> Elements:
        return Elements(self._master.study, self._master.modes)

    def _limits_of(self, state: Bools) -> FlowLimits:
        if self._limits is None or (self._limits.state != state).any():
            self._limits = self._master.limits(state.copy())
        return self._limits

    def _program(self, limits: FlowLimits, year: int, block: int, on: Bools | None) -> "_Program":
        if (start := self._starts.get((year, block))) is None:
            bids = Bids(self._master.study, year, block)
            start = _Start(bids, [], np.zeros(len(bids.cost), dtype=bool), np.zeros(len(bids.cost)))
            like = [s for (t, b), s in self._starts.items() if b == block and len(s.values) == len(bids.cost)]
            start = replace(like[-1], bids=bids) if like else start
            if len(self._starts) < _MOST_KEPT:
                self._starts[year, block] = start
        return _Program(limits, self._desk, start, block, on)


class _Program:
    """One block."""

    def __init__(self, limits: FlowLimits, desk: Desk, start: _Start, block: int, on: Bools | None) -> None:
        self._limits, self._desk, self._start, self._block = limits, desk, start, block
        self._bids = bids = start.bids
        self._low, self._high = bids.bounds(limits.state, on)
        self._pairs = limits.present(start.pairs)
        self._pool = limits.present([watch[1:] for watch in sorted(desk.watched[block], key=str)])
        whole = len(bids.cost) <= _FEW_COLUMNS or bids.integer.any() or desk.solver != solving.HIGHS
        self._sifting = not whole and bids.cost.any() and np.isfinite(self._high - self._low).all()
        self._working = start.working | (not self._sifting)
        self._values = np.where(start.values > self._low, self._high, self._low)
        self.price, self.flows = Price(), np.zeros(0)
        self._duals: Floats | None = None

    def promise(self, elements: Elements) -> Floats:
        bids, limits, islands = self._bids, self._limits, self._limits.network.island.max() + 1
        if self._duals is None:
            return np.full(len(limits.state), np.nan)
        duals = self._duals[islands : islands + len(self._pairs)]
        return promise(elements, limits, self._pairs, duals, bids.standing + bids.into_buses @ self._values)

    def take(self, pairs: list[Pair]) -> bool:
        """Add limits to the program. False if it had them all."""
        held = set(self._pairs)
        new = [pair for pair in dict.fromkeys(pairs) if pair not in held][:_ROWS_A_ROUND]
        self._pairs += new
        self._desk.watched[self._block].update(WatchedRating(self._block, *pair) for pair in new)
        return bool(new)

    def solve(self, clock: Clock, gap: float) -> Price:
        """The cheapest dispatch within the intact network's limits and those known to have mattered."""
        bids, limits = self._bids, self._limits
        while True:
            clock.check()
            factors, low, high = limits.rows(self._pairs)
            milp = self._milp(factors, low, high)
            outcome = self._desk.solve(milp, gap, clock)
            if not outcome.solutions or (self._sifting and not outcome.finished):
                self.price = Price(None, inf, True) if outcome.finished else Price()
                return self.price
            self._values[self._working], stretched = np.split(outcome.solutions[-1], [self._working.sum()])
            nodal, gains = self._gains(factors, outcome)
            entering = np.argsort(-gains, kind="stable")[:_ENTERING]
            entering = entering[gains[entering] > 1e-12 * abs(outcome.bound)]
            self._working[entering] = True
            self.flows = limits.flows(bids.standing + bids.into_buses @ self._values)
            if len(entering) == _ENTERING and stretched.any():  # the flows say little as yet
                continue
            if self.take(limits.broken(self.flows, self._pool, _NEARLY)) or len(entering):
                continue
            if stretched.any() or (self._sifting and nodal is None):  # without prices, nothing may rest
                self._sifting, self._working[:] = False, True
                continue
            final = outcome.finished and not (gap and milp.choices)
            self.price = Price(bids.point(self._values, limits.state), outcome.bound - gains.sum(), final)
            self._remember(nodal)
            self._duals = outcome.duals
            return self.price

    def _milp(self, factors: Floats, low: Floats, high: Floats) -> Milp:
        bids, working = self._bids, np.flatnonzero(self._working)
        resting = np.where(self._working, 0.0, self._values)
        given = factors @ (bids.standing + bids.into_buses @ resting)
        dense = (bids.into_buses[:, working].T @ factors.T).T
        matrix = sp.csr_array(np.where(np.abs(dense) < 1e-9, 0.0, dense))
        offset, bounds = bids.offset + bids.cost @ resting, (self._low[working], self._high[working])
        milp = Milp(
            bids.cost[working], offset, matrix, low - given, high - given, *bounds, bids.integer[working]
        )
        if not self._sifting:
            return milp.with_rows(bids.gates)
        return milp.elastic(_PENALTY * np.abs(bids.cost).max())

    def _gains(self, factors: Floats, outcome: Outcome) -> tuple[Floats | None, Floats]:
        """The price of power at each bus, and the most that each resting column could save."""
        if outcome.duals is None:
            return None, np.zeros(len(self._values))
        nodal = outcome.duals[: len(factors)] @ factors
        reduced = self._bids.cost - nodal @ self._bids.into_buses
        way = np.where(reduced > 0, self._low, self._high) - self._values
        return nodal, np.where(self._working, 0.0, -reduced * way)

    def _remember(self, nodal: Floats | None) -> None:
        start, values = self._start, self._values
        loading = self._limits.loading(self.flows, self._pairs)
        start.pairs = [pair for pair, share in zip(self._pairs, loading, strict=True) if share > _NEARLY]
        start.values, start.working = values.copy(), (values > self._low) & (values < self._high)
        if nodal is not None:
            reduced = self._bids.cost - nodal @ self._bids.into_buses
            start.working[np.argsort(np.abs(reduced), kind="stable")[: start.working.sum() + _NEAREST]] = True
