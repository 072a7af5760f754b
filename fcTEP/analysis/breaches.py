"""The fault limits that a schedule breaks."""

from ..base.arrays import Bools
from ..faults import Oracle
from ..faults.criteria.criterion import Breach


def worst_breaches(oracle: Oracle, schedule: Bools) -> list[Breach]:
    """Each broken limit in the first of its worst years, the worst first."""
    worst: dict[tuple[str, int], Breach] = {}
    for year, state in enumerate(schedule, 1):
        for breach in oracle.breaches(state, year):
            if breach.share > worst.setdefault(breach.limit, breach).share * (1 + 1e-9):
                worst[breach.limit] = breach
    return sorted(worst.values(), key=lambda breach: -breach.share)
