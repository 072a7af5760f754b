"""The constraints on what is bought: Eq. 39, the study's rules of purchase, and its budgets."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import cvxpy as cp
import numpy as np

from ...base.arrays import Bools
from ...study import Study
from .dispatch import Named

Purchases = Mapping[int, cp.Variable]
"""x by year: what is in place."""


def purchase_variables(study: Study, years: Iterable[int]) -> Purchases:
    return {year: cp.Variable(len(study.investments), boolean=True, name=f"x[year {year}]") for year in years}


def allowed(study: Study) -> tuple[Bools, Bools]:
    """The least and the greatest schedule that forced, forbidden and late purchases leave."""
    items, years = study.investments, np.arange(1, study.years + 1)[:, None]
    return years >= items.due_year, years >= items.earliest_year


def purchases_stay(x: Purchases) -> Iterator[Named]:
    """Eq. 39."""
    for before, after in pairwise(x):
        yield "purchases stay", x[before] <= x[after]


def purchase_rules(study: Study, x: Purchases) -> Iterator[Named]:
    """Identical circuits in order, groups together, alternatives apart, and each purchase in its time.

    Eq. 40 needs no row: a circuit has one variable here, where the paper has one at each end.
    """
    items, (least, most) = study.investments, allowed(study)
    for year, in_place in x.items():
        if len(items.implies):
            yield "purchase rules", in_place[items.implies[:, 0]] <= in_place[items.implies[:, 1]]
        if items.exclusive:
            yield "purchase rules", items.exclusions @ in_place <= 1
        if len(bound := np.flatnonzero(least[year - 1] | ~most[year - 1])):
            yield "purchase rules", in_place[bound] == least[year - 1, bound]


def budgets(study: Study, x: Purchases) -> Iterator[Named]:
    """A model that lacks the year before can only cap what all years so far have bought."""
    cost, limits = study.investments.cost, study.investment
    if not cost.any():
        return
    unit = 2.0 ** np.floor(np.log2(cost.max()))  # a power of two changes no digit
    for year in x:
        spent = cost / unit @ x[year]
        if limits.budget is not None and year == max(x):
            yield "budget", spent <= limits.budget / unit
        if limits.budget_per_year is not None:
            new, years = (spent - cost / unit @ x[year - 1], 1) if year - 1 in x else (spent, year)
            yield "budget per year", new <= years * limits.budget_per_year / unit
