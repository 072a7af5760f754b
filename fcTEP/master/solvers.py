"""Hand a job to its solver: HiGHS directly, any other through CVXPY."""

import time
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..study import InputError, Problem
from . import highs, lp_tree
from .milp import Job, Outcome, Watcher

HIGHS = "HIGHS"

# By solver: the keyword that holds its options ("" for none), and its names for the gap and the time limit.
_OPTION_NAMES = {
    "SCIP": ("scip_params", "limits/gap", "limits/time"),
    "SCIPY": ("scipy_options", "mip_rel_gap", "time_limit"),
    "GUROBI": ("", "MIPGap", "TimeLimit"),
    "CPLEX": ("cplex_params", "mip.tolerances.mipgap", "timelimit"),
    "MOSEK": ("mosek_params", "MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
    "COPT": ("", "RelGap", "TimeLimit"),
    "CBC": ("", "allowableFractionGap", "maximumSeconds"),
    "GLPK_MI": ("", "mip_gap", ""),
}
_USUAL_GAP = 1e-4  # assumed of a solver whose options are not known here


def solver_named(name: str) -> str:
    """CVXPY's spelling of an installed MILP solver."""
    from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS

    if name.upper() not in INSTALLED_MI_SOLVERS:
        cure = f"Choose from {', '.join(sorted(INSTALLED_MI_SOLVERS))}, or install it"
        raise InputError(Problem(f"{name!r} is not an installed CVXPY solver for integer problems", cure))
    return name.upper()


def solve(job: Job, watcher: Watcher | None = None) -> Outcome:
    """Only HiGHS reports to a watcher."""
    if job.solver != HIGHS:
        return _solve_by_cvxpy(job)
    started = time.perf_counter()
    if lp_tree.suits(job.milp):
        with suppress(lp_tree.NumericalTrouble):
            return lp_tree.solve(job, watcher)
    return highs.solve(replace(job, seconds=max(job.seconds - (time.perf_counter() - started), 0.0)), watcher)


def _solve_by_cvxpy(job: Job) -> Outcome:
    import cvxpy as cp

    started, milp, scale = time.perf_counter(), job.milp, job.milp.cost_scale
    integers = np.flatnonzero(milp.integer)
    v = cp.Variable(len(milp.cost), integer=(integers,) if len(integers) else False)
    equal = milp.row_low == milp.row_high
    objective = milp.cost * scale @ v
    constraints = [
        milp.matrix[equal] @ v == milp.row_high[equal],
        milp.matrix[~equal] @ v <= milp.row_high[~equal],
        v[np.isfinite(milp.low)] >= milp.low[np.isfinite(milp.low)],
        v[np.isfinite(milp.high)] <= milp.high[np.isfinite(milp.high)],
    ]
    # CVXPY passes on no bound, so the proof rests on the gap that the solver was asked to close.
    gap = job.relative_gap / 2 if job.solver in _OPTION_NAMES else _USUAL_GAP
    problem = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            problem.solve(solver=job.solver, **_options(job, gap))
        except cp.SolverError:
            if time.perf_counter() - started < job.seconds:
                raise
    seconds = time.perf_counter() - started
    in_time = seconds < job.seconds
    if problem.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED) and in_time:
        return Outcome(np.inf, (), True, seconds)
    if v.value is None or not milp.holds(v.value):
        if in_time:
            raise RuntimeError(
                f"{job.solver} ended with the status {problem.status!r} and no usable solution"
            )
        return Outcome(-np.inf, (), False, seconds)
    finished = in_time and problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    value = float(milp.cost @ v.value)
    bound = value - gap * abs(value) * milp.integer.any() + milp.offset if finished else -np.inf
    return Outcome(bound, (v.value,), finished, seconds)


def _options(job: Job, gap: float) -> dict[str, Any]:
    holder, gap_name, time_name = _OPTION_NAMES.get(job.solver, ("", "", ""))
    options = {gap_name: gap} if gap_name and job.milp.integer.any() else {}
    if time_name and np.isfinite(job.seconds):
        options[time_name] = job.seconds
    return {holder: options} if holder else options
