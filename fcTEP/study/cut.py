"""A cut: one linear constraint on the investment vector, as plain data."""

from dataclasses import dataclass

from ..base.arrays import Bools

CUT_TOLERANCE = 1e-5
"""By how much a state must break a cut for a MILP solver to be sure to notice."""


@dataclass(frozen=True)
class Cut:
    """Σ coefficients[k] · x[items[k]] ≤ rhs, where x is the state of one year."""

    items: tuple[int, ...]
    coefficients: tuple[float, ...]
    rhs: float
    certified: bool = False  # proved to remove no state that meets its limits
    text: str = ""  # in a planner's words: "113-215 alone puts bus 113 at 11.2 kA"
    bus: str = ""  # id of the bus whose limit it protects
    current_ka: float | None = None  # a proved lower bound on that bus's current in every state removed
    years: tuple[int, ...] | None = None  # the years in which it holds; None: all
    fallback: bool = False  # a no-good that stands in where the strategy had no cut against a state

    def holds_in(self, year: int) -> bool:
        return self.years is None or year in self.years

    def excess(self, state: Bools) -> float:
        """Left side minus right side: positive for a state that the cut removes."""
        return sum(c for i, c in zip(self.items, self.coefficients, strict=True) if state[i]) - self.rhs

    def removes(self, state: Bools) -> bool:
        return self.excess(state) > CUT_TOLERANCE


def cut_key(cut: Cut) -> tuple[object, ...]:
    """What makes two cuts the same. Empty ones differ by bus: each is a reason why there is no plan."""
    return frozenset(zip(cut.items, cut.coefficients, strict=True)) or cut.bus, cut.rhs, cut.years
