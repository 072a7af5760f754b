"""Certified covers the other way round: a bus stays below its minimum unless one of some items is bought."""

from collections.abc import Iterator

import numpy as np

from ..faults.certificates.case import Case
from ..faults.criteria.criterion import Limit
from ..study import Cut
from .covers import back_to, cut_of, weakest_core


def reinforcements_of(fault: Case, limit: Limit, tries: int) -> Iterator[Cut]:
    """Different short lists that all remove the fault's state. None if rounding leaves no proof.

    From the weakest grid that a proof reaches, as much is added as leaves the bus too weak, the least useful
    first. Each further try adds one item of the first list before the others, so it finds another.
    """
    core = weakest_core(fault, limit)
    needed = back_to(fault.state, core)
    if (first := limit.certify(core, needed)) is None:
        core, needed = fault, needed[:0]
        if (first := limit.certify(core, needed)) is None:
            return
    yield cut_of(core, first, limit)
    listed = (~first.free & ~core.weakening()).nonzero()[0]
    untried = listed[np.argsort(core.gains_ka()[listed], kind="stable")].tolist()
    for _ in range(tries - 1):
        if not untried or core.budget.share_used:
            return
        if (other := limit.certify(core, np.append(needed, untried[0]))) is None:
            return
        yield cut_of(core, other, limit)
        untried = [move for move in untried if not other.free[move]]
