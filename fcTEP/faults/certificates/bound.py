"""A lower bound on a fault current that holds whichever of some moves are made, at any R/X.

With ρ = Z_ff/|Z_ff|, let d be the drop of v = Z[:, f]/Z_ff across each element, and N = (ζ + AᵀZᵍA)/ρ, where
Zᵍ is Z with bus f grounded. The moves T change ρ/Z_ff by dᵀ·N⁻¹·d, taken on T. If H = Re N is positive
definite on a set F, the real part of that is at least −(Im d)ᵀ·H⁻¹·(Im d), taken on F, for every T in F.
docs/cuts.md has the proof.
"""

from cmath import phase
from collections.abc import Iterator
from math import isnan, nan, pi
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from ...base.arrays import Bools, Floats, Ints
from .bundles import LEAST_CURVATURE, Bundles, floating
from .inverters import bounds_with_inverters_ka
from .phases import predictable
from .ports import Fault

ROUNDING = 1e-8
"""The share of a current that a bound gives up for rounding errors."""

MOST_BUNDLES = 400  # in one dense matrix


class Certificate(NamedTuple):
    """Every state that makes only `free` moves draws at least `current_ka`; for a minimum, at most."""

    free: Bools  # by element
    current_ka: float


def certify(fault: Fault, over_ka: float, needed: Ints, wanted: Bools | None = None) -> Certificate | None:
    """Free the `needed` moves, then as many `wanted` ones as leave the current provably above `over_ka`.

    All are wanted by default. None if the needed ones cannot be freed.
    """
    floor_ka = over_ka / (1 - ROUNDING)
    if fault.current_ka <= floor_ka:
        return None
    idle, usable = np.isinf(fault.move_z), representable(fault)
    needed = needed[~idle[needed]]
    if np.count_nonzero(usable[needed]) < len(needed):
        return None
    if wanted is not None and not np.count_nonzero(wanted) and fault.machines_ka > floor_ka:
        least_ka = machines_least_ka(fault, needed, floor_ka) if len(needed) else nan
        if least_ka > floor_ka:
            idle[needed] = True
            return Certificate(idle, least_ka * (1 - ROUNDING))
        if not (isnan(least_ka) or fault.network.has_inverters):
            return None
    others = usable.copy() if wanted is None else usable & wanted
    others[needed] = False
    fault.ports.budget.spend(4, entries=2 * len(idle))
    moves = np.concatenate([needed, _harmless_first(fault, np.flatnonzero(others))])
    best = None if len(needed) else (moves[:0], fault.current_ka)
    for proved, current_ka in _proofs(fault, moves, len(needed), floor_ka) if len(moves) else ():
        if best is None or len(proved) > len(best[0]):
            best = proved, current_ka
        if len(proved) == len(moves):
            break
    if best is None:
        return None
    idle[best[0]] = True
    return Certificate(idle, float(best[1]) * (1 - ROUNDING))


def machines_least_ka(fault: Fault, moves: Ints, floor_ka: float) -> float:
    """The machines' bound with all these moves free, or a weaker one over the floor. NaN if it cannot say.

    Shrinking and lifting a cover ask this alone, many times over, so it does without `Bundles`.
    """
    probes, z = fault.ports.probes, fault.move_z[moves]
    resistances = (z * fault.turn).real - LEAST_CURVATURE * np.abs(z)
    if not resistances.min() > 0:
        return nan
    scale_ka, drops = fault.network.scale_ka[fault.bus], (fault.transfer / fault.z_ff).imag
    fault.ports.budget.spend(2, entries=2 * fault.ports.elements)
    if _passive(fault):
        uncoupled_ka = float(fault.machines_ka - scale_ka * (drops[moves] ** 2).dot(1 / resistances))
        if uncoupled_ka > floor_ka:
            return uncoupled_ka
    conductances = np.bincount(probes.of[moves], 1 / resistances)
    corridors = conductances.nonzero()[0]
    if (size := len(corridors)) > MOST_BUNDLES:
        return nan
    fault.ports.budget.spend(4, entries=size**2 + len(moves), flops=size**3 / 3)
    leaders = probes.first[corridors]
    h, own = fault.curvature(leaders)
    if fault.ports.any_dead and len(dead := fault.ports.touches_dead[leaders].nonzero()[0]):
        h[dead[:, None], dead] += floating(fault, leaders[dead])
    rounding = LEAST_CURVATURE * (np.abs(own) + abs(fault.z_ff))
    h.T.reshape(-1)[:: size + 1] += 1 / conductances[corridors] - rounding
    factor, failed = dpotrf(h, lower=True, clean=False, overwrite_a=True)
    if failed:
        return 0.0
    scaled = dtrtrs(factor, drops[leaders], lower=True)[0]
    return float(fault.machines_ka - scale_ka * scaled.dot(scaled))


def representable(fault: Fault) -> Bools:
    """The moves that have a finite ζ, and reach no dead island whose inside could lower H."""
    usable: Bools = np.isfinite(fault.move_z)
    network, ports = fault.network, fault.ports
    if ports.any_dead:
        usable &= ~(network.wiring.contrary & ports.touches_dead)
        island, y = ports.dead_y
        if len(active := island[(y * fault.z_ff).real < 0]):
            barred = np.isin(ports.island, active)
            usable &= ~(barred[network.from_bus] | barred[network.to_bus])
    return usable


def _proofs(fault: Fault, moves: Ints, needed: int, floor_ka: float) -> Iterator[tuple[Ints, float]]:
    """Sets of these moves that hold the first `needed`, each with its bound. The cheapest come first."""
    if fault.machines_ka > floor_ka:
        bundles = Bundles.of(fault, moves, needed)
        if len(bundles) > MOST_BUNDLES:
            yield from freed(bundles, _uncoupled_ka(bundles), moves[:needed], floor_ka)
        if held := definite(bundles, moves[:needed]):
            bundles, factor = held
            scaled = dtrtrs(factor, (fault.transfer[bundles.leaders] / fault.z_ff).imag, lower=True)[0]
            bounds_ka = fault.machines_ka - fault.network.scale_ka[fault.bus] * np.cumsum(scaled**2)
            yield from freed(bundles, bounds_ka, moves[:needed], floor_ka)
    if fault.network.has_inverters and (known := predictable(fault)[moves])[:needed].all() and known.any():
        for tried in (moves[known], moves[:needed])[: 1 + (0 < needed < known.sum())]:
            if held := definite(Bundles.merged(fault, tried, needed), moves[:needed]):
                first = int(np.isin(held[0].leaders, moves[:needed]).sum())
                bundles, bounds_ka = bounds_with_inverters_ka(held[0], first, floor_ka)
                if found := freed(bundles, bounds_ka, moves[:needed], floor_ka):
                    yield from found
                    return


def freed(bundles: Bundles, bounds_ka: Floats, needed: Ints, floor_ka: float) -> list[tuple[Ints, float]]:
    """The moves up to the last bound that is over the floor, with that bound, if they hold the needed."""
    count = int(np.count_nonzero(bounds_ka > floor_ka))
    moves = bundles.moves[bundles.bundle < count]
    return [(moves, bounds_ka[count - 1])] if count and _holds(moves, needed) else []


def _holds(moves: Ints, needed: Ints) -> bool:
    """Bundles keep the order of their `moves`, so the needed ones are first if they are there."""
    return len(moves) >= len(needed) and bool((moves[: len(needed)] == needed).all())


def _harmless_first(fault: Fault, moves: Ints) -> Ints:
    """The moves that can be freed alone, in order of the most that each then takes off the current."""
    if not len(moves):
        return moves
    drop = fault.transfer[moves] / fault.z_ff
    curvature = ((fault.move_z[moves] + fault.own[moves] - drop * fault.transfer[moves]) * fault.turn).real
    kept = curvature > 0
    return moves[kept][np.argsort(drop.imag[kept] ** 2 / curvature[kept], kind="stable")]


def definite(bundles: Bundles, needed: Ints) -> tuple[Bundles, Floats] | None:
    """H's Cholesky factor, without each bundle that would make it too large or less than definite."""
    if len(bundles) > MOST_BUNDLES:
        bundles = bundles.take(np.arange(MOST_BUNDLES))
        if not _holds(bundles.moves, needed):
            return None
    fault, leaders = bundles.fault, bundles.leaders
    h, own = fault.curvature(leaders)
    h += np.transpose(bundles.floating())
    h.flat[:: len(h) + 1] += bundles.resistances() - bundles.rounding(own)
    while len(h):
        fault.ports.budget.spend(2, entries=h.size + len(bundles.moves), flops=len(h) ** 3 / 3)
        factor, failed = dpotrf(h, lower=True)
        if not failed:
            return bundles, factor
        hurried = fault.ports.budget.exhausted
        kept = np.arange(failed - 1) if hurried else np.delete(np.arange(len(h)), failed - 1)
        bundles, h = bundles.take(kept), h[kept][:, kept]
        if not _holds(bundles.moves, needed):
            break
    return None


def _passive(fault: Fault) -> bool:
    """Whether no element of the grid has a negative Re(z/ρ), in any state."""
    (least, most), angle = fault.ports.angles, phase(fault.z_ff)
    return max(angle - least, most - angle) <= pi / 2 and not fault.ports.probes.any_contrary


def _uncoupled_ka(bundles: Bundles) -> Floats:
    """The bounds with H's diagonal of ζ alone. The rest of H only adds to it if no Re(z/ρ) is negative."""
    fault, resistances = bundles.fault, bundles.resistances()
    if not _passive(fault):
        return np.zeros(len(bundles))
    squares = (fault.transfer[bundles.leaders] / fault.z_ff).imag ** 2
    losses = np.divide(squares, resistances, out=np.full(len(bundles), np.inf), where=resistances > 0)
    return fault.machines_ka - fault.network.scale_ka[fault.bus] * np.cumsum(losses)
