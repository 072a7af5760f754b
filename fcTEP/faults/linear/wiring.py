"""A fault network, sorted into what is fixed and what a state switches."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from ...base.graph import islands
from .factor import Factor
from .series import Series

_NEAR = 16  # switches from a machine: so far, spreading step by step is quicker than a graph search


@dataclass
class Tally:
    """The work on the sparse factors of one network."""

    factorisations: int = 0
    updates: int = 0  # rank-1 updates and downdates of a Cholesky factor


@dataclass(eq=False)
class Wiring:
    """The elements of a fault network, and its islands in any state.

    A *switch* is a candidate circuit, a condenser, or a branch that has measures. Buying `item[k]` sets the
    admittance of switch `switch[k]` to `bought_y[k]`; in the zero sequence an item may have several. An
    *area* is an island of the fixed branches alone.
    """

    buses: int
    fixed: Series
    switches: Series  # with nothing bought
    item: Ints
    switch: Ints
    bought_y: Complexes
    typical_y: complex  # an admittance of the grid's own order, for where any would do
    source_bus: Ints
    source_y: Complexes
    source_current: Floats
    unknown: Bools  # by source: its data is missing, and its values here only stand in
    contrary: Bools  # by element: it works against its item, as a line's capacitance does

    def __post_init__(self) -> None:
        self.tally, at = Tally(), self.source_bus
        self.shunt_y = np.zeros(self.buses, dtype=complex)
        np.add.at(self.shunt_y, at, self.source_y)
        self.injection = np.bincount(at, self.source_current, minlength=self.buses).astype(float)

        self.area = islands(self.buses, self.fixed.from_bus, self.fixed.to_bus)
        self.fed = np.bincount(self.area, self.shunt_y != 0) > 0  # by area: it has a machine of its own
        self._ends = self.area[np.stack([self.switches.from_bus, self.switches.to_bus])]
        self._earthing = np.flatnonzero(np.isinf(self.switches.ratio))

    def factor(self, switch_y: Complexes, shunt_y: Complexes) -> Factor:
        """A fresh factor of Y, with these admittances in the switches and to ground."""
        self.tally.factorisations += 1
        return Factor(self.fixed + self.switches.with_y(switch_y), shunt_y)

    def switch_y(self, state: Bools) -> Complexes:
        """Each switch's admittance in a state."""
        y, bought = self.switches.y.copy(), state[self.item]
        y[self.switch[bought]] = self.bought_y[bought]
        return y

    def live_areas(self, switch_y: Complexes) -> Bools:
        """Which areas a machine reaches."""
        if self._all_fed:
            return self.fed
        live, ends = self.fed.copy(), self._ends[:, switch_y != 0]
        if len(self._earthing):
            live[self._ends[1, self._earthing[switch_y[self._earthing] != 0]]] = True
        for _ in range(_NEAR):
            frontier = live[ends[0]] != live[ends[1]]
            if not frontier.any():
                return live
            live[ends[:, frontier]] = True
        island = islands(len(live), *ends)
        return np.bincount(island, live)[island] > 0

    @cached_property
    def angles(self) -> tuple[float, float]:
        """The range of the angles of the impedances in any state, or ±∞ if it spans half a turn.

        Z_jj = Σ z·|i|² over branches and machines, so its angle stays in that range.
        """
        y = np.concatenate([self.fixed.y, self.switches.y, self.bought_y, self.shunt_y])
        angles = -np.angle(y[np.isfinite(y) & (y != 0)])
        narrow = len(angles) and np.ptp(angles) < np.pi - 1e-6
        return (float(angles.min()), float(angles.max())) if narrow else (-np.inf, np.inf)

    def live_buses(self, switch_y: Complexes) -> Bools:
        return self.live_areas(switch_y)[self.area]

    @cached_property
    def _all_fed(self) -> bool:
        return bool(self.fed[self._ends].all())

    def islands(self, switch_y: Complexes) -> Ints:
        """The label of each bus's island."""
        return islands(len(self.fed), *self._ends[:, switch_y != 0])[self.area]


def side_by_side(parts: list[Wiring], injecting: float) -> Wiring:
    """Several networks as one, in which only the first has inverters, with this share of their current."""
    first_bus = np.cumsum([0, *(part.buses for part in parts)])
    first_switch = np.cumsum([0, *(len(part.switches) for part in parts)])

    def series(name: str) -> Series:
        each = zip((getattr(part, name) for part in parts), first_bus, strict=False)
        return reduce(add, (replace(s, from_bus=s.from_bus + at, to_bus=s.to_bus + at) for s, at in each))

    return Wiring(
        buses=int(first_bus[-1]),
        fixed=series("fixed"),
        switches=series("switches"),
        item=np.concatenate([part.item for part in parts]),
        switch=np.concatenate([part.switch + at for part, at in zip(parts, first_switch, strict=False)]),
        bought_y=np.concatenate([part.bought_y for part in parts]),
        typical_y=parts[0].typical_y,
        source_bus=np.concatenate([part.source_bus + at for part, at in zip(parts, first_bus, strict=False)]),
        source_y=np.concatenate([part.source_y for part in parts]),
        source_current=np.concatenate(
            [p.source_current * injecting * (at == 0) for at, p in enumerate(parts)]
        ),
        unknown=np.concatenate([part.unknown for part in parts]),
        contrary=np.concatenate([part.contrary for part in parts]),
    )
