"""A bound on each bus's fault current that holds in every state, whatever the R/X of the branches."""

import numpy as np

from ...base.arrays import Complexes, Floats
from ..joint_network import JointNetwork
from ..linear.factor import Factor, Resonance
from ..linear.series import admittance
from ..linear.wiring import Wiring


def ceiling_pu(wiring: Wiring) -> Floats:
    """The most that 1/|Z_ff| plus the inverters' share can be; infinite where nothing is proved.

    A unit current into bus f flows as some i, and |Z_ff| ≥ Im Z_ff = Σ x·|i|² over branches and machines.
    That i is also a flow in the densest grid, with every candidate built and no measure, whose reactances
    are no greater. By Thomson's principle, no flow there has a smaller sum than the Z_ff of its
    reactances alone. With negative reactances the principle holds if and only if the susceptance matrix
    has one negative eigenvalue for each of them, which its pivots show.
    """
    unproved = np.full(wiring.buses, np.inf)
    densest_y = wiring.switches.y.copy()
    circuit = densest_y[wiring.switch] == 0
    densest_y[wiring.switch[circuit]] = wiring.bought_y[circuit]
    series = wiring.fixed + wiring.switches.with_y(densest_y)
    series = series.with_y(_lossless(series.y))

    machine = wiring.shunt_y != 0
    shunt_y = np.where(wiring.live_buses(densest_y), 0j, abs(wiring.typical_y))
    dead = shunt_y != 0
    shunt_y[machine] = _lossless(wiring.shunt_y[machine])
    if np.isinf(shunt_y).any() or np.any(series.ratio[np.isinf(series.y)] != 1):
        return unproved
    wiring.tally.factorisations += 1
    try:
        factor = Factor(series, shunt_y)
    except Resonance:
        return unproved
    capacitors = np.count_nonzero(series.y.real < 0) + np.count_nonzero(shunt_y.real < 0)
    if not factor.symmetric or np.count_nonzero(factor.pivots.real < 0) != capacitors:
        return unproved

    least_z = factor.diagonal.real
    ceiling = np.divide(1 + 1e-6, least_z, out=unproved, where=least_z > 0)  # with room for rounding
    island = wiring.islands(densest_y)
    unbounded = np.isin(island, island[wiring.injection > 0])
    return np.where(unbounded, np.inf, np.where(dead, 0.0, ceiling))


def joint_ceiling_ka(joint: JointNetwork) -> Floats:
    """By bus: the most that the current can be in any state; infinite where nothing is proved.

    The sum of the sequences' reactances is at least that of their least ones, and κ is at most 2.
    """
    buses, kind = len(joint.study.buses), joint.duty.fault_type
    if kind == "2ph-earth" or joint.positive.wiring.unknown.any() or joint.lacks_zero_sequence:
        return np.full(buses, np.inf)
    in_series = [network for sequence, network in joint.of.items() if sequence != "peak"]
    ceilings = {network: ceiling_pu(network.wiring)[:buses] for network in set(in_series)}
    each = np.array([ceilings[network] for network in in_series])
    with np.errstate(divide="ignore"):
        ceiling = np.where(np.isinf(each).any(axis=0), np.inf, 1 / (1 / each).sum(axis=0))
    factor = {"3ph": 1, "2ph": 3**0.5, "1ph": 3}[kind] * (2 * 2**0.5 if joint.duty.peak else 1)
    return np.asarray(factor * ceiling * joint.positive.scale_ka)


def _lossless(y: Complexes) -> Complexes:
    """1/x of elements with these admittances."""
    return admittance((1 / y).imag.astype(complex))
