"""A plain branch-and-bound on HiGHS's warm-started simplex, for masters with dense rows and few integers.

On such a master HiGHS's own tree spends nearly all its time in presolve, propagation and cut separation,
which walk every dense row, and little in the simplex method. This tree does none of the three.
"""

import heapq
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count
from math import inf
from threading import Event
from typing import Any

import highspy
import numpy as np

from ..base.arrays import Floats
from .highs import load
from .milp import Job, Milp, Outcome, Watcher

_Status = highspy.HighsModelStatus
_FEASIBLE = 1e-6  # as in HiGHS's own tree, so that both allow the same states
_OPTIONS = {
    # Scaling and steepest-edge weights would be worked out again at every node.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": _FEASIBLE,
}
_INTEGRAL = 1e-9
_ROUND_OFF = 1e-9  # relative, in a cost
_POLL_SECONDS = 0.1
_ANSWERS = (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound, _Status.kIterationLimit)
_TRIALS = 8  # of untried branchings at one node
_TRIAL_ITERATIONS = 40


@dataclass(order=True)
class _Node:
    bound: float
    serial: int
    low: Floats = field(compare=False)
    high: Floats = field(compare=False)
    origin: tuple[int, int, float] | None = field(
        compare=False, default=None
    )  # variable, direction, distance
    basis: Any = field(compare=False, default=None)


class _Stopped(Exception):
    pass


class NumericalTrouble(Exception):
    """The simplex method failed, or misled, without the scaling and presolve that are left out here."""


def suits(milp: Milp) -> bool:
    return milp.matrix.nnz > max(100_000, 30 * milp.matrix.shape[0]) and milp.choices <= 400


def solve(job: Job, watcher: Watcher | None = None) -> Outcome:
    # HiGHS refuses a thread count other than the first that a thread has used, so it gets a new thread.
    with ThreadPoolExecutor(1) as thread:
        return _Tree(job, watcher or (lambda bound, solution: False), thread).solve()


class _Tree:
    def __init__(self, job: Job, watcher: Watcher, thread: ThreadPoolExecutor) -> None:
        self._thread, self._stop = thread, Event()
        self._job, self._watcher, self._started = job, watcher, time.perf_counter()
        self._scale = job.milp.cost_scale
        self._lp = load(job.milp.relaxed(), self._scale)
        for name, value in _OPTIONS.items():
            self._lp.setOptionValue(name, value)
        self._lp.cbSimplexInterrupt += lambda event, stop=self._stop: event.interrupt(stop.is_set())
        self._columns = np.flatnonzero(job.milp.integer).astype(np.int32)
        self._cutoff = job.cutoff  # nodes that reach it are dropped
        self._dropped = inf  # the least bound among them
        self._solutions: list[Floats] = []
        self._best = inf  # the last one's cost
        self._serial = count()
        # Pseudo-costs: the rises of the bound for each unit of change, summed and counted, down and up.
        self._rise, self._seen = np.zeros((2, 2, len(self._columns)))
        self._bound = -inf

    def solve(self) -> Outcome:
        milp = self._job.milp
        low, high = np.ceil(milp.low[self._columns]), np.floor(milp.high[self._columns])
        waiting = [_Node(-inf, next(self._serial), low, high)]
        node = None
        try:
            while waiting or node:
                if node is None:
                    node = heapq.heappop(waiting)
                    if node.basis is not None and node.bound < self._cutoff:
                        self._lp.setBasis(node.basis)
                self._bound = min(node.bound, waiting[0].bound if waiting else inf, self._dropped)
                self._tell(None)
                children = self._expand(node)
                node = children.pop(0) if children else None
                for child in children:
                    child.basis = self._lp.getBasis()
                    heapq.heappush(waiting, child)
        except _Stopped:
            return self._outcome(self._bound, False)
        finally:
            self._stop.set()
        return self._outcome(self._dropped, True)

    def _expand(self, node: _Node, *, afresh: bool = False) -> list[_Node]:
        """Solve a node. Gives its children, the more promising first."""
        value = node.bound if node.bound >= self._cutoff else self._relax(node.low, node.high)
        if node.origin is not None and node.bound < self._cutoff:
            self._learn(*node.origin, value - node.bound)
        if value >= self._cutoff:
            self._dropped = min(self._dropped, value)
            return []
        answer = self._lp.getSolution()
        solution = np.array(answer.col_value)
        # A value may pass its bound by a tolerance, and a branch on that would change nothing.
        x = np.clip(solution[self._columns], node.low, node.high)
        reduced = np.array(answer.col_dual)[self._columns] / self._scale
        whole = np.abs(x - np.round(x)) <= _INTEGRAL
        if whole.all():
            rounded = solution.copy()
            rounded[self._columns] = np.round(x)
            if self._accept(rounded, value):
                return []
            # An error, times a large coefficient, does real work: branch on it as on a fraction.
            whole = (solution[self._columns] == rounded[self._columns]) | (node.low == node.high)
            x = np.where(whole, x, np.clip(x, node.low + _INTEGRAL, node.high - _INTEGRAL))
        if whole.all():
            if afresh:
                raise NumericalTrouble
            self._lp.clearSolver()  # without the old basis, fixed columns stay exact
            return self._expand(node, afresh=True)
        fractional = np.flatnonzero(~whole)

        # Fixing by reduced cost: a variable stays at its bound if one step from it would reach the cutoff.
        low, high = node.low.copy(), node.high.copy()
        stays = (value + np.abs(reduced) >= self._cutoff) & (low < high) & whole
        if stays.any():
            self._dropped = min(self._dropped, self._cutoff)
            low[stays] = high[stays] = np.round(x[stays])

        chosen = self._choose(x, fractional, value, low, high)
        children = []
        for direction in (1, 0):
            child_low, child_high, distance = _side(low, high, chosen, x[chosen], direction)
            children.append(
                _Node(value, next(self._serial), child_low, child_high, (chosen, direction, distance))
            )
        rise = self._expected(x)[:, chosen]
        return children if rise[1] <= rise[0] else children[::-1]

    def _accept(self, solution: Floats, value: float) -> bool:
        """Close a node of this value, if its solution is still as good with the integers rounded."""
        milp = self._job.milp
        cost = milp.value(solution)
        worst = value + max(self._job.relative_gap, _ROUND_OFF) * abs(value) + _ROUND_OFF / self._scale
        if cost > worst or not milp.holds(solution, 2 * _FEASIBLE):
            return False
        self._dropped = min(self._dropped, value, cost)
        if cost < self._best:
            self._best = cost
            self._cutoff = min(self._cutoff, cost - self._job.relative_gap * abs(cost))
            self._solutions.append(solution)
            self._tell(solution)
        return True

    def _choose(self, x: Floats, fractional: Any, value: float, low: Floats, high: Floats) -> int:
        """The variable whose two branches promise the greatest rises, after trying out some unknown ones."""
        untried = fractional[self._seen[:, fractional].min(axis=0) == 0]
        if len(untried):
            basis = self._lp.getBasis()
            for variable in untried[np.argsort(-self._scores(x)[untried])][:_TRIALS]:
                for direction in (0, 1):
                    side_low, side_high, distance = _side(low, high, variable, x[variable], direction)
                    rise = self._relax(side_low, side_high, _TRIAL_ITERATIONS) - value
                    self._learn(variable, direction, distance, rise)
                    self._lp.setBasis(basis)
        return int(fractional[np.argmax(self._scores(x)[fractional])])

    def _scores(self, x: Floats) -> Floats:
        rise = self._expected(x)
        return np.prod(rise + 1e-3 * rise.mean() + 1e-300, axis=0)

    def _expected(self, x: Floats) -> Floats:
        average = self._rise.sum() / self._seen.sum() if self._seen.any() else 1.0
        unit = np.where(self._seen > 0, self._rise / np.maximum(self._seen, 1), average)
        return unit * [x - np.floor(x), np.ceil(x) - x]

    def _learn(self, variable: int, direction: int, distance: float, rise: float) -> None:
        if not np.isfinite(rise):  # an infeasible branch counts as twice the usual rise
            rise = self._rise.sum() / max(self._seen.sum(), 1) * 2
        self._rise[direction, variable] += max(rise, 0.0) / max(distance, 0.02)
        self._seen[direction, variable] += 1

    def _relax(self, low: Floats, high: Floats, iterations: int = 2**31 - 1) -> float:
        """The relaxation's cost within these bounds; a mere estimate if the iterations run out."""
        lp = self._lp
        lp.changeColsBounds(len(self._columns), self._columns, low, high)
        lp.setOptionValue("objective_bound", self._cutoff * self._scale)
        lp.setOptionValue("simplex_iteration_limit", iterations)
        running = self._thread.submit(lp.run)
        while not wait([running], _POLL_SECONDS).done:
            self._tell(None)
        running.result()
        status = lp.getModelStatus()
        if status not in _ANSWERS:
            raise NumericalTrouble
        if status == _Status.kInfeasible:
            return inf
        value = lp.getObjectiveValue() / self._scale
        if status == _Status.kObjectiveBound:
            return max(value, self._cutoff)
        return value

    def _tell(self, solution: Floats | None) -> None:
        if self._watcher(self._bound, solution) or time.perf_counter() - self._started > self._job.seconds:
            raise _Stopped

    def _outcome(self, bound: float, finished: bool) -> Outcome:
        return Outcome(bound, tuple(self._solutions), finished, time.perf_counter() - self._started)


def _side(
    low: Floats, high: Floats, variable: int, value: float, direction: int
) -> tuple[Floats, Floats, float]:
    low, high = low.copy(), high.copy()
    if direction:
        low[variable] = np.ceil(value)
    else:
        high[variable] = np.floor(value)
    return low, high, abs(value - (low if direction else high)[variable])
