"""The master problem for some of a study's years: Eq. 1–3 and 32–40 in CVXPY, compiled once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..study import Cut, Investments, Study
from ..study.arrays import Floats, Ints
from .costs import operation_discount, rent
from .dispatch import Dispatch, dispatch, injection
from .milp import Milp
from .modes import INTACT
from .network import Network
from .operating import Operating

Extra = Callable[[cp.Variable, int], Iterable[cp.Constraint]]
"""Further constraints on one year's x, such as a strategy's."""


class Watch(NamedTuple):
    """A rating that is in the model, in every year, because some solution broke it."""

    block: int
    lost: int  # a corridor, or INTACT
    corridor: int | None  # None in the angle form, which rates every corridor


@dataclass(frozen=True, eq=False)
class _Year:
    """Where one year stands among the columns."""

    x: Ints
    output: Ints  # by block
    shed: Ints
    transfer: Ints
    priced: Ints  # every column that this year's cost depends on
    constant_cost: float


class Model:
    def __init__(
        self,
        study: Study,
        years: Sequence[int],
        watched: frozenset[Watch],
        network: Callable[[int], Network],
        extra: Extra,
    ) -> None:
        self.years, self.watched = tuple(years), watched
        x = {year: cp.Variable(len(study.investments), boolean=True) for year in years}
        dispatches = {
            year: [dispatch(study, year, block, x[year]) for block in study.blocks] for year in years
        }
        costs = {year: _year_cost(study, year, x[year], dispatches[year]) for year in years}

        constraints = [x[before] <= x[after] for before, after in pairwise(years)]  # Eq. 39
        for year in years:
            constraints += _purchase_rules(study.investments, x[year])
            constraints += extra(x[year], year)
            for number, (block, d) in enumerate(zip(study.blocks, dispatches[year], strict=True)):
                constraints += d.constraints  # Eq. 35
                power = injection(study, year, block, d.output, d.shed, d.transfer)
                rated = _by_outage(watched, number)
                outages = [(network(lost), rated[lost]) for lost in sorted(rated) if lost != INTACT]
                # Eq. 32–34 and 36–38
                constraints += network(INTACT).constraints(power, x[year], rated[INTACT], outages)

        self.milp, columns = _compile(
            cp.Problem(cp.Minimize(sum(costs.values())), [c for c in constraints if c.size])
        )
        self._years = {
            year: _Year(
                x=columns(x[year]),
                output=np.array([columns(d.output) for d in dispatches[year]]),
                shed=np.array([columns(d.shed) for d in dispatches[year]]),
                transfer=np.array([columns(d.transfer) for d in dispatches[year]]),
                priced=np.concatenate([columns(variable) for variable in costs[year].variables()]),
                constant_cost=_value_at_zero(costs[year]),
            )
            for year in years
        }

    def x_columns(self, year: int) -> Ints:
        return self._years[year].x

    def with_cuts(self, cuts: Sequence[Cut]) -> Milp:
        """The problem with each cut added in each year in which it holds."""
        rows = [(cut, self.x_columns(year)) for year in self.years for cut in cuts if cut.holds_in(year)]
        if not rows:
            return self.milp
        matrix = sp.csr_array(
            (
                np.concatenate([np.array(cut.coefficients, dtype=float) for cut, _ in rows]),
                np.concatenate([columns[list(cut.items)] for cut, columns in rows]),
                np.cumsum([0, *(len(cut.items) for cut, _ in rows)]),
            ),
            shape=(len(rows), len(self.milp.cost)),
        )
        return self.milp.with_rows(matrix, np.array([cut.rhs for cut, _ in rows], dtype=float))

    def read(self, solution: Floats, year: int) -> Operating:
        at = self._years[year]
        cost = float(self.milp.cost[at.priced] @ solution[at.priced]) + at.constant_cost
        return Operating(
            year, solution[at.x], cost, solution[at.output], solution[at.shed], solution[at.transfer]
        )


def _by_outage(watched: frozenset[Watch], block: int) -> dict[int, set[int]]:
    """A block's watched corridors, for the intact network and for each outage in the model."""
    rated: dict[int, set[int]] = {INTACT: set()}
    for watch in watched:
        if watch.block == block:
            rated.setdefault(watch.lost, set()).update(() if watch.corridor is None else (watch.corridor,))
    return rated


def _year_cost(study: Study, year: int, x: cp.Variable, dispatches: list[Dispatch]) -> cp.Expression:
    """One year's share of Eq. 1: discounted operation, and the rent of what is in place."""
    operation = sum(block.hours * d.cost_per_h for block, d in zip(study.blocks, dispatches, strict=True))
    return operation_discount(study, year) * operation + rent(study)[year - 1] @ x


def _purchase_rules(items: Investments, x: cp.Variable) -> list[cp.Constraint]:
    """Identical circuits in order, groups together, alternatives apart.

    Eq. 40 needs no row: a circuit has one variable here, where the paper has one at each end.
    """
    ordered = x[items.implies[:, 0]] <= x[items.implies[:, 1]]
    return [ordered, *(cp.sum(x[members]) <= 1 for members in items.exclusive)]


def _value_at_zero(expression: cp.Expression) -> float:
    for variable in expression.variables():
        variable.save_value(np.zeros(variable.shape))
    return float(expression.value)


def _compile(problem: cp.Problem) -> tuple[Milp, Callable[[cp.Variable], Ints]]:
    """CVXPY's problem data, and the columns that each variable has in it."""
    data, _, inverse = problem.get_problem_data(cp.HIGHS, canon_backend=cp.CPP_CANON_BACKEND)
    count, equalities = len(data["c"]), data["dims"].zero
    low = (
        np.full(count, -np.inf)
        if data["lower_bounds"] is None
        else np.array(data["lower_bounds"], dtype=float)
    )
    high = (
        np.full(count, np.inf)
        if data["upper_bounds"] is None
        else np.array(data["upper_bounds"], dtype=float)
    )
    booleans = np.array(data["bool_vars_idx"], dtype=np.int64)
    low[booleans], high[booleans] = np.maximum(low[booleans], 0.0), np.minimum(high[booleans], 1.0)
    integer = np.isin(np.arange(count), [*booleans, *data["int_vars_idx"]])
    row_low = np.where(np.arange(len(data["b"])) < equalities, data["b"], -np.inf)
    matrix = sp.csr_array(data["A"])
    matrix.eliminate_zeros()
    milp = Milp(data["c"], float(inverse[-1]["offset"]), matrix, row_low, data["b"], low, high, integer)
    first_column = data["param_prob"].var_id_to_col

    def columns(variable: cp.Variable) -> Ints:
        return np.arange(variable.size) + (first_column[variable.id] if variable.size else 0)

    return milp, columns
