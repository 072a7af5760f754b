"""Solve a job with a solver other than HiGHS, by way of a plain form that every one of them accepts."""

import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from . import solver_process
from .backends import INFEASIBLE, Reply, Task
from .milp import Job, Milp, Outcome, Watcher

_TOLERANCE = 1e-7  # by which a row with no terms may fail
_BROKEN = 1e-4  # beyond any solver's tolerance


def solve(job: Job, watcher: Watcher | None = None) -> Outcome:
    started, deadline, scale = time.perf_counter(), time.time() + job.seconds, job.milp.cost_scale
    milp = _plain(job.milp, scale)
    if milp is None:
        reply = INFEASIBLE
    elif not milp.matrix.shape[0]:
        reply = _without_rows(milp)
    else:
        task = Task(job.solver, milp, job.relative_gap, deadline)
        reply = solver_process.ask(task, lambda: watcher is not None and watcher(-np.inf, None))
        if reply.solution is not None and not milp.holds(reply.solution, _BROKEN):
            raise RuntimeError(f"{job.solver} gave a solution that breaks the model. Try the solver HIGHS")
    solutions = () if reply.solution is None else (np.array(reply.solution, dtype=float)[:-1],)
    return Outcome(reply.bound / scale, solutions, reply.finished, time.perf_counter() - started)


def _plain(milp: Milp, scale: float) -> Milp | None:
    """The problem as `Task` describes it. None if a bound or an empty row rules out every solution."""
    low = np.where(milp.integer, np.ceil(milp.low), milp.low)
    high = np.where(milp.integer, np.floor(milp.high), milp.high)
    empty = abs(milp.matrix).sum(axis=1) == 0
    broken = (milp.row_low > _TOLERANCE) | (milp.row_high < -_TOLERANCE)
    if (low > high).any() or (empty & broken).any():
        return None
    equal = ~empty & (milp.row_low == milp.row_high)
    below, above = (~empty & ~equal & np.isfinite(side) for side in (milp.row_high, milp.row_low))
    matrix = sp.vstack([milp.matrix[equal], milp.matrix[below], -milp.matrix[above]], format="csr")
    matrix.resize(matrix.shape[0], len(low) + 1)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    row_high = np.concatenate([milp.row_high[equal], milp.row_high[below], -milp.row_low[above]])
    row_low = np.where(np.arange(len(row_high)) < equal.sum(), row_high, -np.inf)
    # Not every solver takes an offset, yet the gap is a share of the whole. Split in two, it stays moderate.
    root = np.sqrt(abs(milp.offset * scale))
    return replace(
        milp,
        cost=np.append(milp.cost * scale, np.copysign(root, milp.offset)),
        offset=0.0,
        matrix=matrix,
        row_low=row_low,
        row_high=row_high,
        low=np.append(low, root),
        high=np.append(high, root),
        integer=np.append(milp.integer, False),
    )


def _without_rows(milp: Milp) -> Reply:
    free = np.clip(0.0, milp.low, milp.high)
    best = np.select([milp.cost > 0, milp.cost < 0], [milp.low, milp.high], free)
    if not np.isfinite(best).all():
        raise RuntimeError("The cost has no lower limit")
    return Reply(float(milp.cost @ best), best, True)
