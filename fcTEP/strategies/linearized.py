"""The paper's Case 3: the linearised update of Eq. 6–9."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Floats
from ..base.errors import InputError, Problem
from ..cuts.strategy import OwnModel
from ..faults import Oracle
from ..study import Cut


class Linearized(OwnModel):
    """A circuit raises the current at its two ends by a fixed amount, and at no other bus."""

    name = "linearized"
    note = "The plan meets a linearised estimate of the fault currents (Eq. 6–9), not the true ones."

    def initial_cuts(self, oracle: Oracle) -> Iterator[Cut]:
        study, limits_ka = oracle.study, oracle.study.limits_ka()
        if np.isinf(limits_ka).all():
            return
        for years in oracle.distinct_years():
            standing_ka, rises_ka = _model(oracle, years[0])
            highest_ka = standing_ka + rises_ka.maximum(0) @ np.ones(rises_ka.shape[1])
            for bus in np.flatnonzero(highest_ka > limits_ka).tolist():
                row, bus_id = rises_ka[bus], str(study.buses.bus[bus])
                for limit_ka, breakers in oracle.limit_levels(bus):
                    if highest_ka[bus] > limit_ka:
                        yield Cut(
                            items=(*row.indices, *breakers),
                            coefficients=(*row.data, *[limit_ka - highest_ka[bus]] * len(breakers)),
                            rhs=limit_ka - standing_ka[bus],
                            text=f"Bus {bus_id} starts at {standing_ka[bus]:.5g} kA, and its linearised "
                            f"current must stay within {limit_ka:.5g} kA",
                            bus=bus_id,
                            years=years,
                        )

    def refusals(self, oracle: Oracle) -> Iterator[Problem]:
        if np.isfinite(oracle.study.limits_ka()).any():
            yield from self._gaps(oracle)

    def estimated_currents_ka(self, oracle: Oracle, state: Bools, year: int) -> Floats:
        """What Eq. 6–9 take each bus's current to be in a state."""
        if problems := list(self._gaps(oracle)):
            raise InputError(problems)
        standing_ka, rises_ka = _model(oracle, year)
        return np.asarray(standing_ka + rises_ka @ state)

    def _gaps(self, oracle: Oracle) -> Iterator[Problem]:
        items = oracle.study.investments
        nothing = np.zeros(len(items), dtype=bool)
        unfed, couplers = nothing.copy(), nothing.copy()
        for years in oracle.distinct_years():
            network = oracle.networks(years[0])[0]
            _, live = network.islands(nothing)
            unfed[network.item] |= ~(live[network.from_bus] & live[network.to_bus])
            couplers[network.item] = network.coupler
        circuits = items.kind == "ac"
        for what, found in (
            ("measures on branches", items.of_kind("reactor", "limiter", "open")),
            ("condensers", items.of_kind("condenser")),
            ("circuits to a bus that no machine reaches yet", np.flatnonzero(unfed & circuits)),
            ("circuits of zero impedance", np.flatnonzero(couplers & circuits)),
        ):
            if len(found):
                yield self.cannot_represent(what, map(items.label, found))


def _model(oracle: Oracle, year: int) -> tuple[Floats, sparse.csr_matrix]:
    """Each bus's current with nothing built, and its rise for each item. Impedances count by magnitude."""
    nothing = np.zeros(len(oracle.study.investments), dtype=bool)
    standing_ka = oracle.currents_ka(nothing, year)
    rises_ka = sparse.csr_matrix((len(standing_ka), len(nothing)))
    for network in oracle.networks(year):
        if not len(network.item):
            continue
        ends = np.concatenate([network.from_bus, network.to_bus])
        at_start, at_end, across = np.abs(network.end_impedances(nothing))
        z_ii, z_jj = np.concatenate([at_start, at_end]), np.concatenate([at_end, at_start])
        z_ij, z = np.tile(across, 2), np.tile(1 / np.abs(network.added_y), 2)

        cf_1, cf_2 = z_ij**2 / (z_ii * z_jj + z_ii * z), 2 * z_ij / (z_ii + z_jj + z)  # Eq. 9
        cf_a, cf_b = (1 - cf_1) / (1 - cf_2), 1 - z_jj / z  # Eq. 8
        rise_pu = (1 / z_ii + cf_b / z) / cf_a - 1 / z_ii  # Eq. 6
        rise_ka = np.where(network.answers[ends], rise_pu * network.scale_ka[ends], 0.0)
        rises_ka += sparse.csr_matrix((rise_ka, (ends, np.tile(network.item, 2))), shape=rises_ka.shape)
    return standing_ka, rises_ka
