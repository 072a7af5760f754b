"""The master problem on one page: Eq. 1–3 and 32–40 in CVXPY. docs/model.md has it as equations."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import cvxpy as cp
import numpy as np

from ..base.arrays import Bools
from ..study import Investments, Study
from .constraints.dispatch import Dispatch, Named, Period, in_each
from .costs import operation_discount, rent

Carrier = Callable[[Period, cp.Expression, cp.Expression], Iterable[Named]]
"""The load flow's constraints in a period, from the buses' injections and the state, by block."""


@dataclass(frozen=True, eq=False)
class Formulation:
    x: Mapping[int, cp.Expression]  # by year: what is in place
    dispatches: list[Dispatch]
    costs: list[tuple[int, cp.Expression]]  # the terms of Eq. 1, each with its year
    constraints: dict[str, list[cp.Constraint]]  # by the name of their group


def formulate(
    study: Study, years: Sequence[int], periods: Sequence[Period], carry: Carrier, state: Bools | None = None
) -> Formulation:
    """The model of these years. With a `state`, nothing is bought and only its operation is left."""
    items = study.investments
    dispatches = [Dispatch(study, period) for period in periods]
    costs = [(d.period.year, operation_discount(study, d.period.year) * d.cost) for d in dispatches]  # Eq. 1
    named: list[Named] = []
    x = {year: cp.Variable(len(items), boolean=True, name=f"x[year {year}]") for year in years}
    if state is None and len(items):
        rents = rent(study)
        costs += [(year, rents[year - 1] @ x[year]) for year in years]  # Eq. 1
        named += [("purchases stay", x[before] <= x[after]) for before, after in pairwise(years)]  # Eq. 39
        named += [("purchase rules", rule) for year in years for rule in _purchase_rules(items, x[year])]

    for dispatch in dispatches:
        period, count = dispatch.period, len(dispatch.period.blocks)
        if state is None and len(items):
            in_place = x[period.year][:, None] @ np.ones((1, count))
        else:
            in_place = cp.Constant(in_each(np.zeros(0) if state is None else state.astype(float), count))
        named += dispatch.constraints(in_place)  # Eq. 35
        named += carry(period, dispatch.injection, in_place)  # Eq. 32–34 and 36–38

    groups = defaultdict(list)
    for name, constraint in named:
        if constraint.size:
            groups[name].append(constraint)
    return Formulation(x, dispatches, costs, dict(groups))


def _purchase_rules(items: Investments, x: cp.Variable) -> Iterator[cp.Constraint]:
    """Identical circuits in order, groups together, alternatives apart.

    Eq. 40 needs no row: a circuit has one variable here, where the paper has one at each end.
    """
    yield x[items.implies[:, 0]] <= x[items.implies[:, 1]]
    if items.exclusive:
        yield items.exclusions @ x <= 1
