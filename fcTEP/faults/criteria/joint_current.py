"""No bus's unbalanced current, or peak current, may exceed its limit."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...study.limits import tolerated
from ...study.settings import FaultType
from ..certificates.bound import ROUNDING, Certificate
from ..certificates.budget import Budget
from ..certificates.ceiling import joint_ceiling_ka
from ..certificates.joint import JointFault, JointPorts
from ..certificates.joint_bound import certify_joint
from ..certificates.slopes import losses_ka, saddle_of
from ..certificates.stack import Stack
from ..duties import Duty
from ..joint_network import JointNetwork
from ..methods.registry import METHODS
from ..network import FaultNetwork, Networks
from .upper_limit import UpperLimit


class JointCurrent(UpperLimit):
    def __init__(self, networks: Networks, fault_type: FaultType, *, peak: bool = False) -> None:
        super().__init__(networks, peak=peak)
        self.duty, self.fault_type = "peak" if peak else fault_type, fault_type
        self._duty = Duty(fault_type, peak, METHODS[self.study.faults.method].INVERTERS_HAVE_KAPPA)
        self.sequences = self._duty.sequences
        self._joint: dict[FaultNetwork, JointNetwork] = {}
        self._watched: dict[JointNetwork, Ints] = {}
        self._stacks: dict[JointNetwork, dict[bool, Stack]] = {}

    def _networks(self, year: int) -> list[JointNetwork]:
        for position, positive in enumerate(self.networks.of(year)):
            if positive not in self._joint:
                self._joint[positive] = JointNetwork(self._duty, self.networks, year, position)
        return [self._joint[positive] for positive in self.networks.of(year)]

    def currents_ka(self, state: Bools, year: int, buses: Ints | None = None) -> Floats:
        asked = np.arange(len(self.study.buses)) if buses is None else buses
        currents, edges_ka = np.zeros(len(asked)), tolerated(self.limits_ka(state))
        for network in self._networks(year):
            if (own := network.positive.answers[asked]).any():
                currents[own] = network.currents_ka(state, asked[own], edges_ka)
        return currents

    def _suspects(self, state: Bools, year: int, limits_ka: Floats) -> list[tuple[Ints, Floats]]:
        found, edges_ka = [], tolerated(limits_ka)
        for network in self._networks(year):
            buses = self._screen(network) if self.networks.solver.skips_buses else self._own(network)
            found.append((buses, network.currents_ka(state, buses, edges_ka) if len(buses) else np.empty(0)))
        return found

    def watched(self, year: int) -> Ints:
        if not len(self._limited):
            return self._limited
        return np.sort(np.concatenate([self._screen(network) for network in self._networks(year)]))

    def _own(self, network: JointNetwork) -> Ints:
        return self._limited[network.positive.answers[self._limited]]

    def _screen(self, network: JointNetwork) -> Ints:
        if network not in self._watched:
            buses = self._own(network)
            safe = (
                joint_ceiling_ka(network)[buses] <= self._own_ka[buses]
                if len(buses)
                else np.empty(0, dtype=bool)
            )
            self._watched[network] = buses[~safe]
        return self._watched[network]

    def faults(self, state: Bools, year: int, budget: Budget) -> Callable[[int], JointFault]:
        ports: dict[JointNetwork, JointPorts] = {}

        def fault_at(bus: int) -> JointFault:
            network = next(network for network in self._networks(year) if network.positive.answers[bus])
            if network not in ports:
                ports[network] = JointPorts(network, state, budget, self._stacks.setdefault(network, {}))
            return ports[network].fault_at(bus)

        return fault_at

    def certify(
        self, fault: JointFault, limit_ka: float, needed: Ints, wanted: Bools | None = None
    ) -> Certificate | None:
        return certify_joint(fault, tolerated(limit_ka), needed, wanted)

    def slopes_ka(self, fault: JointFault, limit_ka: float) -> tuple[float, Floats, dict[int, float]] | None:
        """Only where the current is that of the connected networks, with no factor that moves can change."""
        if self._duty.peak or self.fault_type == "2ph-earth" or not fault.current_ka:
            return None
        core, move = fault.core
        if (saddle := saddle_of(core)) is None:
            return None
        losses = np.bincount(move, losses_ka(core, saddle), len(fault.moves)).astype(float)
        return (
            core.machines_ka * (1 - ROUNDING) - tolerated(limit_ka),
            losses,
            self._reliefs_ka(fault, limit_ka),
        )
