"""COPT."""

import coptpy
import numpy as np
import scipy.sparse as sp
from coptpy import COPT

from . import INFEASIBLE, INTEGRAL, NOTHING, Ended, Reply, Task, as_bound


def solve(task: Task) -> Reply:
    milp = task.milp
    model = coptpy.Envr().createModel()
    sides = (milp.row_low, milp.row_high, milp.low, milp.high)
    model.loadMatrix(
        milp.cost,
        sp.csc_matrix(milp.matrix),
        *(np.clip(side, -COPT.INFINITY, COPT.INFINITY) for side in sides),
        np.where(milp.integer, COPT.INTEGER, COPT.CONTINUOUS) if milp.integer.any() else None,
    )
    options = {"Logging": 0, "Threads": 1, "RelGap": task.gap, "AbsGap": 0.0, "IntTol": INTEGRAL}
    for name, value in (options | {"TimeLimit": task.seconds}).items():
        model.setParam(name, value)
    model.solve()

    if model.status in (COPT.INFEASIBLE, COPT.INF_OR_UNB):
        return INFEASIBLE
    finished = model.status == COPT.OPTIMAL
    if not finished and model.status != COPT.TIMEOUT:
        raise Ended(model.status)
    if milp.integer.any():
        return Reply(
            as_bound(model.bestbnd), np.array(model.getValues()) if model.hasmipsol else None, finished
        )
    return Reply(model.objval, np.array(model.getValues()), True) if finished else NOTHING
