"""Sensitivity cuts. A tangent would not do: the current is concave in the circuits."""

from collections.abc import Iterable

from ..cuts.strategy import Strategy
from ..cuts.violation import Violation
from ..study import Cut


class Benders(Strategy):
    """Asks for changes whose greatest possible effects add up to the overcurrent.

    Where that bound cannot be had, or is too weak to remove the state, it gives a cover.
    """

    name = "benders"
    duties = None

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        cut = violation.linear_cut()
        return [cut] if cut and violation.is_removed_by(cut) else violation.minimal_covers()
