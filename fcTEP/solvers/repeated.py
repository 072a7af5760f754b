"""One linear program under many sets of bounds, each solved from the basis that the last one left."""

from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools, Floats
from ..runtime import threads
from .highs import load
from .milp import Milp


class Solutions(NamedTuple):
    values: Floats  # by case and column
    duals: Floats  # by case and row
    optimal: Bools  # by case. If not, it has no solution, or the solver could not tell.


def solve_each(cost: Floats, matrix: Floats, low: Floats, high: Floats) -> Solutions:
    """Minimise cost·v. The bounds are by case, and on the columns of `matrix` and then on its rows."""
    # HiGHS refuses a thread count other than the first that a thread has used, so it gets a new thread.
    return threads.in_a_thread(lambda: _solve_each(cost, matrix, low, high))


def _solve_each(cost: Floats, matrix: Floats, low: Floats, high: Floats) -> Solutions:
    (rows, columns), cases = matrix.shape, len(low)
    # Each row's value is a column too, so that one call changes all bounds.
    whole = sp.hstack(
        [sp.csr_array(np.where(np.abs(matrix) < 1e-9, 0.0, matrix)), -sp.eye_array(rows)], format="csr"
    )
    sizes, zero = np.abs(cost[cost != 0]), np.zeros(rows)
    scale = 2.0 ** np.round(np.log2(32 / np.median(sizes))) if len(sizes) else 1.0
    integer = np.zeros(columns + rows, dtype=bool)
    highs = load(Milp(np.append(cost, zero), 0.0, whole, zero, zero, low[0], high[0], integer), scale)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("simplex_scale_strategy", 0)
    highs.setOptionValue("simplex_dual_edge_weight_strategy", 0)
    varying = np.flatnonzero(((low != low[0]) | (high != high[0])).any(axis=0)).astype(np.int32)
    lows, highs_ = np.ascontiguousarray(low[:, varying]), np.ascontiguousarray(high[:, varying])
    found = Solutions(np.zeros((cases, columns + rows)), np.zeros((cases, rows)), np.zeros(cases, dtype=bool))
    for case in range(cases):
        threads.check()
        highs.changeColsBounds(len(varying), varying, lows[case], highs_[case])
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            solution, found.optimal[case] = highs.getSolution(), True
            found.values[case], found.duals[case] = solution.col_value, solution.row_dual
    return Solutions(found.values[:, :columns], found.duals / scale, found.optimal)
