"""Where a bus's impedance can lie, whichever of some moves are made.

With N and d as in `bound.py`, and any unit σ for which H = Re(σN) is positive definite, ρ/Z′ lies in the disc
of centre 1/|Z| + σ·dᵀH⁻¹d/2 and radius dᴴH⁻¹d/2. docs/duties.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, ztrtrs

from ...base.arrays import Complexes, Floats
from .bundles import Bundles

_ROOM = 1e-9  # radians, and a share of the size, for rounding


class Sector(NamedTuple):
    """Ranges that hold if the first 1, 2, … bundles are free."""

    least_y: Floats  # of 1/|Z′|
    most_y: Floats
    least_angle: Floats  # of Z′
    most_angle: Floats


def discs(bundles: Bundles, factor: Floats, sigma: complex = 1) -> tuple[Complexes, Floats]:
    """The centre and radius with the first 1, 2, … bundles free, from the Cholesky factor of their H."""
    fault = bundles.fault
    scaled = ztrtrs(factor, fault.transfer[bundles.leaders[: len(factor)]] / fault.z_ff, lower=True)[0]
    return 1 / abs(fault.z_ff) + sigma * np.cumsum(scaled**2) / 2, np.cumsum(np.abs(scaled) ** 2) / 2


def sector_of(bundles: Bundles) -> Sector:
    """From several discs. The closer σ turns N to the edge of definiteness, the flatter is one side."""
    fault, leaders, count = bundles.fault, bundles.leaders, len(bundles)
    z, transfer = fault.between(leaders, leaders), fault.transfer[leaders]
    n = (z - np.outer(transfer / fault.z_ff, transfer)) * fault.turn
    rounding, floating = bundles.rounding(z.diagonal()), bundles.floating()
    inside = fault.ports.dead_y[1] * fault.z_ff if fault.ports.touches_dead[leaders].any() else np.empty(0)
    angles = np.angle(np.concatenate([bundles.move_z[bundles.move_z != 0], n.diagonal() + 1e-9, [1]]))
    first, last = angles.min(), angles.max()
    margins = 0.05 + (last - first) / 8, 0.2 + (last - first) / 2
    turns = [
        0.0,
        *(side * (np.pi / 2 - m) - edge for edge, side in ((last, 1), (first, -1)) for m in margins),
    ]

    least, most = np.zeros(count), np.full(count, np.inf)
    low, high = np.full(count, -np.pi), np.full(count, np.pi)  # of the angle of ρ/Z′
    for sigma in np.exp(1j * np.array(turns)):
        if sigma.real <= 0 or np.any((inside / sigma).real < 0):
            continue
        h = (sigma * n).real + floating
        h.flat[:: count + 1] += bundles.resistances(np.full(count, sigma)) - rounding
        fault.ports.budget.spend(4, entries=3 * h.size, flops=count**3 / 3)
        if not len(factor := _leading_factor(h)):
            continue
        (centre, radius), held = discs(bundles, factor, sigma), slice(len(factor))
        size = np.abs(centre)
        spread = np.arcsin(np.minimum(radius / size, 1))
        clear = (radius < size) & (np.abs(np.angle(centre)) + spread < np.pi)  # of the negative real axis
        least[held], most[held] = (
            np.maximum(least[held], size - radius),
            np.minimum(most[held], size + radius),
        )
        low[held] = np.where(clear, np.maximum(low[held], np.angle(centre) - spread), low[held])
        high[held] = np.where(clear, np.minimum(high[held], np.angle(centre) + spread), high[held])
    angle = np.angle(fault.z_ff)
    return Sector(least * (1 - _ROOM), most * (1 + _ROOM), angle - high - _ROOM, angle - low + _ROOM)


def _leading_factor(h: Floats) -> Floats:
    """The Cholesky factor of the longest leading part that is positive definite."""
    size = int(np.argmin(np.append(h.diagonal() > 0, False)))
    while size:
        factor, failed = dpotrf(h[:size, :size], lower=True)
        if not failed:
            return np.asarray(factor)
        size = failed - 1
    return h[:0, :0]
