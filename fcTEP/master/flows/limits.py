"""The limits on one state's flows, intact and after each loss, as rows over the buses' injections."""

from collections.abc import Callable, Sequence

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.graph import islands
from .corridors import INTACT, CorridorModes
from .load_flow import LoadFlow
from .outages import OutageFactors, batches, may_fill

Pair = tuple[int, int]
"""A limit: the corridor that is lost, or INTACT, and the corridor whose flow is limited."""

BROKEN = 1e-7
"""Per unit over a rating: no more than a solver lets pass, so that all forms agree."""


class Undetermined(Exception):
    """The injections alone do not give the flows: couplers form a loop, or reactances cancel."""


class FlowLimits:
    """Flows are those of one circuit of each mode in force."""

    def __init__(self, modes: CorridorModes, emergency: CorridorModes, outages: Ints, state: Bools) -> None:
        self.state, rows = state, np.flatnonzero(modes.in_force(state))
        self.network, self._circuits, self.corridors = (
            LoadFlow(modes, rows),
            modes.circuits[rows],
            modes.corridor[rows],
        )
        couplers = rows[modes.reactance[rows] == 0]
        joined = islands(modes.buses, modes.from_bus[couplers], modes.to_bus[couplers])
        if self.network.singular or len(couplers) + joined.max() + 1 > modes.buses:
            raise Undetermined
        self._low, self._high = modes.low[rows] / self._circuits, modes.high[rows] / self._circuits
        self._emergency = emergency.rating[rows] / self._circuits
        self._losses = OutageFactors(modes, self.network)
        self._lost = np.flatnonzero(np.isin(self.corridors, outages))
        self._place = dict(zip(self.corridors.tolist(), range(len(rows)), strict=True)) | {INTACT: INTACT}
        self._circulating = self.flows(np.zeros(modes.buses))
        self._factors: dict[int, Floats] = {}  # by place
        self._shares: dict[Pair, float] = {}  # of the lost circuit's flow, which the limited one takes

    def flows(self, injections: Floats) -> Floats:
        return self.network.flows(injections[:, None])[:, 0] / self._circuits

    def flows_by_case(self, injections: Floats) -> Floats:
        return self.network.flows(injections) / self._circuits[:, None]

    def overloads(self, flows: Floats) -> list[list[Pair]]:
        """For each column of flows: the intact limits that it breaks, the worst first."""
        over = np.maximum(self._low[:, None] - flows, flows - self._high[:, None])
        found: list[list[Pair]] = [[] for _ in range(flows.shape[1])]
        rows, columns = np.nonzero(over > BROKEN)
        order = np.argsort(-over[rows, columns], kind="stable")
        for corridor, column in zip(
            self.corridors[rows[order]].tolist(), columns[order].tolist(), strict=True
        ):
            found[column].append((INTACT, corridor))
        return found

    def present(self, pairs: Sequence[tuple[int, int | None]]) -> list[Pair]:
        """Those that this state has."""
        return [(k, m) for k, m in pairs if k in self._place and m is not None and m in self._place]

    def rows(self, pairs: Sequence[Pair]) -> tuple[Floats, Floats, Floats]:
        """Factors by row and bus, and their least and greatest sums: the islands' balances, then pairs."""
        lost, limited, share, low, high = self._terms(pairs)
        lost = np.where(share == 0, limited, lost)
        if new := sorted({*lost.tolist(), *limited.tolist()} - self._factors.keys()):
            found = self.network.distribution_factors(np.array(new)) / self._circuits[new]
            self._factors.update(zip(new, np.ascontiguousarray(found.T), strict=True))
        island = self.network.island
        balance, zero = island == np.arange(island.max() + 1)[:, None], np.zeros(island.max() + 1)
        terms = zip(limited.tolist(), lost.tolist(), share.tolist(), strict=True)
        factors = np.vstack([balance, *(self._factors[m] + s * self._factors[k] for m, k, s in terms)])
        given = self._circulating[limited] + share * self._circulating[lost]
        return 1.0 * factors, np.append(zero, low - given), np.append(zero, high - given)

    def loading(self, flows: Floats, pairs: Sequence[Pair]) -> Floats:
        """1 at a limit, and 0 midway between the two."""
        return _loading(*self._after(flows, pairs))

    def broken(self, flows: Floats, known: Sequence[Pair], nearly: float) -> list[Pair]:
        """The intact limits and the known ones that are broken, the worst first, then those nearly reached.

        Of a circuit's limits only the worst is given, which usually settles the rest.
        """
        intact = np.flatnonzero(_loading(flows, self._low, self._high) > nearly)
        pairs = [*((INTACT, corridor) for corridor in self.corridors[intact].tolist()), *known]
        after, low, high = self._after(flows, pairs)
        over, loading = np.maximum(low - after, after - high) > BROKEN, _loading(after, low, high)
        worst: dict[int, Pair] = {}
        for at in np.lexsort((-loading, ~over))[: np.sum(over | (loading > nearly)) * over.any()].tolist():
            worst.setdefault(pairs[at][1], pairs[at])
        return list(worst.values())

    def worst_losses(self, flows: Floats, check: Callable[[], None]) -> list[list[Pair]]:
        """For each column of flows: every circuit that a loss overloads, with the worst such loss."""
        if not len(self._lost):
            return [[] for _ in range(flows.shape[1])]
        worst, cause = np.full(flows.shape, BROKEN), np.full(flows.shape, INTACT)
        size = np.abs(flows).max(axis=1)
        room = self._emergency - size
        for batch in batches(self._lost):
            check()
            shares = self._shares_of(batch)
            limited, at = may_fill(shares, size[batch], room)
            over = np.abs(flows[limited] + shares[limited, at, None] * flows[batch[at]])
            over -= self._emergency[limited, None]
            np.maximum.at(worst, limited, over)
            row, column = np.nonzero(over >= worst[limited])
            cause[limited[row], column] = batch[at[row]]
        splitting = self._lost[self._losses.splits[self._lost]]  # what is cut off must balance by itself
        row, column = np.nonzero(np.abs(flows[splitting]) > BROKEN)
        cause[splitting[row], column] = splitting[row]
        found = []
        for causes, excess in zip(cause.T, worst.T, strict=True):
            ranked = np.argsort(-excess, kind="stable")
            ranked = ranked[causes[ranked] != INTACT]
            found.append(list(zip(*self.corridors[[causes[ranked], ranked]].tolist(), strict=True)))
        return found

    def _after(self, flows: Floats, pairs: Sequence[Pair]) -> tuple[Floats, Floats, Floats]:
        lost, limited, share, low, high = self._terms(pairs)
        return flows[limited] + share * flows[lost], low, high

    def _terms(self, pairs: Sequence[Pair]) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """Each limit as low ≤ flow[limited] + share · flow[lost] ≤ high."""
        places = [(self._place[k], self._place[m]) for k, m in pairs]
        lost, limited = np.array(places, dtype=np.int64).reshape(-1, 2).T
        after = lost != INTACT
        new = np.flatnonzero([k != INTACT and (k, m) not in self._shares for k, m in pairs])
        for batch in batches(np.unique(lost[new])):
            here = new[np.isin(lost[new], batch)]
            shares = self._shares_of(batch)[limited[here], np.searchsorted(batch, lost[here])]
            self._shares.update(zip((pairs[at] for at in here.tolist()), shares.tolist(), strict=True))
        share = np.array([self._shares.get(pair, 0.0) for pair in pairs])
        most = self._emergency[limited]
        if (own := lost == limited).any():
            cut = own & self._losses.splits[lost]
            most, share = np.where(cut, 0.0, most), np.where(cut, 0.0, share)
        low, high = np.where(after, -most, self._low[limited]), np.where(after, most, self._high[limited])
        return lost, limited, share, low, high

    def _shares_of(self, batch: Ints) -> Floats:
        shares, singular = self._losses.of(batch)
        if singular.any():
            raise Undetermined
        return shares


def _loading(flows: Floats, low: Floats, high: Floats) -> Floats:
    with np.errstate(all="ignore"):
        half = np.fmin((high - low) / 2, np.maximum(np.minimum(np.abs(low), np.abs(high)), 1.0) * 1e3)
        return np.nan_to_num(1 + np.maximum(low - flows, flows - high) / np.maximum(half, BROKEN), nan=0.0)
