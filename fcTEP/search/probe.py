"""Small questions to the master about a study with no plan: is there one if some rules are lifted?"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools
from ..cuts.pool import CutPool
from ..cuts.separator import Separator
from ..cuts.strategy import Strategy
from ..cuts.violation import Violation
from ..faults import make_oracle
from ..master.master import Master
from ..master.model import CompiledModel
from ..master.side_constraints import SideConstraints
from ..runtime.clock import Clock, Stopped
from ..solvers import solving
from ..solvers.milp import Milp, Rows
from ..study import Cut, Investment, Study
from .run import Run

T = TypeVar("T")
Spending = Literal["budget", "budget_per_year"]

_ROUGHLY = 0.5  # the gap, where a plan need only be frugal


class _Covers(Strategy):
    duties = None

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        return violation.minimal_covers(tries=4)


class FaultLimits:
    """A study's true fault limits, whichever strategy was run, with the cuts that are known to follow."""

    def __init__(self, study: Study, oracle: str, cuts: Iterable[Cut] = ()) -> None:
        self.separator, self.pool = Separator(_Covers(), make_oracle(study, oracle)), CutPool(list(cuts))


@dataclass(frozen=True)
class Question:
    """What a plan must keep, besides serving the load of these years under the rules of purchase."""

    years: Sequence[int]
    limits: FaultLimits | None = None
    cuts: Sequence[Cut] = ()
    budget: float | None = None
    budget_per_year: float | None = None
    users: SideConstraints | None = None


class Probe:
    def __init__(self, run: Run, clock: Clock) -> None:
        self.study, self.clock, self._run = run.study, clock, run

    @cached_property
    def _master(self) -> Master:
        free = replace(self.study, investment=Investment())
        master = Master(free, self._run.options.form, check=lambda: self.clock.check())
        master.watch(self._run.master.watched)
        return master

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Give some questions less time than is left."""
        before, self.clock = self.clock, self.clock.within(seconds)
        try:
            yield
        finally:
            self.clock = before

    def blocks(self, question: Question) -> bool:
        return self.plan(question) is None

    def plan(
        self, question: Question, least: Spending | None = None, *, frugal: bool = False
    ) -> Bools | None:
        """A state for each of the years, or None if there is no plan. Raises `Stopped` if time runs out.

        The plan needs the `least` budget of that kind. A `frugal` one buys roughly no more than it must.
        """
        years, limits = question.years, question.limits
        goal = least or ("budget" if frugal or limits else None)
        while True:
            self.clock.check()
            model = self._master.model(years)
            milp, gap = self._problem(model, question, goal), 0.0 if least else _ROUGHLY
            outcome = solving.solve_in_time(milp, self._run.options.solver, self.clock, gap)
            if not outcome.finished:
                raise Stopped
            if not outcome.solutions:
                return None
            points = [model.read(outcome.solutions[-1], year) for year in years]
            missing = [rating for point in points for rating in self._master.missing(model, point)]
            self._master.watch(missing)
            cuts = [cut for p in points if limits for cut in limits.separator.separate(p.state, p.year)]
            if limits:
                limits.pool.add(cuts)
            if not (missing or cuts):
                return np.array([point.state for point in points])

    def _problem(self, model: CompiledModel, question: Question, goal: Spending | None) -> Milp:
        """With two further columns: what all purchases cost, and the most that one year's do."""
        milp = model.with_cuts([*question.cuts, *(question.limits.pool.cuts if question.limits else ())])
        x = [model.x_columns(year) for year in model.years]
        if question.users:
            milp = question.users.added_to(milp, dict(zip(model.years, x, strict=True)))
        cost, width = self.study.investments.cost, len(milp.cost)
        unit = 2.0 ** np.floor(np.log2(cost.max(initial=0.0) or 1.0))  # a power of two changes no digit
        rows = sp.lil_array((len(x) + 1, width + 2))
        for row, columns in enumerate([*x, x[-1]]):
            rows[row, columns] = cost / unit
            if 0 < row < len(x):
                rows[row, x[row - 1]] = -cost / unit
            rows[row, width + (row < len(x))] = -1.0
        caps = [np.inf if cap is None else cap / unit for cap in (question.budget, question.budget_per_year)]
        wider = replace(
            milp,
            cost=np.append(np.zeros(width), [goal == "budget", goal == "budget_per_year"]),
            offset=0.0,
            matrix=sp.hstack([milp.matrix, sp.csr_array((len(milp.row_high), 2))], format="csr"),
            low=np.append(milp.low, [0.0, 0.0]),
            high=np.append(milp.high, caps),
            integer=np.append(milp.integer, [False, False]),
        )
        return wider.with_rows(Rows(sp.csr_array(rows), np.zeros(len(x) + 1)))


def minimal(members: Sequence[T], block: Callable[[list[T]], bool]) -> list[T]:
    """Of members that together `block`, some that still do, of which none can be spared.

    It halves, as Junker's QuickXplain does, and so asks little where few of many are to blame.
    """

    def needed(given: list[T], rest: list[T], grown: bool) -> list[T]:
        if grown and block(given):
            return []
        if len(rest) <= 1:
            return rest
        first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        second = needed(given + first, second, True)
        return needed(given + second, first, bool(second)) + second

    return needed([], list(members), False)
