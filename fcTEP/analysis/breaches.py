"""The fault limits that a schedule breaks, under each of the oracle's criteria."""

from collections.abc import Iterator
from typing import NamedTuple

from ..base.arrays import Bools
from ..faults import Oracle
from ..faults.criteria.criterion import Criterion


class Breach(NamedTuple):
    criterion: Criterion
    bus: int
    year: int
    current_ka: float
    limit_ka: float

    @property
    def over(self) -> bool:
        """Whether the limit is a greatest value, and not a least one."""
        return self.current_ka > self.limit_ka

    @property
    def ratio(self) -> float:
        """Above 1, whichever way the limit binds."""
        low, high = sorted((self.current_ka, self.limit_ka))
        return high / low if low else float("inf")


def breaches_of(oracle: Oracle, state: Bools, year: int) -> Iterator[Breach]:
    """By criterion, and within each the worst first."""
    for criterion, buses in zip(oracle.criteria, oracle.violations(state, year), strict=True):
        if len(buses):
            currents, limits = criterion.currents_ka(state, year, buses), criterion.limits_ka(state)[buses]
            for bus, current, limit in zip(buses.tolist(), currents.tolist(), limits.tolist(), strict=True):
                yield Breach(criterion, bus, year, current, limit)


def worst_breaches(oracle: Oracle, schedule: Bools) -> list[Breach]:
    """Each broken limit in the first of its worst years, the worst first."""
    worst: dict[tuple[Criterion, int], Breach] = {}
    for year, state in enumerate(schedule, 1):
        for breach in breaches_of(oracle, state, year):
            if breach.ratio > worst.setdefault(breach[:2], breach).ratio * (1 + 1e-9):
                worst[breach[:2]] = breach
    return sorted(worst.values(), key=lambda breach: -breach.ratio)
