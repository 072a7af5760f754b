"""Xpress."""

import numpy as np
import xpress

from . import INFEASIBLE, NOTHING, Ended, Reply, Task, as_bound


def solve(task: Task) -> Reply:
    milp, matrix, integers = task.milp, task.milp.matrix.tocsc(), np.flatnonzero(task.milp.integer)
    model = xpress.problem()
    model.loadMIP(
        rowtype=np.where(milp.row_low == milp.row_high, "E", "L").tolist(),
        rhs=milp.row_high,
        objcoef=milp.cost,
        start=matrix.indptr,
        rowind=matrix.indices,
        rowcoef=matrix.data,
        lb=np.maximum(milp.low, -xpress.infinity),
        ub=np.minimum(milp.high, xpress.infinity),
        coltype=["I"] * len(integers),
        entind=integers,
    )
    # By default it also drops the nodes that come within 0.01% of the best solution.
    gaps = {"miprelstop": task.gap, "mipabsstop": 0.0, "miprelcutoff": 0.0, "mipaddcutoff": 0.0}
    tolerances = {"miptol": 1e-6, "feastol": 1e-6}  # the first must not be the smaller
    # A time limit of zero would mean none.
    model.setControl(gaps | tolerances | {"outputlog": 0, "threads": 1, "timelimit": max(task.seconds, 1e-3)})
    ending, found = model.optimize()

    attributes, stop = model.attributes, model.attributes.stopstatus
    finished = ending == xpress.SolveStatus.COMPLETED or stop == xpress.StopType.MIPGAP
    if finished and found == xpress.SolStatus.INFEASIBLE:
        return INFEASIBLE
    solved = found in (xpress.SolStatus.OPTIMAL, xpress.SolStatus.FEASIBLE)
    if not (finished and solved) and stop != xpress.StopType.TIMELIMIT:
        raise Ended(f"{ending!r}, {found!r}, {stop!r}")
    solution = np.array(model.getSolution()) if solved else None
    if not len(integers):
        return Reply(attributes.objval, solution, True) if finished else NOTHING
    if attributes.mipstatus == xpress.MIPStatus.LP_NOT_OPTIMAL:
        return Reply(-np.inf, solution, False)
    return Reply(as_bound(attributes.bestbound), solution, finished)
