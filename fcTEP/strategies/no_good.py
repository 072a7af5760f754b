"""The weakest valid cut: the floor of any comparison."""

from collections.abc import Iterable

from ..study import Cut
from .strategy import Strategy
from .violation import Violation


class NoGood(Strategy):
    """Cuts off one state, and nothing else."""

    name = "no-good"

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        yield violation.no_good_cut()
