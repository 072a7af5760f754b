"""No bus's three-phase current may exceed its limit."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...study.limits import tolerated
from ..certificates.bound import ROUNDING, Certificate, certify
from ..certificates.budget import Budget
from ..certificates.ceiling import ceiling_pu
from ..certificates.ports import Fault, Ports
from ..certificates.slopes import losses_ka, saddle_of
from ..network import FaultNetwork, Networks
from .upper_limit import UpperLimit


class GreatestCurrent(UpperLimit):
    def __init__(self, networks: Networks) -> None:
        super().__init__(networks)
        self._own_edges_ka = tolerated(self._own_ka)
        self._screens: dict[FaultNetwork, tuple[Ints, Ints, Floats]] = {}

    def currents_ka(self, state: Bools, year: int, buses: Ints | None = None) -> Floats:
        asked = np.arange(len(self.study.buses)) if buses is None else buses
        currents, edges_ka = np.zeros(len(asked)), tolerated(self.limits_ka(state))
        for network in self.networks.of(year):
            own = network.answers[asked]
            if own.any():
                currents[own] = network.currents_ka(state, asked[own], edges_ka)
        return currents

    def _suspects(self, state: Bools, year: int, limits_ka: Floats) -> list[tuple[Ints, Floats]]:
        return [self._suspects_in(network, state, limits_ka) for network in self.networks.of(year)]

    def _suspects_in(self, network: FaultNetwork, state: Bools, limits_ka: Floats) -> tuple[Ints, Floats]:
        if not self.networks.solver.skips_buses:
            limited = self._limited[network.answers[self._limited]]
            return limited, network.currents_ka(state, limited) if len(limited) else np.empty(0)
        y, (limited, watched, floor) = network.wiring.switch_y(state), self._screen(network)
        edges_ka = self._own_edges_ka if limits_ka is self._own_ka else tolerated(limits_ka)
        network.require_data(y, limited)
        return network.suspects(y, watched, floor, edges_ka) if len(watched) else (watched, np.empty(0))

    def watched(self, year: int) -> Ints:
        if not len(self._limited):
            return self._limited
        return np.sort(np.concatenate([self._screen(network)[1] for network in self.networks.of(year)]))

    def _screen(self, network: FaultNetwork) -> tuple[Ints, Ints, Floats]:
        """A network's limited buses, the watched among them, and their floor, which breakers only lower."""
        if network not in self._screens:
            limited = buses = self._limited[network.answers[self._limited]]
            if len(buses) and not network.wiring.unknown.any():
                safe = ceiling_pu(network.wiring)[buses] * network.scale_ka[buses] <= self._own_ka[buses]
                buses = buses[~safe]
            self._screens[network] = limited, buses, network.floor(buses, self._own_ka)
        return self._screens[network]

    def faults(self, state: Bools, year: int, budget: Budget) -> Callable[[int], Fault]:
        ports: dict[FaultNetwork, Ports] = {}

        def fault_at(bus: int) -> Fault:
            if (network := self.networks.at(year, bus)) not in ports:
                ports[network] = Ports(network, state, budget)
            return ports[network].fault_at(bus)

        return fault_at

    def certify(
        self, fault: Fault, limit_ka: float, needed: Ints, wanted: Bools | None = None
    ) -> Certificate | None:
        return certify(fault, tolerated(limit_ka), needed, wanted)

    def slopes_ka(self, fault: Fault, limit_ka: float) -> tuple[float, Floats, dict[int, float]] | None:
        if (saddle := saddle_of(fault)) is None:
            return None
        excess_ka = fault.machines_ka * (1 - ROUNDING) - tolerated(limit_ka)
        return excess_ka, losses_ka(fault, saddle), self._reliefs_ka(fault, limit_ka)
