"""A state's network as its switchable elements see it, and how one fault responds to switching them.

Elements are numbered as in `FaultNetwork.item`. Each has one *move* from a state: to buy it (in place of
any other measure on its branch) or, if it is in place, to undo it. A move adds a·aᵀ/ζ to Y.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..study.arrays import Bools, Complexes, Floats, Ints
from .factor import unit_columns
from .network import FaultNetwork, in_phase

_LEAST_PIVOT = 1e-4
"""Relative to its terms. A move with a smaller pivot (one that cuts off an island) is computed afresh."""


class Ports:
    """Z of one state between the *probes*: across each element, then at each inverter's bus.

    Buses that no machine reaches count as grounded.
    """

    def __init__(self, network: FaultNetwork, state: Bools) -> None:
        self.network, self.state = network, state
        self.elements = len(network.item)
        self.island, self.live = network.islands(state)
        self.touches_dead = ~(self.live[network.from_bus] & self.live[network.to_bus])
        ends = np.concatenate([network.from_bus, network.to_bus, network.inverters])
        self._buses = np.unique(ends)
        block = network.impedances(state, self._buses) if len(ends) else np.empty((0, 0), dtype=complex)
        self.z = self._probe(self._probe(block).T)

    def _probe(self, by_terminal: Complexes) -> Complexes:
        network = self.network
        start, end, inverter = (
            by_terminal[np.searchsorted(self._buses, buses)]
            for buses in (network.from_bus, network.to_bus, network.inverters)
        )
        return np.concatenate([(start.T / network.ratio).T - end, inverter])

    def fault_at(self, bus: int) -> "Fault":
        network = self.network
        z = network.impedance(network.wiring.switch_y(self.state))
        column = z.times(unit_columns(z.size, np.array([bus])))[:, 0] * self.live[bus]
        factors = np.empty((0, len(self.z)), dtype=complex)
        transfer = self._probe(column[self._buses])
        return Fault(self, bus, self.state, complex(column[bus]), transfer, self.z.diagonal(), factors)

    @cached_property
    def dead_islands(self) -> list[tuple[Floats, Complexes, bool]]:
        """For each one that an element touches: what each element feeds into it, the admittances in
        it, and whether the currents into it must sum to zero, as they do where every ratio is 1."""
        network, wiring = self.network, self.network.wiring
        ends = np.stack([network.from_bus, network.to_bus])
        series = wiring.fixed + wiring.switches.with_y(wiring.switch_y(self.state))
        found = []
        for label in np.unique(self.island[ends[~self.live[ends]]]):
            start, end = self.island[ends] == label
            inside = series.take((self.island[series.from_bus] == label) & (series.y != 0))
            found.append((start / network.ratio - end, inside.y, bool(np.all(inside.ratio == 1))))
        return found


@dataclass(frozen=True, eq=False)
class Fault:
    """A fault at one bus in one state, which is a few moves from that of `ports` (Eq. 13, one at a time)."""

    ports: Ports
    bus: int
    state: Bools
    z_ff: complex  # zero if no machine reaches the bus
    transfer: Complexes  # by probe: aᵀ·Z·e_f
    own: Complexes  # by probe: aᵀ·Z·a
    factors: Complexes  # Z between the probes is ports.z − factorsᵀ·factors

    @property
    def network(self) -> FaultNetwork:
        return self.ports.network

    @property
    def machines_ka(self) -> float:
        """What the machines feed. Inverters can only add to it."""
        return float(self.network.scale_ka[self.bus]) / abs(self.z_ff) if self.z_ff else 0.0

    @cached_property
    def inverter_phasors(self) -> Complexes:
        network = self.network
        return in_phase(network.injection[network.inverters], self.own[self.ports.elements :])

    @cached_property
    def current_ka(self) -> float:
        """The current, or zero where no machine reaches the bus."""
        if not (self.network.has_inverters and self.z_ff):
            return self.machines_ka
        fed = self.inverter_phasors @ self.transfer[self.ports.elements :] / self.z_ff
        return self.machines_ka + float(self.network.base_ka[self.bus] * abs(fed))

    @cached_property
    def admittances(self) -> tuple[Complexes, Complexes]:
        """By element: the admittance of its circuit or branch now, and after its move."""
        wiring = self.network.wiring
        after = np.where(self.state[wiring.item], wiring.switches.y[wiring.switch], wiring.bought_y)
        return wiring.switch_y(self.state)[wiring.switch], after

    @cached_property
    def move_z(self) -> Complexes:
        """ζ by element: zero to close a coupler, NaN to open one, and infinite if nothing changes."""
        now, after = self.admittances
        with np.errstate(all="ignore"):
            z = np.where(np.isinf(now), np.nan, np.where(np.isinf(after), 0, 1 / (after - now)))
        return np.where(now == after, np.inf, z)

    def between(self, rows: Ints, columns: Ints) -> Complexes:
        """Z between two sets of probes."""
        return self.ports.z[rows[:, None], columns] - self.factors[:, rows].T @ self.factors[:, columns]

    def grounded(self, rows: Ints, columns: Ints) -> Complexes:
        """The same while the bus is faulted."""
        return self.between(rows, columns) - np.outer(self.transfer[rows] / self.z_ff, self.transfer[columns])

    def gains_ka(self) -> Floats:
        """By element: what its move alone adds to the machines' current. Zero where it meets a dead bus."""
        count = self.ports.elements
        with np.errstate(all="ignore"):
            after = self.z_ff - self.transfer[:count] ** 2 / (self.move_z + self.own[:count])
            gains = self.network.scale_ka[self.bus] / np.abs(after) - self.machines_ka
        return np.where(np.isfinite(gains) & ~self.ports.touches_dead, gains, 0.0)

    def moved(self, element: int) -> "Fault":
        """The same fault after one element's move."""
        wiring, state = self.network.wiring, self.state.copy()
        state[wiring.item[wiring.switch == wiring.switch[element]]] = False
        state[wiring.item[element]] = not self.state[wiring.item[element]]
        move_z, own = complex(self.move_z[element]), complex(self.own[element])
        if move_z.real == np.inf:
            return replace(self, state=state)
        # Across a closed coupler `own` is only rounding, so the pivot is also held against Z_ff.
        least = _LEAST_PIVOT * (abs(move_z) + abs(own) + _LEAST_PIVOT * abs(self.z_ff))
        if self.ports.touches_dead[element] or not abs(move_z + own) > least:
            return Ports(self.network, state).fault_at(self.bus)
        root = (move_z + own) ** 0.5
        factor = (self.ports.z[element] - self.factors[:, element] @ self.factors) / root
        at_bus = complex(self.transfer[element]) / root
        return Fault(
            self.ports,
            self.bus,
            state,
            self.z_ff - at_bus**2,
            self.transfer - at_bus * factor,
            self.own - factor**2,
            np.concatenate([self.factors, factor[None]]),
        )
