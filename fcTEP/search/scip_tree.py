"""The compiled master in SCIP, with the fault limit as a constraint handler."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any

import numpy as np
import pyscipopt as scip

from ..base.arrays import Floats
from ..master.model import CompiledModel
from ..solvers.backends import Ended, as_bound
from ..solvers.backends.scip import load, reply
from ..solvers.milp import Job, Outcome, Watcher
from ..study import Cut
from .run import Run

_Result, _Event = scip.SCIP_RESULT, scip.SCIP_EVENTTYPE
_LAST = -9_000_000  # a priority after every built-in constraint, so that only integral solutions arrive
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0  # SCIP does not listen while it solves a relaxation; after this long it is left behind


def solve_in_one_tree(
    run: Run, model: CompiledModel, cuts: int, job: Job, watcher: Watcher | None
) -> Outcome:
    """The job holds the first `cuts` of the pool."""
    started, scale = time.perf_counter(), job.milp.cost_scale

    def left() -> float:
        return max(job.seconds - (time.perf_counter() - started), 0.0)

    def stopped() -> bool:
        return not left() or bool(run.clock.stopped)

    loaded = load(job.milp, scale, job.relative_gap, stopped)
    if loaded is None:
        return Outcome(-np.inf, (), False, time.perf_counter() - started)
    tree, variables = loaded
    tree.setParams(
        {
            "limits/time": min(left(), 1e20),
            # Both reason from the rows that SCIP can see, and most of the fault limit is not among them.
            "misc/usesymmetry": 0,
            "constraints/components/maxprerounds": 0,
            "constraints/components/propfreq": -1,
        }
    )
    if np.isfinite(job.cutoff):
        tree.setObjlimit(job.cutoff * scale)

    def values(solution: Any) -> Floats:
        return np.array([tree.getSolVal(solution, variable) for variable in variables])

    bound = -np.inf

    def on_event(event: Any) -> None:
        nonlocal bound
        if tree.getStage() == scip.SCIP_STAGE.SOLVING:
            bound = min(as_bound(tree.getDualbound()) / scale, job.cutoff)
        if watcher and watcher(
            bound, values(tree.getBestSol()) if event.getType() == _Event.BESTSOLFOUND else None
        ):
            tree.interruptSolve()

    guard = _Guard(tree)
    limit = _FaultLimit(
        run, {year: [variables[c] for c in model.x_columns(year)] for year in model.years}, guard, cuts
    )
    if run.separator.checks:
        tree.includeConshdlr(
            limit, "faults", "fault limits", enfopriority=_LAST, chckpriority=_LAST, sepafreq=1
        )
        tree.addPyCons(tree.createCons(limit, "faults"))
    events = [_Event.BESTSOLFOUND, _Event.NODESOLVED, _Event.LPSOLVED]
    tree.attachEventHandlerCallback(lambda _, event: guard(lambda: on_event(event)), events)
    if not guard.optimize(stopped):
        return Outcome(bound, (), False, time.perf_counter() - started)

    run.journal.nodes += tree.getNTotalNodes()
    try:
        answer = reply(tree, variables)
    except Ended as error:
        raise RuntimeError(f"SCIP failed ({error}). Try another search") from None
    solutions = () if answer.solution is None else (answer.solution,)
    proved = min(answer.bound / scale, job.cutoff)
    return Outcome(proved, solutions, answer.finished, time.perf_counter() - started)


class _Guard:
    """SCIP runs in a thread of its own and hands each step in Python to the caller's, then waits for it.

    So the caller takes signals at any time, and no exception has to pass through SCIP.
    """

    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self._steps: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._lock, self._left = Lock(), False

    def __call__(self, step: Callable[[], Any], otherwise: Any = None) -> Any:
        answer: Future[Any] = Future()
        with self._lock:
            if self._left:
                answer.cancel()
            else:
                self._steps.put((step, answer))
        with suppress(CancelledError):
            return answer.result()
        self._interrupt()
        return otherwise

    def optimize(self, stopped: Callable[[], bool]) -> bool:
        """False if SCIP would not stop."""
        ending: Future[None] = Future()
        thread = Thread(target=self._work, args=(ending,), name="SCIP", daemon=True)
        thread.start()
        until, waiting = np.inf, None
        try:
            while time.perf_counter() < until:
                if stopped():
                    self._interrupt()
                    until = min(until, time.perf_counter() + _GRACE_SECONDS)
                try:
                    waiting = self._steps.get(timeout=_POLL_SECONDS)
                except Empty:
                    continue
                if waiting is None:
                    ending.result()
                    return True
                waiting[1].set_result(waiting[0]())
            return False
        finally:
            with self._lock:
                self._left = True
            for step in (waiting, None if self._steps.empty() else self._steps.get()):
                if step is not None:
                    step[1].cancel()
            if not ending.done():
                self._interrupt()
                thread.join(_POLL_SECONDS)

    def _work(self, ending: Future[None]) -> None:
        try:
            ending.set_result(self._tree.optimizeNogil())
        except Exception as error:  # PySCIPOpt raises nothing narrower
            ending.set_exception(RuntimeError(f"SCIP failed ({error}). Try another search"))
        self._steps.put(None)

    def _interrupt(self) -> None:
        with suppress(Exception):  # refused between two of SCIP's stages, and asked for again soon
            self._tree.interruptSolve()


class _FaultLimit(scip.Conshdlr):
    def __init__(self, run: Run, x: dict[int, list[Any]], guard: _Guard, cuts: int) -> None:
        self._run, self._x, self._guard = run, x, guard
        self._in_tree = cuts

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        """A heuristic's unsafe plan is refused, and its cuts wait in the pool for the next node."""
        safe = self._guard(lambda: not self._separate(solution), False)
        return {"result": _Result.FEASIBLE if safe else _Result.INFEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return {"result": self._guard(self._enforce, _Result.CUTOFF)}

    consenfops = consenfolp

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        """Eq. 41 is stated for the rounded solution of a node's relaxation, so that is separated too."""
        self._guard(lambda: self._separate(None))
        return {"result": _Result.CONSADDED if self._guard(self._add_pooled_cuts) else _Result.DIDNOTFIND}

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        """Buying an item can raise a current or lower one, so presolve may push none either way."""
        for variable in (v for year in self._x.values() for v in year):
            original = constraint is None or constraint.isOriginal()
            target = variable if original else self.model.getTransformedVar(variable)
            self.model.addVarLocksType(target, kind, positive + negative, positive + negative)

    def _enforce(self) -> Any:
        if not self._separate(None):
            return _Result.FEASIBLE
        return _Result.CONSADDED if self._add_pooled_cuts() else _Result.INFEASIBLE

    def _separate(self, solution: Any) -> bool:
        """Pool the cuts against a solution. True if it is unsafe."""
        unsafe = False
        for year, variables in self._x.items():
            state = np.array([self.model.getSolVal(solution, v) > 0.5 for v in variables], dtype=bool)
            if not self._run.study.investments.consistent(state):
                return True
            if cuts := self._run.separator.separate(state, year, lambda: bool(self._run.clock.stopped)):
                self._run.pool.add(cuts)
                unsafe = True
        return unsafe

    def _add_pooled_cuts(self) -> bool:
        new: list[Cut] = self._run.pool.cuts[self._in_tree :]
        self._in_tree += len(new)
        self._run.trusting |= not all(cut.certified for cut in new)
        for cut in new:
            for year in filter(cut.holds_in, self._x):
                terms = zip(cut.items, cut.coefficients, strict=True)
                self.model.addCons(scip.quicksum(c * self._x[year][i] for i, c in terms) <= cut.rhs)
        return bool(new)
