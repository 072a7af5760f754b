"""One module for each solver other than HiGHS, with one function: `solve(task) -> Reply`.

Each calls its solver directly, because CVXPY passes on no bound and takes some stops for success. Each uses
one thread and no absolute gap, and raises `Ended` for every end but a proof or the time limit.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from math import inf

from ...base.arrays import Floats
from ..milp import Milp

INTEGRAL = 1e-7
"""The usual tolerance of 1e-5, times a big-M, lets a circuit that is not built carry power."""

_LONGEST_SECONDS = 1e9  # every solver accepts this for a time limit


@dataclass(frozen=True, eq=False)
class Task:
    """The costs are scaled, with no offset. There are rows, each with terms, and each is = or ≤."""

    solver: str
    milp: Milp
    gap: float
    deadline: float  # as `time.time()`, which processes share

    @property
    def seconds(self) -> float:
        return min(max(self.deadline - time.time(), 0.0), _LONGEST_SECONDS)


@dataclass(frozen=True, eq=False)
class Reply:
    bound: float
    solution: Floats | None
    finished: bool


INFEASIBLE = Reply(inf, None, True)
NOTHING = Reply(-inf, None, False)


class Ended(Exception):
    def __init__(self, status: object) -> None:
        super().__init__(f"it ended short of a proof, with the status {status}")


def as_bound(value: float) -> float:
    """Solvers write infinity as a large number. One that has yet to finish has not proved +∞."""
    return float(value) if abs(value) < 1e20 else -inf


def backend(solver: str) -> Callable[[Task], Reply]:
    name = f"{__name__}.{solver.lower()}"
    return import_module(name if find_spec(name) else f"{__name__}.by_cvxpy").solve
