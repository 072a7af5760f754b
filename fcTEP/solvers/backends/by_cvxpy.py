"""The other solvers that CVXPY knows. It passes on no bound, so the gap is always closed in full."""

import cvxpy as cp
import numpy as np

from . import INFEASIBLE, Ended, Reply, Task

_NO_GAP = {
    "CUOPT": {"mip_relative_gap": 0.0, "mip_absolute_gap": 0.0},
    "ECOS_BB": {"mi_rel_eps": 1e-9, "mi_abs_eps": 1e-9, "mi_max_iters": 100_000},
    "KNITRO": {"mip_opt_gap_rel": 0.0, "mip_opt_gap_abs": 0.0},
}


def solve(task: Task) -> Reply:
    milp, integers = task.milp, np.flatnonzero(task.milp.integer)
    v = cp.Variable(len(milp.cost), integer=(integers,) if len(integers) else False)
    equal, low, high = milp.row_low == milp.row_high, np.isfinite(milp.low), np.isfinite(milp.high)
    constraints = [v[low] >= milp.low[low], v[high] <= milp.high[high]]
    if equal.any():
        constraints.append(milp.matrix[equal] @ v == milp.row_high[equal])
    if not equal.all():
        constraints.append(milp.matrix[~equal] @ v <= milp.row_high[~equal])
    problem = cp.Problem(cp.Minimize(milp.cost @ v), constraints)
    problem.solve(solver=task.solver, **_NO_GAP[task.solver])
    if problem.status == cp.INFEASIBLE:
        return INFEASIBLE
    if problem.status != cp.OPTIMAL or not milp.holds(v.value):
        raise Ended(problem.status)
    return Reply(float(milp.cost @ v.value), v.value, True)
