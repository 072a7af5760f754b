"""What the limits from above share: a breaker can raise them."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...study.limits import exceeds, tolerated
from ..certificates.case import Case
from ..network import Networks
from .criterion import Criterion


class UpperLimit(Criterion):
    def __init__(self, networks: Networks, *, peak: bool = False) -> None:
        super().__init__(networks)
        study, self._breakers = self.study, self.study.investments.of_kind("breaker")
        self._limits_ka = study.peak_limits_ka if peak else study.limits_ka
        self._ratings_ka = study.breaker_peaks_ka if peak else study.measures.limit_ka
        self._own_ka = self._limits_ka()
        self._limited = np.flatnonzero(np.isfinite(self._own_ka))

    def limits_ka(self, state: Bools | None = None) -> Floats:
        bought = state is not None and state[self._breakers].any()
        return self._limits_ka(state) if bought else self._own_ka

    def breaks(self, current_ka: Any, limit_ka: Any) -> Any:
        return exceeds(current_ka, limit_ka)

    def breakers(self, bus: int) -> list[tuple[int, float]]:
        if not len(self._breakers):
            return []
        rows = self.study.investments.row[self._breakers]
        here = self.study.measures.bus[rows] == bus
        ratings_ka = self._ratings_ka[rows[here]] * (1 - self.study.faults.margin)
        return list(zip(self._breakers[here].tolist(), ratings_ka.tolist(), strict=True))

    def violations(self, state: Bools, year: int) -> Ints:
        if not len(self._limited):
            return self._limited
        limits_ka = self.limits_ka(state)
        found = self._suspects(state, year, limits_ka)
        buses, currents = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        limits_ka = limits_ka[buses]
        over = self.breaks(currents, limits_ka).nonzero()[0]
        if len(over) > 1:
            over = over[np.argsort(limits_ka[over] / currents[over], kind="stable")]
        return buses[over]

    @abstractmethod
    def _suspects(self, state: Bools, year: int, limits_ka: Floats) -> list[tuple[Ints, Floats]]:
        """For each network, some buses and their currents, among them all that are over their limits."""

    def _reliefs_ka(self, fault: Case, limit_ka: float) -> dict[int, float]:
        return {item: tolerated(rating_ka - limit_ka) for item, rating_ka in self.breakers(fault.bus)}
