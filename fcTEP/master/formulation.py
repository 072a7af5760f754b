"""The master problem on one page: Eq. 1–3 and 32–40 in CVXPY. docs/model.md has it as equations."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ..base.arrays import Bools
from ..study import Study
from .constraints.dispatch import Dispatch, Named, Period, in_each
from .constraints.purchases import Purchases, budgets, purchase_rules, purchases_stay
from .costs import operation_discount, rent

Carrier = Callable[[Period, cp.Expression, cp.Expression], Iterable[Named]]
"""The load flow's constraints in a period, from the buses' injections and the state, by block."""


@dataclass(frozen=True, eq=False)
class Formulation:
    x: Purchases
    dispatches: list[Dispatch]
    costs: list[tuple[int, cp.Expression]]  # the terms of Eq. 1, each with its year
    constraints: dict[str, list[cp.Constraint]]  # by the name of their group


def formulate(
    study: Study, x: Purchases, periods: Sequence[Period], load_flow: Carrier, state: Bools | None = None
) -> Formulation:
    """The model of x's years. With a `state`, nothing is bought and only its operation is left."""
    buying = state is None and len(study.investments) > 0

    # Variables: x by year; and by period `output`, `on`, `shed` and `transfer`, then flows and angles.
    dispatches = [Dispatch(study, period) for period in periods]

    # Eq. 1: discounted operation (Eq. 2 and 3), and investment less salvage as a rent on what is in place.
    costs = [(d.period.year, operation_discount(study, d.period.year) * d.cost) for d in dispatches]
    costs += [(year, rents @ x[year]) for year, rents in enumerate(rent(study), 1) if buying and year in x]

    constraints: list[Named] = []
    if buying:
        constraints += purchases_stay(x)  # Eq. 39
        constraints += purchase_rules(study, x)  # Eq. 40
        constraints += budgets(study, x)
    for dispatch in dispatches:
        period, blocks = dispatch.period, len(dispatch.period.blocks)
        if buying:
            in_place = x[period.year][:, None] @ np.ones((1, blocks))
        else:
            in_place = cp.Constant(in_each(np.zeros(0) if state is None else state.astype(float), blocks))
        # "generator limits" (Eq. 35), "cost segments" and "dc links"
        constraints += dispatch.constraints(in_place)
        # "power balance" (Eq. 34), "load flow" (Eq. 32 and 33), "ratings" (Eq. 36 and 37),
        # "angle limits" (Eq. 38), and all of those again as "outages"
        constraints += load_flow(period, dispatch.injection, in_place)

    groups = defaultdict(list)
    for name, constraint in constraints:
        if constraint.size:
            groups[name].append(constraint)
    return Formulation(x, dispatches, costs, dict(groups))
