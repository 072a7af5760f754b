"""A compiled master problem and the answer to it, as plain data that can go to another process."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools, Floats, Ints
from .elimination import Dependent


@dataclass(frozen=True, eq=False)
class Rows:
    """matrix·v ≤ high."""

    matrix: sp.csr_array
    high: Floats

    @classmethod
    def none(cls, columns: int) -> "Rows":
        return cls(sp.csr_array((0, columns)), np.zeros(0))

    def __bool__(self) -> bool:
        return len(self.high) > 0

    def excess(self, v: Floats) -> Floats:
        return self.matrix @ v - self.high

    def only(self, kept: Bools) -> "Rows":
        return Rows(self.matrix[np.flatnonzero(kept)], self.high[kept])

    def then(self, further: "Rows") -> "Rows":
        return Rows(
            sp.vstack([self.matrix, further.matrix], format="csr"), np.append(self.high, further.high)
        )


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

    def within(self, columns: Ints, low: Bools | Floats, high: Bools | Floats) -> "Milp":
        """The same problem with narrower bounds on some columns."""
        new_low, new_high = self.low.copy(), self.high.copy()
        new_low[columns] = np.maximum(new_low[columns], low)
        new_high[columns] = np.minimum(new_high[columns], high)
        return replace(self, low=new_low, high=new_high)

    def with_rows(self, rows: Rows) -> "Milp":
        matrix, high = rows.matrix, rows.high
        return replace(
            self,
            matrix=sp.vstack([self.matrix, matrix], format="csr"),
            row_low=np.concatenate([self.row_low, np.full(len(high), -np.inf)]),
            row_high=np.concatenate([self.row_high, high]),
        )

    def only(self, rows: Bools) -> "Milp":
        matrix = self.matrix[np.flatnonzero(rows)]
        return replace(self, matrix=matrix, row_low=self.row_low[rows], row_high=self.row_high[rows])

    def inequalities(self, rows: Bools) -> Rows:
        """Each side that these rows have, as an upper limit."""
        below = Rows(self.matrix, self.row_high).only(rows & np.isfinite(self.row_high))
        above = Rows(self.matrix, -self.row_low).only(rows & np.isfinite(self.row_low))
        return below.then(Rows(-above.matrix, above.high))

    def relaxed(self) -> "Milp":
        return replace(self, integer=np.zeros_like(self.integer))

    def loosened(self) -> "Milp":
        """With its tolerance as room in each inequality, and in the bounds of what is free."""
        rows = self.tolerance * (self.row_low < self.row_high)
        columns = self.tolerance * ((self.cost == 0) & ~self.integer & (self.low < self.high))
        wider = replace(self, row_low=self.row_low - rows, row_high=self.row_high + rows)
        return replace(wider, low=self.low - columns, high=self.high + columns)

    def elastic(self, price: float) -> "Milp":
        """With two further columns for each row, which stretch it either way at this price."""
        each, zero = sp.eye_array(len(self.row_high)), np.zeros(2 * len(self.row_high))
        return replace(
            self,
            cost=np.append(self.cost, zero + price),
            matrix=sp.hstack([self.matrix, each, -each], format="csr"),
            low=np.append(self.low, zero),
            high=np.append(self.high, zero + np.inf),
            integer=np.append(self.integer, zero > 0),
        )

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
class Frontier:
    """Where a tree left off. It serves any problem that has the same integers and no further solutions.

    Every solution lies in a leaf. `low` and `high` have a row for each leaf and a column for each integer.
    """

    low: Floats
    high: Floats
    bound: Floats
    cuts: Rows | None  # found at its root. They need all columns to be the same. None: yet to be sought.
    history: Floats  # of its branchings
    basis: Ints | None = None  # at its root, with those cuts

    @classmethod
    def of(cls, milp: Milp) -> "Frontier":
        """Nothing but a root."""
        low, high = milp.low[None, milp.integer], milp.high[None, milp.integer]
        return cls(low, high, np.array([-np.inf]), None, np.zeros((2, 2, low.size)))

    def only(self, leaves: Bools) -> "Frontier":
        return replace(self, low=self.low[leaves], high=self.high[leaves], bound=self.bound[leaves])

    def joined(self, others: Iterable["Frontier"]) -> "Frontier":
        """With their leaves too."""
        low, high, bound = zip(*((f.low, f.high, f.bound) for f in (self, *others)), strict=True)
        return replace(self, low=np.vstack(low), high=np.vstack(high), bound=np.concatenate(bound))


Separate = Callable[[Floats, bool], Rows | None]
"""Gives rows that every solution keeps and this point breaks. If asked to be thorough, it misses none."""

Lazy = Callable[[Floats, Floats, int], Rows | None]
"""Gives further rows on integers alone, from a node's lower bounds, its solution, and how many it has had."""


@dataclass(frozen=True, eq=False)
class Job:
    """One solve. It may end once the gap is within `relative_gap`."""

    milp: Milp
    solver: str
    relative_gap: float = 0.0
    cutoff: float = np.inf  # solutions that cost this much or more are of no interest
    seconds: float = np.inf
    start: Frontier | None = None  # if there is one, fcTEP's own tree does the solve
    most_nodes: float = np.inf  # that tree hands in what it has after its root and so many relaxations
    separate: Separate | None = None  # called in the tree's thread, as is the next
    lazy: Lazy | None = None
    dependent: Dependent | None = None  # columns that equations determine, which that tree then eliminates
    dive: int | None = None  # the number of a dive that it makes instead, for one good solution


@dataclass(frozen=True, eq=False)
class Outcome:
    bound: float  # proved; infinite if the problem has no solution
    solutions: tuple[Floats, ...]  # the best one last
    finished: bool  # False if time ran out or it was stopped
    seconds: float
    unit: float | None = None  # of cost, which suited this solve
    nodes: int = 0  # the relaxations that fcTEP's own tree solved
    frontier: Frontier | None = None  # where that tree left off
    duals: Floats | None = None  # by row, of a linear program solved to its end, if the solver is HiGHS
    rounded: Floats | None = None  # the integers at which a dive ended


Watcher = Callable[[float, Floats | None], bool]
"""Told of each new bound and solution during a solve, in the caller's thread. Returns True to end it."""
