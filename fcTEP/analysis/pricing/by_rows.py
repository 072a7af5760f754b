"""A state's dispatch in many rows of the profiles, from one small program whose bounds change.

Its rows are the limits that have mattered. Those that a dispatch breaks are added, and the rows that broke
them are solved again. Whatever this program cannot settle is priced block by block.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
import scipy.sparse as sp

from ...base.arrays import Bools, Floats, Ints
from ...master.constraints.dispatch import Units, injection, link_ends, load_pu, transfer_limits
from ...master.flows.corridors import at_buses
from ...master.flows.limits import FlowLimits, Pair, Undetermined
from ...master.master import Master
from ...records.options import Options
from ...runtime.clock import Clock, Stopped
from ...runtime.parcels import Resident
from ...solvers.repeated import solve_each
from ...study import Study
from ...study.operating import Operating, joined
from ..verification import hourly_costs
from .bids import Steps
from .by_blocks import ByBlocks
from .cost_curve import hour_by_hour

_SCOUTS = 16  # rows that go ahead, and find most of the limits
_LIMITS_A_ROUND = 60
_MOST_KEPT = 400  # limits; beyond that, only those that were binding go on to other rows
_SURELY_SHORT = 1e-5  # per unit. A row that lacks less is left to the solver's own tolerances.


@dataclass(frozen=True, eq=False)
class Rows:
    """Some blocks, priced. If any is `unserved`, the rest says nothing."""

    blocks: Ints
    point: Operating | None
    costs: Floats  # by block, for an hour
    slopes: Floats  # by profile and block: about how that cost changes with the share. NaN if unknown.
    unserved: dict[int, float]  # by block: how much its limits must stretch, or 1 if that is unknown
    pairs: list[Pair]
    seconds: float = 0.0

    @classmethod
    def together(cls, parts: Sequence["Rows"]) -> "Rows":
        """In the order of their blocks."""
        unserved = {block: size for part in parts for block, size in part.unserved.items()}
        order = np.argsort(blocks := np.concatenate([part.blocks for part in parts]))
        point = None if unserved else joined([part.point for part in parts if part.point]).take(order)
        costs, slopes = np.concatenate([p.costs for p in parts]), np.hstack([p.slopes for p in parts])
        pairs = list(dict.fromkeys(pair for part in parts for pair in part.pairs))
        return cls(blocks[order], point, costs[order], slopes[:, order], unserved, pairs)


class ByRows(Resident):
    def __init__(self, study: Study, options: Options) -> None:
        super().__init__(study, options)
        self._study, self._master = study, Master(study)
        self._by_blocks = ByBlocks(hour_by_hour(study), options)
        self._limits: FlowLimits | None = None  # of the last state

    def price_apart(
        self, state: Bools, year: int, blocks: Ints, pairs: list[Pair], seconds: float
    ) -> Rows | None:
        """For a worker. None if time ran out."""
        try:
            return self.price(state, year, blocks, pairs, Clock(seconds))
        except Stopped:
            return None

    def price(self, state: Bools, year: int, blocks: Ints, pairs: list[Pair], clock: Clock) -> Rows:
        """`pairs` are limits that are likely to bind. Raises `Stopped` if time runs out."""
        started, parts, rest = perf_counter(), [], blocks
        if self._study.operation.dispatch != "commitment":
            try:
                if self._limits is None or (self._limits.state != state).any():
                    self._limits = self._master.limits(state.copy())
                parts.append(_Program(self._study, self._limits, year, blocks, pairs).solve(clock))
                rest = np.setdiff1d(blocks, parts[0].blocks)
            except Undetermined:
                pass
        if len(rest) and not (parts and parts[0].unserved):
            parts.append(self._block_by_block(state, year, rest, clock))
        return replace(Rows.together(parts), seconds=perf_counter() - started)

    def _block_by_block(self, state: Bools, year: int, blocks: Ints, clock: Clock) -> Rows:
        unknown = np.full((len(self._study.conditions.shares), len(blocks)), np.nan)

        def dispatch(some: Ints) -> Operating | None:
            if not (price := self._by_blocks.price(state, year, some, clock)).final:
                raise Stopped
            return price.point

        if (point := dispatch(blocks)) is not None:
            return Rows(blocks, point, hourly_costs(self._study, point), unknown, {}, [])
        suspects = blocks
        while len(suspects) > 1:
            first, second = np.array_split(suspects, 2)
            suspects = first if dispatch(first) is None else second
        return Rows(blocks, None, unknown[0], unknown, {int(suspects[0]): 1.0}, [])


class _Program:
    """The columns are the steps of the cost curves, the links, and shedding. Arrays are by block last."""

    def __init__(self, study: Study, limits: FlowLimits, year: int, blocks: Ints, pairs: list[Pair]) -> None:
        self._study, self._limits, self._year, self._blocks = study, limits, year, blocks
        self._pairs, self._units = limits.present(pairs), Units.of(study, year, blocks)
        steps, load = Steps.of(study, self._units), load_pu(study, year, blocks).clip(min=0)
        used, unserved = steps.width.any(axis=1), study.operation.shedding_cost_per_mwh
        self._owner, self._shedding = (
            steps.owner[used],
            np.flatnonzero(load.any(axis=1) & (unserved is not None)),
        )
        there = np.append(
            np.ones(len(study.links), dtype=bool), limits.state[study.investments.of_kind("dc")]
        )
        links, each = transfer_limits(study) * there[:, None], np.ones(len(blocks))

        shedding_price = np.full(len(self._shedding), study.base_mva * (unserved or 0.0))
        self._cost = np.concatenate([steps.slope[used], np.zeros(len(links)), shedding_price])
        self._high = np.vstack([steps.width[used], np.outer(links[:, 1], each), load[self._shedding]])
        self._low, self._ends = np.zeros_like(self._high), np.cumsum([len(self._owner), len(links)])
        self._low[slice(*self._ends)] = links[:, :1]
        raising, shed = (
            at_buses(at, len(load)) for at in (study.generators.bus[self._owner], self._shedding)
        )
        self._into_buses = sp.hstack([raising, link_ends(study), shed], format="csc")
        self._standing = injection(study, year, blocks, self._units.pmin, 0.0, np.zeros((0, 1)))

        self._values, self._nodal = np.zeros_like(self._high), np.zeros_like(load)
        self._binding: set[Pair] = set()

    def solve(self, clock: Clock) -> Rows:
        """The blocks that it could settle."""
        every, failed = np.arange(len(self._blocks)), []
        scouts = every[:: max(len(every) // _SCOUTS, 1)]
        for waiting in (scouts, np.setdiff1d(every, scouts)):
            while len(waiting):
                clock.check()
                optimal = self._solve(waiting)
                failed += waiting[~optimal].tolist()
                waiting = self._insecure(waiting[optimal], clock)
        unserved = self._shortfalls(np.array(failed)) if failed else {}
        settled = np.setdiff1d(every, failed)
        point = self._point(settled)
        if (degrees := self._study.operation.angle_limit_deg) is not None:
            angles = self._limits.network.angles(self._injections(settled))
            within = np.abs(angles).max(axis=0, initial=0.0) <= np.radians(degrees)
            settled, point = settled[within], point.take(np.flatnonzero(within))
        kept = self._pairs if len(self._pairs) <= _MOST_KEPT else sorted(self._binding)
        return Rows(
            point.blocks, point, hourly_costs(self._study, point), self._slopes(settled), unserved, kept
        )

    def _bounds(self, columns: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """The rows' factors by bus, the matrix, and the bounds by case."""
        factors, least, most = self._limits.rows(self._pairs)
        given = factors @ self._standing[:, columns]
        sides = (self._low, least), (self._high, most)
        low, high = (np.vstack([own[:, columns], rows[:, None] - given]).T for own, rows in sides)
        return factors, (self._into_buses.T @ factors.T).T, low, high

    def _solve(self, columns: Ints) -> Bools:
        factors, matrix, low, high = self._bounds(columns)
        values, duals, optimal = solve_each(self._cost, matrix, low, high)
        self._values[:, columns], self._nodal[:, columns] = values.T, (duals @ factors).T
        binding = np.count_nonzero(duals[:, len(factors) - len(self._pairs) :], axis=0)
        self._binding.update(pair for pair, binds in zip(self._pairs, binding, strict=True) if binds)
        return optimal

    def _injections(self, columns: Ints) -> Floats:
        return np.asarray(self._standing[:, columns] + self._into_buses @ self._values[:, columns])

    def _insecure(self, columns: Ints, clock: Clock) -> Ints:
        """Those that break a limit which the program lacks. It then has the worst of those."""
        if not len(columns):
            return columns
        held, flows = set(self._pairs), self._limits.flows_by_case(self._injections(columns))
        broken = zip(
            self._limits.overloads(flows), self._limits.worst_losses(flows, clock.check), strict=True
        )
        lacking = [[pair for pair in (*intact, *after) if pair not in held] for intact, after in broken]
        ranked = sorted((rank, pair) for pairs in lacking for rank, pair in enumerate(pairs))
        self._pairs += list(dict.fromkeys(pair for _, pair in ranked))[:_LIMITS_A_ROUND]
        return columns[[bool(pairs) for pairs in lacking]]

    def _shortfalls(self, columns: Ints) -> dict[int, float]:
        """By block: how far the rows must stretch in all, where that is sure to be too far."""
        _, matrix, low, high = self._bounds(columns)
        (rows, own), stretch = matrix.shape, np.eye(len(matrix))
        low, high = (np.insert(b, [own] * 2 * rows, end, axis=1) for b, end in ((low, 0.0), (high, np.inf)))
        cost = np.append(np.zeros(own), np.ones(2 * rows))
        sizes = solve_each(cost, np.hstack([matrix, stretch, -stretch]), low, high).values @ cost
        short = sizes > _SURELY_SHORT
        return dict(zip(self._blocks[columns[short]].tolist(), sizes[short].tolist(), strict=True))

    def _point(self, columns: Ints) -> Operating:
        steps, transfer, unserved = np.split(self._values[:, columns], self._ends)
        output = self._units.pmin[:, columns] + at_buses(self._owner, len(self._units.pmin)) @ steps
        shed, on = at_buses(self._shedding, len(self._nodal)) @ unserved, np.ones(output.shape, dtype=bool)
        x = self._limits.state.astype(float)
        return Operating(self._year, x, 0.0, self._blocks[columns], on, output, shed, transfer)

    def _slopes(self, columns: Ints) -> Floats:
        """More load costs its bus's price, and more output saves that less its own."""
        study, blocks, conditions = self._study, self._blocks[columns], self._study.conditions
        units, per_mwh, profiles = (
            study.generators,
            self._nodal[:, columns] / study.base_mva,
            len(conditions.shares),
        )
        peaks_mw = np.column_stack([study.peak_load_mw(self._year, s) for s in study.scenarios or (None,)])
        loads = (
            per_mwh.clip(max=study.operation.shedding_cost_per_mwh) * peaks_mw[:, conditions.scenario[blocks]]
        )
        margins = (per_mwh[units.bus] - units.cost_per_mwh[:, None]).clip(min=0) * study.running(
            self._year, blocks
        )
        saved = at_buses(conditions.output_profile, profiles) @ (margins * units.pmax_mw[:, None])
        return np.asarray(at_buses(conditions.load_profile, profiles) @ loads - saved)
