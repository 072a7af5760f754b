"""One `Equivalent` with a solver: its currents and impedances in any state."""

from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Complexes, Floats, Ints
from ..base.errors import InputError, Problem
from ..study import LIMIT_TOLERANCE, Study
from .certificates.ceiling import ceiling_pu
from .linear.direct import Direct, Factorised, Impedance
from .linear.factor import Resonance
from .linear.wiring import Wiring
from .methods.equivalent import Equivalent
from .methods.missing import missing_data

_DOUBT = 1e-7
"""Nearer than this share to its limit, a current is computed as the direct oracle does, by every oracle."""


class FaultNetwork:
    """The network that answers for some buses, in the years that share its sources.

    By switchable element, which is an AC circuit or a measure on a branch in service:

    - `item`: its position in the investment vector;
    - `from_bus`, `to_bus`, `ratio`: its incidence a = e_from/ratio − e_to;
    - `added_y`: buying it adds added_y·a·aᵀ to Y. A measure takes admittance away. NaN for a coupler;
    - `coupler`: it has no finite y, because its impedance is zero before or after it is bought.

    By bus:

    - `answers`: whether this network is the right one for a fault there;
    - `scale_ka`: the machines feed scale_ka/|Z_ff| into a fault (the voltage factor is included);
    - `base_ka`: one per unit of current;
    - `injection`: the inverters' fault current there, per unit. `has_inverters` says if there is any.
    """

    def __init__(self, study: Study, equivalent: Equivalent, solver: type[Direct]) -> None:
        self.study, self.answers = study, equivalent.answers
        self.wiring = wiring = Wiring(study, equivalent)
        self._solver_type = solver

        before = wiring.switches.take(wiring.switch)
        self.item, self.ratio = wiring.item, before.ratio
        self.from_bus, self.to_bus = before.from_bus, before.to_bus
        self.coupler = np.isinf(before.y) | np.isinf(wiring.bought_y)
        self.added_y = np.full(len(self.item), np.nan, dtype=complex)
        np.subtract(wiring.bought_y, before.y, out=self.added_y, where=~self.coupler)

        self.base_ka = study.base_mva / (np.sqrt(3) * np.where(study.buses.kv > 0, study.buses.kv, np.nan))
        self.scale_ka = equivalent.voltage * self.base_ka
        self.injection, self.inverters = wiring.injection, np.flatnonzero(wiring.injection)
        self.has_inverters = bool(len(self.inverters))
        self._complete = not (wiring.unknown.any() or np.isnan(self.base_ka[~study.buses.internal]).any())
        self._own_limits_ka, self._breakers = study.limits_ka(), study.investments.of_kind("breaker")
        self._always_live = bool(wiring.fed.all())

    @cached_property
    def _solver(self) -> Direct:
        return self._solver_type(self.wiring)

    def islands(self, state: Bools) -> tuple[Ints, Bools]:
        """By bus: its island's label, and whether a machine or feeder reaches it."""
        y = self.wiring.switch_y(state)
        return self.wiring.islands(y), self.wiring.live_areas(y)[self.wiring.area]

    def impedances(self, state: Bools, buses: Ints) -> Complexes:
        """The dense block Z[buses, buses], per unit. A bus that no machine reaches has zeros."""
        buses, y = np.asarray(buses, dtype=np.int64), self.wiring.switch_y(state)
        live = self.wiring.live_areas(y)[self.wiring.area[buses]]
        return self.impedance(y).block(buses) * np.outer(live, live)

    def impedance(self, switch_y: Complexes, *, settle: bool = False) -> Impedance:
        """Z as an operator, valid until this network is next asked."""
        try:
            return self._solver.at(switch_y, settle=settle)
        except Resonance:
            raise _resonance() from None

    def currents_ka(self, state: Bools, buses: Ints, *, settle: bool = False) -> Floats:
        """The fault current at each of these buses."""
        y = self.wiring.switch_y(state)
        self._require_data(y, buses)
        return self._decisive_ka(state, y, self.impedance(y, settle=settle), buses)

    def near_limits(self, state: Bools) -> tuple[Ints, Floats]:
        """Some buses and their currents, among which is every bus that is over its limit."""
        y = self.wiring.switch_y(state)
        self._require_data(y, self._limited)
        buses = self.watched if self._solver_type.skips_buses else self._limited
        if not len(buses):
            return buses, np.empty(0)
        z = self.impedance(y)
        if self._solver_type.skips_buses and not self.has_inverters:
            buses = z.suspects(buses, self._floor)
        return buses, self._decisive_ka(state, y, z, buses)

    @cached_property
    def _limited(self) -> Ints:
        return np.flatnonzero(self.answers & np.isfinite(self.study.limits_ka()))

    @cached_property
    def watched(self) -> Ints:
        """The buses that have a limit, and are not proved to meet it in every state."""
        buses = self._limited
        if self.wiring.unknown.any() or not len(buses):
            return buses
        safe = ceiling_pu(self.wiring)[buses] * self.scale_ka[buses] <= self.study.limits_ka()[buses]
        return buses[~safe]

    @cached_property
    def _floor(self) -> Floats:
        """The |Z_ff| at which each watched bus comes near its own limit. Breakers only lower it."""
        return (1 + _DOUBT) * self.scale_ka[self.watched] / self._own_limits_ka[self.watched]

    def limits_ka(self, state: Bools) -> Floats:
        """`study.limits_ka(state)`, at no cost while no breaker is bought."""
        return self.study.limits_ka(state) if state[self._breakers].any() else self._own_limits_ka

    def _require_data(self, y: Complexes, buses: Ints) -> None:
        if not self._complete and (problems := missing_data(self.study, self.wiring, y, buses)):
            raise InputError(problems)

    def _decisive_ka(self, state: Bools, y: Complexes, z: Impedance, buses: Ints) -> Floats:
        """The currents, on the same side of their limits whichever oracle is asked, and after whatever."""
        currents = self._currents_ka(y, z, buses)
        if not isinstance(z, Factorised):
            doubtful = np.abs(currents / self.limits_ka(state)[buses] - (1 + LIMIT_TOLERANCE)) < _DOUBT
            if doubtful.any():
                try:
                    currents[doubtful] = self._currents_ka(y, Factorised(self.wiring, y), buses[doubtful])
                except Resonance:
                    raise _resonance() from None
        return currents

    def _currents_ka(self, y: Complexes, z: Impedance, buses: Ints) -> Floats:
        wiring = self.wiring
        size = np.maximum(np.abs(z.diagonal(buses)), 1e-100)  # zero at a series resonance
        current = self.scale_ka[buses] / size
        if self.has_inverters:
            injections = np.zeros(wiring.buses, dtype=complex)
            injections[self.inverters] = in_phase(self.injection[self.inverters], z.diagonal(self.inverters))
            current += self.base_ka[buses] * np.abs(z.times(injections)[buses]) / size
        if not self._always_live:
            dead = ~wiring.live_areas(y)[wiring.area[buses]]
            current[dead] = self.inverters_alone_ka(y, buses[dead]) if self.has_inverters else 0.0
        return current

    def inverters_alone_ka(self, switch_y: Complexes, buses: Ints) -> Floats:
        """The currents at these buses if their islands had no machine: the sum of the inverters'."""
        if not len(buses):
            return np.empty(0)
        island = self.wiring.islands(switch_y)
        total = np.bincount(island, self.injection)[island[buses]]
        return np.where(total > 0, total * self.base_ka[buses], 0.0)


def _resonance() -> InputError:
    message = "Positive and negative reactances cancel exactly, so fault currents are undefined"
    cure = "Check the branches with a negative x_pu, and give them their resistance"
    return InputError(Problem(message, cure, column="x_pu"))


def in_phase(current: Floats, own_z: Complexes) -> Complexes:
    """Inverter currents as phasors: each lags by the angle of its own bus's Z_jj, as in pandapower."""
    return current * np.exp(-1j * np.angle(own_z))
