"""The fault oracle: the one door to the currents of a state."""

from collections.abc import Iterator
from functools import reduce
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError, Problem
from ..study import Study
from ..study.offers import IN_A_BRANCH
from .certificates.budget import Budget
from .certificates.ports import Fault
from .criteria.criterion import Breach, Criterion
from .criteria.greatest_current import GreatestCurrent
from .criteria.joint_current import JointCurrent
from .criteria.minimum_level import MinimumLevel
from .linear.direct import Direct
from .linear.woodbury import Woodbury
from .network import FaultNetwork, Networks, networks_by_scenario

ORACLES = ("auto", "cholesky", "woodbury", "direct")

_MANY_SWITCHABLE = 1_000
"""From so many elements `auto` takes Cholesky, which is the faster far from the standing grid."""


def criteria_of(networks: Networks, *, every: bool = False) -> tuple[Criterion, ...]:
    """What each state must meet: the current of each type of fault, then the duties that have a limit."""
    types, topics = networks.study.faults.types, networks.study.topics
    return (
        *(GreatestCurrent(networks) if kind == "3ph" else JointCurrent(networks, kind) for kind in types),
        *(JointCurrent(networks, kind, peak=True) for kind in types if every or "peak" in topics),
        *([MinimumLevel(networks)] if every or "minimum" in topics else []),
    )


class Oracle:
    """Exact fault currents of one `study`. A strategy is handed one, and `make_oracle` makes one.

    A state is a boolean vector over `study.investments`, a bus is a position in `study.buses`, and year 0
    is the standing grid. `calls` and `seconds` add up the use of `currents_ka` and `overcurrents`. An oracle
    keeps factors from one call to the next, so each thread or process needs its own.
    """

    def __init__(self, study: Study, name: str, solver: type[Direct]) -> None:
        self.study = study
        self.name = name  # which of the three it is
        self.calls = 0  # checks of states and calls of `currents_ka` so far
        self.seconds = 0.0  # the time that those took
        self._futures = networks_by_scenario(study, solver)
        self._networks = self._futures[0]
        self.criteria = tuple(rule for networks in self._futures for rule in criteria_of(networks))
        self.by_type = tuple(rule for rule in self.criteria if rule.duty in study.faults.types)

    @property
    def factorisations(self) -> int:
        """The sparse factorisations of an admittance matrix so far, those behind the cuts' proofs too."""
        return sum(tally.factorisations for networks in self._futures for tally in networks.tallies())

    @property
    def factor_updates(self) -> int:
        """The rank-1 updates and downdates of a Cholesky factor so far."""
        return sum(tally.updates for networks in self._futures for tally in networks.tallies())

    def currents_ka(self, state: Bools, year: int, buses: ArrayLike | None = None) -> Floats:
        """The fault current at these buses, or at all of them: the greatest of any type and scenario."""
        start, asked = perf_counter(), None if buses is None else np.asarray(buses, dtype=np.int64)
        currents = reduce(
            np.maximum, (c.currents_ka(self._checked(state), year, asked) for c in self.by_type)
        )
        self._count(start)
        return currents

    def overcurrents(self, state: Bools, year: int) -> Ints:
        """The buses that fail a limit of any duty, the worst first."""
        if len(self.criteria) == 1:
            return self.violations(self._checked(state), year)[0]
        return np.array(
            list(dict.fromkeys(b.bus for b in self.breaches(self._checked(state), year))), dtype=np.int64
        )

    def accepts(self, state: Bools, year: int) -> bool:
        """Whether a state meets every limit."""
        start = perf_counter()
        safe = not any(len(criterion.violations(state, year)) for criterion in self.criteria)
        self._count(start)
        return safe

    def breaches(self, state: Bools, year: int, most: int | None = None) -> list[Breach]:
        """The limits that a state fails, the worst first, each with the type of fault that fails it most."""
        found = []
        for criterion, over in zip(self.criteria, self.violations(state, year), strict=True):
            if len(buses := over[:most]):
                levels = criterion.currents_ka(state, year, buses), criterion.limits_ka(state)[buses]
                rows = zip(*(column.tolist() for column in (buses, *levels)), strict=True)
                found += [Breach(criterion, bus, year, *figures) for bus, *figures in rows]
        if len(self.criteria) == 1:
            return found
        worst: dict[tuple[str, int], Breach] = {}
        for breach in sorted(found, key=lambda breach: -breach.share):
            worst.setdefault(breach.limit, breach)
        return list(worst.values())[:most]

    def violations(self, state: Bools, year: int) -> list[Ints]:
        """For each of `criteria`, the buses that fail it."""
        start = perf_counter()
        found = [criterion.violations(state, year) for criterion in self.criteria]
        self._count(start)
        return found

    def watched(self, year: int) -> Ints:
        """The buses that have a limit, and are not proved to meet it in every state."""
        return reduce(np.union1d, (criterion.watched(year) for criterion in self.by_type))

    def limit_levels(self, bus: int) -> list[tuple[float, list[int]]]:
        """Each limit in kA that a bus can have, from its own up, with the breakers that give a higher one."""
        return self.criteria[0].levels(bus, self.criteria[0].limits_ka()[bus])

    def distinct_years(self) -> list[tuple[int, ...]]:
        """The years from 1, in sets that have the same sources, and so the same currents."""
        return sorted({self.study.years_like(year) for year in range(1, self.study.years + 1)})

    def networks(self, year: int) -> tuple[FaultNetwork, ...]:
        """The networks of a year, which split the buses among them. The classical method has one."""
        return self._networks.of(year)

    def network(self, year: int, bus: int) -> FaultNetwork:
        """The network that answers for a fault at one bus."""
        return self._networks.at(year, bus)

    def faults(self, state: Bools, year: int, buses: ArrayLike) -> Iterator[Fault]:
        """The three-phase fault at each of these buses in turn, with its impedances and sensitivities."""
        state, asked = self._checked(state).copy(), np.asarray(buses, dtype=np.int64)
        for network in self.networks(year):
            network.require_data(network.wiring.switch_y(state), asked[network.answers[asked]])
        return map(GreatestCurrent(self._networks).faults(state, year, Budget()), asked.tolist())

    def fault_data(self) -> Iterator[NDArray[Any]]:
        """The arrays that the currents of all years rest on, for a checkpoint's digest; none if no limit."""
        years = range(1, self.study.years + 1) if self.study.limited.any() else ()
        sequences = dict.fromkeys(sequence for criterion in self.criteria for sequence in criterion.sequences)
        networks = (
            network
            for each, s, year in product(self._futures, sequences, years)
            for network in each.of(year, s)
        )
        for network in dict.fromkeys(networks):
            wiring = network.wiring
            yield from (network.scale_ka, wiring.shunt_y, wiring.injection, wiring.bought_y)
            yield from (wiring.fixed.y, wiring.fixed.ratio, wiring.switches.y, wiring.switches.ratio)

    def every_criterion(self) -> tuple[Criterion, ...]:
        """As `criteria`, with the duties that have no limit too."""
        return tuple(rule for networks in self._futures for rule in criteria_of(networks, every=True))

    def _checked(self, given: ArrayLike) -> Bools:
        state, count = np.asarray(given, dtype=bool), len(self.study.investments)
        if state.shape != (count,):
            cure = f"Give True or False for each of the {count} items of study.investments"
            raise InputError(Problem(f"This state has the shape {state.shape}", cure))
        return state

    def _count(self, start: float) -> None:
        self.calls += 1
        self.seconds += perf_counter() - start


def make_oracle(study: Study, kind: str = "auto") -> Oracle:
    """A `cholesky`, `woodbury` or `direct` oracle. `auto` picks one of the first two by the study's size."""
    if not isinstance(study, Study):
        raise InputError(Problem(f"{study!r:.60} is not a study", "Read it with fcTEP.read_study first"))
    if kind not in ORACLES:
        raise InputError(Problem(f"There is no oracle {kind!r}", f"Choose one of {', '.join(ORACLES)}"))
    if kind == "direct":
        return Oracle(study, kind, Direct)
    switchable = len(study.investments.of_kind("ac", "condenser", *IN_A_BRANCH))
    if kind == "woodbury" or (kind == "auto" and switchable < _MANY_SWITCHABLE):
        return Oracle(study, "woodbury", Woodbury)
    try:
        from .linear.cholesky import Cholesky
    except ImportError as error:
        if kind == "auto":
            return Oracle(study, "woodbury", Woodbury)
        cure = "Install SuiteSparse and then `pip install 'fcTEP[cholmod]'`, or use the woodbury oracle"
        raise InputError(Problem("The cholesky oracle needs scikit-sparse 0.4", cure)) from error
    return Oracle(study, "cholesky", Cholesky)
