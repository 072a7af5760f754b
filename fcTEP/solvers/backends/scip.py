"""SCIP. The search in one tree loads its problem and reads its answer with these functions too."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt as scip

from ..milp import Milp
from . import INFEASIBLE, NOTHING, Ended, Reply, Task, as_bound


def solve(task: Task) -> Reply:
    loaded = load(task.milp, 1.0, task.gap, lambda: not task.seconds)
    if loaded is None:
        return NOTHING
    tree, variables = loaded
    tree.setParam("limits/time", task.seconds)
    tree.optimizeNogil()
    return reply(tree, variables)


def load(milp: Milp, scale: float, gap: float, stopped: Callable[[], bool]) -> tuple[Any, list[Any]] | None:
    """A quiet SCIP that holds the problem with its costs times `scale`, and its variables, unless stopped."""

    def finite(value: float) -> float | None:
        return float(value) if np.isfinite(value) else None

    tree, variables, matrix = scip.Model(), [], milp.matrix
    tree.hideOutput()
    # Unchecked, that separator's rounds on the big-M rows take nine tenths of a small study's time.
    tree.setParams(
        {
            "numerics/feastol": milp.tolerance,
            "limits/gap": gap,
            "misc/catchctrlc": False,
            "separating/aggregation/maxroundsroot": 5,
        }
    )
    for integer, low, high, cost in zip(milp.integer, milp.low, milp.high, milp.cost * scale, strict=True):
        if stopped():
            return None
        variables.append(
            tree.addVar(vtype="I" if integer else "C", lb=finite(low), ub=finite(high), obj=cost)
        )
    tree.addObjoffset(milp.offset * scale)
    for start, end, low, high in zip(
        matrix.indptr, matrix.indptr[1:], milp.row_low, milp.row_high, strict=False
    ):
        if stopped():
            return None
        terms = zip(matrix.indices[start:end].tolist(), matrix.data[start:end].tolist(), strict=True)
        row = scip.quicksum(coefficient * variables[column] for column, coefficient in terms)
        tree.addCons(scip.ExprCons(row, lhs=finite(low), rhs=min(high, tree.infinity())))
    return tree, variables


def reply(tree: Any, variables: list[Any]) -> Reply:
    status = tree.getStatus()
    if status in ("infeasible", "inforunbd"):
        return INFEASIBLE
    finished = status in ("optimal", "gaplimit")
    if not finished and status not in ("timelimit", "userinterrupt"):
        raise Ended(status)
    best = tree.getBestSol() if tree.getNSols() else None
    solution = None if best is None else np.array([tree.getSolVal(best, v) for v in variables])
    return Reply(as_bound(tree.getDualbound()), solution, finished)
