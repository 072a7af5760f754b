"""The certificate's bound where inverters add |Σ J_j·v_j| to the fault current.

Moves change v_j, and they turn J_j, which lags by the angle of Z_jj. docs/cuts.md bounds both effects.
All norms are in H⁻¹, on the first 1, 2, … moves.
"""

import numpy as np
from scipy.linalg import solve_triangular

from ..study.arrays import Complexes, Floats, Ints
from .certificate_ports import Fault


def bounds_with_inverters_ka(fault: Fault, moves: Ints, factor: Floats) -> Floats:
    """The least current if the first 1, 2, … of these moves are free. `factor` is H's Cholesky factor."""
    network, size = fault.network, abs(fault.z_ff)
    scale_ka, base_ka = network.scale_ka[fault.bus], network.base_ka[fault.bus]
    inverters = np.arange(fault.ports.elements, len(fault.own))
    v = fault.transfer[inverters] / fault.z_ff
    c = fault.inverter_phasors * np.exp(-1j * np.angle(fault.inverter_phasors @ v))

    columns = np.column_stack([fault.transfer[moves] / fault.z_ff, fault.grounded(moves, inverters)])
    scaled = solve_triangular(factor, columns, lower=True, check_finite=False)
    d, z = scaled[:, 0], scaled[:, 1:]
    a = d - (z @ c) * (size / fault.z_ff) * (base_ka / scale_ka)
    loss_ka = scale_ka * (_norms(a) * _norms(d) - np.cumsum((a * d).real)) / 2

    d_norm, z_norm = _norms(d)[:, None], _norms(z)
    shift = d_norm * z_norm  # the most that v_j changes
    most_v, swing = np.abs(v) + shift, size * d_norm**2
    with np.errstate(all="ignore"):
        z_jj_change = z_norm**2 + size * (most_v**2 / (1 - swing) - np.abs(v) ** 2)
        ratio = z_jj_change / np.abs(fault.own[inverters])
        turn = np.where((swing < 1) & (ratio < 1), np.arcsin(ratio), np.pi)
    turn = np.minimum(turn, _widest_turn(fault, inverters))
    turned = np.abs(c) * most_v * (1 - np.cos(turn))
    turned += (np.abs((c * v).imag) + np.abs(c) * shift) * np.sin(np.minimum(turn, np.pi / 2))
    return np.minimum.accumulate(fault.current_ka - loss_ka - base_ka * turned.sum(axis=1))


def _norms(scaled: Complexes) -> Floats:
    return np.sqrt(np.cumsum(np.abs(scaled) ** 2, axis=0))


def _widest_turn(fault: Fault, inverters: Ints) -> Floats:
    """Z_jj = Σ z·|i|² over branches and machines, so its angle stays among theirs in every state."""
    wiring = fault.network.wiring
    y = np.concatenate([wiring.fixed.y, wiring.switches.y, wiring.bought_y, wiring.shunt_y])
    angles, now = -np.angle(y[np.isfinite(y) & (y != 0)]), np.angle(fault.own[inverters])
    if np.ptp(angles) >= np.pi - 1e-6:
        return np.full(len(now), np.pi)
    return np.maximum(angles.max() - now, now - angles.min())
