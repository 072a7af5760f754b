"""Sets of series elements, and the graph and the admittance matrix that they make."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..study.arrays import Bools, Complexes, Floats, Ints

COUPLER_PU = 1e-10
"""Below this impedance, joining the two buses is more accurate than rounding their admittances."""


def admittance(z: Complexes) -> Complexes:
    """1/z, infinite for a coupler."""
    coupler = np.abs(z) < COUPLER_PU
    return np.where(coupler, np.inf, 1 / np.where(coupler, 1, z))


def components(size: int, one_end: Ints, other_end: Ints) -> Ints:
    """The label of each vertex's connected component, counted from 0."""
    graph = sparse.csr_matrix((np.ones(len(one_end)), (one_end, other_end)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


@dataclass(frozen=True, eq=False)
class Series:
    """Elements that each add y·a·aᵀ to Y, with a = e_from/ratio − e_to.

    y is zero for an open element and infinite for a closed coupler.
    """

    from_bus: Ints
    to_bus: Ints
    ratio: Floats
    y: Complexes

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

    def merge(self, buses: int) -> sparse.csr_matrix:
        """The matrix that gives bus voltages from those of the *nodes*: the sets that couplers join."""
        couplers = self.take(np.isinf(self.y))
        node = components(buses, couplers.from_bus, couplers.to_bus)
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

    def matrix(self, shunt_y: Complexes, merge: sparse.csr_matrix) -> sparse.csc_matrix:
        """Y over the nodes, with an admittance to ground at each bus."""
        finite = self.take(np.isfinite(self.y) & (self.y != 0))
        rows = sparse.vstack([finite.incidence(len(shunt_y)) @ merge, merge], format="csr")
        return (rows.T @ (sparse.diags(np.concatenate([finite.y, shunt_y])) @ rows)).tocsc()
