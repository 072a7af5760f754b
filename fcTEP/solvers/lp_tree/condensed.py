"""A relaxation of which the solver sees a small dense part: the rows that bind, and the columns that move.

The dependent columns are eliminated. Any other continuous column with two bounds rests at one of them until
the duals ask for it, and a row waits until a solution breaks it. The bound is the Lagrangian one of the whole
problem, so it holds whatever was left out.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np
import scipy.sparse as sp

from ...base.arrays import Bools, Floats, Ints
from ..elimination import Dependent, Elimination
from ..milp import Milp, Rows
from .relaxation import FEASIBLE, Basis, NumericalTrouble, Relaxation

_ENTERING, _NEAREST = 150, 60  # columns that join in one round, and that stay though they rest
_ROWS_A_ROUND = 200
_BROKEN, _NEARLY = 1e-9, 1e-3  # a row with more excess joins, and one with less room stays
_PENALTY = 100.0  # on a stretched row, over the greatest price; it keeps a part with few columns feasible
_PRICED = 1e-11  # of the cost: what the resting columns may still save
_GROWTH, _SPARE_ENTRIES = 1.6, 20_000  # at which the part is cut back
_UNBOUNDED = 1e-5  # in the unit of cost: a reduced cost that spoils the bound, if its column has no end
_MOST_ROUNDS = 2000
_LOWER, _BASIC, _UPPER, _HELD = 0, 1, 2, 8  # HiGHS's statuses, and a flag for what is in the part


class Condensed(Relaxation):
    """The part's columns are changes from `_origin`, or stretch one of its rows."""

    def __init__(self, milp: Milp, columns: Ints, check: Callable[[], None], dependent: Dependent) -> None:
        self._kept = ~np.isin(np.arange(len(milp.cost)), dependent.columns)
        # The flow on a line that is not built is fixed, and on any other it has an end.
        self._bounded = _with_implied_bounds(milp, self._kept & ~milp.integer)
        closed = self._bounded.low == self._bounded.high
        milp = milp.within(np.flatnonzero(closed), self._bounded.low[closed], self._bounded.high[closed])
        self._elimination = Elimination(milp.matrix, milp.row_low, milp.row_high, dependent)
        self._milp, self._integers = milp, columns
        self._may_rest = self._kept & ~milp.integer & np.isfinite(milp.high - milp.low)
        self._penalty = _PENALTY * (np.abs(milp.cost).max() or 1.0)
        self._cost = self._elimination.reduced(milp.cost)

        # The pool: the problem's other rows, the dependent columns' bounds, and then the added rows.
        others = np.setdiff1d(np.arange(len(milp.row_high)), self._elimination.defining)
        bounded = np.flatnonzero(~self._kept & (np.isfinite(milp.low) | np.isfinite(milp.high)))
        single = sp.eye_array(len(milp.cost), format="csr")[bounded]
        self._matrix = sp.vstack([single, milp.matrix[others]], format="csr")
        self._low = np.append(milp.low[bounded], milp.row_low[others])
        self._high = np.append(milp.high[bounded], milp.row_high[others])
        self._own = len(self._high)
        size = abs(self._matrix)
        self._always = (self._low == self._high) | (size @ ~self._kept == 0) & (
            size @ (milp.low < milp.high) > 0
        )

        self.added, self.solves, self._epoch, self._check = Rows.none(len(milp.cost)), 0, 0, check
        self._v = np.where(self._may_rest, np.clip(0.0, milp.low, milp.high), 0.0)
        self._duals, self._reduced, self._solved = np.zeros(self._own), self._cost, False
        self._bound = -inf
        self._begin(self._v, self._kept, self._always)
        self._entries = 0  # so the first answer cuts it back

    def solve(self, low: Floats, high: Floats, cutoff: float = inf) -> float:
        if self._solved and self._lp.getNumNz() > _GROWTH * self._entries + _SPARE_ENTRIES:
            self.start_from(self.statuses())
        solves, stop_at, self._solved = self.solves, cutoff, False
        for _ in range(_MOST_ROUNDS):
            value = super().solve(low, high, stop_at)
            self.solves = solves + 1
            if value == inf:
                return value
            bound, gains, stretched = self._read(low, high)
            if self._bound >= cutoff:
                return bound
            entering = np.argsort(-gains, kind="stable")[:_ENTERING]
            entering = entering[gains[entering] > _PRICED * abs(bound) / _ENTERING]
            self._take_columns(entering)
            if value >= stop_at:
                stop_at = stop_at if len(entering) else inf
            elif (len(entering) == _ENTERING and stretched) or self._take_broken_rows() or len(entering):
                continue
            elif stretched:
                self._stiffen()
            elif self._bound == -inf:
                break
            else:
                self._solved = True
                return bound
        raise NumericalTrouble

    def estimate(self, low: Floats, high: Floats, cutoff: float, iterations: int) -> tuple[float, bool]:
        return self.solve(low, high, cutoff), True

    def solution(self) -> Floats:
        return self._v.copy()

    def add(self, rows: Rows) -> None:
        self._matrix = sp.vstack([self._matrix, rows.matrix], format="csr")
        self._low, self._high = np.append(self._low, -inf + rows.high), np.append(self._high, rows.high)
        self._duals, self.added = np.append(self._duals, 0 * rows.high), self.added.then(rows)
        if self._solved:
            self._take_broken_rows()

    def drop_slack(self, solution: Floats, first: int = 0) -> None:
        stays = self.added.excess(solution) >= -10 * FEASIBLE
        stays[:first] = True
        if not stays.all():
            statuses, rows = self.statuses(), np.append(np.ones(self._own, dtype=bool), stays)
            self._matrix, self.added = self._matrix[np.flatnonzero(rows)], self.added.only(stays)
            self._low, self._high, self._duals = self._low[rows], self._high[rows], self._duals[rows]
            self.start_from(np.delete(statuses, len(self._v) + np.flatnonzero(~stays)))

    def basis(self) -> Basis:
        return Basis(super().statuses(), self._lp.getNumRow(), self._epoch)

    def restore(self, basis: Basis) -> None:
        if basis.epoch == self._epoch:
            columns, rows = np.split(basis.statuses, [len(basis.statuses) - basis.rows])
            new = self._resting_statuses()[len(columns) :], np.full(len(self._rows) - len(rows), _BASIC)
            self._set_basis(np.concatenate([columns, new[0], rows, new[1]]), alien=False)
            self._solved = False

    def statuses(self) -> Ints:
        """By column, added row and own row. A later edition's further rows come last."""
        part, real = super().statuses(), self._part >= 0
        columns = np.where(self._origin > self._milp.low, _UPPER, _LOWER).astype(np.int8)
        columns[self._part[real]] = part[: len(real)][real]
        held = self._kept & (~self._may_rest | (columns == _BASIC))
        nearness = np.where(
            self._may_rest & ~held & (self._milp.low < self._milp.high), np.abs(self._reduced), inf
        )
        held[np.argsort(nearness, kind="stable")[: min(_NEAREST, np.isfinite(nearness).sum())]] = True
        rows = np.full(len(self._high), _BASIC, dtype=np.int8)
        rows[self._rows] = part[len(real) :]
        near = (rows != _BASIC) | (self._excess() > -_NEARLY) & np.isin(np.arange(len(rows)), self._rows)
        return np.concatenate([columns + _HELD * held, np.roll(rows + _HELD * near, -self._own)]).astype(
            np.int8
        )

    def start_from(self, statuses: Ints) -> None:
        milp, count = self._milp, len(self._v)
        rows = np.full(len(self._high), _BASIC)
        given = statuses[count : count + len(rows)]
        rows[: len(given)] = given
        columns, rows = statuses[:count], np.roll(rows, self._own)
        held = rows >= _HELD
        held[: self._own] |= self._always
        origin = np.where(self._may_rest, np.where(columns % _HELD == _UPPER, milp.high, milp.low), 0.0)
        self._begin(origin, self._kept & ((columns >= _HELD) | ~self._may_rest), held)
        part = np.where(self._part < 0, _LOWER, columns[self._part] % _HELD)
        self._set_basis(np.append(part, rows[self._rows] % _HELD), alien=True)

    def _begin(self, origin: Floats, columns: Bools, rows: Bools) -> None:
        """A new part."""
        self._origin, self._part = self._elimination.completed(origin), np.flatnonzero(columns)
        self._rows, self._resting, none = np.zeros(0, dtype=np.int64), self._kept & ~columns, np.zeros(0)
        milp, part = self._milp, self._part
        low, high, matrix = (
            (milp.low - origin)[part],
            (milp.high - origin)[part],
            sp.csr_array((0, len(part))),
        )
        offset = milp.value(self._origin)
        small = Milp(self._cost[part], offset, matrix, none, none, low, high, milp.integer[part])
        kept = self.added, self.solves, self._epoch + 1
        super().__init__(replace(small, unit=milp.unit), np.searchsorted(part, self._integers), self._check)
        (self.added, self.solves, self._epoch), self._stiff, self._solved = kept, False, False
        self._take_rows(np.flatnonzero(rows))
        self._entries = self._lp.getNumNz()

    def _read(self, low: Floats, high: Floats) -> tuple[float, Floats, bool]:
        """The bound that the duals prove, what each resting column could save, and if a row is stretched."""
        milp, answer, real = self._bounded, self._lp.getSolution(), self._part >= 0
        values, duals = np.array(answer.col_value), np.array(answer.row_dual) / self._scale
        side = np.where(duals > 0, self._low[self._rows], self._high[self._rows])
        duals[np.isinf(side)] = 0.0
        v, self._duals = self._origin.copy(), np.zeros(len(self._high))
        v[self._part[real]] += values[real]
        self._v, self._duals[self._rows] = self._elimination.completed(v), duals
        self._reduced = self._cost - self._elimination.reduced(self._duals @ self._matrix)
        best = np.where(self._reduced > 0, milp.low, milp.high)
        best[self._integers] = np.where(self._reduced[self._integers] > 0, low, high)
        gains = self._reduced * (self._v - np.where(np.isinf(best), self._v, best))
        short = np.where(duals == 0, 0.0, side - (self._matrix @ self._v)[self._rows])
        bound = milp.value(self._v) + duals @ short - gains.sum()
        sound = np.abs(self._reduced[np.isinf(best)]).max(initial=0.0) * self._scale <= _UNBOUNDED
        self._bound = float(bound) if sound else -inf
        return float(bound), gains * self._resting, bool((values[~real] > FEASIBLE).any())

    def _excess(self) -> Floats:
        sums = self._matrix @ self._v
        return np.maximum(self._low - sums, sums - self._high)

    def _take_broken_rows(self) -> bool:
        excess = self._excess()
        excess[self._rows] = 0.0
        worst = np.argsort(-excess, kind="stable")[: min(_ROWS_A_ROUND, np.sum(excess > _BROKEN))]
        self._take_rows(worst)
        return len(worst) > 0

    def _take_rows(self, rows: Ints) -> None:
        if not len(rows):
            return
        whole, real = self._matrix[rows], np.flatnonzero(self._part >= 0)
        dense, given = self._elimination.condensed(whole, self._part[real]), whole @ self._origin
        matrix = sp.csr_array((dense.data, real[dense.indices], dense.indptr), (len(rows), len(self._part)))
        low, high = self._low[rows] - given, self._high[rows] - given
        self._add_rows(matrix, low, high)
        first, self._rows = len(self._rows), np.append(self._rows, rows)
        soft = (abs(whole) @ (self._may_rest | ~self._kept) > 0) & (not self._stiff)
        for sign, side in ((1.0, low), (-1.0, high)):
            ones = np.ones(len(at := np.flatnonzero(soft & np.isfinite(side))))
            columns = sp.csc_array(
                (sign * ones, (first + at, np.arange(len(at)))), (len(self._rows), len(at))
            )
            self._add_columns(columns, self._penalty * ones, 0 * ones, inf * ones, np.full(len(at), -1))

    def _take_columns(self, columns: Ints) -> None:
        if len(columns):
            matrix = sp.csc_array(self._elimination.condensed(self._matrix[self._rows], columns))
            low, high = (side[columns] - self._origin[columns] for side in (self._milp.low, self._milp.high))
            self._add_columns(matrix, self._cost[columns], low, high, columns)
            self._resting[columns] = False

    def _add_columns(
        self, matrix: sp.csc_array, cost: Floats, low: Floats, high: Floats, names: Ints
    ) -> None:
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        self._lp.addCols(len(cost), cost * self._scale, low, high, *entries)
        self._part = np.append(self._part, names)

    def _stiffen(self) -> None:
        """Stretching is cheaper than any cure, or there is none: only the whole can tell."""
        if self._stiff:
            raise NumericalTrouble
        self._stiff, soft = True, np.flatnonzero(self._part < 0).astype(np.int32)
        self._lp.changeColsBounds(len(soft), soft, 0.0 * soft, 0.0 * soft)
        self._take_columns(np.flatnonzero(self._resting))

    def _resting_statuses(self) -> Ints:
        up = (self._part >= 0) & (self._origin > self._milp.low)[self._part]
        return np.where(up, _UPPER, _LOWER)


def _with_implied_bounds(milp: Milp, among: Bools) -> Milp:
    """For the columns that lack one: from the upper limits in which all others are integers."""
    others = abs(milp.matrix).sign() @ (1.0 * ~milp.integer)
    rows = milp.inequalities(others == 1)
    terms = rows.matrix.tocoo()
    row, column, factor = (part[terms.data != 0] for part in (terms.row, terms.col, terms.data))
    least = factor * np.where(factor > 0, milp.low[column], milp.high[column])
    given = np.bincount(row, np.where(milp.integer[column], least, 0.0), len(rows.high))
    end, low, high = (rows.high - given)[row] / factor, milp.low.copy(), milp.high.copy()
    wanted = (among & np.isinf(high - low))[column]
    np.maximum.at(low, column[wanted & (factor < 0)], end[wanted & (factor < 0)])
    np.minimum.at(high, column[wanted & (factor > 0)], end[wanted & (factor > 0)])
    return replace(milp, low=np.minimum(low, high), high=high)
