"""A state's network as its switchable elements see it, and how one fault responds to switching them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dgemm

from ...base.arrays import Bools, Complexes, Floats, Ints
from ..linear.series import Series
from ..moves import Moves
from ..network import FaultNetwork, in_phase
from .budget import Budget
from .probes import DenseZ, FactoredZ, ProbeZ

_LEAST_PIVOT = 1e-4
"""Relative to its terms. A move with a smaller pivot (one that cuts off an island) is computed afresh."""


class Ports:
    """Z of one state across each element, then at each inverter's bus.

    Buses that no machine reaches count as grounded.
    """

    def __init__(
        self, network: FaultNetwork, state: Bools, budget: Budget | None = None, z: ProbeZ | None = None
    ) -> None:
        self.network, self.state, self.budget = network, state, budget or Budget()
        self.elements, self.probes = len(network.item), network.probes
        self.live = network.wiring.live_buses(network.wiring.switch_y(state))
        self.touches_dead = ~(self.live[network.from_bus] & self.live[network.to_bus])
        self.any_dead = bool(self.touches_dead.any())
        self.z = z or (DenseZ if self.probes.few else FactoredZ)(network, self.probes, state, self.budget)

    def at(self, state: Bools) -> "Ports":
        """The same network in another state."""
        return Ports(self.network, state, self.budget)

    def fault_at(self, bus: int) -> "Fault":
        probes = self.probes
        z_ff, transfer = self.z.at_bus(bus) if self.live[bus] else (0j, np.zeros(probes.count, dtype=complex))
        self.budget.spend(5, entries=3 * len(self.live) + len(probes.of))
        factors = np.empty((0, probes.count), dtype=complex)
        own = self.z.diagonal[probes.of]
        return Fault(self, bus, self.state, z_ff, transfer[probes.of], own, factors, self._move_z)

    @cached_property
    def island(self) -> Ints:
        """By bus: its island's label."""
        return self.network.islands(self.state)[0]

    @cached_property
    def _move_z(self) -> Complexes:
        return _move_z(self.network, self.state)

    @property
    def angles(self) -> tuple[float, float]:
        return self.network.wiring.angles

    @cached_property
    def _dead_series(self) -> Series:
        wiring = self.network.wiring
        series = wiring.fixed + wiring.switches.with_y(wiring.switch_y(self.state))
        return series.take(~self.live[series.from_bus] & (series.y != 0))

    @cached_property
    def dead_y(self) -> tuple[Ints, Complexes]:
        """The island and admittance of each branch or circuit inside a dead island, but no coupler."""
        inside = self._dead_series.take(np.isfinite(self._dead_series.y))
        return self.island[inside.from_bus], inside.y

    @cached_property
    def balanced(self) -> Bools:
        """By island: whether it is dead with all ratios 1, so that the currents into it sum to zero."""
        balanced = np.bincount(self.island, self.live) == 0
        balanced[self.island[self._dead_series.from_bus[self._dead_series.ratio != 1]]] = False
        return balanced

    @cached_property
    def wakes(self) -> Bools:
        """By element: whether it touches a dead island that has an inverter."""
        network = self.network
        asleep = (np.bincount(self.island, network.injection) > 0)[self.island] & ~self.live
        return asleep[network.from_bus] | asleep[network.to_bus]

    def feeds(self, elements: Ints) -> Floats:
        """What each of these feeds into each balanced island that one of them touches."""
        network = self.network
        start, end = self.island[network.from_bus[elements]], self.island[network.to_bus[elements]]
        labels = np.union1d(start, end)
        labels = labels[self.balanced[labels]]
        return (start[:, None] == labels) / network.ratio[elements, None] - (end[:, None] == labels)


@dataclass(frozen=True, eq=False)
class Fault:
    """A fault at one bus in one state, and how it responds to the elements of its `network`.

    Each element has one *move*: to buy it, in place of any other measure on its branch, or to undo it if it
    is in place. A move adds a·aᵀ/ζ to Y. `Violation.fault` and `Oracle.faults` give a fault.
    """

    ports: Ports  # of a state that is a few moves away (Eq. 13, one at a time)
    bus: int
    state: Bools
    z_ff: complex  # zero if no machine reaches the bus
    transfer: Complexes  # by element, then inverter: aᵀ·Z·e_f
    own: Complexes  # likewise: aᵀ·Z·a, as exact as `ports.z.diagonal`
    factors: Complexes  # Z between the probes is ports.z − factorsᵀ·factors
    move_z: Complexes  # ζ by element: zero to close a coupler, NaN to open one, infinite if nothing changes

    @property
    def network(self) -> FaultNetwork:
        return self.ports.network

    @property
    def moves(self) -> Moves:
        return self.ports.network.moves

    @property
    def budget(self) -> Budget:
        return self.ports.budget

    @property
    def abrupt(self) -> Bools:
        return np.isnan(self.move_z)

    def weakening(self) -> Bools:
        now, after = self.admittances
        return np.abs(after) < np.abs(now)

    def weakens(self, element: int) -> bool:
        if not self.moves.alone[element]:
            return bool(self.weakening()[element])
        wiring = self.network.wiring
        without, bought = abs(wiring.switches.y[wiring.switch[element]]), abs(wiring.bought_y[element])
        return bool(without < bought if self.state[wiring.item[element]] else bought < without)

    def likeness(self, element: int) -> object:
        return (
            (self.ports.probes.of[element], self.move_z[element]) if self.moves.circuit[element] else element
        )

    def reaching(self) -> Bools:
        """The moves that join the bus's island to another, or to earth."""
        network, island = self.network, self.network.islands(self.state)[0]
        start, end = (island[ends] == island[self.bus] for ends in (network.from_bus, network.to_bus))
        return np.asarray(((start != end) | (end & np.isinf(network.ratio))) & (self.admittances[1] != 0))

    def stiffness(self) -> Floats:
        """By element: its entry on the diagonal of H, without what dead islands add."""
        transfer, own = self.transfer[: self.ports.elements], self.own[: self.ports.elements]
        with np.errstate(invalid="ignore"):
            return np.asarray(((self.move_z + own - transfer**2 / self.z_ff) * self.turn).real)

    def impedance_changes(self) -> Complexes:
        """By element: what its move alone adds to Z_ff. Zero where that is not known."""
        count = self.ports.elements
        with np.errstate(all="ignore"):
            change = -(self.transfer[:count] ** 2) / (self.move_z + self.own[:count])
        return np.where(np.isfinite(change) & ~self.ports.touches_dead, change, 0)

    @property
    def turn(self) -> complex:
        """1/ρ."""
        return abs(self.z_ff) / self.z_ff

    @property
    def machines_ka(self) -> float:
        """What the machines feed. Inverters can only add to it."""
        return float(self.ports.network.scale_ka[self.bus]) / abs(self.z_ff) if self.z_ff else 0.0

    @cached_property
    def inverter_phasors(self) -> Complexes:
        network = self.network
        return in_phase(network.injection[network.inverters], self.own[self.ports.elements :])

    @property
    def current_ka(self) -> float:
        """The current, or zero where no machine reaches the bus."""
        if self.ports.network.has_inverters and self.z_ff:
            return self.machines_ka + self._inverters_ka
        return self.machines_ka

    @cached_property
    def _inverters_ka(self) -> float:
        fed = self.inverter_phasors @ self.transfer[self.ports.elements :] / self.z_ff
        return float(self.network.base_ka[self.bus] * abs(fed))

    @cached_property
    def admittances(self) -> tuple[Complexes, Complexes]:
        """By element: the admittance of its circuit or branch now, and after its move."""
        return _admittances(self.network, self.state)

    def between(self, rows: Ints, columns: Ints) -> Complexes:
        """Z between two sets of elements or inverters."""
        rows, columns = self.ports.probes.of[rows], self.ports.probes.of[columns]
        self.ports.budget.spend(0, flops=4 * len(self.factors) * len(rows) * len(columns))
        return self.ports.z.between(rows, columns) - self.factors[:, rows].T @ self.factors[:, columns]

    def curvature(self, elements: Ints) -> tuple[Floats, Complexes]:
        """Re(AᵀZᵍA/ρ) between these elements, where Zᵍ is Z with the bus grounded, and Z across each."""
        at, turn = self.ports.probes.of[elements], self.turn
        z, factors = self.ports.z.between(at, at), self.factors.take(at, axis=1)
        self.ports.budget.spend(0, flops=2 * len(factors) * z.size)
        # Grounding the bus is one more move, with ζ = 0. In reals, Re(x·y) is the dot product of x and ȳ.
        low = np.empty((len(at), len(factors) + 1), dtype=complex)
        low[:, :-1], low[:, -1] = factors.T, self.transfer[elements] / self.z_ff**0.5
        h = z.view(float).reshape(-1, 2).dot((turn.real, -turn.imag)).reshape(z.shape)
        left, right = (low * turn).view(float), low.conj().view(float)
        h = dgemm(-1.0, left.T, right.T, 1.0, h.T, trans_a=True, overwrite_c=True)
        return h, z.diagonal() - (factors * factors).sum(axis=0)

    def gains_ka(self) -> Floats:
        """By element: what its move alone adds to the current, if no inverter turns. Zero at a dead bus."""
        count, network, of = self.ports.elements, self.network, self.ports.probes.of
        self.ports.budget.spend(entries=2 * count)
        with np.errstate(all="ignore"):
            flow = self.transfer[:count] / (self.move_z + self.own[:count])
            driving_ka = network.scale_ka[self.bus]
            if network.has_inverters:
                phasors, at = self.inverter_phasors, of[count:]
                drops = self.ports.z.times(at, phasors) - (self.factors[:, at] @ phasors) @ self.factors
                raised = phasors @ self.transfer[count:] - flow * drops[of[:count]]
                driving_ka = driving_ka + network.base_ka[self.bus] * np.abs(raised)
            gains = driving_ka / np.abs(self.z_ff - flow * self.transfer[:count]) - self.current_ka
        known = np.isfinite(gains)
        return np.where(known & ~self.ports.touches_dead if self.ports.any_dead else known, gains, 0.0)

    def moved(self, element: int) -> "Fault":
        """The same fault after one element's move."""
        state = self.moves.after(self.state, element)
        return self.switched([element], state) or self.at(state)

    def at(self, state: Bools) -> "Fault":
        """The same fault in any other state."""
        return self.ports.at(state).fault_at(self.bus)

    def switched(self, elements: list[int], state: Bools) -> "Fault | None":
        """In the state that the moves of these elements lead to. None if it must be computed afresh."""
        ports, z_ff, transfer, own_z, factors = self.ports, self.z_ff, self.transfer, self.own, self.factors
        moves_z, reversible = self.move_z.copy(), True
        for element in elements:
            ports.budget.spend(2, entries=4 * ports.elements + factors.size / 4)
            move_z, probe = complex(self.move_z[element]), ports.probes.of[element]
            if move_z.real == np.inf:
                reversible = False
                continue
            row = ports.z.row(probe) - factors[:, probe].dot(factors)
            own = complex(row[probe])
            # Across a closed coupler `own` is only rounding, so the pivot is also held against Z_ff.
            least = _LEAST_PIVOT * (abs(move_z) + abs(own) + _LEAST_PIVOT * abs(z_ff))
            if ports.touches_dead[element] or not abs(move_z + own) > least:
                return None
            reversible, moves_z[element] = reversible and bool(move_z and self.moves.alone[element]), -move_z
            root = (move_z + own) ** 0.5
            factor = row / root
            at_bus, spread = complex(transfer[element]) / root, factor[ports.probes.of]
            z_ff, transfer, own_z = z_ff - at_bus**2, transfer - at_bus * spread, own_z - spread**2
            factors = np.concatenate([factors, factor[None]])
        moves_z = moves_z if reversible else _move_z(self.network, state)
        return Fault(ports, self.bus, state, z_ff, transfer, own_z, factors, moves_z)


def _admittances(network: FaultNetwork, state: Bools) -> tuple[Complexes, Complexes]:
    wiring = network.wiring
    after = np.where(state[wiring.item], wiring.switches.y[wiring.switch], wiring.bought_y)
    return wiring.switch_y(state)[wiring.switch], after


def _move_z(network: FaultNetwork, state: Bools) -> Complexes:
    now, after = _admittances(network, state)
    with np.errstate(all="ignore"):
        z = np.where(np.isinf(now), np.nan, np.where(np.isinf(after), 0, 1 / (after - now)))
    return np.where(now == after, np.inf, np.where(network.wiring.contrary, -z, z))
