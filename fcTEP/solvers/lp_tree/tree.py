"""The tree itself: best bound first, with a plunge after each choice."""

import heapq
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from math import inf

import numpy as np

from ...base.arrays import Floats, Ints
from ...runtime import threads
from ..elimination import Singular
from ..milp import Frontier, Job, Milp, Outcome, Watcher
from .branching import PseudoCosts
from .condensed import Condensed
from .diving import dive
from .logic import Logic, on_integers_alone
from .relaxation import FEASIBLE, Basis, NumericalTrouble, Relaxation
from .rounding import Rounding

MOST_CHOICES = 400

_MOST_SPARSE_ROWS = 20_000
_INTEGRAL = 1e-9
_ROUND_OFF = 1e-9  # relative, in a cost
_POLL_SECONDS = 0.1
_TRIAL_ITERATIONS = 40
_CUT_ROUNDS, _STALLED = 12, 0.02  # cutting ends when a round gains this share of what all have gained
_WORTH_A_ROW, _ROWS_AT_ONCE, _MOST_ROWS = 0.02, 20, 150  # of the rows that wait outside
_MOST_WIDE_BRANCHINGS = 500  # on integers that are not binary, where it may never end: 2a − 2b = 1
_ROUNDS_AT_A_NODE, _MOST_ROUNDS = 2, 500  # of `separate`, where a node's solution is fractional, and at all
_DIVE_REACH = 10.0  # gaps beyond the cutoff
_PLUNGE, _PLUNGE_IN_A_TURN = 0.5, 0.1  # of the way from the best bound to the cutoff


@dataclass(order=True, slots=True)
class _Node:
    bound: float
    serial: int
    low: Floats = field(compare=False)
    high: Floats = field(compare=False)
    basis: Basis | None = field(compare=False, default=None)
    # The branching that made it: variable, direction, distance, and the parent's value.
    origin: tuple[int, int, float, float] | None = field(compare=False, default=None)


class _Stopped(Exception):
    pass


def suits(milp: Milp) -> bool:
    """Whether it is small enough to do without presolve, heuristics and conflict analysis."""
    return milp.choices <= MOST_CHOICES and (milp.matrix.shape[0] <= _MOST_SPARSE_ROWS or is_dense(milp))


def is_dense(milp: Milp) -> bool:
    """Then HiGHS's own tree spends nearly all its time in steps that walk every row."""
    return milp.matrix.nnz > max(100_000, 30 * milp.matrix.shape[0])


def solve(job: Job, watcher: Watcher | None = None) -> Outcome:
    told = watcher or (lambda bound, solution: False)
    if threads.apart():
        return _Tree(job, told).solve()
    # HiGHS refuses a thread count other than the first that a thread has used, so it gets a new thread.
    return threads.in_a_thread(lambda: _Tree(job, partial(threads.ask, told)).solve())


class _Tree:
    def __init__(self, job: Job, watcher: Watcher) -> None:
        self._job, self._watcher, self._started = job, watcher, time.perf_counter()
        self._columns, self._told = np.flatnonzero(job.milp.integer), -inf
        # Rounding cuts and propagation count whole steps from a bound, and a user's may be a fraction.
        low, high = np.ceil(job.milp.low[self._columns]), np.floor(job.milp.high[self._columns])
        milp = job.milp.within(self._columns, low, high)
        self._wide, self._wide_branchings = high - low > 1, 0
        outside = self._outside = on_integers_alone(milp)
        self._core = milp.only(~outside)
        self._lp = self._relaxation()
        self._logic, self._lazy_rows = Logic(self._columns, len(milp.cost)), 0
        self._logic.add(milp.inequalities(outside))
        self._cutoff = job.cutoff  # nodes that reach it are left as they are
        self._solutions: list[Floats] = []
        self._best = inf  # the last one's cost
        self._value = -inf  # of the last relaxation
        self._serial, self._bound = count(), -inf
        self._waiting: list[_Node] = []
        self._closed: list[_Node] = []  # by a solution
        start = job.start or Frontier.of(milp)
        self._cuts, self._basis, self._crowded = start.cuts, start.basis, 0
        self._pseudo = PseudoCosts(start.history.copy())
        lows, highs = np.maximum(start.low, low), np.minimum(start.high, high)
        for leaf in np.flatnonzero((lows <= highs).all(axis=1)).tolist():
            self._keep(_Node(float(start.bound[leaf]), next(self._serial), lows[leaf], highs[leaf]))

    def solve(self) -> Outcome:
        node, waiting = None, self._waiting
        try:
            self._bound = self._least()
            if waiting and waiting[0].bound < self._cutoff:
                self._cut_the_root()
            enough = self._lp.solves + self._job.most_nodes
            if self._job.dive is not None:
                return self._dive(self._job.dive)
            while node or (waiting and waiting[0].bound < self._cutoff):
                if self._lp.solves >= enough:
                    raise _Stopped
                if node is None:
                    node = heapq.heappop(waiting)
                    if node.basis is not None:
                        self._lp.restore(node.basis)
                self._bound = min(node.bound, self._least())
                node = self._plunge(self._expand(node))
        except _Stopped:
            if node is not None:
                self._keep(node)
            return self._outcome(False)
        return self._outcome(True)

    def _relaxation(self) -> Relaxation:
        if self._job.dependent is not None and len(self._columns):
            with suppress(Singular):
                return Condensed(self._core, self._columns, self._check, self._job.dependent)
        return Relaxation(self._core, self._columns, self._check)

    def _least(self) -> float:
        return min((node.bound for node in self._waiting[:1] + self._closed), default=inf)

    def _keep(self, node: _Node) -> None:
        if node.bound < inf:
            heapq.heappush(self._waiting, node)

    def _plunge(self, children: list[_Node]) -> _Node | None:
        """The child to go on with, unless it is far worse than a node that waits."""
        best, reach = self._waiting[0].bound if self._waiting else inf, self._cutoff
        if -inf < best < reach < inf:
            reach = best + (_PLUNGE if self._job.most_nodes == inf else _PLUNGE_IN_A_TURN) * (reach - best)
        first = next((child for child in children if child.bound < reach), None)
        for child in children:
            if child is not first:
                child.basis = self._lp.basis() if child.bound < self._cutoff else None
                self._keep(child)
        return first

    def _cut_the_root(self) -> None:
        if self._cuts is not None:
            self._lp.add(self._cuts)
            if self._basis is not None:
                self._lp.start_from(self._basis)
            return
        hopeful = [node for node in self._waiting if node.bound < self._cutoff]
        low, high = np.min([n.low for n in hopeful], 0), np.max([n.high for n in hopeful], 0)
        root, values = _Node(-inf, 0, low, high), list[float]()
        # The rows that `separate` gives are too short to be worth rounding.
        rounding = None if self._job.separate else Rounding(self._core)
        while (solution := self._relax(root)) is not None:
            values.append(root.bound)
            if len(values) > _CUT_ROUNDS or (
                len(values) > 2 and values[-1] - values[-3] <= _STALLED * (values[-1] - values[0])
            ):
                break
            if rounding is None or not len((cuts := rounding.cuts(solution, self._lp.added)).high):
                break
            self._lp.add(cuts)
        if solution is not None:
            self._lp.drop_slack(solution)
        self._cuts = self._lp.added
        self._basis = self._lp.statuses() if self._job.most_nodes < inf and self._lp.solves else None
        for node in hopeful:
            node.bound = max(node.bound, root.bound)
        heapq.heapify(self._waiting)

    def _dive(self, number: int) -> Outcome:
        milp, basis, outcome = self._job.milp, self._lp.basis(), self._outcome(False)

        def relax(low: Floats, high: Floats) -> Floats | None:
            nonlocal basis
            solution, basis = self._relax(_Node(-inf, 0, low, high)), self._lp.basis()
            return None if solution is None else solution[self._columns]

        def trial(low: Floats, high: Floats) -> float:
            value = self._lp.solve(*box, beyond) if (box := self._logic.narrowed(low, high)) else inf
            self._lp.restore(basis)
            return min(value, beyond) - self._value

        # It may pass the cutoff: what it does well in one place is of use, however it ends elsewhere.
        self._cutoff = beyond = self._cutoff + _DIVE_REACH * max(self._cutoff - self._least(), 0.0)
        low, high = np.ceil(milp.low[self._columns]), np.floor(milp.high[self._columns])
        x = dive(low, high, relax, trial, number)
        rounded, seconds = None if x is None else x.round(), time.perf_counter() - self._started
        return replace(outcome, frontier=None, rounded=rounded, seconds=seconds, nodes=self._lp.solves)

    def _relax(self, node: _Node) -> Floats | None:
        """Raise a node's bound to its relaxation's, with all rows that matter. None if that closes it."""
        rounds = 0
        while box := self._logic.narrowed(node.low, node.high):
            node.low, node.high = box
            value = self._lp.solve(*box, self._cutoff)
            if node.origin is not None:
                self._pseudo.learn(*node.origin[:3], value - node.origin[3])
            node.bound, node.origin, self._value = max(node.bound, value), None, value
            if node.bound >= self._cutoff:
                return None
            solution = self._lp.solution()
            x = solution[self._columns]
            by = 2 * FEASIBLE if np.abs(x - x.round()).max(initial=0.0) < 1e-4 else _WORTH_A_ROW
            if not (rows := self._logic.broken_by(x, by, _ROWS_AT_ONCE)) and self._ask(node, solution):
                box = self._logic.narrowed(*box)
                if box is None or np.maximum(box[0] - x, x - box[1]).max(initial=0.0) > by:
                    continue
                rows = self._logic.broken_by(x, by, _ROWS_AT_ONCE)
            if not rows and self._job.separate is not None:
                if (rounds := rounds + 1) > _MOST_ROUNDS:
                    raise NumericalTrouble
                if by < _WORTH_A_ROW or self._cuts is None or rounds <= _ROUNDS_AT_A_NODE:
                    rows = self._job.separate(solution, by < _WORTH_A_ROW)
            if not rows:
                return solution
            if (
                self._cuts is not None
                and len(self._lp.added.high) > len(self._cuts.high) + _MOST_ROWS + self._crowded
            ):
                self._lp.drop_slack(solution, len(self._cuts.high))
                self._crowded = len(self._lp.added.high) - len(self._cuts.high) if self._job.separate else 0
            self._lp.add(rows)
        node.bound = inf
        return None

    def _ask(self, node: _Node, solution: Floats) -> bool:
        """Whether the caller has further rows."""
        if self._job.lazy is None:
            return False
        low = self._job.milp.low.copy()
        low[self._columns] = node.low
        if rows := self._job.lazy(low, solution, self._lazy_rows):
            self._logic.add(rows)
            self._lazy_rows += len(rows.high)
        return bool(rows)

    def _expand(self, node: _Node, *, afresh: bool = False) -> list[_Node]:
        """Solve a node. Gives what takes its place, the more promising first."""
        if (solution := self._relax(node)) is None:
            return [node]
        # A value may pass its bound by a tolerance, and a branch on that would change nothing.
        x = np.clip(solution[self._columns], node.low, node.high)
        whole = np.abs(x - x.round()) <= _INTEGRAL
        if whole.all():
            rounded = solution.copy()
            rounded[self._columns] = x.round()
            if self._accept(node, rounded):
                return []
            # An error, times a large coefficient, does real work: branch on it as on a fraction.
            whole = (solution[self._columns] == rounded[self._columns]) | (node.low == node.high)
            x = np.where(whole, x, np.clip(x, node.low + _INTEGRAL, node.high - _INTEGRAL))
            if whole.all():
                if afresh:
                    raise NumericalTrouble
                self._lp.forget()  # without the old basis, fixed columns stay exact
                return self._expand(node, afresh=True)
        return self._branch(node, x, np.flatnonzero(~whole))

    def _accept(self, node: _Node, solution: Floats) -> bool:
        """Close a node, if its solution is still as good with the integers rounded."""
        milp, gap = self._job.milp, self._job.relative_gap
        cost = milp.value(solution)
        worst = node.bound + max(gap, _ROUND_OFF) * abs(node.bound) + _ROUND_OFF / milp.cost_scale
        if cost > worst or not milp.holds(solution, 2 * FEASIBLE):
            return False
        if cost < self._best:
            self._best, self._cutoff = cost, min(self._cutoff, cost - gap * abs(cost))
            self._solutions.append(solution)
            self._tell(solution)
        node.bound = min(node.bound, cost)
        self._closed.append(node)
        return True

    def _branch(self, node: _Node, x: Floats, fractional: Ints) -> list[_Node]:
        tried: dict[int, list[_Node]] = {}
        basis = None

        def sides(variable: int) -> list[_Node]:
            low, high, value = node.low.copy(), node.high.copy(), x[variable]
            low[variable], high[variable] = np.ceil(value), np.floor(value)
            down = (variable, 0, value - high[variable], self._value)
            up = (variable, 1, low[variable] - value, self._value)
            return [
                _Node(node.bound, next(self._serial), node.low, high, origin=down),
                _Node(node.bound, next(self._serial), low, node.high, origin=up),
            ]

        def attempt(variable: int) -> bool:
            nonlocal basis
            basis, tried[variable] = basis or self._lp.basis(), sides(variable)
            for child in tried[variable]:
                value, proved = inf, True
                if box := self._logic.narrowed(child.low, child.high):
                    value, proved = self._lp.estimate(*box, self._cutoff, _TRIAL_ITERATIONS)
                    self._lp.restore(basis)
                assert child.origin is not None
                self._pseudo.learn(*child.origin[:3], value - self._value)
                if proved:
                    child.bound, child.origin = max(child.bound, value), None
            return any(child.bound >= self._cutoff for child in tried[variable])

        variable, direction = self._pseudo.choose(x, fractional, attempt)
        self._wide_branchings += int(self._wide[variable])
        if self._wide_branchings > _MOST_WIDE_BRANCHINGS:
            raise NumericalTrouble
        children = tried.get(variable) or sides(variable)
        return children[::-1] if direction else children

    def _check(self) -> None:
        threads.check()
        now = time.perf_counter()
        if now - self._started > self._job.seconds:
            raise _Stopped
        if now - self._told >= _POLL_SECONDS:
            self._tell(None)

    def _tell(self, solution: Floats | None) -> None:
        stop, self._told = self._watcher(self._bound, solution), time.perf_counter()
        if stop:
            raise _Stopped

    def _outcome(self, finished: bool) -> Outcome:
        leaves = self._waiting + self._closed
        shape = len(leaves), len(self._columns)
        low, high = (np.reshape([getattr(n, side) for n in leaves], shape) for side in ("low", "high"))
        bounds = np.array([node.bound for node in leaves])
        frontier = Frontier(low, high, bounds, self._cuts, self._pseudo.history, self._basis)
        seconds, duals = time.perf_counter() - self._started, None
        if finished and self._solutions and not len(self._columns):
            duals = np.zeros(len(self._outside))
            duals[~self._outside] = self._lp.duals()
        solutions, nodes = tuple(self._solutions), self._lp.solves
        return Outcome(self._least(), solutions, finished, seconds, None, nodes, frontier, duals)
