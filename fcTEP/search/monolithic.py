"""One MILP over all years, solved again after each round of cuts."""

from collections.abc import Callable

from .learning import Request
from .run import Run
from .solve_queue import Answer, SolveQueue


def search(run: Run, solves: SolveQueue) -> None:
    rounds(run, solves.once)


def rounds(run: Run, solve: Callable[[Request], Answer | None]) -> None:
    """Solve the whole horizon until its optimum is safe and secure, or nothing beats the incumbent."""
    while not run.closed and not run.clock.stopped:
        answer = solve(Request(run.years, run.rules.low, run.rules.high, run.cutoff(run.best.cost)))
        if answer is None:
            return
        run.report(answer.outcome.bound)
        if answer.final:
            return
