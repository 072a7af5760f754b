"""Hand a job to its solver: HiGHS in this process, any other in a process of its own."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..base.errors import InputError, Problem
from ..runtime.clock import Clock
from . import highs, lp_tree, other_solvers
from .installed import PACKAGES, installed
from .milp import Job, Milp, Outcome, Watcher
from .scaling import solve_scaled

HIGHS = "HIGHS"

_TRIFLE = 1e-4  # per unit: HiGHS's tolerance on an integer, times a large big-M


def solver_named(name: str) -> str:
    """CVXPY's spelling of an installed MILP solver."""
    solver = name.upper()
    if not installed(solver):
        cure = f"Choose from {', '.join(sorted(filter(installed, PACKAGES)))}"
        cure += f", or install the package {PACKAGES[solver]}" if solver in PACKAGES else ""
        raise InputError(Problem(f"{name!r} is not an installed solver for integer problems", cure))
    return solver


def solve(job: Job, watcher: Watcher | None = None) -> Outcome:
    """A watcher can stop any solver, but only HiGHS tells it of bounds and solutions on the way."""
    return solve_scaled(job, watcher, _solve)


def suits_own_tree(milp: Milp, solver: str) -> bool:
    return solver == HIGHS and lp_tree.suits(milp)


def solve_in_time(milp: Milp, solver: str, clock: Clock, gap: float = 0.0) -> Outcome:
    return solve(Job(milp, solver, gap, seconds=clock.left), lambda *_: bool(clock.stopped))


def _solve(job: Job, watcher: Watcher | None) -> Outcome:
    if job.solver != HIGHS or not len(job.milp.cost):  # HiGHS has no answer where there are no columns
        return other_solvers.solve(job, watcher)
    started = time.perf_counter()

    def rest() -> Job:
        return replace(job, seconds=max(job.seconds - (time.perf_counter() - started), 0.0))

    if job.start is not None or (lp_tree.is_dense(job.milp) and lp_tree.suits(job.milp)):
        with suppress(lp_tree.NumericalTrouble):
            return lp_tree.solve(job, watcher)
    if job.dive is not None:
        return Outcome(-np.inf, (), False, time.perf_counter() - started)
    if job.start is not None and job.dependent is not None:
        with suppress(lp_tree.NumericalTrouble):
            plain = replace(rest(), dependent=None, start=replace(job.start, basis=None))
            outcome = lp_tree.solve(plain, watcher)
            return replace(outcome, frontier=outcome.frontier and replace(outcome.frontier, basis=None))
    outcome = highs.solve(rest(), watcher)
    if not (doubt := _paid_for_trifles(job.milp, outcome)):
        return outcome
    safe = replace(outcome, bound=outcome.bound - doubt)
    with suppress(lp_tree.NumericalTrouble):
        again = lp_tree.solve(rest(), watcher) if outcome.finished else safe
        solutions = sorted(outcome.solutions + again.solutions, key=lambda v: -job.milp.value(v))
        return Outcome(
            max(safe.bound, again.bound), tuple(solutions), again.finished, time.perf_counter() - started
        )
    return safe


def _paid_for_trifles(milp: Milp, outcome: Outcome) -> float:
    """What the best solution pays for tiny amounts, where that is much.

    A relaxation can avoid them with an x that HiGHS takes for zero. It then closes the node with the dear
    rounding, and never tries x = 1. The plain tree branches on such an x.
    """
    if not (outcome.solutions and milp.choices):
        return 0.0
    best = outcome.solutions[-1]
    amount = np.where(milp.cost > 0, best - milp.low, milp.high - best)
    paid = float(np.abs(milp.cost) @ np.where(amount < _TRIFLE, amount.clip(min=0), 0.0))
    return paid if paid > 1e-6 * abs(milp.value(best)) else 0.0
