"""A formulation as arrays: where its variables stand, its cuts, and its solutions read back."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import reduce
from itertools import count
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools, Floats, Ints
from ..solvers.milp import Milp, Rows
from ..study import Cut
from ..study.operating import Operating, WatchedRating, joined
from .compiler import Compiled, Term
from .flow_cuts import Layout
from .flows.outage_cuts import FlowCut
from .formulation import Formulation

# An x within the tolerance of 0 counts as whole, yet times a big-M it carries power, and shed power is dear.
_TOLERANCE_WITH_SHEDDING = 1e-8
_MOST_BITS = 20  # of a cut's coefficients. Far greater ones drown in round-off, or a solver refuses the row.

_editions = count()


class _Columns(NamedTuple):
    """Where one period's dispatch stands."""

    blocks: Ints
    switched: Ints
    shedding: Ints
    buses: int
    committed: Ints
    output: Ints
    shed: Ints
    transfer: Ints


class CompiledModel:
    def __init__(
        self,
        formulation: Formulation,
        watched: frozenset[WatchedRating],
        state: Bools | None,
        check: Callable[[], None],
    ) -> None:
        self.years, self.watched, self._state = tuple(formulation.x), watched, state
        self.flow_cuts: frozenset[object] = frozenset()  # their keys
        terms: list[Term] = [cost for _, cost in formulation.costs]
        terms += [[constraint] for group in formulation.constraints.values() for constraint in group]
        compiled = Compiled(terms, check)
        self.milp, columns = compiled.milp, compiled.columns
        if any(len(dispatch.shedding) for dispatch in formulation.dispatches):
            self.milp = replace(self.milp, tolerance=_TOLERANCE_WITH_SHEDDING)
        self._x = {year: columns(x) for year, x in formulation.x.items() if state is None}
        self._periods = defaultdict(list)
        for d in formulation.dispatches:
            variables = map(columns, (d.committed, d.output, d.shed, d.transfer))
            at = _Columns(d.period.blocks, d.switched, d.shedding, len(d.study.buses), *variables)
            self._periods[d.period.year].append(at)
        self._networks = defaultdict(list)
        for period in (d.period for d in formulation.dispatches):
            if (angle := period.variables.get(f"angle[{period.label}]")) is not None:
                flow = period.variables[f"flow[{period.label}]"]
                self._networks[period.year].append(np.vstack([columns(angle), columns(flow)]).T)
        dependent = (entry for d in formulation.dispatches for entry in d.period.dependent.values())
        self.dependent = np.concatenate(
            [np.zeros(0, np.int64), *(columns(v)[at].ravel() for v, at in dependent)]
        )
        self._priced = {year: [np.zeros(0, dtype=np.int64)] for year in self.years}
        self._constant_cost = dict.fromkeys(self.years, 0.0)
        for year, cost in formulation.costs:
            self._priced[year] += [columns(variable).ravel() for variable in cost.variables()]
            self._constant_cost[year] += _value_at_zero(cost)
        self.edition = next(_editions)
        named = [*self._x.values(), *(at.committed.ravel() for year in self._periods.values() for at in year)]
        self.integer_layout = np.argsort(np.concatenate(named)).tobytes()

    def x_columns(self, year: int) -> Ints:
        return self._x[year]

    def state_among_integers(self, values: Floats, year: int) -> Bools:
        """From a value for each integer column. Those that constraints have added come last."""
        return values[np.searchsorted(np.flatnonzero(self.milp.integer), self._x[year])] > 0.5

    def layout(self, year: int) -> Layout:
        return Layout(self._x[year], np.vstack(self._networks[year]))

    def with_flow_cuts(self, cuts: Iterable[FlowCut], rows: Iterable[Rows]) -> "CompiledModel":
        """The same edition: its columns stay as they are."""
        model = copy(self)
        model.milp = reduce(Milp.with_rows, rows, self.milp)
        model.flow_cuts = self.flow_cuts.union(cut.key for cut in cuts)
        return model

    def committed(self, on: Bools) -> Milp:
        """The problem with each generator on or off as given, by block."""
        periods = [at for year in self._periods.values() for at in year]
        fixed = np.concatenate([on[np.ix_(at.switched, at.blocks)].ravel() for at in periods])
        return self.milp.within(np.concatenate([at.committed.ravel() for at in periods]), fixed, fixed)

    def with_cuts(self, cuts: Sequence[Cut]) -> Milp:
        return self.milp.with_rows(self.cut_rows(cuts, len(self.milp.cost))) if cuts else self.milp

    def cut_rows(self, cuts: Sequence[Cut], width: int) -> Rows:
        """Each cut in each year in which it holds, for a problem of so many columns."""
        rows = [(cut, self.x_columns(year)) for year in self.years for cut in cuts if cut.holds_in(year)]
        if not rows:
            return Rows.none(width)
        values = np.concatenate([np.array(cut.coefficients, dtype=float) for cut, _ in rows])
        places = np.concatenate([columns[list(cut.items)] for cut, columns in rows])
        starts = np.cumsum([0, *(len(cut.items) for cut, _ in rows)])
        greatest = np.array([max(map(abs, cut.coefficients), default=0.0) for cut, _ in rows])
        shrunk = 2.0 ** np.minimum(_MOST_BITS - np.frexp(greatest)[1], 0)  # a power of two changes no digit
        values *= shrunk.repeat(np.diff(starts))
        matrix = sp.csr_array((values, places, starts), shape=(len(rows), width))
        return Rows(matrix, shrunk * [cut.rhs for cut, _ in rows])

    def read(self, solution: Floats, year: int) -> Operating:
        x = solution[self._x[year]] if self._state is None else self._state.astype(float)
        priced = np.concatenate(self._priced[year])
        cost = float(self.milp.cost[priced] @ solution[priced]) + self._constant_cost[year]
        parts: list[Operating] = []
        for at in self._periods[year]:
            on, shed = np.ones(at.output.shape, dtype=bool), np.zeros((at.buses, len(at.blocks)))
            on[at.switched], shed[at.shedding] = solution[at.committed] > 0.5, solution[at.shed]
            share = 0.0 if parts else cost
            parts.append(
                Operating(year, x, share, at.blocks, on, solution[at.output], shed, solution[at.transfer])
            )
        return joined(parts)


def _value_at_zero(expression: cp.Expression) -> float:
    for variable in expression.variables():
        variable.save_value(np.zeros(variable.shape))
    return float(expression.value)
