"""Hand a job to its solver: HiGHS in this process, any other in a process of its own."""

import time
from contextlib import suppress
from dataclasses import replace

from ..study import InputError, Problem
from . import highs, lp_tree, other_solvers
from .installed import PACKAGES, installed
from .milp import Job, Outcome, Watcher
from .scaling import solve_scaled

HIGHS = "HIGHS"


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


def _solve(job: Job, watcher: Watcher | None) -> Outcome:
    if job.solver != HIGHS or not len(job.milp.cost):  # HiGHS has no answer where there are no columns
        return other_solvers.solve(job, watcher)
    started = time.perf_counter()
    if lp_tree.suits(job.milp):
        with suppress(lp_tree.NumericalTrouble):
            return lp_tree.solve(job, watcher)
    return highs.solve(replace(job, seconds=max(job.seconds - (time.perf_counter() - started), 0.0)), watcher)
