"""Z of one state between *probes*: pairs of buses, or single buses against ground."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...base.arrays import Bools, Complexes, Ints
from ..linear.corridors import Probes
from ..linear.direct import Factorised
from ..linear.factor import batches
from ..network import FaultNetwork
from .budget import Budget

_KEPT_ENTRIES = 2**22


class ProbeZ:
    """A bound needs only `between`. The rest is for finding a fault and for making moves."""

    diagonal: Complexes

    def between(self, rows: Ints, columns: Ints) -> Complexes:
        raise NotImplementedError

    def at_bus(self, bus: int) -> tuple[complex, Complexes]:
        """Z_ff of a live bus, and Z from it to each probe."""
        raise NotImplementedError

    def row(self, probe: int) -> Complexes:
        raise NotImplementedError

    def times(self, probes: Ints, currents: Complexes) -> Complexes:
        raise NotImplementedError


class DenseZ(ProbeZ):
    """The whole matrix. Buses that no machine reaches count as grounded."""

    def __init__(self, network: FaultNetwork, probes: Probes, state: Bools, budget: Budget) -> None:
        terminals, incidence = probes.terminals, probes.at_terminals
        block = network.impedances(state, terminals) if len(terminals) else np.empty((0, 0), dtype=complex)
        self._z: Complexes = incidence @ (incidence @ block).T
        self.diagonal = self._z.diagonal()
        self._network, self._probes, self._y = network, probes, network.wiring.switch_y(state)
        self._live = network.wiring.live_buses(self._y)[terminals]
        budget.spend(10, entries=len(terminals) * network.wiring.buses + self._z.size)

    def at_bus(self, bus: int) -> tuple[complex, Complexes]:
        z, probes = self._network.impedance(self._y), self._probes
        transfer = probes.at_terminals @ (z.column(probes.terminals, bus) * self._live)
        return complex(z.diagonal(np.array([bus]))[0]), transfer

    def row(self, probe: int) -> Complexes:
        return self._z[probe]

    def between(self, rows: Ints, columns: Ints) -> Complexes:
        return self._z.take(rows, axis=0).take(columns, axis=1)

    def times(self, probes: Ints, currents: Complexes) -> Complexes:
        return currents @ self._z[probes]


class FactoredZ(ProbeZ):
    """The same from a sparse factor, row by row, where the whole would take too long or not fit."""

    def __init__(self, network: FaultNetwork, probes: Probes, state: Bools, budget: Budget) -> None:
        wiring, y = network.wiring, network.wiring.switch_y(state)
        self._network, self._probes, self._budget = network, probes, budget
        self._z = Factorised(wiring, y)
        self._incidence = probes.incidence @ sparse.diags(wiring.live_buses(y).astype(float))
        self._kept: dict[int, Complexes] = {}
        budget.spend(60, entries=1_000 * wiring.buses + 3 * len(y))

    @cached_property
    def diagonal(self) -> Complexes:  # type: ignore[override]
        """Exact for the inverters. For a corridor it is an estimate, which only guides choices."""
        probes = self._probes
        z = self._incidence.multiply(self._incidence) @ self._z.factor.diagonal
        sizes = np.abs(z[: probes.corridors] * np.nan_to_num(self._network.added_y[probes.first]))
        z[: probes.corridors] /= 1 + sizes
        return np.asarray(z)

    def at_bus(self, bus: int) -> tuple[complex, Complexes]:
        column = self._z.columns(np.array([bus]))[:, 0]
        return complex(column[bus]), self._incidence @ column

    def row(self, probe: int) -> Complexes:
        return self.times(np.array([probe]), np.ones(1, dtype=complex))

    def between(self, rows: Ints, columns: Ints) -> Complexes:
        z = np.empty((len(rows), len(columns)), dtype=complex)
        for part in batches(len(rows), max(self._z.size, self._probes.count)):
            wanted = rows[part].tolist()
            if (len(self._kept) + len(wanted)) * self._z.size > _KEPT_ENTRIES:
                self._kept.clear()
            if new := sorted(set(wanted) - self._kept.keys()):
                solved = self._z.times(self._incidence[new].T.toarray().astype(complex))
                self._kept.update(zip(new, np.ascontiguousarray(solved.T), strict=True))
            z[part] = (self._incidence[columns] @ np.array([self._kept[probe] for probe in wanted]).T).T
            self._budget.spend(10, entries=(3 * len(new) + len(wanted) / 3) * self._z.size + z[part].size)
        return z

    def times(self, probes: Ints, currents: Complexes) -> Complexes:
        self._budget.spend(10, entries=3 * self._z.size + self._probes.count)
        return np.asarray(self._incidence @ self._z.times(self._incidence[probes].T @ currents))
