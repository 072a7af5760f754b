"""How near one definite grid comes to serving its load: the dispatch that breaks its limits least.

Every limit may stretch at a price, so there is always an answer. A limit enters once a dispatch breaks it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools, Floats, Ints
from ..master.flows.corridors import INTACT, modes_of
from ..master.flows.jumpers import forest_and_cycles
from ..master.flows.load_flow import LoadFlow
from ..master.flows.outages import OutageFactors, batches, may_fill, outages
from ..master.size import many_blocks
from ..records.options import Options
from ..runtime.clock import Clock, Stopped
from ..solvers import solving
from ..solvers.milp import Milp
from ..study import Study
from .pricing.bids import Bids
from .pricing.every_row import EveryRow

Kind = Literal["balance", "rating", "angle", "outage", "cut-off", "bus-angle"]

_BROKEN = 1e-6  # per unit or radians
_ROWS_A_ROUND, _MOST_ROWS = 200, 8  # of limits, and of the profiles
_MOST_SHARES_KEPT = 3e7
# Prices beside 1 for a unit of overload. Redispatch costs a trifle, so that a round breaks few new limits.
_IMBALANCE, _RADIAN, _REDISPATCH = 1e4, 10.0, 1e-5


@dataclass(frozen=True)
class Excess:
    """A limit that is broken. Flows are one circuit's, in MW; angles are in degrees."""

    kind: Kind
    place: int  # a corridor; a bus for `bus-angle`; an island for `balance`
    value: float  # for `balance`, the power that is lacking, or if negative left over
    limit: float
    block: int
    lost: int = INTACT


class Shortfall(NamedTuple):
    excesses: list[Excess]  # the worst of each limit over the blocks: imbalances, then the greatest first
    size: float  # their priced sum, by which grids are compared
    injections: dict[int, Floats]  # by block


class _Row(NamedTuple):
    kind: Kind
    place: int  # among the modes in force, or a bus
    lost: int = INTACT
    share: float = 0.0


class Strained:
    """The grid of one state, with the outages that its study asks it to survive."""

    def __init__(self, study: Study, state: Bools, clock: Clock) -> None:
        self.study, self.state, self._clock = study, state, clock
        self.modes = modes = modes_of(study, state=state)
        self.network = LoadFlow(modes, np.arange(len(modes.corridor)))
        self._emergency = modes_of(study, emergency=True, state=state).rating / modes.circuits
        self._low, self._high = modes.low / modes.circuits, modes.high / modes.circuits
        self._lost = np.flatnonzero(np.isin(modes.corridor, outages(study)[0]))
        self._factors = OutageFactors(modes, self.network)
        self._kept: dict[int, Floats] = {}
        self._angle_limit = float(np.radians(study.operation.angle_limit_deg or np.inf))
        self._rows: dict[_Row, Floats] = {}  # each with its factors, by bus and then by loop
        self._loops = self._loops_of_couplers()
        idle = np.zeros(modes.buses + self._loops.shape[1])
        self._unloaded = self._flows(idle)
        self._screened = (
            idle + np.nan,
            list[tuple[_Row, float, float]](),
        )  # the last point, and what it breaks

    def shortfall(self, year: int, unserved: dict[int, float] | None = None) -> Shortfall:
        """Of many rows only the worst `unserved` count, which it finds if need be. May raise `Stopped`."""
        worst: dict[tuple[Kind, int, bool], Excess] = {}
        size, injections = 0.0, {}
        for block in self._telling_blocks(year, unserved):
            point, found, priced = self._dispatch(year, block)
            injections[block], size = point[: self.modes.buses], size + priced
            for excess in found:
                key = excess.kind, excess.place, excess.kind == "balance" and excess.value > 0
                worst[key] = max(worst.get(key, excess), excess, key=_beyond)
        ranked = sorted(worst.values(), key=lambda excess: (excess.kind != "balance", -_beyond(excess)))
        return Shortfall(ranked, size, injections)

    def _telling_blocks(self, year: int, unserved: dict[int, float] | None) -> list[int]:
        """With one load shape and no commitment, the highest and the lowest load tell for all between."""
        study = self.study
        if study.varied and many_blocks(study):
            sizes = unserved or EveryRow(study, Options()).price(self.state, year, self._clock).unserved
            return sorted(sizes, key=lambda block: -sizes[block])[:_MOST_ROWS]
        if study.varied:
            return list(range(len(study.blocks)))
        by_load = {block.load: at for at, block in enumerate(study.blocks)}
        loads = by_load if study.operation.dispatch == "commitment" else {min(by_load), max(by_load)}
        return [by_load[load] for load in sorted(loads, reverse=True)]

    def _dispatch(self, year: int, block: int) -> tuple[Floats, list[Excess], float]:
        bids, whole = Bids(self.study, year, block), False
        while True:
            point, stretch, lacking = self._solve(bids, whole)
            # In an island that does not balance, the flows mean nothing.
            off = np.abs(lacking) > _BROKEN
            if not np.allclose(point, self._screened[0], rtol=0, atol=1e-12):
                self._screened = point, list(self._broken(point))
            broken = [entry for entry in self._screened[1] if not off[self._island_of(entry[0])]]
            new = [
                row
                for row, over, _ in sorted(broken, key=lambda entry: -entry[1])
                if row not in self._rows and over > stretch.get((row.kind, row.place), 0.0) + _BROKEN
            ]
            self._take(new[:_ROWS_A_ROUND])
            if not new and (whole or not bids.integer.any()):
                mw = (lacking * self.study.base_mva).tolist()
                found = [Excess("balance", i, mw[i], 0.0, block) for i in np.flatnonzero(off).tolist()]
                found += [excess for row, _, value in broken for excess in self._excesses(row, value, block)]
                size = sum(over * _price(row.kind) for row, over, _ in broken)
                return point, found, size + _IMBALANCE * float(np.abs(lacking[off]).sum())
            whole |= not new

    def _island_of(self, row: _Row) -> int:
        return int(
            self.network.island[row.place if row.kind == "bus-angle" else self.modes.from_bus[row.place]]
        )

    def _solve(self, bids: Bids, whole: bool) -> tuple[Floats, dict[tuple[Kind, int], float], Floats]:
        """Injections and loop flows, the stretch of each limit, and what each island lacks."""
        self._clock.check()
        low, high = bids.bounds(self.state, None)
        start, island, loops = _even_start(bids, low, high), self.network.island, self._loops.shape[1]
        islands, rows, buses = island.max() + 1, list(self._rows), len(island)
        limits = {key: i for i, key in enumerate(dict.fromkeys((row.kind, row.place) for row in rows))}
        given = bids.standing + bids.into_buses @ start

        # Columns: each bid up, each bid down, loop flows, each island's lack and surplus, and the stretches.
        members = sp.csr_array((np.ones(buses), (island, np.arange(buses))))
        factors = np.array(list(self._rows.values())).reshape(len(rows), buses + loops)
        dense = (bids.into_buses.T @ factors[:, :buses].T).T
        flows, round_loops = sp.csr_array(dense * (np.abs(dense) > 1e-9)), sp.csr_array(factors[:, buses:])
        at = np.array([limits[row.kind, row.place] for row in rows], dtype=np.int64)
        stretching = sp.csr_array((np.ones(len(at)), (np.arange(len(at)), at)), shape=(len(at), len(limits)))
        sums, each, gates = members @ bids.into_buses, sp.eye_array(islands), bids.gates.matrix
        matrix = sp.block_array(
            [
                [sums, -sums, None, each, -each, None],
                [flows, -flows, round_loops, None, None, -stretching],
                [-flows, flows, -round_loops, None, None, -stretching],
                [gates, -gates, None, None, None, None],
            ],
            format="csr",
        )
        least, most = (
            np.array([self._room(row) for row in rows]).reshape(-1, 2).T - factors[:, :buses] @ given
        )
        row_high = np.concatenate([-(members @ given), most, -least, -(gates @ start)])
        cost = np.concatenate(
            [
                np.full(2 * len(start), _REDISPATCH * (not whole)),
                np.zeros(loops),
                np.full(2 * islands, _IMBALANCE),
                [_price(kind) for kind, _ in limits],
            ]
        )
        column, ends = np.arange(len(cost)), np.cumsum([len(start), len(start), loops, islands, islands])
        milp = Milp(
            cost,
            0.0,
            matrix,
            np.where(np.arange(len(row_high)) < islands, row_high, -np.inf),
            row_high,
            np.where((column >= ends[1]) & (column < ends[2]), -np.inf, 0.0),
            np.concatenate([high - start, start - low, np.full(len(cost) - ends[1], np.inf)]),
            np.isin(column, len(start) + np.flatnonzero(bids.integer & whole)),
        )
        outcome = solving.solve_in_time(milp, solving.HIGHS, self._clock, 1e-4 * whole)
        if not (outcome.finished and outcome.solutions):
            raise Stopped
        up, down, circulating, lack, surplus, stretch = np.split(outcome.solutions[-1], ends)
        point = np.append(given + bids.into_buses @ (up - down), circulating)
        return point, dict(zip(limits, stretch.tolist(), strict=True)), lack - surplus

    def _flows(self, point: Floats) -> Floats:
        injections, circulating = np.split(point, [self.modes.buses])
        return (
            self.network.flows(injections[:, None])[:, 0] + self._loops @ circulating
        ) / self.modes.circuits

    def _loops_of_couplers(self) -> sp.csr_array:
        """By mode and loop. Round a loop of couplers the flow is free."""
        modes, couplers = self.modes, np.flatnonzero(self.modes.reactance == 0)
        if len(couplers) < 2:
            return sp.csr_array((len(modes.corridor), 0))
        ends = modes.from_bus[couplers], modes.to_bus[couplers]
        in_forest, cycles, _ = forest_and_cycles(*ends, np.zeros(len(couplers)))
        places = sp.eye_array(len(modes.corridor), format="csr")[couplers]
        return sp.csr_array((cycles[np.flatnonzero(~in_forest)] @ places).T)

    def _limits(self, row: _Row) -> tuple[float, float]:
        if row.kind == "rating":
            return self._low[row.place], self._high[row.place]
        most = self._emergency[row.place] if row.kind == "outage" else 0.0
        return (-self._angle_limit, self._angle_limit) if row.kind == "bus-angle" else (-most, most)

    def _room(self, row: _Row) -> Floats:
        """A row's limits, less what phase shifters take of them."""
        if row.kind == "bus-angle":
            taken = self.network.angles(np.zeros((self.modes.buses, 1)))[row.place, 0]
        else:
            taken = self._unloaded[row.place] + row.share * self._unloaded[row.lost]
        return np.array(self._limits(row)) - taken

    def _take(self, rows: Iterable[_Row]) -> None:
        for row in rows:
            if row.kind == "bus-angle":  # B⁻¹ is symmetric
                unit = 1.0 * (np.arange(self.modes.buses) == row.place)
                angles = self.network.angles(unit[:, None], shifted=False)[:, 0]
                self._rows[row] = np.append(angles, np.zeros(self._loops.shape[1]))
            else:
                pair = np.array([row.place, max(row.lost, 0)])
                factors = np.vstack([self.network.distribution_factors(pair), self._loops[pair].toarray().T])
                self._rows[row] = factors @ ([1.0, row.share] / self.modes.circuits[pair])

    def _broken(self, point: Floats) -> Iterator[tuple[_Row, float, float]]:
        """Each broken limit at its worst: its row, the excess, and the flow or angle."""
        flows = self._flows(point)
        over = np.maximum(self._low - flows, flows - self._high)
        yield from ((_Row("rating", m), over[m], flows[m]) for m in np.flatnonzero(over > _BROKEN).tolist())
        angles = self.network.angles(point[: self.modes.buses, None])[:, 0]
        for bus in np.flatnonzero(np.abs(angles) > self._angle_limit + _BROKEN).tolist():
            yield _Row("bus-angle", bus), abs(angles[bus]) - self._angle_limit, angles[bus]
        size, worst = np.abs(flows), dict[int, tuple[_Row, float, float]]()
        for lost in batches(self._lost):
            for k in lost[self._factors.splits[lost] & (size[lost] > _BROKEN)].tolist():
                yield _Row("cut-off", k), size[k], flows[k]
            shares = self._shares(lost)
            limited, at = may_fill(shares, size[lost], self._emergency - size)
            after = flows[limited] + shares[limited, at] * flows[lost[at]]
            over = np.abs(after) - self._emergency[limited]
            order = np.argsort(-over, kind="stable")[: np.sum(over > _BROKEN)]
            for i in order[np.unique(limited[order], return_index=True)[1]].tolist():
                if (m := int(limited[i])) not in worst or over[i] > worst[m][1]:
                    worst[m] = _Row("outage", m, int(lost[at[i]]), shares[m, at[i]]), over[i], after[i]
        yield from worst.values()

    def _shares(self, lost: Ints) -> Floats:
        self._clock.check()
        if (shares := self._kept.get(int(lost[0]))) is None:
            shares = self._factors.of(lost)[0]
            if len(self._lost) * len(shares) <= _MOST_SHARES_KEPT:
                self._kept[int(lost[0])] = shares
        return shares

    def _excesses(self, row: _Row, value: float, block: int) -> Iterator[Excess]:
        modes, base, m = self.modes, self.study.base_mva, row.place
        if row.kind == "bus-angle":
            yield Excess(row.kind, m, abs(np.degrees(value)), np.degrees(self._angle_limit), block)
            return
        found = Excess(
            row.kind, int(modes.corridor[m]), abs(value) * base, self._limits(row)[1] * base, block
        )
        if row.kind != "rating":
            yield replace(found, lost=int(modes.corridor[row.lost if row.kind == "outage" else m]))
            return
        if abs(value) > (rating := modes.rating[m] / modes.circuits[m]) + _BROKEN:
            yield replace(found, limit=rating * base)
        old = self.study.branches
        table, at = (
            (old, found.place) if found.place < len(old) else (self.study.candidates, found.place - len(old))
        )
        across = float(np.degrees(value * modes.circuits[m] * modes.reactance[m] + modes.shift[m]))
        nearest = float(np.clip(across, table.angle_min_deg[at], table.angle_max_deg[at]))
        if abs(across - nearest) > _BROKEN and modes.reactance[m]:
            yield replace(found, kind="angle", value=across, limit=nearest)


def _beyond(excess: Excess) -> float:
    return abs(excess.value - excess.limit)


def _price(kind: Kind) -> float:
    return _RADIAN if kind == "bus-angle" else 1.0


def _even_start(bids: Bids, low: Floats, high: Floats) -> Floats:
    """Every unit on, load shed where it may be, and each unit at the same share of its range for the rest."""
    start = np.where(bids.integer, high, np.clip(0.0, low, high))
    for supply in (bids.shed, bids.steps):
        lacking, offered = -(bids.standing + bids.into_buses @ start).sum(), high[supply].sum()
        start[supply] = high[supply] * np.clip(lacking / max(offered, _BROKEN), 0, 1)
    return start
