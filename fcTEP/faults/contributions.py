"""How much each purchase and each source adds to a bus's fault current."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Complexes, Floats, Ints
from .criteria.criterion import Criterion
from .duties import Duty, Seen
from .linear.factor import batches
from .methods.registry import METHODS
from .network import FaultNetwork, in_phase
from .oracle import Oracle

_NEGLIGIBLE_KA = 1e-9


class Contribution(NamedTuple):
    bus: str
    name: str
    kind: str  # the purchase's, or "generator"
    added_ka: float  # how much lower the current would be without it; negative for a cure


class _Without(NamedTuple):
    """In one row for each generator that is taken out, and one column for each bus."""

    z: Complexes
    live: Bools
    inverters_ka: Floats  # what they feed into a three-phase fault


def contributions(
    oracle: Oracle, state: Bools, year: int, buses: ArrayLike, criterion: Criterion | None = None
) -> list[Contribution]:
    """For the buses in these positions, what each purchase in place and each source adds, largest first.

    Each is taken away alone, so they do not sum to the current. What changes nothing is left out.
    """
    criterion = criterion or oracle.criteria[0]
    study, asked = criterion.study, np.asarray(buses, dtype=np.int64)
    if not len(asked):
        return []
    items = study.investments
    bought = np.flatnonzero(state & ~np.isin(items.kind, ("dc", "breaker")))
    names = [items.label(item) for item in bought.tolist()] + list(study.generators.name)
    kinds = list(items.kind[bought]) + ["generator"] * len(study.generators)

    currents = criterion.currents_ka(state, year, asked)
    without = np.empty((len(names), len(asked)))
    for row, item in enumerate(bought):
        without[row] = criterion.currents_ka(state & (np.arange(len(state)) != item), year, asked)
    for networks in zip(*(criterion.networks.of(year, s) for s in criterion.sequences), strict=True):
        if (own := networks[0].answers[asked]).any():
            without[len(bought) :, own] = _currents_without(criterion, networks, state, asked[own])

    return [
        Contribution(study.buses.bus[bus], names[row], kinds[row], float(added[row]))
        for bus, added in zip(asked, (currents - without).T, strict=True)
        for row in np.argsort(-np.abs(added), kind="stable")
        if abs(added[row]) > _NEGLIGIBLE_KA
    ]


def _currents_without(
    criterion: Criterion, networks: tuple[FaultNetwork, ...], state: Bools, buses: Ints
) -> Floats:
    method = METHODS[criterion.study.faults.method]
    duty = Duty(criterion.fault_type, criterion.duty == "peak", method.INVERTERS_HAVE_KAPPA)
    parts = {s: _without_each_source(n, state, buses) for s, n in zip(duty.sequences, networks, strict=True)}
    (z1, live, inverters_ka), zero = parts["positive"], parts.get("zero")
    z2, z_peak = (parts[s].z if s in parts else None for s in ("negative", "peak"))
    seen = Seen(
        networks[0].scale_ka[buses] / np.abs(z1), inverters_ka, z1, z2, zero and zero.live / zero.z, z_peak
    )
    return np.where(live, duty.current_ka(seen), duty.alone_ka(inverters_ka, zero and zero.live))


def _without_each_source(network: FaultNetwork, state: Bools, buses: Ints) -> _Without:
    """Taking a machine's admittance y from bus g adds k·Z[:, g]·Z[g, :] to Z, with k = y/(1 − y·Z_gg)."""
    wiring, at, inverters = network.wiring, network.study.generators.bus, network.inverters
    switch_y = wiring.switch_y(state)
    island, live = network.islands(state)
    z = network.impedance(switch_y)

    to_earth = np.isinf(wiring.switches.ratio) & (switch_y != 0)
    earthed = np.concatenate([wiring.source_bus[wiring.source_y != 0], wiring.switches.to_bus[to_earth]])
    source_y = wiring.source_y[: len(at)]
    last = (source_y != 0) & (np.bincount(island[earthed], minlength=wiring.buses)[island[at]] == 1)
    y = np.where(last, 0, source_y)
    k = (y / (1 - y * z.diagonal(at)))[:, None]

    z_gf, z_jf = (np.empty((len(rows), len(buses)), dtype=complex) for rows in (at, inverters))
    for part in batches(len(buses), z.size):
        columns = z.columns(buses[part])
        z_gf[:, part], z_jf[:, part] = columns[at], columns[inverters]

    voltage, source_current = np.zeros_like(z_gf), wiring.source_current[: len(at), None]
    if network.has_inverters:  # the voltage that the remaining ones raise at each bus
        z_jj = z.diagonal(inverters)
        for part in batches(len(at), z.size):
            z_gj = z.columns(at[part])[inverters].T
            lost = source_current[part] * (at[part, None] == inverters)
            phasors = in_phase(network.injection[inverters] - lost, z_jj + k[part] * z_gj**2)
            voltage[part] = phasors @ z_jf + k[part] * z_gf[part] * (phasors * z_gj).sum(axis=1)[:, None]
    base_ka, z_ff = network.base_ka[buses], z.diagonal(buses) + k * z_gf**2

    together = island[at, None] == island[buses]
    unfed_ka = network.inverters_alone_ka(switch_y, buses) - np.where(together, source_current * base_ka, 0.0)
    fed = live[buses] & ~(together & last[:, None])
    return _Without(z_ff, fed, np.where(fed, base_ka * np.abs(voltage / z_ff), unfed_ka))
