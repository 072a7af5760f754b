"""A lower bound on the machines' fault current that is linear in the moves made from one state.

Write ρ/ζ = p + jq and d = du + j·dw. Holding the imaginary part of the fault's voltages fixed, the moves T
change the current by at least the minimum over δ of δᵀ·P·δ + Σ_T p·(h + δ)² − e, where h = du − (q/p)·dw and
e = |1/ζ|²·dw²/p. docs/cuts.md has the proof.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ...base.arrays import Floats, Ints
from .bound import representable
from .ports import Fault

_SHIFT = 1e-7
"""This share of Z passes from each ζ to the network, which changes no current and keeps P regular."""

_LEAST = 1e-6  # of a quantity that must be positive, relative to its terms
_MOST_MOVES = 800


@dataclass(frozen=True, eq=False)
class Saddle:
    """The terms of the bound, in kA, by move."""

    moves: Ints
    p: Floats
    h: Floats
    e: Floats
    compliance: Floats  # P⁻¹


def saddle_of(fault: Fault) -> Saddle | None:
    """None where P is not positive definite, or too large."""
    if not fault.z_ff:
        return None
    moves, turn = np.flatnonzero(representable(fault)), fault.turn
    if len(moves) > _MOST_MOVES:
        return None
    fault.ports.budget.spend(10, entries=3 * len(moves) ** 2, flops=2 * len(moves) ** 3)
    z, transfer = fault.between(moves, moves), fault.transfer[moves]
    shift = _SHIFT * (abs(fault.z_ff) + np.abs(z.diagonal()))
    z = (z - np.outer(transfer / fault.z_ff, transfer)) * turn + np.diag(shift)
    try:
        half = solve_triangular(cholesky(z.real, lower=True), z.imag, lower=True)
    except LinAlgError:
        return None
    y = 1 / (fault.move_z[moves] * turn - shift)
    d = fault.transfer[moves] / fault.z_ff * np.sqrt(fault.network.scale_ka[fault.bus])
    kept = y.real > _LEAST * np.abs(y)
    kept |= (y.real < -_LEAST * np.abs(y)) & ~fault.ports.touches_dead[moves]
    y, d = y[kept], d[kept]
    return Saddle(
        moves=moves[kept],
        p=y.real,
        h=d.real - y.imag / y.real * d.imag,
        e=np.abs(y) ** 2 * d.imag**2 / y.real,
        compliance=(z.real + half.T @ half)[np.ix_(kept, kept)],
    )


def losses_ka(fault: Fault, saddle: Saddle) -> Floats:
    """By element: the most that its move takes off the current, whatever other moves with a finite loss
    are made. Infinite where nothing is proved, as for the only line to a bus."""
    losses = np.where(np.isinf(fault.move_z), 0.0, np.inf)
    adds = saddle.p > 0
    losses[saddle.moves[adds]] = saddle.e[adds]

    m = -np.diag(1 / saddle.p) - saddle.compliance
    removals = np.flatnonzero(~adds & (m.diagonal() * -saddle.p > _LEAST))
    while len(removals) and not fault.ports.budget.exhausted:
        fault.ports.budget.spend(3, entries=5 * len(removals) ** 2, flops=2 * len(removals) ** 3)
        d = m.diagonal()[removals]
        values, vectors = np.linalg.eigh(m[np.ix_(removals, removals)] / np.sqrt(np.outer(d, d)))
        if values[0] > np.sqrt(_LEAST):
            losses[saddle.moves[removals]] = saddle.h[removals] ** 2 / (values[0] * d) + saddle.e[removals]
            break
        worst = np.argsort(-np.abs(vectors[:, 0]), kind="stable")[: 1 + len(removals) // 64]
        removals = np.delete(removals, worst)
    return losses
