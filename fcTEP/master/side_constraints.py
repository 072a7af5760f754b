"""Constraints on the purchases that come from outside the formulation: a user's, or a strategy's.

They are compiled once, to rows that any model can take on and that can go to another process.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools, Floats, Ints
from ..base.graph import islands
from ..solvers.milp import Milp
from .compiler import Compiled
from .constraints.purchases import Purchases

_ROUND_OFF = 1e-12  # of a row's terms


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """The columns of `milp` are each year's x in turn, and then variables of the constraints' own."""

    milp: Milp
    years: int
    items: int

    @classmethod
    def of(
        cls, x: Purchases, groups: Iterable[Sequence[cp.Constraint]], check: Callable[[], None] = lambda: None
    ) -> "SideConstraints | None":
        """None if there are none. A variable other than x may stand in only one group."""
        given = [group for group in groups if len(group)]
        if not given:
            return None
        compiled = Compiled([*(cp.sum(variable) for variable in x.values() if variable.size), *given], check)
        milp, first = compiled.milp, np.concatenate([compiled.columns(variable) for variable in x.values()])
        order = np.concatenate([first, np.setdiff1d(np.arange(len(milp.cost)), first)])
        matrix, integer = sp.csr_array(milp.matrix[:, order]), milp.integer[order]
        by_row, unit = _scales(abs(matrix), len(first), integer)
        rows = sp.csr_array(sp.diags_array(by_row) @ matrix @ sp.diags_array(unit))
        rows.sort_indices()
        bounds = (
            by_row * milp.row_low,
            by_row * milp.row_high,
            milp.low[order] / unit,
            milp.high[order] / unit,
        )
        return cls(Milp(0 * milp.cost, 0.0, rows, *bounds, integer), len(x), len(first) // len(x))

    @property
    def solvable(self) -> bool:
        """Whether a solver would take none of the numbers for infinite, and none that matters for zero."""
        milp, sizes = self.milp, np.abs(self.milp.matrix.data)
        visible = (sizes > 1e-8) | (milp.matrix.indices < self._split)
        return bool(
            np.all(visible & (sizes < 1e12)) and np.all((milp.row_high > -1e19) & (milp.row_low < 1e19))
        )

    @property
    def spans_years(self) -> bool:
        return bool((self._years_of_rows.sum(axis=1) > 1).any())

    @property
    def has_variables(self) -> bool:
        return len(self.milp.cost) > self._split

    def added_to(self, milp: Milp, x_columns: Mapping[int, Ints]) -> Milp:
        """A problem with the rows that involve only its years. Its own columns stay where they are."""
        rows, count = self._rows_within(x_columns), len(milp.cost)
        matrix = self.milp.matrix[rows]
        own = np.unique(matrix.indices[matrix.indices >= self._split])
        place = np.zeros(len(self.milp.cost), dtype=np.int32)
        place[own] = count + np.arange(len(own))
        for year, columns in x_columns.items():
            place[(year - 1) * self.items : year * self.items] = columns
        wider = [
            sp.csr_array((part.data, indices, part.indptr), shape=(part.shape[0], count + len(own)))
            for part, indices in ((milp.matrix, milp.matrix.indices), (matrix, place[matrix.indices]))
        ]
        taken = dict.fromkeys(("cost", "low", "high", "integer"), own) | dict.fromkeys(
            ("row_low", "row_high"), rows
        )
        joined = {
            name: np.append(getattr(milp, name), getattr(self.milp, name)[at]) for name, at in taken.items()
        }
        return replace(milp, matrix=sp.vstack(wider, format="csr"), **joined)  # type: ignore[arg-type]

    def against(self, states: Mapping[int, Bools]) -> "SideConstraints | None":
        """A row of ones against the first row on x alone that these years' states break. None if none does.

        A solver lets a row pass by a tolerance, which on a row in money is money. It cannot miss this one.
        """
        x, rows = self._point(states), self._rows_within(states)
        rows = rows[np.diff(self.milp.matrix[rows][:, self._split :].indptr) == 0]
        matrix, low, high = self.milp.matrix[rows], self.milp.row_low[rows], self.milp.row_high[rows]
        value, slack = matrix @ x, _ROUND_OFF * (abs(matrix) @ x + np.abs(high))
        side = 1.0 * (value > high + slack) - (value < low - slack)
        if not side.any():
            return None
        row = (side[side != 0][0] * matrix[np.flatnonzero(side)[:1]]).toarray()[0]
        return self._no_good(np.sign(row) * ((row > 0) == x))  # one of these terms has to change

    def with_x(self, states: Mapping[int, Bools]) -> Milp:
        """The problem of finding values for the constraints' own variables, with a tolerance of round-off."""
        milp, rows, x = self.milp, self._rows_within(states), self._point(states)[: self._split] > 0
        kept = replace(
            milp, matrix=milp.matrix[rows], row_low=milp.row_low[rows], row_high=milp.row_high[rows]
        )
        return replace(kept.within(np.arange(self._split), x, x), tolerance=1e-9)

    def other_than(self, states: Mapping[int, Bools]) -> "SideConstraints":
        """A row against all that agrees with these states in what the constraints involve."""
        involved = np.isin(
            np.arange(len(self.milp.cost)), self.milp.matrix[self._rows_within(states)].indices
        )
        return self._no_good((2 * self._point(states) - 1) * involved)

    def _no_good(self, signs: Floats) -> "SideConstraints":
        ones, zero = signs[None, : self._split], np.zeros(self._split)
        most = np.array([np.sum(ones > 0) - 1.0])
        return replace(
            self, milp=Milp(zero, 0.0, sp.csr_array(ones), most - np.inf, most, zero, zero + 1, zero == 0)
        )

    def _point(self, states: Mapping[int, Bools]) -> Floats:
        x = np.zeros(len(self.milp.cost))
        for year, state in states.items():
            x[(year - 1) * self.items : year * self.items] = state
        return x

    @property
    def _split(self) -> int:
        return self.years * self.items

    def _rows_within(self, years: Iterable[int]) -> Ints:
        outside = ~np.isin(np.arange(1, self.years + 1), list(years))
        return np.flatnonzero(~self._years_of_rows[:, outside].any(axis=1))

    @cached_property
    def _years_of_rows(self) -> Bools:
        """By row and year: whether the row involves that year's x, itself or through other variables."""
        entries, (rows, columns) = self.milp.matrix.tocoo(), self.milp.matrix.shape
        own = entries.col >= self._split
        part = islands(rows + columns, entries.row[own], rows + entries.col[own])
        involved = np.zeros((rows + columns, self.years), dtype=bool)
        involved[part[entries.row[~own]], entries.col[~own] // max(self.items, 1)] = True
        return involved[part[:rows]]


def _scales(sizes: sp.csr_array, x_columns: int, integer: Bools) -> tuple[Floats, Floats]:
    """Factors for the rows, and units for the columns, that bring money to the size that solvers expect.

    x keeps its unit. It sets the factors of its rows, they set the units of their other variables, and so on.
    """

    def inverse(greatest: Floats) -> Floats:  # a power of two changes no digit
        exponent = np.floor(np.log2(greatest))
        return 2.0 ** -np.where(np.abs(exponent) > 13, exponent, 0)

    entries = sizes.tocoo()
    by_row, unit = np.zeros(sizes.shape[0]), 1.0 * (np.arange(sizes.shape[1]) < x_columns)
    while True:
        greatest = np.zeros(len(by_row))
        np.maximum.at(greatest, entries.row, entries.data * unit[entries.col])
        if not (new := (by_row == 0) & (greatest > 0)).any():
            return np.where(by_row == 0, 1.0, by_row), np.where(unit == 0, 1.0, unit)
        by_row[new], greatest = inverse(greatest[new]), np.zeros(len(unit))
        np.maximum.at(greatest, entries.col, entries.data * by_row[entries.row])
        new = (unit == 0) & (greatest > 0)
        unit[new] = np.where(integer[new], 1.0, inverse(greatest[new]))
