"""The networks that faults see: their currents and impedances in any state."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Complexes, Floats, Ints
from ..base.errors import InputError, Problem
from ..base.graph import first_of_each
from ..study import Study
from .linear.corridors import Probes
from .linear.direct import Direct, Factorised, Impedance
from .linear.factor import Resonance
from .linear.wiring import Tally, Wiring
from .methods.equivalent import EQUIVALENT_FREQUENCY, Equivalent, Sequence, wiring_of
from .methods.missing import missing_data
from .methods.registry import METHODS
from .methods.zero_wiring import zero_wiring_of
from .moves import Moves

DOUBT = 1e-8
"""Nearer than this share to its limit, a current is computed as the direct oracle does, by every oracle."""


class FaultNetwork:
    """The network that a fault sees at some buses, per unit. `Oracle.networks` gives it.

    An *element* is an AC circuit or a condenser on offer, or a measure on a branch in service. By element:

    - `item`: its position in `study.investments`;
    - `from_bus`, `to_bus`, `ratio`: its incidence a = e_from/ratio − e_to. A condenser's ratio is infinite;
    - `added_y`: buying it adds added_y·a·aᵀ to Y. A measure takes admittance away. NaN for a coupler;
    - `coupler`: it has no finite y, because its impedance is zero before or after it is bought.

    By bus:

    - `answers`: whether this network is the right one for a fault there;
    - `scale_ka`: the machines feed scale_ka/|Z_ff| into a fault (the voltage factor is included).

    `has_inverters` says whether inverters add to that.
    """

    def __init__(
        self,
        study: Study,
        wiring: Wiring,
        answers: Bools,
        voltage: Floats,
        solver: type[Direct],
        gain: float = 1.0,
    ) -> None:
        self.study = study
        self.answers = answers  # by bus: whether this is the network for a fault there
        self.wiring, self.voltage, self._solver_type = wiring, voltage, solver
        self.moves = Moves(study, wiring.item, wiring.switch)

        before = wiring.switches.take(wiring.switch)
        self.item = wiring.item  # by element: its item
        self.circuit = self.moves.circuit  # by element: whether it is no measure
        self.ratio = before.ratio  # by element
        self.from_bus = before.from_bus  # by element
        self.to_bus = before.to_bus  # by element
        self.coupler = np.isinf(before.y) | np.isinf(wiring.bought_y)
        self.added_y = np.full(len(self.item), np.nan, dtype=complex)
        np.subtract(wiring.bought_y, before.y, out=self.added_y, where=~self.coupler)

        self.base_ka = gain * study.base_mva / study.buses.mva_per_ka
        self.scale_ka = voltage * self.base_ka
        self.injection, self.inverters = wiring.injection, np.flatnonzero(wiring.injection)
        self.has_inverters = bool(len(self.inverters))
        self._complete = not (wiring.unknown.any() or np.isnan(self.base_ka[~study.buses.internal]).any())
        self._always_live = bool(wiring.fed.all())

    @cached_property
    def _solver(self) -> Direct:
        return self._solver_type(self.wiring)

    @cached_property
    def probes(self) -> Probes:
        return Probes(self.wiring, self.inverters)

    def islands(self, state: Bools) -> tuple[Ints, Bools]:
        """By bus: its island's label, and whether a machine or feeder reaches it."""
        y = self.wiring.switch_y(state)
        return self.wiring.islands(y), self.wiring.live_buses(y)

    def impedances(self, state: Bools, buses: Ints) -> Complexes:
        """The dense block Z[buses, buses]. A bus that no machine reaches has zeros."""
        buses, y = np.asarray(buses, dtype=np.int64), self.wiring.switch_y(state)
        block, dead = self.impedance(y).block(buses), ~self.wiring.live_buses(y)[buses]
        block[dead], block[:, dead] = 0, 0
        return block

    def end_impedances(self, state: Bools) -> tuple[Complexes, Complexes, Complexes]:
        """By element: Z_ii, Z_jj and Z_ij, for its ends i and j. Zero where no machine reaches them."""
        y = self.wiring.switch_y(state)
        z, live = self.impedance(y), self.wiring.live_buses(y)
        i, j = self.from_bus, self.to_bus
        return z.diagonal(i) * live[i], z.diagonal(j) * live[j], z.entries(j, i) * live[i]

    def weakest_state(self) -> Bools:
        """No circuit, and on each branch the measure that leaves the least admittance."""
        wiring, size = self.wiring, np.abs(self.wiring.bought_y)
        state = np.zeros(len(self.study.investments), dtype=bool)
        by_size = np.argsort(size, kind="stable")
        least = by_size[first_of_each(wiring.switch[by_size])]
        state[self.item[least]] = size[least] < np.abs(wiring.switches.y[wiring.switch[least]])
        return state

    def moves_made(self, state: Bools) -> tuple[sparse.csr_matrix, Floats]:
        """A and b, such that A·x + b is 1 for each element whose move from `state` the state x makes."""
        return self.moves.made(state)

    def impedance(self, switch_y: Complexes) -> Impedance:
        """Z as an operator, valid until this network is next asked."""
        try:
            return self._solver.at(switch_y)
        except Resonance:
            raise _resonance() from None

    def fresh_impedance(self, switch_y: Complexes) -> Impedance:
        """Z as the direct oracle has it."""
        try:
            return Factorised(self.wiring, switch_y)
        except Resonance:
            raise _resonance() from None

    def currents_ka(self, state: Bools, buses: Ints, edges_ka: Floats | None = None) -> Floats:
        """The currents at these buses. All oracles put each on the same side of its bus's `edges_ka`."""
        y = self.wiring.switch_y(state)
        self.require_data(y, buses)
        return self._decisive_ka(y, self.impedance(y), buses, edges_ka)

    def floor(self, buses: Ints, edges_ka: Floats) -> Floats:
        """The |Z_ff| at which the machines bring each of these buses near its `edges_ka`."""
        return (1 + DOUBT) * self.scale_ka[buses] / edges_ka[buses]

    def suspects(self, y: Complexes, buses: Ints, floor: Floats, edges_ka: Floats) -> tuple[Ints, Floats]:
        """These buses and their currents, but for some whose |Z_ff| is known to be above their `floor`."""
        z = self.impedance(y)
        if not self.has_inverters:
            buses = z.suspects(buses, floor)
        return buses, self._decisive_ka(y, z, buses, edges_ka)

    def require_data(self, y: Complexes, buses: Ints) -> None:
        if not self._complete and (problems := missing_data(self.study, self.wiring, y, buses)):
            raise InputError(problems)

    def _decisive_ka(self, y: Complexes, z: Impedance, buses: Ints, edges_ka: Floats | None) -> Floats:
        currents = self._currents_ka(y, z, buses)
        if edges_ka is not None and not isinstance(z, Factorised):
            doubtful = np.abs(currents / edges_ka[buses] - 1) < DOUBT
            if doubtful.any():
                currents[doubtful] = self._currents_ka(y, self.fresh_impedance(y), buses[doubtful])
        return currents

    def _currents_ka(self, y: Complexes, z: Impedance, buses: Ints) -> Floats:
        wiring = self.wiring
        size = np.maximum(np.abs(z.diagonal(buses)), 1e-100)  # zero at a series resonance
        current = self.scale_ka[buses] / size
        if self.has_inverters:
            current += self.inverters_ka(z, buses) / size
        if not self._always_live:
            dead = ~wiring.live_areas(y)[wiring.area[buses]]
            current[dead] = self.inverters_alone_ka(y, buses[dead]) if self.has_inverters else 0.0
        return current

    def inverters_ka(self, z: Impedance, buses: Ints) -> Floats:
        """What the inverters feed into a fault at these buses, times |Z_ff|."""
        injections = np.zeros(self.wiring.buses, dtype=complex)
        injections[self.inverters] = in_phase(self.injection[self.inverters], z.diagonal(self.inverters))
        return self.base_ka[buses] * np.abs(z.times(injections)[buses])

    def inverters_alone_ka(self, switch_y: Complexes, buses: Ints) -> Floats:
        """The currents at these buses if their islands had no machine: the sum of the inverters'."""
        if not len(buses):
            return np.empty(0)
        island = self.wiring.islands(switch_y)
        total = np.bincount(island, self.injection)[island[buses]]
        return np.where(total > 0, total * self.base_ka[buses], 0.0)


class Networks:
    """A study's networks. Years with the same sources share theirs."""

    def __init__(self, study: Study, solver: type[Direct], scenario: str = "") -> None:
        self.study = study
        self.scenario = scenario  # whose sources these are, if the scenarios differ in them
        self.solver = solver
        self._by_year: dict[tuple[int, Sequence], tuple[FaultNetwork, ...]] = {}
        self._by_sources: dict[tuple[bytes, Sequence], tuple[FaultNetwork, ...]] = {}

    def of(self, year: int, sequence: Sequence = "positive") -> tuple[FaultNetwork, ...]:
        if (year, sequence) not in self._by_year:
            key = self.study.generators.active(year).tobytes(), sequence
            if key not in self._by_sources:
                self._by_sources[key] = self._made(year, sequence)
            self._by_year[year, sequence] = self._by_sources[key]
        return self._by_year[year, sequence]

    def _made(self, year: int, sequence: Sequence) -> tuple[FaultNetwork, ...]:
        study, units = self.study, self.study.generators
        unlike = (units.x2_pu > 0) & (
            (units.x2_pu != units.xdss_pu) | np.isin(units.kind, ("feeder", "inverter"))
        )
        if sequence == "negative" and not (unlike & units.active(year)).any():
            return self.of(year)

        def wiring(equivalent: Equivalent) -> Wiring:
            if sequence == "zero":
                return zero_wiring_of(study, equivalent)
            return wiring_of(study, equivalent, EQUIVALENT_FREQUENCY if sequence == "peak" else 1.0)

        equivalents = METHODS[study.faults.method].equivalents(study, year, sequence)
        return tuple(FaultNetwork(study, wiring(e), e.answers, e.voltage, self.solver) for e in equivalents)

    def tallies(self) -> list[Tally]:
        """Those of the networks made so far."""
        made = dict.fromkeys(network for networks in self._by_sources.values() for network in networks)
        return [network.wiring.tally for network in made]

    def at(self, year: int, bus: int) -> FaultNetwork:
        return next(network for network in self.of(year) if network.answers[bus])


def _resonance() -> InputError:
    message = "Positive and negative reactances cancel exactly, so fault currents are undefined"
    cure = "Check the branches with a negative x_pu, and give them their resistance"
    return InputError(Problem(message, cure, column="x_pu"))


def in_phase(current: Floats, own_z: Complexes) -> Complexes:
    """Inverter currents as phasors: each lags by the angle of its own bus's Z_jj, as in pandapower."""
    return current * np.exp(-1j * np.angle(own_z))


def networks_by_scenario(study: Study, solver: type[Direct]) -> list[Networks]:
    """One for each different set of sources."""
    futures: dict[bytes, tuple[Study, str]] = {}
    for scenario in study.scenarios:
        alone = study.in_scenario(scenario.name)
        futures.setdefault(alone.generators.in_service.tobytes(), (alone, scenario.name))
    if len(futures) <= 1:
        return [Networks(next(iter(futures.values()))[0] if futures else study, solver)]
    return [Networks(alone, solver, name) for alone, name in futures.values()]
