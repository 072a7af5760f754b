"""Sensitivity cuts. A tangent would not do: the current is concave in the circuits."""

from collections.abc import Iterable

from ..cuts.covers import covers_of
from ..cuts.linear_cut import linear_cut
from ..cuts.strategy import Strategy
from ..cuts.violation import Violation
from ..faults.certificates.slopes import losses_ka, saddle_of
from ..study import Cut


class Benders(Strategy):
    """Asks for changes whose greatest possible effects add up to the overcurrent.

    Where that bound cannot be had, or is too weak to remove the state, it gives a cover.
    """

    name = "benders"

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        fault, limit_ka = violation.fault, violation.limit_ka
        if saddle := saddle_of(fault):
            cut = linear_cut(fault, losses_ka(fault, saddle), limit_ka)
            if violation.is_removed_by(cut):
                return [cut]
        return covers_of(fault, limit_ka, tries=1)
