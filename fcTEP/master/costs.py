"""The three terms of Eq. 1, and investment restated as a yearly rent."""

import numpy as np

from ..base.arrays import Bools, Floats
from ..study import Study


def operation_discount(study: Study, year: int) -> float:
    """First term of Eq. 1: a year's operation is paid at its end."""
    return (1 + study.horizon.discount_rate) ** -year if study.horizon else 0.0


def investment(study: Study) -> Floats:
    """Second term of Eq. 1, by year of purchase and item: paid at the start of the year."""
    rate = study.horizon.discount_rate if study.horizon else 0.0
    return np.outer((1 + rate) ** -np.arange(float(study.years)), study.investments.cost)


def salvage(study: Study) -> Floats:
    """Third term of Eq. 1, by year of purchase and item: the share of life left, never below zero."""
    items, last = study.investments, study.years
    if study.horizon is None:
        return np.zeros((1, len(items)))
    years_used = last - np.arange(last)[:, None]
    share_left = np.maximum(1 - years_used / items.life_years, 0.0)
    return items.cost * share_left / (1 + study.horizon.discount_rate) ** last


def rent(study: Study) -> Floats:
    """What having an item in place costs in each year.

    With w_t the net cost of buying in year t and w_(T+1) = 0, Σ w_t·(x_t − x_(t−1)) = Σ (w_t − w_(t+1))·x_t.
    In this form Eq. 1 is a sum over years, and only Eq. 39 ties them together.
    """
    return -np.diff(investment(study) - salvage(study), axis=0, append=0.0)


def purchases(schedule: Bools) -> Floats:
    """x_t − x_(t−1)."""
    return np.diff(schedule.astype(float), axis=0, prepend=0.0)
