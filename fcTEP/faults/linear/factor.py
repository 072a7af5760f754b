"""A sparse factorisation of one admittance matrix."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...base.arrays import Complexes, Ints
from .selected_inversion import inverse_diagonal
from .series import Series, gram

_LEAST_PIVOT = 2e-3
"""Relative to its column. Selected inversion loses about the square of this in accuracy."""

_PROBE_Y = 100.0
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
    """Y = L·D·Lᵀ by SuperLU, over the unknowns of `Series.basis`.

    The voltage of a bus behind a jumper is a sum of two unknowns, so its Z_ff is not on the inverse's
    diagonal. A *probe* puts it there: a dead end from that bus, whose own Z is greater by a known 1/y.
    """

    def __init__(self, series: Series, shunt_y: Complexes) -> None:
        self._basis = series.basis(len(shunt_y))
        matrix = series.matrix(shunt_y, self._basis)
        self._probed = np.diff(self._basis.indptr) > 1
        self._reading = self._basis  # by bus, the one unknown that gives its Z_ff
        if self._probed.any():
            unknowns = self._basis.shape[1]
            probes = sparse.identity(len(shunt_y), format="csr")[:, self._probed]
            unprobed = sparse.diags(1.0 * ~self._probed) @ self._basis
            self._reading = sparse.hstack([unprobed, probes], format="csr")
            self._basis.resize(self._reading.shape)
            across = (self._basis - self._reading)[self._probed]
            matrix.resize(2 * (unknowns + probes.shape[1],))
            matrix += gram(across, np.full(probes.shape[1], _PROBE_Y, dtype=complex))
        self._lu = _factorise(matrix, "MMD_AT_PLUS_A")
        # Next to a series capacitor a pivot may vanish, and SuperLU then leaves the diagonal.
        # Such a node gets a sound pivot once its neighbours are eliminated.
        for _ in range(_REORDERINGS):
            if self.symmetric:
                break
            order = np.lexsort((self._lu.perm_c, self._lu.perm_r != self._lu.perm_c))
            matrix = matrix[order][:, order]
            self._basis, self._reading = self._basis[:, order], self._reading[:, order]
            self._lu = _factorise(matrix, "NATURAL")
        self._gather = self._basis.T.tocsr()

    @property
    def symmetric(self) -> bool:
        """Whether every pivot was taken from the diagonal."""
        return np.array_equal(self._lu.perm_r, self._lu.perm_c)

    @cached_property
    def pivots(self) -> Complexes:
        return self._lu.U.diagonal()

    def solve(self, injections: Complexes) -> Complexes:
        """Z times one or several columns, by bus."""
        return self._basis @ self._lu.solve(self._gather @ injections)

    @cached_property
    def diagonal(self) -> Complexes:
        """diag(Z), by bus."""
        if self.symmetric:
            by_node = inverse_diagonal(self._lu.L, self.pivots)[self._lu.perm_c]
        else:
            nodes = np.arange(self._basis.shape[1])
            by_node = np.empty(len(nodes), dtype=complex)
            for part in batches(len(nodes), len(nodes)):
                by_node[part] = self._lu.solve(unit_columns(len(nodes), nodes[part]))[part].diagonal()
        return self._reading.data**2 * by_node[self._reading.indices] - self._probed / _PROBE_Y


def _factorise(matrix: sparse.csc_matrix, ordering: str) -> SuperLU:
    try:
        # A grid's factor is too sparse to gain from panels or relaxed supernodes.
        return splu(matrix, ordering, _LEAST_PIVOT, relax=1, panel_size=1, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise Resonance from error
