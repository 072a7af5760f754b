"""No bus's three-phase fault level may fall below its minimum, with the sources of the minimum case."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...study.limits import falls_short, least_tolerated
from ..certificates.bound import Certificate
from ..certificates.budget import Budget
from ..certificates.ports import Fault, Ports
from ..certificates.upper_bound import certify_below, tangent_ka
from ..network import Networks
from .criterion import Criterion


class MinimumLevel(Criterion):
    """Like the others it works in kA, and only its words are in MVA."""

    duty, sequences, from_above = "minimum", ("minimum",), False

    def __init__(self, networks: Networks) -> None:
        super().__init__(networks)
        self._limited = np.flatnonzero(self.study.minimums_mva)
        self._limits_ka = np.nan_to_num(self.study.minimums_mva / self.study.buses.mva_per_ka)

    def currents_ka(self, state: Bools, year: int, buses: Ints | None = None) -> Floats:
        asked = np.arange(len(self.study.buses)) if buses is None else buses
        edges_ka = np.where(self._limits_ka > 0, least_tolerated(self._limits_ka), np.inf)
        return self.networks.of(year, "minimum")[0].currents_ka(state, asked, edges_ka)

    def limits_ka(self, state: Bools | None = None) -> Floats:
        return self._limits_ka

    def breaks(self, current_ka: Any, limit_ka: Any) -> Any:
        return falls_short(current_ka, limit_ka)

    def shares(self, current_ka: Any, limit_ka: Any) -> Any:
        return np.where(limit_ka > 0, 2 - current_ka / np.maximum(limit_ka, 1e-300), -np.inf)

    def breakers(self, bus: int) -> list[tuple[int, float]]:
        return []

    def violations(self, state: Bools, year: int) -> Ints:
        if not len(buses := self._limited):
            return buses
        currents, limits_ka = self.currents_ka(state, year, buses), self._limits_ka[buses]
        order = np.argsort(currents / limits_ka, kind="stable")
        return np.asarray(buses[order[self.breaks(currents, limits_ka)[order]]])

    def watched(self, year: int) -> Ints:
        return self._limited

    def faults(self, state: Bools, year: int, budget: Budget) -> Callable[[int], Fault]:
        ports = cache(lambda: Ports(self.networks.of(year, "minimum")[0], state, budget))
        return lambda bus: ports().fault_at(bus)

    def certify(
        self, fault: Fault, limit_ka: float, needed: Ints, wanted: Bools | None = None
    ) -> Certificate | None:
        return certify_below(fault, least_tolerated(limit_ka), needed, wanted)

    def slopes_ka(self, fault: Fault, limit_ka: float) -> tuple[float, Floats, dict[int, float]] | None:
        if (tangent := tangent_ka(fault)) is None:
            return None
        return least_tolerated(limit_ka) - tangent[0], tangent[1], {}
