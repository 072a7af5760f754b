"""The parts of one run, and how near it is to a proof. Searches ask; `learning` fills the parts in."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import inf, isfinite

from ..analysis.pricing import Prices
from ..base.arrays import Bools
from ..cuts.pool import CutPool
from ..cuts.separator import Separator
from ..master.master import Master
from ..master.side_constraints import SideConstraints
from ..records.memory import Memory, PricedState
from ..records.options import Options
from ..records.record import Progress
from ..runtime.clock import Clock
from ..solvers import solving
from ..study import Study
from ..study.operating import Operating
from .frontiers import Frontiers
from .incumbent import Incumbent
from .rules import Rules

ROUND_OFF = 1e-9
"""Relative. A gap smaller than this counts as closed, whatever gap was asked for."""

_MOST_WISHES = 64
_GRACE_SECONDS = 1.0  # to screen what a solve hands in when the clock stops


@dataclass
class Journal:
    """How a run went, for its record."""

    trace: list[Progress] = field(default_factory=list)
    solve_seconds: list[float] = field(default_factory=list)
    nodes: int = 0
    rounds: int = 0  # of searches on groups of blocks
    local_search_seconds: float = 0.0
    turns: Counter[int] = field(default_factory=Counter)  # that ended unfinished, by year
    dives: Counter[int] = field(default_factory=Counter)  # begun, by year
    rejected: dict[tuple[int, bytes], Operating] = field(default_factory=dict)  # by year and state
    first_plans: list[Bools] = field(default_factory=list)  # schedules that no strategy led to
    plan_is_first: bool = False  # whether the search ended on one of those
    notes: list[str] = field(default_factory=list)

    def note(self, now: Progress) -> None:
        """A point for each new plan, and at most one more for each further 1% of time."""
        last = self.trace[-1] if self.trace else None
        if (
            last is None
            or now.incumbent != last.incumbent
            or ((now.bound, now.cuts) != (last.bound, last.cuts) and now.seconds > 1.01 * last.seconds)
        ):
            self.trace.append(now)


class Run:
    """`study`, if given, is the separator's with other load blocks."""

    def __init__(
        self,
        separator: Separator,
        options: Options,
        clock: Clock,
        constraints: SideConstraints | None = None,
        memory: Memory | None = None,
        on_progress: Callable[["Run"], None] = lambda run: None,
        study: Study | None = None,
    ) -> None:
        self.study, self.separator, self.options = study or separator.study, separator, options
        self.years, self.gap = tuple(range(1, self.study.years + 1)), options.gap
        self.clock, self.late = clock, clock.with_grace(_GRACE_SECONDS)
        self.memory = memory or Memory.empty(self.study.years)
        self.pool = CutPool(self.memory.cuts)
        self.rules = Rules(separator, self.pool, constraints, lambda: self.late.check())
        self.master = Master(self.study, options.form, check=lambda: self.late.check())
        self.master.watch(self.memory.watched)
        self.prices, self.journal = Prices(self.study, options), Journal()
        self.in_trees = False  # whether solves go to fcTEP's own tree if they can
        self.explains = True  # whether to look, at the end, for what the limits ruled out, and at the hours
        self.frontiers = Frontiers()
        self.wishes = deque[tuple[int, Bools]](maxlen=_MOST_WISHES)  # years, and states that trees have liked
        self.activity = "starting"  # for whoever watches
        self.best = Incumbent(self.memory, self.rules)
        self.bound = self.memory.bound  # the search's own; the memory's is the part of it that is proved
        self.trusting = self.rules.unproved  # whether a solve has relied on something uncertified
        self.set_aside: list[PricedState] = []  # a safe plan that lies outside the strategy's own model
        self.stand_in: Run | None = None  # the last one on groups of load blocks
        self._on_progress = on_progress

    @contextmanager
    def timed_by(self, clock: Clock) -> Iterator[None]:
        """Give a phase a clock of its own."""
        before = self.clock, self.late
        self.clock, self.late = clock, clock.with_grace(_GRACE_SECONDS)
        try:
            yield
        finally:
            self.clock, self.late = before

    def good_enough(self, cost: float, gap: float | None = None) -> float:
        """The bound that proves a cost to be within a gap, by default the run's."""
        gap = self.gap if gap is None else gap
        return cost - max(gap, ROUND_OFF) * abs(cost) if isfinite(cost) else cost

    def cutoff(self, cost: float, gap: float | None = None) -> float:
        """Just above `good_enough`, so that finding nothing below it closes the gap despite round-off."""
        return 0.99 * self.good_enough(cost, gap) + 0.01 * cost

    @property
    def in_turns(self) -> bool:
        """Whether the years' trees are so slow that each hands in its bound now and then, and waits."""
        own = self.in_trees and self.options.solver == solving.HIGHS and not self.rules.span_years
        return own and self.master.form == "cuts" and self.options.search in ("auto", "by-year")

    @property
    def closed(self) -> bool:
        return self.bound >= self.good_enough(self.best.cost)

    def progress(self) -> Progress:
        cost, bound = (v if isfinite(v) else None for v in (self.best.cost, min(self.bound, self.best.cost)))
        return Progress(self.clock.elapsed, cost, bound, len(self.pool.cuts))

    def report(self, bound: float = -inf) -> None:
        """Take note of a lower bound on the whole horizon, and tell whoever watches."""
        self.bound = max(self.bound, bound)
        if not self.trusting:
            self.memory.bound = self.bound
        self.journal.note(self.progress())
        self._on_progress(self)

    def announce(self, activity: str) -> None:
        self.activity = activity
        self.report()

    def share_ratings(self) -> None:
        """Those that have mattered to the master, and to prices."""
        self.master.watch(self.prices.watched)
        self.prices.expect(self.master.watched)
        self.memory.watched = self.master.watched

    def go_back_to(self, cuts: int, bound: float) -> None:
        """Keep only the first cuts, and the bound that rests on them alone."""
        self.pool.keep_first(cuts)
        self.frontiers.clear()
        self.bound = self.memory.bound = bound
        self.trusting = self.rules.unproved
        self.best.offer()

    def leave_out_the_impossible(self) -> None:
        """Tell the master of the items that are forbidden, or that a cut rules out on their own."""
        absent = ~self.rules.high[-1] | self.pool.forbidden(len(self.study.investments))
        for needing, needed in self.study.investments.implies:
            absent[needing] |= absent[needed]
        self.master.leave_out(absent)
