"""The tree's one linear program: its bounds change from node to node, and rows come and go."""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from ...base.arrays import Floats, Ints
from ..highs import PRIMAL_SIMPLEX, load
from ..milp import Milp, Rows

FEASIBLE = 1e-6
"""As in HiGHS's own tree, so that both allow the same states."""

_Status = highspy.HighsModelStatus
_ANSWERS = (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound, _Status.kIterationLimit)
_STATUSES = np.array([highspy.HighsBasisStatus(value) for value in range(5)], dtype=object)
_OPTIONS = {
    # Scaling and steepest-edge weights would be worked out again at every node.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": FEASIBLE,
}
_DUAL_SIMPLEX = 1
_WORK_AT_ONCE = 1e8  # iterations × entries, between two looks at the clock
# HiGHS can go round for ever without counting an iteration. Seconds, and more for each entry, to one look.
_STUCK = 5.0, 2e-6


class NumericalTrouble(Exception):
    """The simplex method failed or misled, or branching leads nowhere, without scaling and presolve."""


class Basis(NamedTuple):
    statuses: Any
    rows: int
    epoch: int


class Relaxation:
    """`columns` are those whose bounds change. `check` is called often, and may raise."""

    def __init__(self, milp: Milp, columns: Ints, check: Callable[[], None]) -> None:
        self._scale, self._columns, self._check = milp.cost_scale, columns.astype(np.int32), check
        self._lp = load(milp.relaxed(), self._scale)
        for name, value in _OPTIONS.items():
            self._lp.setOptionValue(name, value)
        self._own_rows, self._epoch = len(milp.row_high), 0
        self.added = Rows.none(len(milp.cost))
        self.solves = 0

    def solve(self, low: Floats, high: Floats, cutoff: float = inf) -> float:
        """The least cost within these bounds, or else a bound that has reached the cutoff."""
        self._lp.changeColsBounds(len(self._columns), self._columns, low, high)
        most = 50 * (self._lp.getNumRow() + self._lp.getNumCol()) + 1000  # more than this is a cycle
        at_once = max(int(_WORK_AT_ONCE / (self._lp.getNumNz() + 1000)), 100)
        for method in (_DUAL_SIMPLEX, _DUAL_SIMPLEX, PRIMAL_SIMPLEX):
            for _ in range(most // at_once + 1):
                self._check()
                if (status := self._run(cutoff, at_once, method)) != _Status.kIterationLimit:
                    break
            if status in _ANSWERS[:3]:
                return self._value(status, cutoff)
            self.forget()
        raise NumericalTrouble

    def estimate(self, low: Floats, high: Floats, cutoff: float, iterations: int) -> tuple[float, bool]:
        """The cost after a few iterations, and whether that is a true bound."""
        self._lp.changeColsBounds(len(self._columns), self._columns, low, high)
        self._check()
        if (status := self._run(cutoff, iterations)) not in _ANSWERS:
            return -inf, False
        return self._value(status, cutoff), status != _Status.kIterationLimit

    def solution(self) -> Floats:
        return np.array(self._lp.getSolution().col_value)

    def duals(self) -> Floats:
        """Of the problem's own rows."""
        return np.array(self._lp.getSolution().row_dual[: self._own_rows]) / self._scale

    def add(self, rows: Rows) -> None:
        self._add_rows(rows.matrix, np.full(len(rows.high), -inf), rows.high)
        self.added = self.added.then(rows)

    def drop_slack(self, solution: Floats, first: int = 0) -> None:
        """Take out the added rows, from `first` on, that the last solution does not touch."""
        slack = self.added.excess(solution) < -10 * FEASIBLE
        slack[:first] = False
        if slack.any():
            self._lp.deleteRows(int(slack.sum()), (self._own_rows + np.flatnonzero(slack)).astype(np.int32))
            self.added, self._epoch = self.added.only(~slack), self._epoch + 1

    def basis(self) -> Basis:
        return Basis(self._lp.getBasis(), len(self.added.high), self._epoch)

    def restore(self, basis: Basis) -> None:
        """A basis from before rows were dropped is of no use, and the last one stays."""
        if basis.epoch == self._epoch:
            statuses = basis.statuses
            if basis.rows < len(self.added.high):
                known = statuses.row_status[: self._own_rows + basis.rows]
                new = len(self.added.high) - basis.rows
                statuses.row_status = known + [highspy.HighsBasisStatus.kBasic] * new
            self._lp.setBasis(statuses)

    def statuses(self) -> Ints:
        """The basis as plain data: by column, and then by row."""
        basis = self._lp.getBasis()
        return np.array([status.value for status in (*basis.col_status, *basis.row_status)], dtype=np.int8)

    def start_from(self, statuses: Ints) -> None:
        """Only if it has the same shape."""
        if len(statuses) == self._lp.getNumCol() + self._lp.getNumRow():
            self._set_basis(statuses, alien=False)

    def forget(self) -> None:
        self._lp.clearSolver()

    def _add_rows(self, matrix: sp.csr_array, low: Floats, high: Floats) -> None:
        self._lp.addRows(len(high), low, high, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def _set_basis(self, statuses: Ints, *, alien: bool) -> None:
        """An `alien` one is repaired, if it is singular or has too few or too many members."""
        basis, columns, named = highspy.HighsBasis(), self._lp.getNumCol(), _STATUSES[statuses]
        basis.col_status, basis.row_status, basis.alien = list(named[:columns]), list(named[columns:]), alien
        self._lp.setBasis(basis)

    def _run(self, cutoff: float, iterations: int, method: int = _DUAL_SIMPLEX) -> Any:
        lp = self._lp
        lp.setOptionValue("simplex_strategy", method)
        lp.setOptionValue("objective_bound", cutoff * self._scale)
        lp.setOptionValue("simplex_iteration_limit", iterations)
        lp.setOptionValue("time_limit", lp.getRunTime() + _STUCK[0] + _STUCK[1] * lp.getNumNz())
        lp.run()
        self.solves += 1
        return lp.getModelStatus()

    def _value(self, status: Any, cutoff: float) -> float:
        if status == _Status.kInfeasible:
            return inf
        value = float(self._lp.getObjectiveValue()) / self._scale
        return max(value, cutoff) if status == _Status.kObjectiveBound else value
