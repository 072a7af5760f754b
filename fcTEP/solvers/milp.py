"""A compiled master problem and the answer to it, as plain data that can go to another process."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Milp:
    """Minimise cost·v + offset, with row_low ≤ matrix·v ≤ row_high and low ≤ v ≤ high."""

    cost: Floats
    offset: float
    matrix: sp.csr_array
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    integer: Bools
    unit: float | None = None  # of cost, for the solver; `scaling` starts from it
    tolerance: float = 1e-6  # on rows and on integers, where the solver takes one

    def within(self, columns: Ints, low: Bools, high: Bools) -> "Milp":
        """The same problem with narrower bounds on some columns."""
        new_low, new_high = self.low.copy(), self.high.copy()
        new_low[columns] = np.maximum(new_low[columns], low)
        new_high[columns] = np.minimum(new_high[columns], high)
        return replace(self, low=new_low, high=new_high)

    def with_rows(self, matrix: sp.csr_array, high: Floats) -> "Milp":
        """The same problem with the further rows matrix·v ≤ high."""
        return replace(
            self,
            matrix=sp.vstack([self.matrix, matrix], format="csr"),
            row_low=np.concatenate([self.row_low, np.full(len(high), -np.inf)]),
            row_high=np.concatenate([self.row_high, high]),
        )

    def relaxed(self) -> "Milp":
        return replace(self, integer=np.zeros_like(self.integer))

    def loosened(self) -> "Milp":
        """With its tolerance as room in each inequality, and in the bounds of what is free."""
        rows = self.tolerance * (self.row_low < self.row_high)
        columns = self.tolerance * ((self.cost == 0) & ~self.integer & (self.low < self.high))
        return replace(self, row_high=self.row_high + rows, low=self.low - columns, high=self.high + columns)

    def value(self, v: Floats) -> float:
        return float(self.cost @ v) + self.offset

    def holds(self, v: Floats, tolerance: float = 1e-5) -> bool:
        """Whether v is a solution."""
        rows = self.matrix @ v
        errors = (self.row_low - rows, rows - self.row_high, self.low - v, v - self.high)
        return all(np.all(e <= tolerance) for e in (*errors, np.abs(v - np.round(v))[self.integer]))

    @property
    def choices(self) -> int:
        """How many integer variables are not fixed."""
        return int(np.sum(self.integer & (self.low < self.high)))

    @property
    def cost_scale(self) -> float:
        """What a solver multiplies the costs by."""
        return 1 / (self.unit or 1.0)


@dataclass(frozen=True, eq=False)
class Job:
    """One solve. It may end once the gap is within `relative_gap`."""

    milp: Milp
    solver: str
    relative_gap: float = 0.0
    cutoff: float = np.inf  # solutions that cost this much or more are of no interest
    seconds: float = np.inf


@dataclass(frozen=True, eq=False)
class Outcome:
    bound: float  # proved; infinite if the problem has no solution
    solutions: tuple[Floats, ...]  # the best one last
    finished: bool  # False if time ran out or it was stopped
    seconds: float
    unit: float | None = None  # of cost, which suited this solve


Watcher = Callable[[float, Floats | None], bool]
"""Told of each new bound and solution during a solve, in the caller's thread. Returns True to end it."""
