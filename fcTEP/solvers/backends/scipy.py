"""The copy of HiGHS inside SciPy."""

import numpy as np
from scipy import optimize

from . import INFEASIBLE, Ended, Reply, Task, as_bound

_OPTIMAL, _TIME_LIMIT = 0, 1


def solve(task: Task) -> Reply:
    milp, matrix = task.milp, task.milp.matrix.tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    answer = optimize.milp(
        milp.cost,
        integrality=milp.integer,
        bounds=optimize.Bounds(milp.low, milp.high),
        constraints=optimize.LinearConstraint(matrix, milp.row_low, milp.row_high),
        options={"mip_rel_gap": task.gap, "time_limit": task.seconds},
    )
    # A model that HiGHS refuses has the status of an infeasible one.
    if "infeasible" in answer.message:
        return INFEASIBLE
    if answer.status not in (_OPTIMAL, _TIME_LIMIT):
        raise Ended(answer.message)
    finished = answer.status == _OPTIMAL
    bound = answer.mip_dual_bound if milp.integer.any() else answer.fun if finished else None
    return Reply(-np.inf if bound is None else as_bound(bound), answer.x, finished)
