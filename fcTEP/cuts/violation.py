"""What a strategy is told when a state puts a bus over its limit."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base.arrays import Bools
from ..faults import FaultNetwork, Oracle
from ..faults.certificates.budget import Budget
from ..faults.certificates.ports import Fault, Ports
from ..study import Cut, Study
from ..study.cut import CUT_TOLERANCE
from .cover_cut import cover_cut, exceeds

_SAFE_EXCESS = 10 * CUT_TOLERANCE  # of the largest coefficient


@dataclass(frozen=True, eq=False)
class Violation:
    """One bus over its limit in one state. Items are positions in `study.investments`."""

    oracle: Oracle
    state: Bools  # by item: what is in place. Read-only.
    year: int
    bus: int  # position in `study.buses`
    current_ka: float
    limit_ka: float  # with the state's breakers and the margin
    # The violations of one state share these.
    _budget: Budget = field(default_factory=Budget, repr=False)
    _ports: dict[FaultNetwork, Ports] = field(default_factory=dict, repr=False)

    @property
    def study(self) -> Study:
        return self.oracle.study

    @property
    def bus_id(self) -> str:
        return str(self.study.buses.bus[self.bus])

    @property
    def circuits(self) -> list[int]:
        """The AC circuits in place."""
        circuits = self.study.investments.of_kind("ac")
        return list(map(int, circuits[self.state[circuits]]))

    @cached_property
    def fault(self) -> Fault:
        """The impedances between the bus and the switchable elements, which the certificates work on."""
        network = self.oracle.network(self.year, self.bus)
        if network not in self._ports:
            self._ports[network] = Ports(network, self.state, self._budget)
        return self._ports[network].fault_at(self.bus)

    def current_with(self, items: Iterable[int]) -> float:
        """The bus's current in kA, in the same year, if just these items were in place."""
        state = np.zeros_like(self.state)
        state[list(items)] = True
        return float(self.oracle.currents_ka(state, self.year, np.array([self.bus]))[0])

    def is_over_with(self, items: Iterable[int]) -> bool:
        """Whether `current_with(items)` is over `limit_ka`."""
        return exceeds(self.current_with(items), self.limit_ka)

    def is_removed_by(self, cut: Cut) -> bool:
        """Whether the state breaks a cut by more than a solver's tolerances can hide."""
        return cut.excess(self.state) > _SAFE_EXCESS * max([1.0, *map(abs, cut.coefficients)])

    def cover_cut(
        self,
        built: Iterable[int],
        absent: Iterable[int] = (),
        *,
        current_ka: float | None = None,
        certified: bool = False,
    ) -> Cut:
        """Forbid all of `built` together, unless one of `absent`, or a large enough breaker, is in place.

        `current_ka` is what the bus draws in the states forbidden, by default `current_with(built)`.
        Say `certified` only with a proof that none of them draws less.
        """
        built = list(built)
        current_ka = self.current_with(built) if current_ka is None else current_ka
        return cover_cut(self.study, self.bus, built, absent, current_ka, certified=certified)

    def no_good_cut(self) -> Cut:
        """Forbid this state and no other, which is always valid."""
        built, absent = np.flatnonzero(self.state), np.flatnonzero(~self.state)
        return self.cover_cut(built, absent, current_ka=self.current_ka, certified=True)

    def __str__(self) -> str:
        return f"Bus {self.bus_id} is at {self.current_ka:.5g} kA, over its limit of {self.limit_ka:.5g} kA"
