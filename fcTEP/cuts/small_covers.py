"""Small covers, found before the first master solve: each costs far less than the solve that it saves."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from heapq import heapreplace
from itertools import product

import numpy as np

from ..base.arrays import Ints
from ..faults import Oracle
from ..faults.certificates.budget import Budget
from ..faults.certificates.case import Case
from ..faults.criteria.criterion import Criterion, Limit
from ..study import Cut
from .covers import cover_with_measures
from .reinforcements import reinforcements_of

_MOST_CIRCUITS = 8
_FIRST_TRIES = 4  # for a bus that is too weak
_MOST_PER_LIMIT = 250  # a bus at the edge of its limit has countless covers, which differ in trifles
_MOST_TRIED = 1_000  # circuits for one limit, those that add most
_MOST_ENTRIES = 2**22  # limits times elements, which are held in memory
_STEPS_PER_COVER, _STEPS_IN_ALL = 30_000, 600_000  # of a `Budget`. They bind on large studies only.

# Circuits in series add more together than apart. How much more is only a guess that guides the search,
# and a generous one is affordable for small covers only.
_SYNERGY, _SMALL, _SMALL_SYNERGY = 1.25, 4, 2.0


class Masks:
    """Sets of elements, as bit masks."""

    def __init__(self) -> None:
        self.alone: set[int] = set()  # the elements that are a set by themselves
        self._by_member: dict[int, list[int]] = defaultdict(list)

    def add(self, mask: int, members: list[int]) -> None:
        for member in members:
            self._by_member[member].append(mask)
        if len(members) == 1:
            self.alone.update(members)

    def any_within(self, mask: int, member: int) -> bool:
        """Whether `mask` holds one of the sets that have this member."""
        return mask in map(mask.__or__, self._by_member[member])


def small_covers(oracle: Oracle, most_circuits: int = _MOST_CIRCUITS) -> Iterator[Cut | None]:
    """Certified minimal covers of one circuit, then of two, and so on, for `Strategy.initial_cuts`.

    None comes between them, so that a time limit can stop the search. On a large study only some are found:
    the work is capped in steps of about one rank-1 update, not in seconds, so that a run can be repeated.
    """
    study = oracle.study
    steps = int(np.clip(3 * len(study.investments) ** 2, 2_000, 60_000))
    targets, budget, entries = [], Budget(), 0
    outright = {years: Masks() for years in oracle.distinct_years()}
    for criterion, years in product(oracle.criteria, outright):
        if not criterion.from_above:
            yield from _first_reinforcements(criterion, years, budget)
            continue
        for target in _targets(criterion, years, budget, outright[years]) if entries < _MOST_ENTRIES else ():
            targets.append(target)
            yield None
            entries += len(target.fault.moves)
            if entries >= _MOST_ENTRIES or budget.spent > _STEPS_IN_ALL / 2:
                break
    for size in range(most_circuits + 1):
        for target in targets:
            for cost, cut in target.covers(size):
                steps -= cost
                yield cut
                if steps <= 0 or budget.spent > _STEPS_IN_ALL:
                    return
            yield None


def _first_reinforcements(criterion: Criterion, years: tuple[int, ...], budget: Budget) -> Iterator[Cut]:
    """For each bus that is too weak with nothing bought."""
    nothing, limits_ka = np.zeros(len(criterion.study.investments), dtype=bool), criterion.limits_ka()
    fault_at = criterion.faults(nothing, years[0], budget)
    for bus in criterion.violations(nothing, years[0]).tolist():
        if budget.spent > _STEPS_IN_ALL / 4:
            return
        budget.steps = budget.spent + _STEPS_PER_COVER
        cuts = reinforcements_of(fault_at(bus), Limit(criterion, bus, limits_ka[bus]), _FIRST_TRIES)
        yield from (replace(cut, years=years) for cut in cuts)


def _targets(
    criterion: Criterion, years: tuple[int, ...], budget: Budget, outright: Masks
) -> Iterator["_Target"]:
    if not len(watched := criterion.watched(years[0])):
        return
    nothing, limits_ka = np.zeros(len(criterion.study.investments), dtype=bool), criterion.limits_ka()
    nearest = np.argsort(limits_ka[watched] - criterion.currents_ka(nothing, years[0], watched))
    fault_at = criterion.faults(nothing, years[0], budget)
    for bus in watched[nearest].tolist():
        fault = fault_at(bus)
        for limit_ka, _ in criterion.levels(bus, limits_ka[bus]) if fault.current_ka else ():
            yield _Target(fault, Limit(criterion, bus, limit_ka), years, outright)


def _hopeful(gains_ka: list[float], room: int, synergy: float, lacking_ka: float) -> list[int]:
    """The positions of the gains that, with the best room − 1 after them, may make up what is lacking."""
    found, best_ka, others_ka = [], [0.0] * (room - 1), 0.0
    for at in range(len(gains_ka) - 1, -1, -1):
        gain_ka = gains_ka[at]
        if (gain_ka if gain_ka > 0 else 0.0) + others_ka > lacking_ka:
            found.append(at)
        if best_ka and gain_ka > best_ka[0]:
            others_ka += synergy * (gain_ka - heapreplace(best_ka, gain_ka))
    return found[::-1]


class _Target:
    """One limit of one bus. `outright` holds the covers of all buses that have no exception."""

    def __init__(self, fault: Case, limit: Limit, years: tuple[int, ...], outright: Masks) -> None:
        self.fault, self.limit, self.years = fault, limit, years
        self.outright, self.found = outright, 0
        self.own = Masks()
        items, item = fault.moves.study.investments, fault.moves.item
        self.nth = items.circuit[item]
        circuits = np.flatnonzero(fault.moves.circuit & np.isfinite(items.earliest_year[item]))
        circuits = circuits[self.nth[circuits] < _MOST_CIRCUITS]
        gains_ka = fault.gains_ka()[circuits - self.nth[circuits]]
        self.order = circuits[np.argsort(-gains_ka, kind="stable")[:_MOST_TRIED]]
        self.cover_steps = 2 + len(item) // 10 + 5 * int(np.count_nonzero(~fault.moves.circuit))

    def covers(self, size: int) -> Iterator[tuple[int, Cut | None]]:
        """The covers of this many circuits that contain no known one, each with the steps that it took."""
        if self.limit.is_broken_by(self.fault.current_ka) == (size == 0):
            if alone := self.outright.alone | self.own.alone:
                self.order = np.array([e for e in self.order.tolist() if e not in alone], dtype=np.int64)
            yield from self._grow(self.fault, 0, self.order, size)

    def _grow(self, fault: Case, mask: int, rest: Ints, room: int) -> Iterator[tuple[int, Cut | None]]:
        if self.limit.is_broken_by(current_ka := fault.current_ka):
            yield self.cover_steps, self._cut(fault, mask)
        elif room and self.found < _MOST_PER_LIMIT:
            yield 1, None
            gains_ka = fault.gains_ka()[rest].tolist()
            synergy = _SMALL_SYNERGY if mask.bit_count() + room <= _SMALL else _SYNERGY
            for at in _hopeful(gains_ka, room, synergy, self.limit.ka - current_ka):
                element = int(rest[at])
                grown, in_order = mask | 1 << element, not self.nth[element] or mask >> (element - 1) & 1
                if in_order and not self._known(grown, element):
                    yield from self._grow(fault.moved(element), grown, rest[at + 1 :], room - 1)

    def _known(self, mask: int, newest: int) -> bool:
        return self.outright.any_within(mask, newest) or self.own.any_within(mask, newest)

    def _cut(self, fault: Case, mask: int) -> Cut | None:
        budget = fault.budget
        budget.steps = budget.spent + _STEPS_PER_COVER
        cut = cover_with_measures(fault, self.limit)
        self.found += 1
        known = self.outright if cut and min(cut.coefficients, default=1) > 0 else self.own
        known.add(mask, np.flatnonzero(fault.state[fault.moves.item]).tolist())
        return cut and replace(cut, years=self.years)
