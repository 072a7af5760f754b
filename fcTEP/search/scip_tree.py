"""The compiled master in SCIP, with the fault limit as a constraint handler."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt as scip

from ..master.milp import Job, Milp, Outcome, Watcher
from ..master.model import Model
from ..study import Cut
from ..study.arrays import Floats
from .run import Run

_Result, _Event = scip.SCIP_RESULT, scip.SCIP_EVENTTYPE
_LAST = -9_000_000  # a priority after every built-in constraint, so that only integral solutions arrive


def solve_in_one_tree(run: Run, model: Model, job: Job, watcher: Watcher) -> Outcome:
    started, scale = time.perf_counter(), job.milp.cost_scale
    tree, variables = _load(job.milp, scale)
    tree.setParams(
        {
            "limits/gap": job.relative_gap,
            "limits/time": min(max(job.seconds - (time.perf_counter() - started), 0.0), 1e20),
            "misc/catchctrlc": False,
            # Unchecked, this separator's rounds on the big-M rows take nine tenths of a small study's time.
            "separating/aggregation/maxroundsroot": 5,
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

    def bound() -> float:
        value = tree.getDualbound()
        return min(np.copysign(np.inf, value) if tree.isInfinity(abs(value)) else value / scale, job.cutoff)

    def on_event(event: Any) -> None:
        found = event.getType() == _Event.BESTSOLFOUND
        solving = tree.getStage() == scip.SCIP_STAGE.SOLVING
        if watcher(bound() if solving else -np.inf, values(tree.getBestSol()) if found else None):
            tree.interruptSolve()

    guard = _Guard(tree)
    limit = _FaultLimit(
        run, {year: [variables[c] for c in model.x_columns(year)] for year in model.years}, guard
    )
    if run.separator.checks:
        tree.includeConshdlr(
            limit, "faults", "fault limits", enfopriority=_LAST, chckpriority=_LAST, sepafreq=1
        )
        tree.addPyCons(tree.createCons(limit, "faults"))
    events = [_Event.BESTSOLFOUND, _Event.NODESOLVED, _Event.LPSOLVED]
    tree.attachEventHandlerCallback(lambda _, event: guard(lambda: on_event(event)), events)
    tree.optimize()
    guard.raise_any()

    status = tree.getStatus()
    solutions = (values(tree.getBestSol()),) if tree.getNSols() else ()
    run.nodes += tree.getNTotalNodes()
    proved = job.cutoff if status in ("infeasible", "inforunbd") else bound()
    finished = status in ("optimal", "gaplimit", "infeasible", "inforunbd")
    return Outcome(proved, solutions, finished, time.perf_counter() - started)


def _load(milp: Milp, scale: float) -> tuple[Any, list[Any]]:
    def finite(value: float) -> float | None:
        return float(value) if np.isfinite(value) else None

    tree = scip.Model()
    tree.hideOutput()
    variables = [
        tree.addVar(vtype="I" if integer else "C", lb=finite(low), ub=finite(high), obj=cost * scale)
        for integer, low, high, cost in zip(milp.integer, milp.low, milp.high, milp.cost, strict=True)
    ]
    tree.addObjoffset(milp.offset * scale)
    matrix = milp.matrix
    for start, end, low, high in zip(
        matrix.indptr, matrix.indptr[1:], milp.row_low, milp.row_high, strict=False
    ):
        terms = zip(matrix.indices[start:end].tolist(), matrix.data[start:end].tolist(), strict=True)
        row = scip.quicksum(coefficient * variables[column] for column, coefficient in terms)
        tree.addCons(scip.ExprCons(row, lhs=finite(low), rhs=finite(high)))
    return tree, variables


class _Guard:
    """An exception cannot pass through SCIP: keep it, end the solve, and raise it afterwards."""

    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self._error: BaseException | None = None

    def __call__(self, step: Callable[[], Any], otherwise: Any = None) -> Any:
        try:
            return step()
        except BaseException as error:
            self._error = self._error or error
            self._tree.interruptSolve()
            return otherwise

    def raise_any(self) -> None:
        if self._error is not None:
            raise self._error


class _FaultLimit(scip.Conshdlr):
    def __init__(self, run: Run, x: dict[int, list[Any]], guard: _Guard) -> None:
        self._run, self._x, self._guard = run, x, guard
        self._in_tree = len(run.memory.cuts)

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
            target = (
                variable
                if constraint is None or constraint.isOriginal()
                else self.model.getTransformedVar(variable)
            )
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
            if cuts := self._run.separator.separate(state, year):
                self._run.add_cuts(cuts)
                unsafe = True
        return unsafe

    def _add_pooled_cuts(self) -> bool:
        new: list[Cut] = self._run.memory.cuts[self._in_tree :]
        self._in_tree += len(new)
        self._run.trusting |= not all(cut.certified for cut in new)
        for cut in new:
            for year in filter(cut.holds_in, self._x):
                terms = zip(cut.items, cut.coefficients, strict=True)
                self.model.addCons(scip.quicksum(c * self._x[year][i] for i, c in terms) <= cut.rhs)
        return bool(new)
