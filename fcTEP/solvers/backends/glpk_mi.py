"""GLPK, by way of CVXOPT. That passes on no bound, so the gap is always closed in full."""

from typing import Any

import cvxopt
import numpy as np
import scipy.sparse as sp
from cvxopt import glpk

from . import INFEASIBLE, INTEGRAL, Ended, Reply, Task

_LONGEST_MILLISECONDS = 2**31 - 1


def solve(task: Task) -> Reply:
    milp, equal = task.milp, task.milp.row_low == task.milp.row_high
    unit = sp.eye_array(len(milp.cost), format="csr")
    low, high = np.isfinite(milp.low), np.isfinite(milp.high)
    problem = (
        cvxopt.matrix(milp.cost),
        _sparse(sp.vstack([milp.matrix[~equal], -unit[low], unit[high]])),
        cvxopt.matrix(np.concatenate([milp.row_high[~equal], -milp.low[low], milp.high[high]])),
        _sparse(milp.matrix[equal]),
        cvxopt.matrix(milp.row_high[equal], (int(equal.sum()), 1), "d"),
    )
    limit = int(min(np.ceil(1000 * task.seconds) + 1, _LONGEST_MILLISECONDS))
    options = {"msg_lev": "GLP_MSG_OFF", "tm_lim": limit, "tol_int": INTEGRAL, "tol_obj": 1e-12}
    status, found = glpk.ilp(*problem, set(np.flatnonzero(milp.integer).tolist()), options=options)

    solution = None if found is None else np.array(found).ravel()
    if status == "optimal" and solution is not None:
        return Reply(float(milp.cost @ solution), solution, True)
    if status in ("infeasible problem", "LP relaxation is primal infeasible"):
        return INFEASIBLE
    if task.seconds > 0.1:  # the status does not tell of the time limit
        raise Ended(status)
    return Reply(-np.inf, solution if status == "feasible" else None, False)


def _sparse(matrix: Any) -> Any:
    entries = matrix.tocoo()
    return cvxopt.spmatrix(
        entries.data.tolist(), entries.row.tolist(), entries.col.tolist(), entries.shape, "d"
    )
