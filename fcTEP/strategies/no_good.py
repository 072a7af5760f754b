"""The weakest valid cut: the floor of any comparison."""

from collections.abc import Iterable

from ..cuts.strategy import Strategy
from ..cuts.violation import Violation
from ..study import Cut


class NoGood(Strategy):
    """Cuts off one state, and nothing else."""

    name = "no-good"
    duties = None

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        yield violation.no_good_cut()
