"""What a criterion is: a rule that each bus must meet in every state, with the proofs that one does not."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...study.duty_words import level_text
from ...study.settings import FaultType
from ..certificates.bound import Certificate
from ..certificates.budget import Budget
from ..certificates.case import Case
from ..methods.equivalent import Sequence
from ..network import Networks


class Criterion(ABC):
    """Searches and cuts know a rule only through this. `oracle.criteria_of` picks those in force.

    Where a criterion proves nothing, a no-good cut removes the state, so the search stays exact.
    """

    duty: str = "3ph"  # one of `DUTIES`
    fault_type: FaultType = "3ph"
    sequences: tuple[Sequence, ...] = ("positive",)  # the networks that it rests on
    from_above = True  # whether its limits are greatest currents, not least ones

    def __init__(self, networks: Networks) -> None:
        self.study, self.networks, self.scenario = networks.study, networks, networks.scenario

    @abstractmethod
    def currents_ka(self, state: Bools, year: int, buses: Ints | None = None) -> Floats:
        """The current that is judged, at these buses or at all."""

    @abstractmethod
    def limits_ka(self, state: Bools | None = None) -> Floats:
        """Each bus's limit, with the margin and a state's breakers."""

    @abstractmethod
    def breaks(self, current_ka: Any, limit_ka: Any) -> Any:
        """Whether a current fails a limit, for numbers or arrays."""

    @property
    def key(self) -> tuple[str, ...]:
        """Which of an oracle's criteria it is."""
        return self.duty, self.fault_type, self.scenario

    @property
    def limit_name(self) -> str:
        """In a sentence, as in "over its peak limit"."""
        return {"peak": "peak limit", "minimum": "minimum level"}.get(self.duty, "limit")

    @property
    def binds(self) -> bool:
        """Whether any bus has a limit."""
        return bool((np.isfinite(self.limits_ka()) & (self.limits_ka() > 0)).any())

    def shares(self, current_ka: Any, limit_ka: Any) -> Any:
        """How much of a limit is used. It is 1.1 for a current that fails by a tenth of its limit."""
        return np.divide(current_ka, limit_ka)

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
    def faults(self, state: Bools, year: int, budget: Budget) -> Callable[[int], Case]:
        """Gives each bus's fault in a state, which the proofs work on."""

    def certify(
        self, fault: Any, limit_ka: float, needed: Ints, wanted: Bools | None = None
    ) -> Certificate | None:
        """A proof that the limit fails whichever of the `needed` moves, and of some `wanted`, are made."""
        return None

    def slopes_ka(self, fault: Any, limit_ka: float) -> tuple[float, Floats, dict[int, float]] | None:
        """By how much the limit is proved to fail, and the most that each move and breaker makes up."""
        return None

    def words(self, bus: int, ka: float, digits: str = ".5g", *, named: bool = True) -> str:
        future = f" in scenario {self.scenario}" if self.scenario and named else ""
        return level_text(self.study, self.duty, bus, ka, digits, named=named) + future


class Limit(NamedTuple):
    """One level of one bus's limit."""

    criterion: Criterion
    bus: int
    ka: float

    def is_broken_by(self, current_ka: float) -> bool:
        return bool(self.criterion.breaks(current_ka, self.ka))

    def certify(self, fault: Case, needed: Ints, wanted: Bools | None = None) -> Certificate | None:
        return self.criterion.certify(fault, self.ka, needed, wanted)


class Breach(NamedTuple):
    """A limit that a state fails."""

    criterion: Criterion
    bus: int
    year: int
    current_ka: float
    limit_ka: float

    @property
    def share(self) -> float:
        return float(self.criterion.shares(self.current_ka, self.limit_ka))

    @property
    def over(self) -> bool:
        """Whether the limit is a greatest value, and not a least one."""
        return self.criterion.from_above

    @property
    def limit(self) -> tuple[str, int]:
        """Which limit it is, whatever the type of fault that fails it."""
        return self.criterion.limit_name, self.bus

    def current(self, digits: str = ".3f") -> str:
        return self.criterion.words(self.bus, self.current_ka, digits)

    def allowed(self) -> str:
        return self.criterion.words(self.bus, self.limit_ka, "g", named=False)
