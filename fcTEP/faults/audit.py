"""A whole plan's fault currents, year by year."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Texts
from ..study import Study
from ..study.years import with_calendar
from .methods.registry import METHODS
from .oracle import Oracle


@dataclass(frozen=True, eq=False)
class Audit:
    """Currents and limits by year and bus. Row 0 is the grid as it stands."""

    study: Study
    states: Bools
    current_ka: Floats
    limit_ka: Floats  # infinite where there is none
    over: Bools

    def columns(self) -> dict[str, Texts]:
        """The columns of `faults.csv`: no internal buses, and NaN for no limit."""
        shown = ~self.study.buses.internal
        columns = {
            "bus": np.tile(self.study.buses.bus[shown], len(self.states)),
            "year": np.repeat(np.arange(len(self.states)), shown.sum()),
            "current_ka": self.current_ka[:, shown].ravel(),
            "limit_ka": np.where(np.isinf(self.limit_ka), np.nan, self.limit_ka)[:, shown].ravel(),
        }
        return with_calendar(self.study.start_year, columns)

    def remarks(self) -> Iterator[str]:
        """What the method assumed, and whether the grid is over its limits before any plan."""
        yield from METHODS[self.study.faults.method].assumptions(self.study)
        buses = np.flatnonzero(self.over[0])
        if len(buses):
            worst = buses[np.argmax(self.current_ka[0, buses] / self.limit_ka[0, buses])]
            yield (
                f"As the grid stands, {len(buses)} bus{'es are' if len(buses) > 1 else ' is'} over the fault "
                f"limit; bus {self.study.buses.bus[worst]} has {self.current_ka[0, worst]:.3f} kA against "
                f"{self.limit_ka[0, worst]:g} kA."
            )


def audit(oracle: Oracle, schedule: Bools | None = None) -> Audit:
    study, criterion = oracle.study, oracle.criteria[0]
    states = np.zeros((1, len(study.investments)), dtype=bool)
    if schedule is not None:
        states = np.vstack([states, schedule])
    shown = np.flatnonzero(~study.buses.internal)
    currents = np.zeros((len(states), len(study.buses)))
    for year, state in enumerate(states):
        currents[year, shown] = oracle.currents_ka(state, year, shown)
    limits = np.array([criterion.limits_ka(state) for state in states])
    return Audit(study, states, currents, limits, criterion.breaks(currents, limits))
