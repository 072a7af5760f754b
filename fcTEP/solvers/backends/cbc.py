"""CBC, as CyLP ships it.

CBC's preprocessing changes the optimum of some small masters, and CyLP cannot turn it off. So this calls
CBC's C interface, in the library that CyLP loads.
"""

import ctypes
from importlib import import_module
from typing import Any

import numpy as np

from . import INFEASIBLE, INTEGRAL, NOTHING, Ended, Reply, Task, as_bound

_INFINITY = np.finfo(float).max


def solve(task: Task) -> Reply:
    cbc = ctypes.CDLL(import_module("cylp.cy.CyCbcModel").__file__)
    if not hasattr(cbc, "Cbc_newModel"):
        raise RuntimeError("this build of CyLP does not expose CBC's C interface")
    cbc.Cbc_newModel.restype = ctypes.c_void_p
    cbc.Cbc_getBestPossibleObjValue.restype = ctypes.c_double
    cbc.Cbc_bestSolution.restype = ctypes.POINTER(ctypes.c_double)
    model = ctypes.c_void_p(cbc.Cbc_newModel())
    try:
        return _solve(cbc, model, task)
    finally:
        cbc.Cbc_deleteModel(model)


def _solve(cbc: Any, model: Any, task: Task) -> Reply:
    milp, matrix, (rows, columns) = task.milp, task.milp.matrix.tocsc(), task.milp.matrix.shape
    # With one more column, an integer fixed at zero, a linear problem is solved and reported like any other.
    starts = np.append(matrix.indptr, matrix.nnz)
    by_column = [np.append(values, 0.0) for values in (milp.low, milp.high, milp.cost)]
    arrays = [indices.astype(np.intc) for indices in (starts, matrix.indices)]
    arrays += [
        np.clip(a, -_INFINITY, _INFINITY) for a in (matrix.data, *by_column, milp.row_low, milp.row_high)
    ]
    cbc.Cbc_loadProblem(model, columns + 1, rows, *(array.ctypes for array in arrays))
    for column in (*np.flatnonzero(milp.integer).tolist(), columns):
        cbc.Cbc_setInteger(model, column)
    options = {"log": 0, "preprocess": "off", "integerTolerance": INTEGRAL, "timeMode": "elapsed"}
    limits = {"ratioGap": task.gap, "allowableGap": 0, "increment": 1e-9, "seconds": task.seconds}
    for name, value in (options | limits).items():
        cbc.Cbc_setParameter(model, name.encode(), str(value).encode())
    cbc.Cbc_solve(model)

    best = cbc.Cbc_bestSolution(model)
    solution = np.array(best[:columns]) if best else None
    bound = as_bound(cbc.Cbc_getBestPossibleObjValue(model))
    if cbc.Cbc_isSecondsLimitReached(model):
        return Reply(bound, solution, False)
    if not task.seconds:  # it may take a relaxation that was cut short for an infeasible one
        return NOTHING
    if cbc.Cbc_isProvenInfeasible(model):
        return INFEASIBLE
    if solution is None or not cbc.Cbc_isProvenOptimal(model):
        raise Ended((cbc.Cbc_status(model), cbc.Cbc_secondaryStatus(model)))
    return Reply(bound, solution, True)
