"""Columns that equations determine, as the injections determine a network's angles."""

import threading
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching
from scipy.sparse.linalg import splu

from ..base.arrays import Floats, Ints
from ..runtime.parcels import Resident

_SMALL = 200  # columns. Independent systems of fewer are solved as one.
_AT_ONCE = 64  # right-hand sides
_NEGLIGIBLE = 1e-9  # as for HiGHS
_MOST_ENTRIES, _SYSTEMS_KEPT = 25_000_000, 4


class Singular(Exception):
    """The equations do not determine those columns."""


class _System:
    """square·u + others·w = a constant. It keeps the rows of square⁻¹·others that have been asked for."""

    def __init__(self, square: sp.csc_array, others: sp.csr_array) -> None:
        try:
            self.factors: Any = splu(square, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1)
        except RuntimeError:
            raise Singular from None
        self.others, self._lock, (height, width) = others, threading.Lock(), others.shape
        self._known = np.empty((min(max(_MOST_ENTRIES // (width + 1), _AT_ONCE), height), width))
        self._place, self._used = np.full(height, -1), 0

    def slopes(self, of: Ints, wanted: Ints) -> Floats:
        """How far some u fall with some w."""
        slopes, room = np.empty((len(of), len(wanted))), len(self._known)
        with self._lock:
            for first in range(0, len(of), room):
                self._learn(some := of[first : first + room])
                slopes[first : first + room] = self._known[np.ix_(self._place[some], wanted)]
        return slopes

    def _learn(self, rows: Ints) -> None:
        if self._used + np.count_nonzero(self._place[rows] < 0) > len(self._known):
            self._place[:], self._used = -1, 0
        new = rows[self._place[rows] < 0]
        for some in (new[first : first + _AT_ONCE] for first in range(0, len(new), _AT_ONCE)):
            units, at = np.zeros((len(self._place), len(some)), order="F"), np.arange(len(some))
            units[some, at] = 1.0
            self._known[self._used + at] = self.factors.solve(units, "T").T @ self.others
            self._place[some], self._used = self._used + at, self._used + len(some)


class Systems(Resident):
    """The last few. All blocks and years of one grid have the same, and so do all their solves."""

    def __init__(self) -> None:
        super().__init__()
        self._kept: dict[bytes, _System] = {}

    def of(self, square: sp.csc_array, others: sp.csr_array) -> _System:
        arrays = (part for m in (square, others) for part in (m.data, m.indices, m.indptr))
        key = blake2b(b"|".join(array.tobytes() for array in arrays)).digest()
        system = self._kept.get(key) or _System(square, others)
        self._kept = dict([*self._kept.items(), (key, system)][-_SYSTEMS_KEPT:])
        return system


class Dependent(NamedTuple):
    columns: Ints
    systems: Systems


class _Part(NamedTuple):
    system: _System
    u: Ints
    w: Ints
    right: Floats


class Elimination:
    """`defining` are the rows that give the dependent columns from the others."""

    def __init__(self, matrix: sp.csr_array, low: Floats, high: Floats, dependent: Dependent) -> None:
        equations, columns = np.flatnonzero(low == high), np.sort(dependent.columns)
        matched = maximum_bipartite_matching(matrix[equations][:, columns], "row")
        if (matched < 0).any():
            raise Singular
        self.defining = equations[matched]
        rows, self._parts = matrix[self.defining], list[_Part]()
        label = connected_components(rows[:, columns], directed=False)[1]
        label[np.bincount(label)[label] < _SMALL] = -1
        for at in (np.flatnonzero(label == each) for each in np.unique(label)):
            own, u = rows[at], columns[at]
            w = np.setdiff1d(own.indices, u)
            system = dependent.systems.of(sp.csc_array(own[:, u]), own[:, w])
            self._parts.append(_Part(system, u, w, high[self.defining[at]]))

    def completed(self, v: Floats) -> Floats:
        """With the dependent columns that the others give."""
        v = v.copy()
        for system, u, w, right in self._parts:
            v[u] = system.factors.solve(right - system.others @ v[w])
        return v

    def reduced(self, row: Floats) -> Floats:
        """The same linear function, but for a constant, of the other columns alone."""
        result = row.copy()
        for system, u, w, _ in self._parts:
            if row[u].any():
                result[w] -= system.factors.solve(row[u], "T") @ system.others
                result[u] = 0.0
        return result

    def condensed(self, rows: sp.csr_array, wanted: Ints) -> sp.csr_array:
        """Some columns of the reduced rows."""
        result, place = rows[:, wanted].toarray(), np.full(rows.shape[1], -1)
        place[wanted] = np.arange(len(wanted))
        for system, u, w, _ in self._parts:
            if len(j := np.flatnonzero(place[w] >= 0)) and (left := rows[:, u]).nnz:
                i, used = np.flatnonzero(np.diff(left.indptr)), np.flatnonzero(np.bincount(left.indices))
                result[np.ix_(i, place[w[j]])] -= left[i][:, used] @ system.slopes(used, j)
        result[np.abs(result) < _NEGLIGIBLE] = 0.0
        return sp.csr_array(result)
