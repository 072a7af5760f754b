"""Costs in a unit that solvers can work in, whatever the currency and however far apart the prices are.

Solvers' tolerances are absolute, so the unit must be small beside the optimum. A price that is too great for
that unit, as that of unserved load may be, is capped. The capped problem is a relaxation, so its bound holds;
and if its solution does not pay the capped price, that solution is the answer. Neither the optimum nor what
it pays is known beforehand, so each answer is checked, and solved again in another unit if need be.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from ..base.arrays import Floats
from .milp import Job, Milp, Outcome, Watcher

_LEAST_TOTAL = 1e3  # units. A solver's tolerance of 1e-6 is then round-off.
_GREATEST_PRICE = 1e8  # units. Beyond it, round-off in the duals reaches the solver's tolerance.
_RESOLUTION = 1e-4  # units: what a bound gives up where the total is too small for the unit
_NOISE = 1e-9  # a value this near its bound is at it: the rest, times a great price, would be money
_ROUNDS = 4


def solve_scaled(
    job: Job, watcher: Watcher | None, solve: Callable[[Job, Watcher | None], Outcome]
) -> Outcome:
    milp = job.milp
    prices = np.abs(milp.cost[(milp.cost != 0) & (milp.low < milp.high)])
    least = float(prices.min()) if len(prices) else inf
    unit = milp.unit or (float(np.quantile(prices, 0.25)) / _LEAST_TOTAL if len(prices) else 1.0)
    bound, solutions, seconds, too_small = -inf, list[Floats](), 0.0, 0.0
    for _ in range(_ROUNDS):
        unit = 2.0 ** np.floor(np.log2(unit))  # a power of two changes no digit
        capped = _capped(milp, unit)
        left = max(job.seconds - seconds, 0.0)
        outcome = solve(replace(job, milp=capped, seconds=left), watcher and _guarded(watcher, milp, unit))
        found = [_cleaned(milp, solution) for solution in outcome.solutions]
        solutions = sorted(solutions + found, key=lambda v: -milp.value(v))
        seconds += outcome.seconds

        best = milp.value(solutions[-1]) if solutions else inf
        total = _gross(capped, found[-1]) if found else abs(outcome.bound)
        fine = max(total, least) / _LEAST_TOTAL
        bound = max(bound, outcome.bound - _RESOLUTION * unit * (unit > fine))
        saved = (milp.cost - capped.cost) * (found[-1] - _rest(milp) if found else 0.0)  # by the caps
        paid = np.abs(milp.cost[saved > 0])
        proved = bound >= min(job.cutoff, best - (job.relative_gap + 1e-10) * abs(best) if solutions else inf)
        # A turn is unfinished by design, and its leaves are kept only if their unit suits.
        if proved or job.dive is not None or not (outcome.finished or job.most_nodes < inf):
            break
        if len(paid):
            too_small, unit = unit, 2 * paid.max() / _GREATEST_PRICE
        elif unit > fine > 2 * too_small:
            unit = max(fine / 100, min(fine, 1e3 * too_small))
        else:
            break
    frontier = outcome.frontier if capped.unit == unit <= fine else None
    return replace(
        outcome, bound=bound, solutions=tuple(solutions), seconds=seconds, unit=unit, frontier=frontier
    )


def _rest(milp: Milp) -> Floats:
    """The bound at which each column costs least; zero if that is infinite."""
    return np.nan_to_num(np.where(milp.cost >= 0, milp.low, milp.high), posinf=0.0, neginf=0.0)


def _capped(milp: Milp, unit: float) -> Milp:
    """A problem in which no solution costs more. What fixed columns cost goes into the offset."""
    most = np.where(np.isinf(np.where(milp.cost >= 0, milp.low, milp.high)), inf, _GREATEST_PRICE * unit)
    cost = np.where(milp.low == milp.high, 0.0, np.clip(milp.cost, -most, most))
    return replace(milp, cost=cost, offset=milp.offset + float((milp.cost - cost) @ _rest(milp)), unit=unit)


def _gross(milp: Milp, solution: Floats) -> float:
    return abs(milp.offset) + float(np.abs(milp.cost) @ np.abs(solution))


def _cleaned(milp: Milp, solution: Floats) -> Floats:
    at_low, at_high = solution < milp.low + _NOISE, solution > milp.high - _NOISE
    return np.where(at_low, milp.low, np.where(at_high, milp.high, solution))


def _guarded(watcher: Watcher, milp: Milp, unit: float) -> Watcher:
    """While a solve runs it is not known whether the unit suits it."""

    def told(bound: float, solution: Floats | None) -> bool:
        sure = bound - _RESOLUTION * unit if isfinite(bound) else bound
        return watcher(sure, None if solution is None else _cleaned(milp, solution))

    return told
