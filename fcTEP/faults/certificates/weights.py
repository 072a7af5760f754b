"""The weights λ that make the bound on Re(aᵀ·N⁻¹·d) tightest. Any that keep M definite are valid.

With r = ā − Λ·d and M the Hermitian part of Λ·N, the loss is rᴴ·M⁻¹·r/4. It is convex in λ, so Newton's
method finds the least, with a barrier on M. docs/cuts.md has the proof.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv, zpotrf, ztrtri

from ...base.arrays import Complexes, Floats
from .bundles import Bundles

_BARRIER = 0.15  # the share of the loss by which the barrier may keep it from its least
_HALVINGS = 6


class Weighted(NamedTuple):
    weights: Complexes
    whitener: Complexes  # L⁻¹, where M = L·Lᴴ
    scaled: Complexes  # L⁻¹·r/2
    loss: float
    log_det: float


class Form:
    """Re(aᵀ·N⁻¹·d) on every subset of some bundles. `z` is N without the ζ."""

    def __init__(self, bundles: Bundles, z: Complexes, rounding: Floats, a: Complexes, d: Complexes) -> None:
        self.bundles, self.z, self.rounding, self.a, self.d = bundles, z, rounding, a, d
        self._floating = bundles.floating()
        self._shared = np.unique(bundles.bundle[bundles.shared])

    def at(self, weights: Complexes) -> Weighted | None:
        """None unless M is positive definite."""
        size = len(weights)
        self.bundles.fault.ports.budget.spend(2, entries=len(self.bundles.moves) + size**2, flops=size**3)
        resistances = self.bundles.resistances(weights)
        half = (weights / 2)[:, None] * self.z
        m = half + half.conj().T + self._floating
        m.flat[:: size + 1] += resistances - self.rounding * np.abs(weights)
        factor, failed = zpotrf(m, lower=True)
        if failed or not np.isfinite(factor.diagonal()).all():
            return None
        whitener = ztrtri(factor, lower=True)[0]
        scaled = whitener @ (self.a.conj() - weights * self.d) / 2
        log_det = 2 * np.log(factor.diagonal().real).sum() + np.log(resistances[self._shared]).sum()
        return Weighted(weights, whitener, scaled, float(np.vdot(scaled, scaled).real), float(log_det))

    def improvements(self, point: Weighted) -> Iterator[Weighted]:
        """One point for each step of Newton's method. Moves to a dead island keep their weight."""
        bundles, size = self.bundles, len(self.d)
        with np.errstate(all="ignore"):
            y = 1 / bundles.move_z
            parallel = 1 / (np.bincount(bundles.bundle, y.real) + 1j * np.bincount(bundles.bundle, y.imag))
        zeta = np.where(np.isfinite(parallel), parallel, 0)
        n = self.z + np.diag(zeta)
        held = np.flatnonzero(np.tile(bundles.fault.ports.touches_dead[bundles.leaders], 2))
        while point.loss > 0:
            bundles.fault.ports.budget.spend(5, entries=6 * size**2, flops=15 * size**3)
            barrier = _BARRIER * point.loss / size
            slope, curvature = self._derivatives(point, n, zeta, barrier)
            curvature[held], curvature[:, held], slope[held] = 0, 0, 0
            curvature[held, held] = 1
            _, step, failed = dposv(curvature, slope / 2)
            for halving in range(0 if failed else _HALVINGS):
                trial = self.at(point.weights + (step[:size] + 1j * step[size:]) / 2**halving)
                if trial and trial.loss - point.loss < barrier * (trial.log_det - point.log_det):
                    break
            else:
                return
            point = trial
            yield point

    def _derivatives(
        self, point: Weighted, n: Complexes, zeta: Complexes, barrier: float
    ) -> tuple[Floats, Floats]:
        """g and Q: a step s in (Re λ, Im λ) adds about gᵀs − sᵀQs to barrier·log det − loss."""
        size, shared, back = len(n), self._shared, point.whitener.conj().T
        w, u = back @ point.whitener, -back @ point.scaled
        gap, p = n @ u - self.d, n @ w
        slope = u.conj() * gap + barrier * p.diagonal()
        # The change of second order is −Re(δᵀ·A·δ) − δᴴ·B·δ.
        a = u.conj()[:, None] * p * gap
        a = (a + a.T + barrier * p * p.T) / 4
        b = (gap.conj()[:, None] * w * gap + (p.conj() @ n.T) * (u[:, None] * u.conj() + barrier * w)) / 4
        ratio = zeta[shared] / (point.weights * zeta).real[shared]
        slope[shared] += barrier * ratio
        a[shared, shared] += barrier / 4 * ratio**2
        b[shared, shared] += barrier / 4 * np.abs(ratio) ** 2
        b.flat[:: size + 1] *= 1 + 1e-6
        q = np.empty((2 * size, 2 * size))
        q[:size, :size], q[size:, size:], q[:size, size:] = (b + a).real, (b - a).real, -(a + b).imag
        q[size:, :size] = q[:size, size:].T
        return np.concatenate([slope.real, -slope.imag]), q
