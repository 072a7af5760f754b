"""A sparse factorisation of one admittance matrix."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..study.arrays import Complexes, Ints
from .selected_inversion import inverse_diagonal
from .series import Series

_LEAST_PIVOT = 2e-3
"""Relative to its column. Selected inversion loses about the square of this in accuracy."""

_REORDERINGS = 3
_BATCH_ENTRIES = 2**19


class Resonance(ArithmeticError):
    """Y is singular, although every island is grounded: reactances cancel exactly."""


def batches(count: int, buses: int) -> Iterator[slice]:
    """Split `count` columns of Z so that few are in memory at once."""
    step = max(_BATCH_ENTRIES // buses, 1)
    return (slice(start, start + step) for start in range(0, count, step))


def unit_columns(size: int, rows: Ints) -> Complexes:
    """These columns of the identity matrix."""
    columns = np.zeros((size, len(rows)), dtype=complex)
    columns[rows, np.arange(len(rows))] = 1
    return columns


class Factor:
    """Y = L·D·Lᵀ by SuperLU, with the buses that couplers join merged into nodes."""

    def __init__(self, series: Series, shunt_y: Complexes) -> None:
        self.merge = series.merge(len(shunt_y))
        matrix = series.matrix(shunt_y, self.merge)
        self._lu = _factorise(matrix, "MMD_AT_PLUS_A")
        # Next to a series capacitor a pivot may vanish, and SuperLU then leaves the diagonal.
        # Such a node gets a sound pivot once its neighbours are eliminated.
        for _ in range(_REORDERINGS):
            if self.symmetric:
                break
            order = np.lexsort((self._lu.perm_c, self._lu.perm_r != self._lu.perm_c))
            matrix, self.merge = matrix[order][:, order], self.merge[:, order]
            self._lu = _factorise(matrix, "NATURAL")
        self._gather = self.merge.T.tocsr()

    @property
    def symmetric(self) -> bool:
        """Whether every pivot was taken from the diagonal."""
        return np.array_equal(self._lu.perm_r, self._lu.perm_c)

    @cached_property
    def pivots(self) -> Complexes:
        return self._lu.U.diagonal()

    def solve(self, injections: Complexes) -> Complexes:
        """Z times one or several columns, by bus."""
        return self.merge @ self._lu.solve(self._gather @ injections)

    @cached_property
    def diagonal(self) -> Complexes:
        """diag(Z), by bus."""
        if self.symmetric:
            by_node = inverse_diagonal(self._lu.L, self.pivots)[self._lu.perm_c]
        else:
            nodes = np.arange(self.merge.shape[1])
            by_node = np.empty(len(nodes), dtype=complex)
            for part in batches(len(nodes), len(nodes)):
                by_node[part] = self._lu.solve(unit_columns(len(nodes), nodes[part]))[part].diagonal()
        return self.merge.data**2 * by_node[self.merge.indices]


def _factorise(matrix: sparse.csc_matrix, ordering: str) -> SuperLU:
    try:
        # A grid's factor is too sparse to gain from panels or relaxed supernodes.
        return splu(matrix, ordering, _LEAST_PIVOT, relax=1, panel_size=1, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise Resonance from error
