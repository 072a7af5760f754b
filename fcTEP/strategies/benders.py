"""Sensitivity cuts. A tangent would not do: the current is concave in the circuits."""

from collections.abc import Iterable

from ..faults.certificate_slopes import losses_ka, saddle_of
from ..study import Cut
from .covers import covers_of
from .rows import linear_cut
from .strategy import Strategy
from .violation import Violation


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
