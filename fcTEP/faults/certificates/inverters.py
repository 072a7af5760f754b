"""The certificate's bound where inverters add |Σ J_j·v_j| to the fault current.

Moves change v_j, they turn J_j, which lags by the angle of Z_jj, and they wake inverters in dead islands.
docs/cuts.md bounds all three effects.
"""

from itertools import chain, islice

import numpy as np

from ...base.arrays import Floats
from .bundles import Bundles
from .phases import turns, woken
from .weights import Form, Weighted

_NEWTON_STEPS = 10
_NEWTON_FLOPS = 4e7  # the steps times the cube of the bundles
_LEAST_PROGRESS = 0.04  # of what the bound still lacks


def bounds_with_inverters_ka(bundles: Bundles, needed: int, floor_ka: float) -> tuple[Bundles, Floats]:
    """The bundles, the first `needed` still first, and the least current if 1, 2, … of them are free.

    H must be positive definite on them. The weights are improved only until all are proved over the floor.
    """
    bound = _Bound(bundles)
    start = bound.form.at(np.ones(len(bundles), dtype=complex))
    if start is None:
        return bundles, np.zeros(len(bundles))
    best, best_ka, stalled = start, np.full(1, -np.inf), 0
    steps = min(_NEWTON_STEPS, int(_NEWTON_FLOPS / len(bundles) ** 3))
    for point in chain([start], islice(bound.form.improvements(start), steps)):
        bounds_ka = bound.least_ka(point)
        lacking_ka = floor_ka - best_ka[-1]
        stalled += bounds_ka[-1] - best_ka[-1] < _LEAST_PROGRESS * lacking_ka
        if bounds_ka[-1] > best_ka[-1]:
            best, best_ka = point, bounds_ka
        if best_ka[-1] > floor_ka:
            return bundles, np.full(len(bundles), best_ka[-1])
        if stalled == 2 or bundles.fault.ports.budget.exhausted:
            break
    if needed == len(bundles):
        return bundles, best_ka

    # The bound's own worst case says which bundles do the harm.
    form = bound.form
    u = -best.whitener.conj().T @ best.scaled
    harm = -(u.conj() * (form.a.conj() - best.weights * form.d)).real
    order = np.concatenate([np.arange(needed), needed + np.argsort(harm[needed:], kind="stable")])
    bound = _Bound(bundles.take(order))
    ordered = bound.form.at(best.weights[order])
    return (bound.bundles, bound.least_ka(ordered)) if ordered else (bundles, best_ka)


class _Bound:
    """Currents are in units of the fault's `scale_ka`, and the inverters' sum is turned to be real."""

    def __init__(self, bundles: Bundles) -> None:
        self.bundles, fault, leaders = bundles, bundles.fault, bundles.leaders
        network, ports, count = fault.network, fault.ports, len(bundles)
        live = np.flatnonzero(ports.live[network.inverters])
        inverters, waking = ports.elements + live, woken(bundles)
        probes = np.concatenate([leaders, inverters, waking.probes])
        v = fault.transfer[probes] / fault.z_ff
        z = fault.between(leaders, probes)
        grounded = (z - np.outer(fault.transfer[leaders], v)) * fault.turn
        ports.budget.spend(8, entries=3 * z.size)

        unit = network.base_ka[fault.bus] / network.scale_ka[fault.bus]
        own_part = slice(count, count + len(live))
        fed = fault.inverter_phasors[live] @ v[own_part]
        phase = -np.angle(fed) if fed else np.angle(fault.z_ff)
        c = fault.inverter_phasors[live] * np.exp(1j * phase) * unit
        a = v[:count] - grounded[:, own_part] @ c
        self.form = Form(bundles, grounded[:, :count], bundles.rounding(z.diagonal()), a, v[:count])

        low, high = turns(bundles, z[:, :count], z[:, own_part], fault.own[inverters])
        self.v, self.z = v[count:], grounded[:, count:].conj()
        self.held = np.concatenate([c, np.zeros(len(waking.probes))])  # what `form` counts on
        self.size = np.concatenate([np.abs(c), waking.size * unit])
        first = np.concatenate([np.angle(c) - high, waking.low + phase])
        last = np.concatenate([np.angle(c) - low, waking.high + phase])
        self.middle, self.half = np.exp(0.5j * (first + last)), (last - first) / 2
        self.optional = self.held == 0
        chord = 2 * np.sin(np.minimum(np.maximum(high, -low), np.pi) / 2)
        self.reach = self.size * np.concatenate([chord, np.ones(len(waking.probes))])

    def least_ka(self, point: Weighted) -> Floats:
        """The least current if the first 1, 2, … bundles are free."""
        fault = self.bundles.fault
        fault.ports.budget.spend(3, entries=6 * self.z.size, flops=4 * len(self.z) * self.z.size)
        z = point.whitener @ self.z
        v = self.v + np.cumsum(z.conj() * point.scaled[:, None], axis=0)  # in the bound's worst case
        farthest = np.minimum(np.abs(np.angle(v * self.middle)) + self.half, np.pi)
        added = self.size * np.abs(v) * np.cos(farthest) - (self.held * v).real
        norms = self.reach * np.sqrt(np.cumsum(np.abs(z) ** 2, axis=0))
        added -= norms * norms.sum(axis=1, keepdims=True) / 4
        added[:, self.optional] = np.minimum(added[:, self.optional], 0)
        change = added.sum(axis=1) - np.cumsum(np.abs(point.scaled) ** 2)
        bounds_ka = fault.current_ka + fault.network.scale_ka[fault.bus] * change
        # A bound on some moves holds on fewer.
        return np.minimum(np.maximum.accumulate(bounds_ka[::-1])[::-1], fault.current_ka)
