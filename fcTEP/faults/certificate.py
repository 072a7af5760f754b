"""A lower bound on a fault current that holds whichever of some moves are made, at any R/X.

With ρ = Z_ff/|Z_ff|, let d be the drop of v = Z[:, f]/Z_ff across each element, and N = (ζ + AᵀZᵍA)/ρ, where
Zᵍ is Z with bus f grounded. The moves T change ρ/Z_ff by dᵀ·N⁻¹·d, taken on T. If H = Re N is positive
definite on a set F, the real part of that is at least −(Im d)ᵀ·H⁻¹·(Im d), taken on F, for every T in F.
docs/cuts.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from ..study import LIMIT_TOLERANCE
from ..study.arrays import Bools, Floats, Ints
from .certificate_inverters import bounds_with_inverters_ka
from .certificate_ports import Fault

ROUNDING = 1e-8
"""The share of a current that a bound gives up for rounding errors."""

_LEAST_CURVATURE = 1e-7  # of H, relative to the terms that it is the difference of
_FLOATING = 1e3  # the impedance from a dead island to ground, relative to Z_ff. Any finite one is valid.


class Certificate(NamedTuple):
    """The current is at least `current_ka` in every state that makes only `free` moves."""

    free: Bools  # by element
    current_ka: float


def certify(fault: Fault, limit_ka: float, needed: Ints, wanted: Bools | None = None) -> Certificate | None:
    """Free the `needed` moves, then as many `wanted` ones as leave the current provably over the limit.

    All are wanted by default. None if the needed ones cannot be freed.
    """
    floor_ka = limit_ka * (1 + LIMIT_TOLERANCE) / (1 - ROUNDING)
    if fault.current_ka <= floor_ka:
        return None
    idle, usable = np.isinf(fault.move_z), representable(fault)
    needed = needed[~idle[needed]]
    if not usable[needed].all():
        return None
    others = usable if wanted is None else usable & wanted
    others[needed] = False
    moves, factor = _definite(fault, np.concatenate([needed, _harmless_first(fault, np.flatnonzero(others))]))
    if not np.array_equal(moves[: len(needed)], needed):
        return None
    bounds_ka = _bounds_ka(fault, moves, factor)
    count = int(np.count_nonzero(bounds_ka > floor_ka)) - 1
    if count < len(needed):
        return None
    idle[moves[:count]] = True
    return Certificate(idle, float(bounds_ka[count]) * (1 - ROUNDING))


def representable(fault: Fault) -> Bools:
    """The moves that have a finite ζ, and reach no dead island whose inside could lower H."""
    usable: Bools = np.isfinite(fault.move_z)
    network, ports = fault.network, fault.ports
    for feeds, inside_y, _ in ports.dead_islands:
        if np.any((inside_y[np.isfinite(inside_y)] * fault.z_ff).real < 0):
            across = ports.touches_dead & (ports.island[network.from_bus] == ports.island[network.to_bus])
            usable &= (feeds == 0) & ~across
    return usable


def _harmless_first(fault: Fault, moves: Ints) -> Ints:
    """The moves that can be freed alone, in order of the most that each then takes off the current."""
    drop = fault.transfer[moves] / fault.z_ff
    turn = abs(fault.z_ff) / fault.z_ff
    curvature = ((fault.move_z[moves] + fault.own[moves] - drop * fault.transfer[moves]) * turn).real
    kept = curvature > 0
    return moves[kept][np.argsort(drop.imag[kept] ** 2 / curvature[kept], kind="stable")]


def _definite(fault: Fault, moves: Ints) -> tuple[Ints, Floats]:
    """H's Cholesky factor on these moves, without each one that would make it less than definite."""
    size, turn = abs(fault.z_ff), abs(fault.z_ff) / fault.z_ff
    h = (fault.grounded(moves, moves) * turn).real
    for feeds, _, balanced in fault.ports.dead_islands:
        h = h + balanced * _FLOATING * size * np.outer(feeds[moves], feeds[moves])
    move_z = fault.move_z[moves]
    rounding = _LEAST_CURVATURE * (np.abs(move_z) + np.abs(fault.own[moves]) + size)
    h = h + np.diag((move_z * turn).real - rounding)
    while len(moves):
        factor, failed = dpotrf(h, lower=True)
        if not failed:
            return moves, factor
        kept = np.arange(len(moves)) != failed - 1
        moves, h = moves[kept], h[kept][:, kept]
    return moves, h


def _bounds_ka(fault: Fault, moves: Ints, factor: Floats) -> Floats:
    """The least current if the first 0, 1, 2, … of these moves are free."""
    if not len(moves):
        return np.array([fault.current_ka])
    scaled = dtrtrs(factor, (fault.transfer[moves] / fault.z_ff).imag, lower=True)[0]
    bounds_ka = fault.machines_ka - fault.network.scale_ka[fault.bus] * np.cumsum(scaled**2)
    network, ports = fault.network, fault.ports
    # A move that wakes a dead island could bring in an inverter of which nothing is known.
    if network.has_inverters and (ports.live[network.inverters].all() or not ports.touches_dead[moves].any()):
        bounds_ka = np.maximum(bounds_ka, bounds_with_inverters_ka(fault, moves, factor))
    return np.concatenate([[fault.current_ka], bounds_ka])
