"""The Cholesky oracle: a sparse LDLᵀ factor that follows the plan by rank-1 updates and downdates."""

import numpy as np
from scipy import sparse
from sksparse.cholmod import CholmodError, analyze

from ...base.arrays import Complexes, Ints
from .direct import Impedance
from .factor import Resonance
from .wiring import Wiring
from .woodbury import Woodbury

_TURN = np.exp(0.25j * np.pi)
"""Brings every admittance with r, x ≥ 0 within 45° of the real axis, which makes Re(Y) definite."""

_MOST_RESIDUAL = 1e-13
_MOST_WEAR = 2e5
"""The summed amplification of rounding errors after which diag(Z) is computed afresh."""

_LASTING_CALLS, _MOST_LASTING = 256, 4


class RealFactor:
    """CHOLMOD's factor of a complex symmetric Y = Y₀ + Σ y·a·aᵀ.

    CHOLMOD takes real or Hermitian matrices only. With Y, turned, as P + jQ, the real matrix
    [[P, Q], [Q, −P]] is quasi-definite, and so has an LDLᵀ factor in any order. Each node's two rows are
    stored side by side. The pattern is analysed once, with every element in it.
    """

    def __init__(self, fixed: sparse.csc_matrix, incidence: sparse.csr_matrix) -> None:
        self._fixed, self._incidence, self._transposed = fixed, incidence, incidence.T.tocsr()
        pattern = abs(fixed) + abs(incidence).T @ abs(incidence)
        self._factor = analyze(sparse.kron(pattern, np.ones((2, 2)), format="csc"), mode="simplicial")
        self._probe = np.exp(1j * np.arange(fixed.shape[0]) ** 2.0)  # of unit size, in scattered directions
        self._sizes = abs(fixed), abs(self._transposed), abs(incidence)

    def factorise(self, y: Complexes) -> None:
        turned = _TURN * (self._fixed + self._transposed @ sparse.diags(y) @ self._incidence)
        real = sparse.kron(turned.real, [[1, 0], [0, -1]]) + sparse.kron(turned.imag, [[0, 1], [1, 0]])
        self._factor.cholesky_inplace(real.tocsc())

    def add(self, elements: Ints, y: Complexes) -> None:
        """Add each element's y·a·aᵀ, by one rank-1 update and one downdate.

        Its real form is u·uᵀ − v·vᵀ, where u = a·√y and v = j·u are written as pairs of reals.
        """
        first, count = self._incidence.indptr[elements], np.diff(self._incidence.indptr)[elements]
        start = np.concatenate([[0], np.cumsum(count)])
        entries = np.repeat(first - start[:-1], count) + np.arange(start[-1])
        rows = (2 * self._incidence.indices[entries, None] + np.arange(2)).ravel()
        u = self._incidence.data[entries] * np.repeat(np.sqrt(_TURN * y), count)
        columns = sparse.csc_matrix((u.view(float), rows, 2 * start), (2 * len(self._probe), len(elements)))
        self._factor.update_inplace(columns)
        columns.data = (1j * u).view(float)
        self._factor.update_inplace(columns, subtract=True)

    def solve(self, injections: Complexes) -> Complexes:
        pairs = np.ascontiguousarray(_TURN * injections.T).view(float).T
        return np.ascontiguousarray(self._factor(pairs).T).view(complex).T.conj()

    def residual(self, y: Complexes) -> float:
        """The backward error of one solve, row by row, against the matrix that the factor should hold."""
        v = self.solve(self._probe)
        error = self._fixed @ v + self._transposed @ (y * (self._incidence @ v)) - self._probe
        fixed, transposed, incidence = self._sizes
        size = fixed @ np.abs(v) + transposed @ (np.abs(y) * (incidence @ np.abs(v))) + 1
        return float(np.max(np.abs(error) / size))


class Cholesky(Woodbury):
    """Moves the factor to each state that is studied in full, and to one near which the questions linger.

    A passing question about another state is answered by a correction, which is cheaper than moving
    there and back.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._real: RealFactor | None = None  # made for the first move
        self._following = False  # whether `_real` holds the matrix; if not, SuperLU's factor does
        self._wear = 0.0
        super().__init__(wiring)
        self._basis = wiring.fixed.basis(wiring.buses)
        self._gather = self._basis.T.tocsr()
        self._calls, self._lasting = 0, np.ones(len(wiring.switches), dtype=bool)

    def at(self, switch_y: Complexes, *, settle: bool = False) -> Impedance:
        if self.regular and (settle or self._lingers(switch_y)):
            self._move(self._holdable(self._element_y(switch_y)))
        return super().at(switch_y)

    def solve(self, injections: Complexes) -> Complexes:
        if self._real is None or not self._following:
            return super().solve(injections)
        return self._basis @ self._real.solve(self._gather @ injections)

    def _lingers(self, switch_y: Complexes) -> bool:
        """Whether several switches have differed from the factor throughout a long run of calls."""
        self._calls += 1
        self._lasting &= switch_y != self.held_y[: len(switch_y)]
        if self._calls % _LASTING_CALLS:
            return False
        lasting = np.count_nonzero(self._lasting)
        self._lasting[:] = True
        return bool(lasting > _MOST_LASTING)

    def _move(self, held_y: Complexes) -> None:
        if np.array_equal(held_y, self.held_y):
            return
        step = self._correct(held_y)
        if step is not None and self._wear + step.amplification < _MOST_WEAR:
            self._wear += step.amplification
            diagonal = step.diagonal(np.arange(self.wiring.buses))
            if self._follow(held_y):
                self._hold(held_y, diagonal)
                return
        self._following, self._wear = False, 0.0
        try:
            self._factorise(held_y)
        except Resonance:
            self._factorise(self.held_y)

    def _follow(self, held_y: Complexes) -> bool:
        """Bring CHOLMOD's factor to these admittances, and say whether it is accurate there."""
        if self._real is None:
            fixed = self.wiring.fixed.matrix(self.wiring.shunt_y, self._basis)
            self._real = RealFactor(fixed, (self.incidence @ self._basis).sorted_indices())
        change, grows = held_y - self.held_y, np.abs(held_y) > np.abs(self.held_y)
        try:
            if not self._following:
                self._real.factorise(self.held_y)
            # Elements are added before others are taken away, so that no island floats in between.
            for group in (grows, ~grows & (change != 0)):
                if group.any():
                    self._real.add(np.flatnonzero(group), change[group])
            self._following = self._real.residual(held_y) < _MOST_RESIDUAL
            if not self._following:
                self._real.factorise(held_y)
                self._following = self._real.residual(held_y) < _MOST_RESIDUAL
        except CholmodError:  # a zero pivot, which negative r or x can cause
            self._following = False
        return self._following
