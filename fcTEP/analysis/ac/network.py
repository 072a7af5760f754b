"""A grid as the AC load flow sees it: buses that couplers join are one node. All is in per unit."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from ...base.graph import islands
from ...master.flows.corridors import modes_of
from ...master.flows.load_flow import LoadFlow
from ...study import Study
from ...study.ac import end_shunts_pu, loads_mva, series, shunts_mva

BASE_MVA = 100.0
"""Whatever the study's, so that the tolerances mean the same in all."""

_JOINING_PU = 1e-6  # across less, Newton's method cannot resolve a flow


def summed(at: Ints, values: Complexes | Floats, size: int) -> Complexes:
    total = np.zeros(size, dtype=complex)
    np.add.at(total, at, values)
    return total


@dataclass(frozen=True, eq=False)
class Island:
    """Connected nodes, numbered from 0, and the branches between them."""

    start: Ints
    end: Ints
    z: Complexes
    ratio: Complexes  # at `start`, with the phase shift
    shunt: Complexes  # by node: what is drawn at 1 pu, and varies as the voltage squared
    power_load: Complexes
    current_load: Complexes
    impedance_load: Complexes

    def __len__(self) -> int:
        return len(self.shunt)

    def loaded(self, share: float) -> "Island":
        return replace(
            self,
            power_load=self.power_load * share,
            current_load=self.current_load * share,
            impedance_load=self.impedance_load * share,
        )

    def demand(self, v: Complexes) -> Complexes:
        """What each node must be supplied with at these voltages."""
        sent, returned = series_flows(v[self.start], v[self.end], self.z, self.ratio)
        onward = summed(self.start, sent, len(self)) + summed(self.end, returned, len(self))
        by_voltage = self.current_load * np.abs(v) + (self.shunt + self.impedance_load) * np.abs(v) ** 2
        return onward + self.power_load + by_voltage


def series_flows(v_from: Complexes, v_to: Complexes, z: Complexes, ratio: Complexes) -> list[Complexes]:
    """The power into the impedance at each end."""
    current = ((v_from / ratio - v_to) / z).conj()
    return [v_from / ratio * current, -v_to * current]


class Network:
    """Of a study that `as_built` made."""

    def __init__(self, study: Study) -> None:
        self.study, branches, count = study, study.branches, len(study.buses)
        z, tap = series(branches)
        self._rebase = study.base_mva / BASE_MVA
        z = z / self._rebase
        tiny, closed = np.abs(z) < _JOINING_PU, branches.in_service
        self._ratio: Complexes = np.asarray(tap * np.exp(1j * np.radians(branches.shift_deg)))
        self._z = np.where(tiny, 1j * _JOINING_PU, z)
        self._joining: Bools = closed & tiny & (self._ratio == 1)
        self._between: Bools = closed & ~self._joining
        self.node = islands(count, branches.from_bus[self._joining], branches.to_bus[self._joining])
        self._modes = modes_of(study)
        self._dc = LoadFlow(self._modes, np.arange(len(self._modes.corridor)))
        self.island = self._dc.island
        self.loads = [part / BASE_MVA for part in loads_mva(study.buses)]
        self.shunt = shunts_mva(study) / BASE_MVA

    def part(self, label: int) -> tuple[Island, Ints]:
        """An island, and each bus's node in it; -1 for the buses of the others."""
        branches, inside = self.study.branches, self.island == label
        node = np.full(len(inside), -1)
        node[inside] = np.unique(self.node[inside], return_inverse=True)[1]
        rows = self._between & inside[branches.from_bus]
        by_node = (summed(node[inside], each[inside], node.max() + 1) for each in (self.shunt, *self.loads))
        ends = node[branches.from_bus[rows]], node[branches.to_bus[rows]]
        return Island(*ends, self._z[rows], self._ratio[rows], *by_node), node

    def dc_solution(self, injection: Floats) -> tuple[Floats, Floats]:
        """The planning model's angles by bus and flows by branch."""
        flows = np.zeros(len(self.study.branches))
        column = injection[:, None] / self._rebase
        flows[self._modes.corridor] = self._dc.flows(column)[:, 0] * self._rebase
        return self._dc.angles(column)[:, 0], flows

    def losses(self, flows: Floats) -> Floats:
        """By bus: an estimate of the active losses, from DC flows."""
        start = self.study.branches.from_bus
        return np.asarray(np.bincount(start, self._z.real * flows**2, len(self.shunt)) + self.shunt.real)

    def drawn(self, v: Complexes) -> Complexes:
        """By bus: its load at these voltages."""
        power, current, impedance = self.loads
        return power + current * np.abs(v) + impedance * np.abs(v) ** 2

    def flows(self, v: Complexes, supplied: Complexes) -> list[Complexes]:
        """The power into each end of each branch, from the voltages and the sources' output by bus."""
        branches = self.study.branches
        ends = branches.from_bus, branches.to_bus
        flows = [s * self._between for s in series_flows(v[ends[0]], v[ends[1]], self._z, self._ratio)]
        if self._joining.any():
            # A coupler carries what its buses have left over.
            spare = supplied - self.drawn(v) - self.shunt * np.abs(v) ** 2
            spare -= summed(ends[0], flows[0], len(v)) + summed(ends[1], flows[1], len(v))
            couplers = LoadFlow(self._modes, np.flatnonzero(self._joining[self._modes.corridor]))
            carried = couplers.flows(np.column_stack([spare.real, spare.imag]), shifted=False) @ [1, 1j]
            flows[0][self._joining], flows[1][self._joining] = carried, -carried
        return [
            flow + y.conj() * self._rebase * np.abs(v[bus]) ** 2 * branches.in_service
            for flow, y, bus in zip(flows, end_shunts_pu(branches), ends, strict=True)
        ]
