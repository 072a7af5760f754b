"""How much each purchase and each source adds to a bus's fault current."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints
from .linear.factor import batches
from .network import FaultNetwork, in_phase
from .oracle import Oracle

_NEGLIGIBLE_KA = 1e-9


class Contribution(NamedTuple):
    bus: str
    name: str
    kind: str  # the purchase's, or "generator"
    added_ka: float  # how much lower the current would be without it; negative for a cure


def contributions(oracle: Oracle, state: Bools, year: int, buses: ArrayLike) -> list[Contribution]:
    """For the buses in these positions, what each purchase in place and each source adds, largest first.

    Each is taken away alone, so they do not sum to the current. What changes nothing is left out.
    """
    study, asked = oracle.study, np.asarray(buses, dtype=np.int64)
    if not len(asked):
        return []
    items = study.investments
    bought = np.intersect1d(np.flatnonzero(state), items.of_kind("ac", "reactor", "limiter", "open"))
    names = [items.label(item) for item in bought] + list(study.generators.name)
    kinds = list(items.kind[bought]) + ["generator"] * len(study.generators)

    currents = oracle.currents_ka(state, year, asked)
    without = np.empty((len(names), len(asked)))
    for row, item in enumerate(bought):
        without[row] = oracle.currents_ka(state & (np.arange(len(state)) != item), year, asked)
    for network in oracle.networks(year):
        if (own := network.answers[asked]).any():
            without[len(bought) :, own] = _without_each_source(network, state, asked[own])

    return [
        Contribution(study.buses.bus[bus], names[row], kinds[row], float(added[row]))
        for bus, added in zip(asked, (currents - without).T, strict=True)
        for row in np.argsort(-np.abs(added), kind="stable")
        if abs(added[row]) > _NEGLIGIBLE_KA
    ]


def _without_each_source(network: FaultNetwork, state: Bools, buses: Ints) -> Floats:
    """The currents at these buses, in one row for each generator that is taken out.

    Taking a machine's admittance y from bus g adds k·Z[:, g]·Z[g, :] to Z, with k = y/(1 − y·Z_gg).
    """
    wiring, at, inverters = network.wiring, network.study.generators.bus, network.inverters
    switch_y = wiring.switch_y(state)
    island, live = network.islands(state)
    z = network.impedance(switch_y)

    machine = wiring.source_y != 0
    last = machine & (np.bincount(island[at], machine)[island[at]] == 1)
    y = np.where(last, 0, wiring.source_y)
    k = (y / (1 - y * z.diagonal(at)))[:, None]

    z_gf, z_jf = (np.empty((len(rows), len(buses)), dtype=complex) for rows in (at, inverters))
    for part in batches(len(buses), z.size):
        columns = z.columns(buses[part])
        z_gf[:, part], z_jf[:, part] = columns[at], columns[inverters]

    voltage = np.zeros_like(z_gf)  # that the remaining inverters raise at each bus
    if network.has_inverters:
        z_jj = z.diagonal(inverters)
        for part in batches(len(at), z.size):
            z_gj = z.columns(at[part])[inverters].T
            lost = wiring.source_current[part, None] * (at[part, None] == inverters)
            phasors = in_phase(network.injection[inverters] - lost, z_jj + k[part] * z_gj**2)
            voltage[part] = phasors @ z_jf + k[part] * z_gf[part] * (phasors * z_gj).sum(axis=1)[:, None]
    base_ka = network.base_ka[buses]
    fed_ka = (network.scale_ka[buses] + base_ka * np.abs(voltage)) / np.abs(z.diagonal(buses) + k * z_gf**2)

    together = island[at, None] == island[buses]
    lost_ka = np.where(together, wiring.source_current[:, None] * base_ka, 0.0)
    unfed_ka = network.inverters_alone_ka(switch_y, buses) - lost_ka
    return np.where(~live[buses] | (together & last[:, None]), unfed_ka, fed_ka)
