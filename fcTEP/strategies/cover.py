"""The default strategy: Eq. 41, made minimal and made true."""

from collections.abc import Iterable

from ..cuts.small_covers import small_covers
from ..cuts.strategy import Strategy
from ..cuts.violation import Violation
from ..faults import Oracle
from ..study import Cut


class Cover(Strategy):
    """Forbids the smallest sets of items that provably put a bus over its limit."""

    name = "cover"
    duties = None
    _lists_by_size = True

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        return violation.minimal_covers(tries=8)

    def initial_cuts(self, oracle: Oracle) -> Iterable[Cut | None]:
        return small_covers(oracle)
