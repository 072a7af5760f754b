"""How far moves can turn the inverters' currents, and which dead inverters they can be trusted to wake."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, ztrtrs

from ...base.arrays import Bools, Complexes, Floats, Ints
from .bundles import Bundles
from .ports import Fault

_ROOM = 1e-9  # radians, for rounding


class Arcs(NamedTuple):
    """Currents of which only the size and a range of angles are known."""

    probes: Ints  # where the voltage is read that each multiplies
    size: Floats  # per unit
    low: Floats
    high: Floats


def turns(bundles: Bundles, z: Complexes, mutual: Complexes, own: Complexes) -> tuple[Floats, Floats]:
    """The least and the most by which the angle of each Z_jj can change.

    `z` is Z between the bundles, `mutual` from them to the inverters, and `own` holds the Z_jj.
    """
    fault = bundles.fault
    least, most = fault.ports.angles
    low, high = least - np.angle(own), most - np.angle(own)
    z, mutual = z * fault.turn, mutual * fault.turn
    angles = np.angle(np.concatenate([bundles.move_z[bundles.move_z != 0], z.diagonal() + 1e-9, [1]]))
    first, last = angles.min(), angles.max()
    rounding, floating = bundles.rounding(z.diagonal()), bundles.floating()
    dead = fault.ports.touches_dead[bundles.leaders].any()
    inside = fault.ports.dead_y[1] * fault.z_ff if dead else np.empty(0)
    # The closer σ turns N to the edge of definiteness, the flatter is one side of its disc.
    for edge, side in (last, 1), (first, -1):
        for margin in (0.02 + (last - first) / 8, 0.1 + (last - first) / 2, np.pi / 2):
            sigma = np.exp(1j * (side * (np.pi / 2 - min(margin, np.pi / 2)) - edge))
            if sigma.real <= 0 or np.any((inside / sigma).real < 0):
                continue
            h = (sigma * z).real + floating
            h.flat[:: len(h) + 1] += bundles.resistances(np.full(len(h), sigma)) - rounding
            factor, failed = dpotrf(h, lower=True)
            fault.ports.budget.spend(3, entries=h.size + mutual.size, flops=4 * len(h) * mutual.size)
            if not failed and np.isfinite(factor.diagonal()).all():
                scaled = ztrtrs(factor, mutual, lower=True)[0]
                centre = 1 - sigma * (scaled**2).sum(axis=0) / (2 * own * fault.turn)
                radius = (np.abs(scaled) ** 2).sum(axis=0) / (2 * np.abs(own))
                clear = radius < np.abs(centre)  # of the origin
                spread = np.arcsin(np.where(clear, radius / np.abs(centre), 0))
                low = np.where(clear, np.maximum(low, np.angle(centre) - spread), low)
                high = np.where(clear, np.minimum(high, np.angle(centre) + spread), high)
                break
    return np.maximum(low, -np.pi) - _ROOM, np.minimum(high, np.pi) + _ROOM


def predictable(fault: Fault) -> Bools:
    """By element: whether its move wakes no inverter, or only ones whose voltage follows a live bus's."""
    network, ports = fault.network, fault.ports
    known = np.ones(ports.elements, dtype=bool)
    waking = np.flatnonzero(ports.wakes)
    if len(waking):
        near, far = _ends(fault, waking)
        island = ports.island[far]
        plain = ports.live[near] & (network.ratio[waking] == 1) & ports.balanced[island]
        plain &= np.isfinite(fault.move_z[waking]) & (fault.move_z[waking] != 0)
        # An island of several buses follows one bus only if that is its only neighbour.
        neighbour = np.zeros(len(ports.balanced), dtype=np.int64)
        neighbour[island[plain]] = near[plain]
        plain &= (np.bincount(ports.island)[island] == 1) | (near == neighbour[island])
        known[waking] = plain & (ports.angles[1] - ports.angles[0] < np.pi / 2)
    return known


def woken(bundles: Bundles) -> Arcs:
    """What each bundle that reaches dead inverters can feed, as if at its live end. Angles are absolute."""
    fault, ports = bundles.fault, bundles.fault.ports
    leaders = bundles.leaders[ports.wakes[bundles.leaders]]
    if not len(leaders):
        return Arcs(leaders, np.empty(0), np.empty(0), np.empty(0))
    near, far = _ends(fault, leaders)
    island, (least, most) = ports.island[far], ports.angles
    several = np.bincount(island, near != near[np.argmax(island[:, None] == island, axis=1)])[island] > 0
    spread = several * (most - least)
    size = np.bincount(ports.island, fault.network.injection)[island] / np.cos(spread / 2)
    reversed_ = np.pi * (near != fault.network.from_bus[leaders])  # the probe then reads −v
    return Arcs(leaders, size, reversed_ - most - spread, reversed_ - least + spread)


def _ends(fault: Fault, moves: Ints) -> tuple[Ints, Ints]:
    """Each move's live end, if it has one, and its other."""
    start, end = fault.network.from_bus[moves], fault.network.to_bus[moves]
    forward = fault.ports.live[start]
    return np.where(forward, start, end), np.where(forward, end, start)
