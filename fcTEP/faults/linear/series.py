"""Sets of series elements, and the graph and the admittance matrix that they make."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...base.arrays import Bools, Complexes, Floats, Ints
from ...base.graph import islands

COUPLER_PU = 1e-13
"""Below this impedance, joining the two buses is more accurate than rounding their admittances."""

JUMPER_PU = 1e-5
"""Below this, an admittance would round away those that it is added to. See `Series.basis`."""


def admittance(z: Complexes) -> Complexes:
    """1/z, infinite for a coupler."""
    coupler = np.abs(z) < COUPLER_PU
    return np.where(coupler, np.inf, 1 / np.where(coupler, 1, z))


def is_jumper(y: Complexes) -> Bools:
    """Which admittances are those of a jumper or a coupler."""
    return np.abs(y) > 1.001 / JUMPER_PU  # not that of the round figure itself, however it is rounded


@dataclass(frozen=True, eq=False)
class Series:
    """Elements that each add y·a·aᵀ to Y, with a = e_from/ratio − e_to.

    y is zero for an open element and infinite for a closed coupler. An element to earth has both ends at its
    bus, and an infinite ratio.
    """

    from_bus: Ints
    to_bus: Ints
    ratio: Floats
    y: Complexes

    @classmethod
    def to_earth(cls, bus: Ints, y: Complexes) -> "Series":
        return cls(bus, bus, np.full(len(bus), np.inf), y)

    def __len__(self) -> int:
        return len(self.y)

    def __add__(self, other: "Series") -> "Series":
        return Series(**{k: np.concatenate([v, getattr(other, k)]) for k, v in vars(self).items()})

    def take(self, rows: Bools | Ints) -> "Series":
        return Series(**{name: values[rows] for name, values in vars(self).items()})

    def with_y(self, y: Complexes) -> "Series":
        return replace(self, y=y)

    def incidence(self, buses: int) -> sparse.csr_matrix:
        """The matrix with one row aᵀ for each element."""
        rows, ends = np.tile(np.arange(len(self)), 2), np.concatenate([self.from_bus, self.to_bus])
        weights = np.concatenate([1 / self.ratio, -np.ones(len(self))])
        return sparse.csr_matrix((weights, (rows, ends)), shape=(len(self), buses))

    def basis(self, buses: int) -> sparse.csr_matrix:
        """The matrix that gives bus voltages from the unknowns, of which each node has one.

        Among nodes that jumpers join, the first has its voltage, and the others their difference from it.
        A jumper's admittance then meets only those differences, and the rest of Y keeps all its digits.
        """
        merge, jumpers = self.merge(buses), is_jumper(self.y)
        if np.isinf(self.y[jumpers]).all():
            return merge
        groups = self._joining(jumpers, buses)
        first = merge.indices[np.unique(groups.indices, return_index=True)[1]][groups.indices]
        rest = np.flatnonzero(merge.indices != first)
        return merge + sparse.csr_matrix((groups.data[rest], (rest, first[rest])), shape=merge.shape)

    def merge(self, buses: int) -> sparse.csr_matrix:
        """The matrix that gives bus voltages from those of the *nodes*: the sets that couplers join."""
        return self._joining(np.isinf(self.y), buses)

    def _joining(self, rows: Bools, buses: int) -> sparse.csr_matrix:
        couplers = self.take(rows)
        node = islands(buses, couplers.from_bus, couplers.to_bus)
        gain = np.ones(buses)
        if np.any(couplers.ratio != 1):  # ideal transformers: spread the gains from one bus of each node
            known = np.zeros(buses, dtype=bool)
            known[np.unique(node, return_index=True)[1]] = True
            while not known.all():
                for near, far, step in (
                    (couplers.from_bus, couplers.to_bus, 1 / couplers.ratio),
                    (couplers.to_bus, couplers.from_bus, couplers.ratio),
                ):
                    new = known[near] & ~known[far]
                    gain[far[new]], known[far[new]] = gain[near[new]] * step[new], True
        return sparse.csr_matrix((gain, node, np.arange(buses + 1)))

    def matrix(self, shunt_y: Complexes, basis: sparse.csr_matrix) -> sparse.csc_matrix:
        """Y over the unknowns, with an admittance to ground at each bus."""
        buses, jumper = len(shunt_y), is_jumper(self.y)
        ordinary, jumpers = self.take(~jumper & (self.y != 0)), self.take(jumper & np.isfinite(self.y))
        rows = sparse.vstack([ordinary.incidence(buses) @ basis, basis], format="csr")
        matrix = gram(rows, np.concatenate([ordinary.y, shunt_y]))
        # Summed apart, so that jumpers of opposite sign cancel before they round anything.
        return matrix + gram(jumpers.incidence(buses) @ basis, jumpers.y) if len(jumpers) else matrix


def gram(rows: sparse.csr_matrix, y: Complexes) -> sparse.csc_matrix:
    """Σ y·a·aᵀ over the rows aᵀ."""
    return (rows.T @ (sparse.diags(y) @ rows)).tocsc()
