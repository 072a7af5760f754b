"""A limit on the work spent on cuts. It is counted, not timed, so that a run can be repeated."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf


@dataclass
class Budget:
    """A step is about 15 µs of array operations."""

    steps: float = inf
    stop: Callable[[], bool] = lambda: False
    share: float = 1.0  # of the steps, past which the bus in hand gets no further cuts
    spent: float = 0.0

    def spend(self, calls: float = 1, *, entries: float = 0, flops: float = 0) -> None:
        """Count short runs of array operations, the entries that they pass over, and dense algebra."""
        self.spent += calls + entries / 500 + flops / 50_000

    @property
    def exhausted(self) -> bool:
        return self.spent > self.steps or self.stop()

    @property
    def share_used(self) -> bool:
        return self.spent > self.share * self.steps or self.stop()
