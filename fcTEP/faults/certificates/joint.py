"""One duty's fault at one bus, as a fault in each of the sequence networks that it needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Bools, Floats, Ints
from ..duties import Seen
from ..joint_network import JointNetwork
from ..methods.equivalent import Sequence
from ..moves import Moves
from .budget import Budget
from .ports import Fault, Ports
from .stack import Stack, Stacked


class JointPorts:
    """The ports of each part of a joint network, in one state."""

    def __init__(
        self, network: JointNetwork, state: Bools, budget: Budget, stacks: dict[bool, Stack]
    ) -> None:
        self.network, self.budget = network, budget
        self.parts = tuple(Ports(part, state, budget) for part in network.parts)
        self._stacks = stacks  # they serve every state
        self._stacked: dict[bool, Ports] = {}

    def at(self, state: Bools) -> "JointPorts":
        return JointPorts(self.network, state, self.budget, self._stacks)

    def fault_at(self, bus: int) -> "JointFault":
        return JointFault(self, tuple(ports.fault_at(bus) for ports in self.parts))

    def stacked(self, faults: tuple[Fault, ...], *, earthed: bool) -> Stacked:
        if earthed not in self._stacks:
            self._stacks[earthed] = Stack(self.network, earthed=earthed)
        stack = self._stacks[earthed]
        if earthed not in self._stacked:
            self._stacked[earthed] = stack.ports(self.parts)
        return stack.fault(self._stacked[earthed], faults)


@dataclass(frozen=True, eq=False)
class JointFault:
    """What `Violation.fault` gives for an unbalanced fault or a peak current."""

    ports: JointPorts  # of a state that is a few moves away
    parts: tuple[Fault, ...]  # the first is the three-phase fault

    def of(self, sequence: Sequence) -> Fault:
        network = self.ports.network
        return self.parts[network.parts.index(network.of[sequence])]

    def move_of(self, sequence: Sequence) -> Ints:
        """By element of that network: its move."""
        network = self.ports.network
        return network.move_of[network.parts.index(network.of[sequence])]

    @property
    def bus(self) -> int:
        return self.parts[0].bus

    @property
    def state(self) -> Bools:
        return self.parts[0].state

    @property
    def moves(self) -> Moves:
        return self.ports.network.moves

    @property
    def budget(self) -> Budget:
        return self.ports.budget

    @cached_property
    def current_ka(self) -> float:
        return self._current_ka(self.parts[0].current_ka - self.parts[0].machines_ka)

    @property
    def machines_ka(self) -> float:
        return self._current_ka(0.0) if self.parts[0].network.has_inverters else self.current_ka

    def _current_ka(self, inverters_ka: float) -> float:
        if not self.parts[0].z_ff:
            return 0.0
        return float(self._duty_ka([np.complex128(part.z_ff) for part in self.parts], inverters_ka))

    def _duty_ka(self, z: list[Any], inverters_ka: float | Floats) -> Floats:
        network = self.ports.network
        own = dict(zip(network.parts, z, strict=True))
        z2, z0, z_peak = (
            own[network.of[s]] if s in network.of else None for s in ("negative", "zero", "peak")
        )
        y0 = None if z0 is None else (z0 != 0) / (z0 + 1e-100j)
        machines_ka = network.positive.scale_ka[self.bus] / np.abs(z[0])
        return np.asarray(network.duty.current_ka(Seen(machines_ka, inverters_ka, z[0], z2, y0, z_peak)))

    @cached_property
    def core(self) -> Stacked:
        """The fault in the sequence networks as it connects them. Its current is the positive-sequence one,
        times the factor of that type of fault where this is constant."""
        network = self.ports.network
        if network.duty.fault_type == "3ph":
            return Stacked(self.parts[0], network.move_of[0])
        return self.ports.stacked(self.parts, earthed="zero" in network.of and bool(self.of("zero").z_ff))

    @property
    def abrupt(self) -> Bools:
        return self._by_move(self.parts[0].abrupt, False)

    def gains_ka(self) -> Floats:
        first, count, z = self.parts[0], len(self.moves), []
        for part, move in zip(self.parts, self.ports.network.move_of, strict=True):
            change = part.impedance_changes()
            z.append(
                part.z_ff + np.bincount(move, change.real, count) + 1j * np.bincount(move, change.imag, count)
            )
        self.budget.spend(3, entries=10 * count)
        with np.errstate(all="ignore"):
            inverters_ka: float | Floats = 0.0
            if first.network.has_inverters:
                total_ka = first.current_ka + self._by_move(first.gains_ka(), 0.0)
                inverters_ka = total_ka - first.network.scale_ka[self.bus] / np.abs(z[0])
            gains = self._duty_ka(z, inverters_ka) - self.current_ka
        return np.where(np.isfinite(gains), gains, 0.0)

    def weakening(self) -> Bools:
        """A neutral reactor weakens when it is bought."""
        first = self.parts[0].weakening()
        return np.concatenate([first, ~self.state[self.moves.item[len(first) :]]])

    def weakens(self, move: int) -> bool:
        first = self.parts[0]
        return first.weakens(move) if move < first.ports.elements else not self.state[self.moves.item[move]]

    def likeness(self, move: int) -> object:
        item = self.moves.item[move]
        return ("row", self.moves.study.investments.row[item]) if self.moves.circuit[move] else move

    def moved(self, move: int) -> "JointFault":
        state, parts = self.moves.after(self.state, move), []
        for part, move_of in zip(self.parts, self.ports.network.move_of, strict=True):
            if (after := part.switched((move_of == move).nonzero()[0].tolist(), state)) is None:
                return self.at(state)
            parts.append(after)
        return JointFault(self.ports, tuple(parts))

    def at(self, state: Bools) -> "JointFault":
        return self.ports.at(state).fault_at(self.bus)

    def _by_move(self, by_element: NDArray[Any], rest: float) -> NDArray[Any]:
        return np.concatenate([by_element, np.full(len(self.moves) - len(by_element), rest)])
