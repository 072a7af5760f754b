"""The sequence networks as one, connected as an unbalanced fault connects them.

In series, they show a unit current Z₁ + Z₂ + Z₀: the impedance of one network at a port that is a sum of
buses. Two phases to earth join the negative and the zero network at the fault as well, like a coupler. So
every bound for a three-phase fault holds here as it stands. docs/duties.md has the argument.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...base.arrays import Complexes, Ints
from ..joint_network import JointNetwork
from ..linear.direct import Direct
from ..linear.wiring import side_by_side
from ..network import FaultNetwork
from .ports import Fault, Ports
from .probes import ProbeZ


class Stacked(NamedTuple):
    fault: Fault
    move: Ints  # by element: the joint network's move that it belongs to


class Stack:
    """With no path to earth, two phases to earth are two phases."""

    def __init__(self, joint: JointNetwork, *, earthed: bool) -> None:
        kind, positive = joint.duty.fault_type, joint.positive
        self._joined = earthed and kind == "2ph-earth"
        networks = [positive, joint.of["negative"], *([joint.of["zero"]] if earthed else [])]
        # Two equal networks in series are one behind a ratio of √2.
        self._weight = 2**0.5 if networks[1] is positive and not self._joined else 1.0
        networks = networks if self._weight == 1 else [positive, *networks[2:]]
        self._parts = [joint.parts.index(network) for network in networks]
        self._move = np.concatenate([joint.move_of[part] for part in self._parts])

        wiring = side_by_side([network.wiring for network in networks], 1 / self._weight)
        factor = 1.0 if self._joined else 3.0 if earthed else 3**0.5
        self.network = FaultNetwork(joint.study, wiring, positive.answers, positive.voltage, Direct, factor)
        # The probes are each part's corridors in turn, then the inverters of the first.
        corridors = [network.probes.corridors for network in networks]
        starts, inverters = [0, *accumulate(corridors)], np.arange(len(positive.inverters))
        self._places = [start + np.arange(count) for start, count in zip(starts, corridors, strict=False)]
        self._places[0] = np.concatenate([self._places[0], starts[-1] + inverters])
        self._elements = [len(network.item) for network in networks]

    def ports(self, parts: tuple[Ports, ...]) -> Ports:
        blocks = _Blocks([parts[part].z for part in self._parts], self._places)
        return Ports(self.network, parts[0].state, parts[0].budget, z=blocks)

    def fault(self, ports: Ports, parts: tuple[Fault, ...]) -> Stacked:
        faults, weight, first = [parts[part] for part in self._parts], self._weight, parts[0]

        def spread(arrays: list[Complexes]) -> Complexes:
            own = [array[:count] for array, count in zip(arrays, self._elements, strict=True)]
            return np.concatenate([*own, arrays[0][self._elements[0] :]])

        factors = np.zeros((sum(len(f.factors) for f in faults) + self._joined, ports.probes.count), complex)
        row = 0
        for fault, place in zip(faults, self._places, strict=True):
            factors[row : row + len(fault.factors), place] = fault.factors[:, : len(place)]
            row += len(fault.factors)
        transfer = spread([weight * first.transfer, *(fault.transfer for fault in faults[1:])])
        own, z_ff = spread([f.own for f in faults]), weight**2 * first.z_ff + sum(f.z_ff for f in faults[1:])
        if self._joined:
            _, negative, zero = faults
            root = (negative.z_ff + zero.z_ff) ** 0.5
            across = spread([0 * first.transfer, negative.transfer, -zero.transfer]) / root
            factors[-1, ports.probes.of] = across
            transfer = spread([first.transfer, negative.transfer, 0 * zero.transfer]) - across * (
                negative.z_ff / root
            )
            own, z_ff = own - across**2, first.z_ff + negative.z_ff * zero.z_ff / root**2
        move_z = np.concatenate([fault.move_z for fault in faults])
        ports.budget.spend(3, entries=factors.size + 4 * len(transfer))
        return Stacked(Fault(ports, first.bus, first.state, z_ff, transfer, own, factors, move_z), self._move)


class _Blocks(ProbeZ):
    """Z between the probes of networks that do not touch."""

    def __init__(self, parts: list[ProbeZ], places: list[Ints]) -> None:
        self._parts, count = parts, sum(map(len, places))
        self._part, self._probe = np.empty((2, count), dtype=np.int64)
        for part, place in enumerate(places):
            self._part[place], self._probe[place] = part, np.arange(len(place))

    def between(self, rows: Ints, columns: Ints) -> Complexes:
        z = np.zeros((len(rows), len(columns)), dtype=complex)
        row_part, column_part = self._part[rows], self._part[columns]
        for number, part in enumerate(self._parts):
            down, along = (row_part == number).nonzero()[0], (column_part == number).nonzero()[0]
            if len(down) and len(along):
                z[down[:, None], along] = part.between(self._probe[rows[down]], self._probe[columns[along]])
        return z
