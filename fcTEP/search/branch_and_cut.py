"""The paper's §3: one tree, in which cuts are added as unsafe solutions turn up. It runs on SCIP."""

from functools import partial

from ..base.errors import InputError, Problem
from ..solvers.milp import Job, Outcome, Watcher
from ..solvers.scaling import solve_scaled
from .first_plan import dive
from .monolithic import rounds
from .run import Run
from .solve_queue import SolveQueue


def require_scip() -> None:
    try:
        import pyscipopt  # noqa: F401
    except ImportError:
        cure = "Install fcTEP with its extra `scip`, or choose another search"
        raise InputError(Problem("The search branch-and-cut needs PySCIPOpt", cure)) from None


def search(run: Run, solves: SolveQueue) -> None:
    """A second tree is grown only if the first one's optimum breaks a rating that the master lacked."""
    from .scip_tree import solve_in_one_tree

    def in_one_tree(job: Job, watcher: Watcher) -> Outcome:
        tree = partial(solve_in_one_tree, run, run.master.model(run.years), len(run.pool.cuts))
        return solve_scaled(job, watcher, tree)

    if len(run.years) > 1:
        dive(run, solves)
    rounds(run, lambda request: solves.here(request, in_one_tree))
