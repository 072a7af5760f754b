"""Solve a compiled master with HiGHS.

CVXPY's own `solve()` offers no progress, no bound and no way to stop, so the problem data that it
compiles goes to highspy directly.
"""

import time
from dataclasses import replace
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from ..base.arrays import Floats
from .milp import Job, Milp, Outcome, Rows, Watcher

# On small trees, as those of most one-year problems are, these extras cost more time than they save.
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "mip_improving_solution_save": True,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
}
# A large tree does pay for finding good plans early, and for care in branching.
_FOR_LARGE_TREES = {
    "mip_heuristic_effort": 0.05,
    "mip_heuristic_run_rins": True,
    "mip_heuristic_run_rens": True,
    "mip_pscost_minreliable": 8,
}
PRIMAL_SIMPLEX = 4
_AFTER_FAILURES: list[dict[str, Any]] = [
    {"presolve": "off", "solver": "simplex", "primal_feasibility_tolerance": 1e-7},
    {"simplex_strategy": PRIMAL_SIMPLEX},  # the dual one gives up where duals grow large on the way
    {"solver": "ipm", "presolve": "on"},  # neither may be able to tell that there is no solution
]
_SMALL_TREE_CHOICES, _SMALL_TREE_NODES = 150, 6000
_SIMPLEX_ROWS = 25_000  # the simplex method's time grows with their square, the barrier method's more slowly
_WIDEST_ROW = 1e6  # largest term over smallest; in a wider row, tolerances swallow the small terms
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0  # HiGHS does not listen during some phases; after this long it is left behind

_Status = highspy.HighsModelStatus
_NOTHING_BELOW_CUTOFF = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)


def solve(job: Job, watcher: Watcher | None = None) -> Outcome:
    """Expect a small tree if there are few choices, and start again if it turns out large."""
    if not job.milp.integer.any() and job.milp.matrix.shape[0] > _SIMPLEX_ROWS:
        return _solve(job, watcher, {"solver": "ipm"})
    if job.milp.choices > _SMALL_TREE_CHOICES:
        return _solve(job, watcher, _FOR_LARGE_TREES)
    first = _solve(job, watcher, {"mip_max_nodes": _SMALL_TREE_NODES})
    if first.finished or first.seconds >= job.seconds or (watcher and watcher(first.bound, None)):
        return first
    best = min(map(job.milp.value, first.solutions), default=np.inf)
    cutoff = min(job.cutoff, best - job.relative_gap * abs(best)) if first.solutions else job.cutoff
    second = _solve(
        replace(job, cutoff=cutoff, seconds=job.seconds - first.seconds), watcher, _FOR_LARGE_TREES
    )
    solutions = sorted(first.solutions + second.solutions, key=lambda v: -float(job.milp.cost @ v))
    return Outcome(
        max(first.bound, second.bound), tuple(solutions), second.finished, first.seconds + second.seconds
    )


def _solve(job: Job, watcher: Watcher | None, options: dict[str, Any], failures: int = 0) -> Outcome:
    started = time.perf_counter()
    milp, scale = job.milp, job.milp.cost_scale
    cutting = np.isfinite(job.cutoff) and milp.integer.any()
    with_row = _with_cutoff_row(milp, scale, job.cutoff) if cutting else None
    highs = load(with_row or milp, scale)
    if cutting and with_row is None:
        highs.cbMipInterrupt += lambda event: _stop_at(event, job.cutoff * scale)
    limits = {"mip_rel_gap": job.relative_gap, "mip_abs_gap": 0.0, "time_limit": job.seconds}
    for name, value in (options | {name: float(value) for name, value in limits.items()}).items():
        highs.setOptionValue(name, value)
    if watcher is None:
        _start(highs).join()
    elif not _run_watched(highs, scale, lambda bound, solution: watcher(min(bound, job.cutoff), solution)):
        return Outcome(-np.inf, (), False, time.perf_counter() - started)

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kSolveError and with_row is not None:
        return _solve(replace(job, cutoff=np.inf), watcher, options, failures)
    failed = status not in (_Status.kOptimal, *_NOTHING_BELOW_CUTOFF, *_STOPPED)
    if failed and failures < len(_AFTER_FAILURES):
        left = max(job.seconds - (time.perf_counter() - started), 0.0)
        return _solve(replace(job, seconds=left), watcher, options | _AFTER_FAILURES[failures], failures + 1)
    solutions = [np.array(saved.col_value) for saved in highs.getSavedMipSolutions()]
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        solutions.append(np.array(highs.getSolution().col_value))
    if status in _NOTHING_BELOW_CUTOFF:
        bound = np.inf if with_row is None else job.cutoff
    elif status != _Status.kOptimal and status not in _STOPPED:
        raise RuntimeError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
    elif milp.integer.any():
        bound = min(info.mip_dual_bound / scale, job.cutoff)
    else:
        bound = -np.inf if status in _STOPPED else info.objective_function_value / scale
    finished = status not in _STOPPED or bool(cutting and bound >= job.cutoff)
    linear = status == _Status.kOptimal and not milp.integer.any()
    duals = np.array(highs.getSolution().row_dual) / scale if linear else None
    return Outcome(bound, tuple(solutions), finished, time.perf_counter() - started, duals=duals)


def _with_cutoff_row(milp: Milp, scale: float, cutoff: float) -> Milp | None:
    """HiGHS's tree ignores its option `objective_bound`, so the cutoff is a row, where that is safe."""
    fixed = milp.low == milp.high
    row = np.where(fixed, 0.0, milp.cost)
    sizes = np.abs(row[row != 0])
    if not len(sizes) or sizes.max() > _WIDEST_ROW * sizes.min():
        return None
    scale = np.clip(scale, 1 / sizes.max(), _WIDEST_ROW / sizes.max())
    # A cutoff often lies just below a known solution, and a row within tolerance of one upsets HiGHS.
    most = (cutoff + 1e-6 * abs(cutoff) - milp.offset - milp.cost[fixed] @ milp.low[fixed]) * scale + 1e-4
    return milp.with_rows(Rows(sp.csr_array(row[None] * scale), np.array([most])))


def _stop_at(event: Any, cutoff: float) -> None:
    if event.data_out.mip_dual_bound >= cutoff:
        event.interrupt()


def load(milp: Milp, scale: float) -> Any:
    """A quiet, single-threaded HiGHS that holds the problem, with its costs times `scale`."""
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("mip_feasibility_tolerance", milp.tolerance)
    highs.setOptionValue("primal_feasibility_tolerance", min(milp.tolerance, 1e-7))
    matrix = milp.matrix
    layout = *matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kRowwise)
    objective = int(highspy.ObjSense.kMinimize), milp.offset * scale, milp.cost * scale
    bounds = milp.low, milp.high, milp.row_low, milp.row_high
    rows = matrix.indptr, matrix.indices, matrix.data
    highs.passModel(*layout, *objective, *bounds, *rows, milp.integer.astype(np.int32))
    return highs


def _start(highs: Any) -> Thread:
    """Run in a new thread: HiGHS refuses a thread count other than the first that a thread has used.

    It is no daemon, as HiGHS aborts the process if it calls back into an interpreter that has shut down.
    """
    thread = Thread(target=highs.run, name="HiGHS")
    thread.start()
    return thread


def _run_watched(highs: Any, scale: float, watcher: Watcher) -> bool:
    """Run while this thread reports progress and takes signals. False if HiGHS would not stop."""
    found: SimpleQueue[Floats] = SimpleQueue()
    stop, bound = Event(), -np.inf

    def on_interrupt(event: Any) -> None:
        if stop.is_set():
            event.interrupt()

    def on_progress(event: Any) -> None:
        nonlocal bound
        bound = max(bound, event.data_out.mip_dual_bound / scale)
        on_interrupt(event)

    highs.cbSimplexInterrupt += on_interrupt
    highs.cbIpmInterrupt += on_interrupt
    highs.cbMipInterrupt += on_progress
    highs.cbMipImprovingSolution += lambda event: found.put(np.array(event.data_out.mip_solution))
    thread = _start(highs)
    try:
        while not stop.is_set():
            thread.join(_POLL_SECONDS if found.empty() else 0)
            if not thread.is_alive():
                break
            try:
                solution = found.get_nowait()
            except Empty:
                solution = None
            if watcher(bound, solution):
                stop.set()
    finally:
        stop.set()
        thread.join(_GRACE_SECONDS)
    return not thread.is_alive()
