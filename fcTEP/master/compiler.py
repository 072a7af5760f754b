"""From CVXPY expressions to a `Milp`. All use of CVXPY's internals in the model is here.

CVXPY cannot be interrupted, so a problem is compiled in pieces, and the pieces are put together.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import TypeAlias

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..base.arrays import Ints
from ..solvers.milp import Milp

Term: TypeAlias = cp.Expression | Sequence[cp.Constraint]
"""A part of the objective, or constraints that stay in one piece."""

_PIECE_ENTRIES = 1_000_000  # about a second's work


class Compiled:
    """The sum of the expressions is minimised. `check` is called between pieces, and may raise."""

    def __init__(self, terms: Iterable[Term], check: Callable[[], None] = lambda: None) -> None:
        _require_known_internals()
        self._first: dict[int, int] = {}  # each variable's first column, by its id
        self._count = 0
        pieces = []
        for piece in _pieces(terms):
            check()
            pieces.append(self._compile(piece))
        self.milp = self._assemble(pieces)

    def columns(self, variable: cp.Variable) -> Ints:
        """The column of each entry."""
        first = self._first[variable.id] if variable.size else 0
        return first + np.arange(variable.size).reshape(variable.shape, order="F")

    def _compile(self, terms: list[Term]) -> tuple[Milp, Ints]:
        """One piece, and where its columns stand in the whole."""
        milp, first = _problem_data(terms)
        columns = np.empty(len(milp.cost), dtype=np.int64)
        starts = sorted(first.items(), key=lambda entry: entry[1])
        for (key, start), end in zip(
            starts, [start for _, start in starts[1:]] + [len(columns)], strict=True
        ):
            if end > start:
                if key not in self._first:
                    self._first[key], self._count = self._count, self._count + end - start
                columns[start:end] = self._first[key] + np.arange(end - start)
        return milp, columns

    def _assemble(self, pieces: list[tuple[Milp, Ints]]) -> Milp:
        cost, low, high = np.zeros((3, self._count))
        integer, rows = np.zeros(self._count, dtype=bool), []
        for milp, columns in pieces:
            cost[columns] += milp.cost
            low[columns], high[columns], integer[columns] = milp.low, milp.high, milp.integer
            entries = milp.matrix.data, columns[milp.matrix.indices].astype(np.int32), milp.matrix.indptr
            rows.append(sp.csr_array(entries, shape=(milp.matrix.shape[0], self._count)))
        matrix = sp.vstack(rows, format="csr")
        matrix.sort_indices()
        row_low, row_high = (
            np.concatenate([getattr(m, side) for m, _ in pieces]) for side in ("row_low", "row_high")
        )
        return Milp(
            cost, sum(milp.offset for milp, _ in pieces), matrix, row_low, row_high, low, high, integer
        )


def _pieces(terms: Iterable[Term]) -> Iterator[list[Term]]:
    piece: list[Term] = []
    entries = 0
    for term in terms:
        if entries > _PIECE_ENTRIES:
            yield piece
            piece, entries = [], 0
        piece.append(term)
        entries += sum(map(_entries, [term] if isinstance(term, cp.Expression) else term))
    yield piece


def _entries(part: cp.Expression | cp.Constraint) -> int:
    """Roughly the work to compile it. A sparse matrix is applied to each block."""
    blocks = part.shape[1] if len(part.shape) == 2 else 1
    values = [constant.value for constant in part.constants()]
    return int(3000 + sum(value.nnz * blocks if sp.issparse(value) else value.size for value in values))


def _problem_data(terms: list[Term]) -> tuple[Milp, dict[int, int]]:
    """The arrays of one piece, and each variable's first column in them."""
    costs = [term for term in terms if isinstance(term, cp.Expression)]
    constraints = [c for term in terms if not isinstance(term, cp.Expression) for c in term if c.size]
    problem = cp.Problem(cp.Minimize(sum(costs)), constraints)
    if not any(variable.size for variable in problem.variables()):  # CVXPY makes no data without one
        problem = cp.Problem(cp.Minimize(sum(costs) + cp.Variable(bounds=[0, 0])), constraints)
    data, _, inverse = problem.get_problem_data(cp.HIGHS, canon_backend=cp.CPP_CANON_BACKEND)
    count = len(data["c"])
    low, high = (
        np.full(count, default) if data[key] is None else np.array(data[key], dtype=float)
        for key, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    booleans = np.array(data["bool_vars_idx"], dtype=np.int64)
    low[booleans], high[booleans] = np.maximum(low[booleans], 0.0), np.minimum(high[booleans], 1.0)
    integer = np.isin(np.arange(count), [*booleans, *data["int_vars_idx"]])
    row_low = np.where(np.arange(len(data["b"])) < data["dims"].zero, data["b"], -np.inf)
    matrix = sp.csr_array(data["A"])
    matrix.eliminate_zeros()
    milp = Milp(data["c"], float(inverse[-1]["offset"]), matrix, row_low, data["b"], low, high, integer)
    return milp, data["param_prob"].var_id_to_col


@cache
def _require_known_internals() -> None:
    """Compile a problem whose arrays are known, so that a change in CVXPY cannot go unseen."""
    v, x = cp.Variable((2, 2), bounds=[-1, np.array([[2, 3], [4, 5]])]), cp.Variable(1, boolean=True)
    try:
        milp, first = _problem_data([6 * v[0, 1] + 7, [v[1, 0] <= 8 * x[0] + 9, v[1, 1] == 1]])
        columns = [*(first[v.id] + np.arange(4)), first[x.id]]
        found = [values[..., columns].tolist() for values in (milp.cost, milp.low, milp.high, milp.integer)]
        found += [milp.offset, milp.matrix[[1]][:, columns].toarray().tolist(), milp.row_high.tolist()]
        found += [milp.row_low.tolist()]
    except (LookupError, AttributeError, TypeError, ValueError):
        found = []
    by_column = [[0, 0, 6, 0, 0], [-1, -1, -1, -1, 0], [2, 4, 3, 5, 1], [0, 0, 0, 0, 1]]
    if found != [*by_column, 7, [[0, 1, 0, 0, -8]], [1, 9], [1, -np.inf]]:
        raise RuntimeError(
            f"CVXPY {cp.__version__} lays out its problem data in a way that this fcTEP does not know. "
            "Install fcTEP again with pip, which picks a version that it does know."
        )
