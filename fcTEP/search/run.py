"""One run of a search: it turns solves into cuts, plans and bounds, whichever search asked for them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite

import cvxpy as cp
import numpy as np

from ..analysis.pricing import Prices
from ..base.arrays import Bools, Floats
from ..cuts.separator import Separator
from ..master.master import Master
from ..master.model import Model
from ..master.operating import Operating
from ..records.options import Options
from ..records.record import Progress
from ..runtime.clock import Clock, Stopped
from ..solvers import solving
from ..solvers.milp import Job, Outcome
from ..study import Cut, Study
from ..study.cut import CUT_TOLERANCE, cut_key
from .memory import Memory, PricedState, Proof

ROUND_OFF = 1e-9
"""Relative. A gap smaller than this counts as closed, whatever gap was asked for."""

_INTEGRAL = 1e-8  # a larger error in x, times a big-M, could carry power
_GRACE_SECONDS = 1.0  # to screen what a solve hands in when the clock stops
_SOLUTIONS_USED = 4  # the last few of a solve are near its optimum; earlier ones teach little


@dataclass(frozen=True, eq=False)
class Request:
    """A solve that a search wants: some years, each within a box of states."""

    years: tuple[int, ...]
    low: Bools  # one row for each of `years`
    high: Bools
    cutoff: float = inf
    relaxed: bool = False
    gap: float | None = None  # if not the run's

    @classmethod
    def of_year(
        cls, year: int, low: Bools, high: Bools, cutoff: float = inf, *, relaxed: bool = False
    ) -> "Request":
        return cls((year,), low[None], high[None], cutoff, relaxed)

    @property
    def key(self) -> tuple[object, ...]:
        return self.years, self.low.tobytes(), self.high.tobytes(), self.relaxed


class Run:
    def __init__(
        self,
        separator: Separator,
        options: Options,
        clock: Clock,
        memory: Memory | None = None,
        on_progress: Callable[["Run"], None] = lambda run: None,
        study: Study | None = None,  # if not the separator's: the same with other load blocks
    ) -> None:
        self.study, self.separator, self.options, self.clock = (
            study or separator.study,
            separator,
            options,
            clock,
        )
        self.stand_in: Run | None = None  # the last one on groups of load blocks
        self._late = clock.with_grace(_GRACE_SECONDS)
        self.master = Master(
            self.study, options.form, separator.constraints, check=lambda: self._late.check()
        )
        self.prices, self.gap = Prices(self.study, options), options.gap
        self.notes: list[str] = []
        self.memory = memory or Memory.empty(self.study.years)
        self.master.watch(self.memory.watched)
        self.years = tuple(range(1, self.study.years + 1))
        self.low, self.high = self.master.allowed()
        self.best = self.memory.best_chain()
        self.bound = self.memory.bound  # the search's own; the memory's is the part of it that is proved
        self.trusting = self.unproved  # whether a solve has relied on something uncertified
        self.nodes = 0
        self.solve_seconds: list[float] = []
        self.trace: list[Progress] = []
        self.rejected: dict[tuple[int, bytes], Operating] = {}
        self._on_progress = on_progress
        self._pooled = set(map(cut_key, self.memory.cuts))
        self._units: dict[int, float | None] = {}  # of cost, that suited the last solve of so many years

    @contextmanager
    def timed_by(self, clock: Clock) -> Iterator[None]:
        """Give a phase a clock of its own."""
        before = self.clock, self._late
        self.clock, self._late = clock, clock.with_grace(_GRACE_SECONDS)
        try:
            yield
        finally:
            self.clock, self._late = before

    @property
    def schedule(self) -> Bools:
        """The best plan's, if there is one."""
        return np.array([known.state for known in self.best or ()])

    @property
    def incumbent(self) -> float:
        return inf if self.best is None else sum(known.cost for known in self.best)

    @property
    def uncertified(self) -> int:
        """How many cuts may have removed a safe plan. A model of its own needs no certificate."""
        return sum(not cut.certified for cut in self.memory.cuts) if self.separator.checks else 0

    @property
    def unvouched(self) -> bool:
        """Whether the strategy's own constraints may have removed a safe plan."""
        return self.separator.exact and not self.separator.strategy.certified_constraints and self.constrained

    @property
    def unproved(self) -> bool:
        return self.uncertified > 0 or self.unvouched

    @cached_property
    def constrained(self) -> bool:
        x = cp.Variable(len(self.study.investments), boolean=True)
        return any(len(self.separator.constraints(x, year)) for year in self.years)

    def allows(self, schedule: Bools, years: Iterable[int]) -> bool:
        """Whether these years' states keep the rules of purchase, every cut, and the limits if they count."""
        states = [(schedule[year - 1], year) for year in years]
        return (
            not ((schedule < self.low) | (schedule > self.high)).any()
            and all(self.study.investments.consistent(state) for state, _ in states)
            and all(self.separator.accepts(state, year) for state, year in states)
            and not any(
                c.holds_in(year) and c.removes(state) for state, year in states for c in self.memory.cuts
            )
        )

    def meets_constraints(self, schedule: Bools, clock: Clock) -> bool:
        """Whether a schedule meets the strategy's own constraints."""
        if not self.constrained:
            return True
        with self.timed_by(clock):
            model = self.purchases_alone
        columns = np.concatenate([model.x_columns(year) for year in self.years])
        job = Job(model.milp.within(columns, schedule.ravel(), schedule.ravel()), self.options.solver)
        outcome = solving.solve(job, lambda *_: bool(clock.stopped))
        if not (outcome.solutions or outcome.finished):
            raise Stopped
        return bool(outcome.solutions)

    @cached_property
    def purchases_alone(self) -> Model:
        return self.master.model_of(self.years, [])

    def keep(self, points: Iterable[Operating], *, final: bool = False) -> None:
        """Take note of dispatches that are safe and secure. A `final` price stands even if it is higher."""
        years = self.memory.years
        if [p for p in points if years[p.year - 1].add_known(PricedState(p.state, p.cost, p), final=final)]:
            self.best = self.memory.best_chain()

    def distrust_memory(self) -> None:
        self.memory.distrust()
        self.best, self.bound, self._pooled, self.trusting = None, -inf, set(), self.unproved

    def forget_cuts_from(self, count: int, proofs: list[dict[bytes, Proof]], bound: float) -> None:
        """Go back to the first cuts, and to the proofs and the bound that rest on them alone."""
        del self.memory.cuts[count:]
        self._pooled, self.bound, self.trusting = set(map(cut_key, self.memory.cuts)), bound, self.unproved
        for year, kept in zip(self.memory.years, proofs, strict=True):
            year.proofs = kept
        self.trace = [replace(p, bound=None if p.bound is None else min(p.bound, bound)) for p in self.trace]

    def good_enough(self, cost: float, gap: float | None = None) -> float:
        """The bound that proves a cost to be within a gap, by default the run's."""
        gap = self.gap if gap is None else gap
        return cost - max(gap, ROUND_OFF) * abs(cost) if isfinite(cost) else cost

    def cutoff(self, cost: float, gap: float | None = None) -> float:
        """Just above `good_enough`, so that finding nothing below it closes the gap despite round-off."""
        return 0.99 * self.good_enough(cost, gap) + 0.01 * cost

    @property
    def closed(self) -> bool:
        return self.bound >= self.good_enough(self.incumbent)

    def progress(self) -> Progress:
        bound = min(self.bound, self.incumbent)
        values = [value if isfinite(value) else None for value in (self.incumbent, bound)]
        return Progress(self.clock.elapsed, values[0], values[1], len(self.memory.cuts))

    def report(self, bound: float = -inf) -> None:
        """Take note of a lower bound on the whole horizon, and tell whoever watches."""
        self.bound = max(self.bound, bound)
        if not self.trusting:
            self.memory.bound = self.bound
        now = self.progress()
        last = self.trace[-1] if self.trace else None
        if last is None or now.incumbent != last.incumbent:
            self.trace.append(now)
        elif (now.bound, now.cuts) != (last.bound, last.cuts) and now.seconds > 1.01 * last.seconds:
            self.trace.append(now)  # at most one point for each further 1% of time keeps long traces short
        self._on_progress(self)

    def add_cuts(self, cuts: list[Cut]) -> None:
        for cut in map(_within_reach, cuts):
            if cut_key(cut) not in self._pooled:
                self._pooled.add(cut_key(cut))
                self.memory.cuts.append(cut)

    def leave_out_the_impossible(self) -> None:
        """Tell the master of the items that are forbidden, or that a cut rules out on their own."""
        absent, implies = ~self.high[-1], self.study.investments.implies
        for cut in self.memory.cuts:
            if len(cut.items) == 1 and cut.years is None and cut.coefficients[0] > cut.rhs + CUT_TOLERANCE:
                absent[cut.items[0]] = True
        for needing, needed in implies:
            absent[needing] |= absent[needed]
        self.master.leave_out(absent)

    def job(self, request: Request, seconds: float | None = None) -> tuple[Model, Job]:
        model = self.master.model(request.years)
        self.trusting = self.unproved
        columns = np.concatenate([model.x_columns(year) for year in request.years])
        milp = model.with_cuts(self.memory.cuts).within(columns, request.low.ravel(), request.high.ravel())
        gap = self.gap if request.gap is None else request.gap
        milp = milp.relaxed() if request.relaxed else milp
        return model, Job(
            replace(milp, unit=self._units.get(len(request.years))),
            self.options.solver,
            0.99 * gap,
            request.cutoff,
            self.clock.left if seconds is None else seconds,
        )

    def absorb(self, request: Request, model: Model, outcome: Outcome) -> bool:
        """Learn from a solve. True if it answered the request, and False if it must be solved again."""
        self.solve_seconds.append(outcome.seconds)
        answered, last = outcome.finished, None
        if outcome.solutions:
            self._units[len(request.years)] = outcome.unit
        if len(request.years) == 1:  # first, since screening a solution may run out of time
            self.memory.years[request.years[0] - 1].add_proof(
                Proof(request.low[0], request.high[0], outcome.bound)
            )
        if outcome.solutions and request.relaxed:
            points = [model.read(outcome.solutions[-1], year) for year in request.years]
            answered &= not self._watch(model, points, relaxed=True)
        elif outcome.solutions:
            for solution in outcome.solutions[-_SOLUTIONS_USED:-1]:
                self.consider(model, solution)
            points = [model.read(outcome.solutions[-1], year) for year in request.years]
            # Beyond the cutoff a solution is of no use, unless the solver stopped at its gap short of it.
            if min(outcome.bound, sum(point.cost for point in points)) < request.cutoff:
                answered &= self._take(model, points)
                last = points[0]
        if len(request.years) == 1:
            year = self.memory.years[request.years[0] - 1]
            settled = year.known.get(last.state.tobytes()) if answered and last is not None else None
            year.add_proof(Proof(request.low[0], request.high[0], outcome.bound, settled))
        return answered

    def consider(self, model: Model, solution: Floats) -> None:
        """Learn from a solution found on the way: a plan if it is safe, and cuts if it is not."""
        self._take(model, [model.read(solution, year) for year in model.years])

    def _watch(self, model: Model, points: list[Operating], *, relaxed: bool = False) -> bool:
        """Put the ratings that these points break into the master. True if there were any."""
        missing = [
            rating for point in points for rating in self.master.missing(model, point, relaxed=relaxed)
        ]
        self.master.watch(missing)
        self.memory.watched = self.master.watched
        return bool(missing)

    def _take(self, model: Model, points: list[Operating]) -> bool:
        """Keep the points that are safe and secure, and cut off the unsafe ones. True if all were kept."""
        kept = True
        for point in points:
            if cuts := self.separator.separate(point.state, point.year, lambda: bool(self.clock.stopped)):
                self.add_cuts(cuts)
                self._watch(model, [point])
                self.rejected[point.year, point.state.tobytes()] = point
                kept = False
            elif (exact := self._made_integral(point)) is None or self._watch(model, [exact]):
                kept = False
            else:
                self.keep([exact])
        return kept

    def _made_integral(self, point: Operating) -> Operating | None:
        """The point itself, or else its state's own dispatch. A state that has none is cut off."""
        if np.abs(point.x - point.state).max(initial=0.0) <= _INTEGRAL:
            return point
        self.prices.expect(self.master.watched)
        price = self.prices.of(point.year, point.state, self._late, self.gap)
        if price.bound == inf:
            signs = tuple(np.where(point.state, 1.0, -1.0).tolist())
            text = f"One state cannot serve the load of year {point.year}"
            rhs = float(point.state.sum() - 1)
            self.add_cuts([Cut(tuple(range(len(signs))), signs, rhs, True, text, years=(point.year,))])
        return price.point


def _within_reach(cut: Cut) -> Cut:
    """The same cut on binary states. Solvers refuse a right side so far out that they take it for −∞."""
    least = sum(min(coefficient, 0.0) for coefficient in cut.coefficients)
    return replace(cut, rhs=least - 1.0) if cut.rhs < least - 1.0 else cut
