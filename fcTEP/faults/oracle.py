"""The fault oracle: the one door to the currents of a state."""

from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError, Problem
from ..study import LIMIT_TOLERANCE, Study
from .linear.direct import Direct
from .linear.woodbury import Woodbury
from .methods import classical, iec60909
from .network import FaultNetwork

ORACLES = ("auto", "cholesky", "woodbury", "direct")


class Oracle:
    """Exact currents. A state is a boolean vector over `study.investments`; year 0 is the standing grid.

    `calls` and `seconds` add up the use of `currents_ka` and `overcurrents`. An oracle keeps factors from
    one call to the next, so each thread or process needs its own.
    """

    def __init__(self, study: Study, name: str, solver: type[Direct]) -> None:
        self.study, self.name = study, name
        self.calls, self.seconds = 0, 0.0
        self._solver = solver
        self._by_year: dict[int, tuple[FaultNetwork, ...]] = {}
        self._by_sources: dict[bytes, tuple[FaultNetwork, ...]] = {}
        self._unlimited = bool(np.isinf(study.limits_ka()).all())

    def networks(self, year: int) -> tuple[FaultNetwork, ...]:
        """The networks of a year, which split the buses among them."""
        if year not in self._by_year:
            sources = self.study.generators.active(year).tobytes()
            if sources not in self._by_sources:
                method = iec60909 if self.study.faults.method == "iec60909" else classical
                self._by_sources[sources] = tuple(
                    FaultNetwork(self.study, equivalent, self._solver)
                    for equivalent in method.equivalents(self.study, year)
                )
            self._by_year[year] = self._by_sources[sources]
        return self._by_year[year]

    def network(self, year: int, bus: int) -> FaultNetwork:
        """The network that answers for a fault at one bus."""
        return next(network for network in self.networks(year) if network.answers[bus])

    def currents_ka(self, state: Bools, year: int, buses: ArrayLike | None = None) -> Floats:
        """The fault current at the buses in these positions, or at all of them."""
        start = perf_counter()
        asked = np.arange(len(self.study.buses)) if buses is None else np.asarray(buses, dtype=np.int64)
        currents = np.zeros(len(asked))
        for network in self.networks(year):
            own = network.answers[asked]
            if own.any():
                currents[own] = network.currents_ka(state, asked[own], settle=buses is None)
        self._count(start)
        return currents

    def overcurrents(self, state: Bools, year: int) -> Ints:
        """Positions of the buses over `study.limits_ka(state)`, the highest ratio to its limit first."""
        if self._unlimited:
            return np.empty(0, dtype=np.int64)
        start = perf_counter()
        found = [network.near_limits(state) for network in self.networks(year)]
        buses, currents = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        limits = self.networks(year)[0].limits_ka(state)[buses]
        over = (currents > limits * (1 + LIMIT_TOLERANCE)).nonzero()[0]
        if len(over) > 1:
            over = over[np.argsort(limits[over] / currents[over], kind="stable")]
        self._count(start)
        return buses[over]

    def watched(self, year: int) -> Ints:
        """Positions of the buses that have a limit, and are not proved to meet it in every state."""
        if self._unlimited:
            return np.empty(0, dtype=np.int64)
        return np.sort(np.concatenate([network.watched for network in self.networks(year)]))

    def _count(self, start: float) -> None:
        self.calls += 1
        self.seconds += perf_counter() - start


def make_oracle(study: Study, kind: str = "auto") -> Oracle:
    """An oracle of one of the kinds in `ORACLES`: `auto` is `cholesky` where installed, else `woodbury`."""
    if kind not in ORACLES:
        raise InputError(Problem(f"There is no oracle {kind!r}", f"Choose one of {', '.join(ORACLES)}"))
    if kind == "direct":
        return Oracle(study, kind, Direct)
    if kind != "woodbury":
        try:
            from .linear.cholesky import Cholesky
        except ImportError as error:
            if kind == "cholesky":
                cure = (
                    "Install SuiteSparse and then `pip install 'fcTEP[cholmod]'`, or use the woodbury oracle"
                )
                raise InputError(Problem("The cholesky oracle needs scikit-sparse 0.4", cure)) from error
        else:
            return Oracle(study, "cholesky", Cholesky)
    return Oracle(study, "woodbury", Woodbury)
