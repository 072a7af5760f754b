"""Upper bounds on the machines' fault current, which prove that a bus stays below its minimum level.

docs/duties.md has the proofs.
"""

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from .bound import ROUNDING, Certificate, definite, freed, representable
from .bundles import Bundles
from .discs import discs
from .ports import Fault


def certify_below(
    fault: Fault, under_ka: float, needed: Ints, wanted: Bools | None = None
) -> Certificate | None:
    """Free the `needed` moves, then as many `wanted` ones as leave the current provably below `under_ka`."""
    top_ka, idle = under_ka / (1 + ROUNDING), np.isinf(fault.move_z)
    if fault.machines_ka >= top_ka:
        return None
    if not fault.z_ff:
        free = ~fault.reaching()
        return Certificate(free, 0.0) if free[needed].all() else None
    needed, stiffness = needed[~idle[needed]], fault.stiffness()
    usable = representable(fault) & (stiffness > 0)
    if not usable[needed].all():
        return None
    others = usable.copy() if wanted is None else usable & wanted
    others[needed] = False
    rest = np.flatnonzero(others)
    fault.ports.budget.spend(4, entries=3 * len(idle))
    gains = np.abs(fault.transfer[rest]) ** 2 / stiffness[rest]
    moves = np.concatenate([needed, rest[np.argsort(gains, kind="stable")]])
    best = None if len(needed) else (needed, fault.machines_ka)
    if len(moves) and (found := definite(Bundles.of(fault, moves, len(needed)), needed)):
        centre, radius = discs(*found)
        bounds_ka = np.maximum.accumulate(fault.network.scale_ka[fault.bus] * (np.abs(centre) + radius))
        for proved, bound_ka in freed(found[0], -bounds_ka, needed, -top_ka):
            best = proved, -bound_ka
    if best is None:
        return None
    idle[best[0]] = True
    return Certificate(idle, float(best[1]) * (1 + ROUNDING))


def tangent_ka(fault: Fault) -> tuple[float, Floats] | None:
    """A current, and by element what its move adds, whose sum no state's current exceeds.

    It is Σ |Δv|²/Re(z/ρ) over all branches and machines, for the voltages v of this fault. None if some
    Re(z/ρ) is not positive.
    """
    wiring, network = fault.network.wiring, fault.network
    if not fault.z_ff:
        return None
    y = wiring.switch_y(fault.state)
    v = network.impedance(y).columns(np.array([fault.bus]))[:, 0] * wiring.live_buses(y) / fault.z_ff
    fault.ports.budget.spend(10, entries=5 * wiring.buses)

    def terms(admittances: Complexes, drops: Complexes) -> Floats:
        with np.errstate(all="ignore"):
            resistances = (fault.turn / admittances).real
            each = np.where(resistances > 0, np.abs(drops) ** 2 / resistances, np.nan)
        return np.where(admittances == 0, 0.0, np.where(np.isinf(admittances), np.inf, each))

    def closed(admittances: Complexes, drops: Complexes) -> Floats:
        """A coupler that is closed now has no drop."""
        return np.where(np.isinf(admittances), 0.0, terms(admittances, drops))

    fixed, across = (series.incidence(wiring.buses) @ v for series in (wiring.fixed, wiring.switches))
    now = closed(y, across)
    total = closed(wiring.fixed.y, fixed).sum() + terms(wiring.shunt_y, v).sum() + now.sum()
    gains = terms(fault.admittances[1], across[wiring.switch]) - now[wiring.switch]
    if np.isnan(total) or np.isnan(gains).any():
        return None
    scale_ka = network.scale_ka[fault.bus]
    return float(scale_ka * total * (1 + ROUNDING)), scale_ka * gains
