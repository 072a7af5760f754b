"""A dispatch's flows, and the few losses among many that bring some circuit to its emergency rating."""

from collections.abc import Callable, Iterator

import numpy as np

from ..base.arrays import Floats, Ints
from ..master.flows.load_flow import FLOW_TOLERANCE
from ..master.flows.outages import Loss, OutageFactors, batches, losses, may_fill
from ..master.master import Master
from ..study.operating import Operating

_VALUES_AT_ONCE = 1_000_000


class Screening:
    """Made from the dispatch alone. Flows and ratings are those of one circuit of each mode in force."""

    def __init__(self, master: Master, point: Operating) -> None:
        self.master, self.point = master, point
        self.network, self.injections = master.load_flow(point)
        rows = self.network.rows
        self.corridors, self.circuits = master.modes.corridor[rows], master.modes.circuits[rows]
        self.emergency_rating = master.emergency_modes.rating[rows] / self.circuits
        self.unshared = self.network.flows(self.injections) / self.circuits[:, None]  # among couplers
        self.flows = master.flows(self.network, self.injections) / self.circuits[:, None]
        self._size = np.abs(self.unshared).max(axis=1)
        self._lost = np.flatnonzero(np.isin(self.corridors, master.outages))
        self._factors = OutageFactors(master.modes, self.network)
        self._suspects: Ints | None = None

    def imbalance(self) -> Floats:
        """By island and block."""
        surplus = np.zeros((self.network.island.max() + 1, self.injections.shape[1]))
        np.add.at(surplus, self.network.island, self.injections)
        return surplus

    def outage_factors(self) -> Iterator[tuple[Ints, Floats]]:
        """A few losses at a time: their positions, and the share of each one's flow that each mode takes."""
        for batch in batches(self._lost):
            yield batch, self._factors.of(batch)[0]

    def reaching(self, floor: Floats, lost: Ints, shares: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Circuits, losses and the flows by block after them. No other pair brings a flow up to its floor."""
        limited, at = may_fill(shares, self._size[lost], floor - self._size)
        for part in in_parts(len(at), self.flows.shape[1]):
            m, k = limited[part], at[part]
            yield m, lost[k], self.unshared[m] + shares[m, k, None] * self.unshared[lost[k]]

    def screen(self, onlooker: Callable[[Ints, Floats], None] = lambda lost, shares: None) -> Ints:
        """The corridors whose loss fills or overloads a circuit, or cuts off power.

        The outage factors are dear, so an `onlooker` may use them too.
        """
        rating, suspect = self.emergency_rating, np.zeros(len(self.corridors), dtype=bool)
        for lost, shares in self.outage_factors():
            suspect[lost] |= self._factors.splits[lost]
            for m, k, after in self.reaching(rating - FLOW_TOLERANCE, lost, shares):
                over = np.abs(after) - rating[m, None]
                unmoved = (np.abs(after - self.flows[m]) <= FLOW_TOLERANCE) & (over <= FLOW_TOLERANCE)
                suspect[k[~((over < -FLOW_TOLERANCE) | unmoved).all(axis=1)]] = True
            onlooker(lost, shares)
        self._suspects = self.corridors[suspect]
        return self._suspects

    def losses(self, corridors: Ints | None = None) -> Iterator[Loss]:
        """Every flow after the loss of each of these corridors, by default those that `screen` gives."""
        if corridors is None:
            corridors = self.screen() if self._suspects is None else self._suspects
        if len(corridors):
            yield from losses(self.master.emergency_modes, self.network, self.injections, corridors)


def in_parts(count: int, width: int) -> Iterator[slice]:
    """Of so many rows, as many at a time as make a small array."""
    step = max(_VALUES_AT_ONCE // width, 1)
    return (slice(start, start + step) for start in range(0, count, step))
