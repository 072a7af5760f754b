"""A lower bound on an unbalanced or peak current that holds whichever of some moves are made.

The current is that of the connected sequence networks, which `bound.py` bounds, times up to two factors: κ,
and the share of the worse of two earthed phases. Each factor is bounded over the sectors that its impedances
can lie in. docs/duties.md has the proofs.
"""

from math import isnan

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ..duties import kappa, phase_factor
from ..methods.equivalent import Sequence
from .bound import MOST_BUNDLES, ROUNDING, Certificate, certify, machines_least_ka, representable
from .bundles import Bundles
from .discs import Sector, sector_of
from .joint import JointFault
from .ports import Fault

_FOR_THE_FACTORS = (
    0.8  # of the excess over the limit. The rest is left to the bound on the networks' current.
)


def certify_joint(
    fault: JointFault, over_ka: float, needed: Ints, wanted: Bools | None = None
) -> Certificate | None:
    """As `certify`, with the joint network's moves for elements."""
    if fault.current_ka * (1 - ROUNDING) <= over_ka:
        return None
    duty = fault.ports.network.duty
    allowed = np.ones(len(fault.moves), dtype=bool) if wanted is None else wanted.copy()
    allowed[needed] = True
    sequences: list[Sequence] = ["peak"] if duty.peak else []
    if duty.fault_type == "2ph-earth" and fault.of("zero").z_ff:
        sequences += ["negative", "zero"]
    elif duty.fault_type == "2ph-earth":  # it is a two-phase fault only until something earths the bus
        allowed[fault.move_of("zero")[fault.of("zero").reaching()]] = False
    if not sequences:
        return _by_the_core(fault, over_ka, needed, allowed, 1.0, 0.0)

    order, (core, move) = _by_effect(fault, sequences, allowed, needed), fault.core
    phases, peaks = _least_factors(fault, sequences, order)
    machines_ka, inverters_ka = core.machines_ka, core.current_ka - core.machines_ka
    least_ka = phases * (duty.peak_ka(peaks, machines_ka, inverters_ka) if duty.peak else core.current_ka)
    enough = least_ka >= fault.current_ka - _FOR_THE_FACTORS * (fault.current_ka - over_ka)
    fewest = min(len(needed), len(order))
    most = max(int(np.argmin(np.append(enough, False))) - 1, fewest)
    for count in dict.fromkeys((most, (most + fewest) // 2, fewest)):
        allowed = np.isin(np.arange(len(allowed)), order[:count])
        factor, offset_ka = phases[count] * (1 - ROUNDING), 0.0
        if duty.peak and core.network.has_inverters and not duty.inverters_have_kappa:
            # √2 times the whole current, and (κ − 1)·√2 times the machines' part on top.
            offset_ka = factor * 2**0.5 * (peaks[count] - 1) * _machines_ka(core, allowed[move])
            factor *= 2**0.5
        elif duty.peak:
            factor *= 2**0.5 * peaks[count]
        if found := _by_the_core(fault, over_ka, needed, allowed, float(factor), float(offset_ka)):
            return found
    return None


def _by_the_core(
    fault: JointFault, over_ka: float, needed: Ints, allowed: Bools, factor: float, offset_ka: float
) -> Certificate | None:
    """Where the current is at least factor × the core's + offset, whichever `allowed` moves are made."""
    if not allowed[needed].all():
        return None
    (core, move), must = fault.core, np.zeros(len(allowed), dtype=bool)
    must[needed] = True
    found = certify(core, (over_ka - offset_ka) / factor, must[move].nonzero()[0], (allowed & ~must)[move])
    if found is None:
        return None
    allowed[move[~found.free]] = False
    return Certificate(allowed, factor * found.current_ka + offset_ka)


def _machines_ka(core: Fault, free: Bools) -> float:
    moves = (free & representable(core)).nonzero()[0]
    least_ka = machines_least_ka(core, moves, np.inf) if len(moves) else core.machines_ka
    return 0.0 if isnan(least_ka) else max(least_ka, 0.0)


def _by_effect(fault: JointFault, sequences: list[Sequence], allowed: Bools, needed: Ints) -> Ints:
    """The allowed moves that add admittance in these networks: the needed, then the others from the least."""
    effect = np.where(allowed, 0.0, np.inf)
    for sequence in sequences:
        part = fault.of(sequence)
        adds = representable(part) & (part.stiffness() > 0) | np.isinf(part.move_z)
        each = np.where(adds, np.abs(part.impedance_changes() / part.z_ff), np.inf)
        effect += np.bincount(fault.move_of(sequence), each, len(effect))
    effect[needed[np.isfinite(effect[needed])]] = -1
    return np.argsort(effect, kind="stable")[: np.count_nonzero(np.isfinite(effect))]


def _least_factors(fault: JointFault, sequences: list[Sequence], order: Ints) -> tuple[Floats, Floats]:
    """The least share of the worse phase, and the least κ, with the first 0, 1, 2, … of these moves free."""
    sectors = {s: _sector(fault.of(s), fault.move_of(s), order, len(fault.moves)) for s in sequences}
    phases, peaks = np.ones((2, len(order) + 1))
    if "peak" in sectors:
        _, _, low, high = sectors["peak"]
        peaks = np.where((low > 0) & (high < np.pi), kappa(np.exp(1j * low)), kappa(np.complex128(1)))
        peaks[0] = kappa(np.complex128(fault.of("peak").z_ff))
    if "zero" in sectors:
        phases = _least_phase_factor(sectors["negative"], sectors["zero"])
        phases[0] = phase_factor(fault.of("negative").z_ff / fault.of("zero").z_ff)
    return phases, peaks


def _least_phase_factor(negative: Sector, zero: Sector) -> Floats:
    """For Z₂/Z₀ = m·e^(jΔ), it rises with |Δ| up to 120°, and is monotone in m + 1/m."""
    low, high = negative.least_angle - zero.most_angle, negative.most_angle - zero.least_angle
    middle, half = np.abs(np.angle(np.exp(0.5j * (low + high)))), (high - low) / 2
    # From 30° on it is at least √3, its value there.
    turn = np.exp(1j * np.clip(middle - half, 0, np.where(middle + half <= 2 * np.pi / 3, np.pi, np.pi / 6)))
    with np.errstate(all="ignore"):
        ends = np.clip([zero.least_y / negative.most_y, zero.most_y / negative.least_y], 1e-12, 1e12)
    sizes = np.vstack([ends, np.clip(1.0, *ends)])
    return np.asarray(phase_factor(sizes * turn).min(axis=0))


def _sector(part: Fault, move_of: Ints, order: Ints, moves: int) -> Sector:
    """With the first 0, 1, 2, … of these moves free."""
    rank = np.full(moves, len(order))
    rank[order] = np.arange(len(order))
    elements = ((rank[move_of] < len(order)) & np.isfinite(part.move_z)).nonzero()[0]
    elements = elements[np.argsort(rank[move_of[elements]], kind="stable")]
    bundles = Bundles.of(part, elements, 0)
    # How many bundles hold all the elements of the first 0, 1, 2, … moves.
    reach = np.zeros(len(order) + 1, dtype=np.int64)
    np.maximum.at(reach, rank[move_of[elements]] + 1, bundles.bundle + 1)
    reach = np.minimum(np.maximum.accumulate(reach), MOST_BUNDLES + 1)
    y, angle = 1 / abs(part.z_ff), float(np.angle(part.z_ff))
    found = sector_of(bundles.take(np.arange(min(len(bundles), MOST_BUNDLES)))) if len(bundles) else [[]] * 4
    ends = zip((y, y, angle, angle), found, (0, np.inf, angle - np.pi, angle + np.pi), strict=True)
    return Sector(*(np.concatenate([[now], ranges, [unknown]])[reach] for now, ranges, unknown in ends))
