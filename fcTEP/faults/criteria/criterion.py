"""What a criterion is: a rule that each bus must meet in every state, with the proofs that one does not."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from ...base.arrays import Bools, Floats, Ints
from ..certificates.bound import Certificate
from ..certificates.budget import Budget
from ..certificates.ports import Fault
from ..network import Networks


class Criterion(ABC):
    """Searches and cuts know a rule only through this. `oracle.CRITERIA` lists those in force.

    Where a criterion proves nothing, a no-good cut removes the state, so the search stays exact.
    """

    limit_name = "limit"  # in a sentence, as in "over its peak limit"

    def __init__(self, networks: Networks) -> None:
        self.study, self.networks = networks.study, networks

    @abstractmethod
    def currents_ka(self, state: Bools, year: int, buses: Ints | None = None) -> Floats:
        """The current that is judged, at these buses or at all."""

    @abstractmethod
    def limits_ka(self, state: Bools | None = None) -> Floats:
        """Each bus's limit, with the margin and a state's breakers."""

    @abstractmethod
    def breaks(self, current_ka: Any, limit_ka: Any) -> Any:
        """Whether a current fails a limit, for numbers or arrays."""

    @abstractmethod
    def breakers(self, bus: int) -> list[tuple[int, float]]:
        """The breakers on offer for a bus: each one's item, and the limit that it gives."""

    def levels(self, bus: int, least_ka: float) -> list[tuple[float, list[int]]]:
        """Each limit that a bus can have, from `least_ka` up, with the breakers that give a higher one."""
        breakers = self.breakers(bus)
        levels = sorted({float(least_ka), *(rating_ka for _, rating_ka in breakers if rating_ka > least_ka)})
        return [(level, [item for item, rating_ka in breakers if rating_ka > level]) for level in levels]

    @abstractmethod
    def violations(self, state: Bools, year: int) -> Ints:
        """The buses that fail their limits, the worst first."""

    @abstractmethod
    def watched(self, year: int) -> Ints:
        """The buses that have a limit, and are not proved to meet it in every state."""

    @abstractmethod
    def faults(self, state: Bools, year: int, budget: Budget) -> Callable[[int], Fault]:
        """Gives each bus's fault in a state, which the proofs work on."""

    def certify(
        self, fault: Fault, limit_ka: float, needed: Ints, wanted: Bools | None = None
    ) -> Certificate | None:
        """A proof that the limit fails whichever of the `needed` moves, and of some `wanted`, are made."""
        return None

    def slopes_ka(self, fault: Fault, limit_ka: float) -> tuple[float, Floats, dict[int, float]] | None:
        """A proved excess over the limit, and the most of it that each move, and each breaker, takes off."""
        return None


class Limit(NamedTuple):
    """One level of one bus's limit."""

    criterion: Criterion
    bus: int
    ka: float

    def is_broken_by(self, current_ka: float) -> bool:
        return bool(self.criterion.breaks(current_ka, self.ka))

    def certify(self, fault: Fault, needed: Ints, wanted: Bools | None = None) -> Certificate | None:
        return self.criterion.certify(fault, self.ka, needed, wanted)
