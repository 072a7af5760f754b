"""What a strategy is told when a state puts a bus over its limit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Bools
from ..base.errors import InputError, Problem
from ..faults import Oracle
from ..faults.certificates.budget import Budget
from ..faults.certificates.case import Case
from ..faults.criteria.criterion import Criterion, Limit
from ..study import Cut, Study
from ..study.cut import CUT_TOLERANCE
from .cover_cut import cover_cut
from .covers import certified_cover, covers_of
from .linear_cut import linear_cut
from .reinforcements import reinforcements_of

_SAFE_EXCESS = 10 * CUT_TOLERANCE  # of the largest coefficient


@dataclass(frozen=True, eq=False)
class Violation:
    """One bus over its limit in one state. Items are positions in `study.investments`.

    Under the `duty` "minimum" the bus is below its limit, and "over" means that throughout.
    """

    oracle: Oracle
    state: Bools  # by item: what is in place. Read-only.
    year: int
    bus: int  # position in `study.buses`
    current_ka: float
    limit_ka: float  # with the state's breakers and the margin
    _criterion: Criterion | None = field(default=None, repr=False)  # if not the oracle's first
    _fault_at: Callable[[int], Case] | None = field(
        default=None, repr=False
    )  # one state's violations share it

    @property
    def _limit(self) -> Limit:
        return Limit(self._criterion or self.oracle.criteria[0], self.bus, self.limit_ka)

    @property
    def duty(self) -> str:
        """Which limit is broken: 3ph, 1ph, 2ph, 2ph-earth, peak or minimum."""
        return self._limit.criterion.duty

    @property
    def study(self) -> Study:
        return self.oracle.study

    @property
    def bus_id(self) -> str:
        return str(self.study.buses.bus[self.bus])

    @property
    def breakers(self) -> list[int]:
        """The breakers on offer that would raise `limit_ka`."""
        return self._limit.criterion.levels(self.bus, self.limit_ka)[0][1]

    @property
    def circuits(self) -> list[int]:
        """The AC circuits in place."""
        return list(map(int, (self.state & (self.study.investments.kind == "ac")).nonzero()[0]))

    @cached_property
    def fault(self) -> Any:
        """The `Fault` that the certificates work on, under the duties 3ph and minimum.

        Under the others it has `current_ka`, and `of(sequence)` gives the `Fault` in each sequence network.
        """
        fault_at = self._fault_at or self._limit.criterion.faults(self.state, self.year, Budget())
        return fault_at(self.bus)

    def current_with(self, items: Iterable[int]) -> float:
        """The bus's current in kA, in the same year, if just these items were in place."""
        currents_ka = self._limit.criterion.currents_ka(self._only(items), self.year, np.array([self.bus]))
        return float(currents_ka[0])

    def is_over_with(self, items: Iterable[int]) -> bool:
        """Whether `current_with(items)` is over `limit_ka`."""
        return self._limit.is_broken_by(self.current_with(items))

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
        return cover_cut(self._limit, built, absent, current_ka, certified=certified)

    def no_good_cut(self) -> Cut:
        """Forbid this state and no other, which is always valid."""
        built, absent = np.flatnonzero(self.state), np.flatnonzero(~self.state)
        return self.cover_cut(built, absent, current_ka=self.current_ka, certified=True)

    def certified_cover(self, items: Iterable[int] | None = None) -> Cut | None:
        """Forbid these of the state's items together, by default all, with the exceptions a proof needs.

        The cut is certified, and removes the state. None if no proof is found that these items put the bus
        over its limit, whichever of the state's others are in place.
        """
        core = self.fault
        if items is not None:
            kept = self._only(items)
            if len(absent := np.flatnonzero(kept & ~self.state)):
                message = f"certified_cover was given item {absent[0]}, which is not in place"
                raise InputError(Problem(message, "Give some of the items of violation.state"))
            core = core.at(kept)
        return certified_cover(core, self.state, self._limit)

    def minimal_covers(self, tries: int = 1) -> Iterator[Cut]:
        """Up to `tries` different certified covers that remove the state, each shrunk as far as proved."""
        find = covers_of if self._limit.criterion.from_above else reinforcements_of
        return find(self.fault, self._limit, tries)

    def linear_cut(self) -> Cut | None:
        """A certified cut that asks for changes whose greatest possible effects add up to the overcurrent.

        None where that bound cannot be had. It may be too weak to remove the state: ask `is_removed_by`.
        """
        return linear_cut(self.fault, self._limit)

    def _only(self, items: Iterable[int]) -> Bools:
        state = np.zeros_like(self.state)
        state[list(items)] = True
        return state

    def __str__(self) -> str:
        criterion = self._limit.criterion
        current, limit = (
            criterion.words(self.bus, self.current_ka),
            criterion.words(self.bus, self.limit_ka, named=False),
        )
        side = "over its limit" if criterion.from_above else "below its minimum"
        return f"Bus {self.bus_id} is at {current}, {side} of {limit}"
