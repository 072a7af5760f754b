"""A true bound and, with luck, a safe plan, before any long solve begins."""

import numpy as np

from ..base.arrays import Bools, Floats
from ..master.size import is_large
from .improver import search_locally
from .learning import Request
from .run import Run
from .safe_start import safe_start
from .solve_queue import SolveQueue

_DIVE_ROUNDS = 4
_WANTED = 0.05  # of an item, in a relaxation


def warm_up(run: Run, solves: SolveQueue) -> None:
    """Solve each year's relaxation, and price its rounding, or failing that the least plan, or else dive.

    The relaxations also show which ratings matter, far more cheaply than rounds of integer solves.
    """
    if is_large(run.study):
        search_locally(run, improving=not run.in_turns)
        if run.in_turns:  # its first turns are the relaxations, and its dives lead to a plan if none is known
            return
    # Even the relaxations of a strategy's own model can take minutes.
    slow = run.rules.of_strategy is not None
    if slow and not run.best:
        safe_start(run)
    low, high = run.rules.low, run.rules.high
    requests = [Request.of_year(t, low[t - 1], high[t - 1], relaxed=True) for t in reversed(run.years)]
    relaxations = solves.settle(requests)
    bounds = [bound for bound, _, _ in run.memory.look_up(low, high)]
    run.report(np.inf if np.inf in bounds else sum(bounds))
    wishes = {
        a.request.years[0]: a.model.read(a.outcome.solutions[-1], a.request.years[0]).x
        for a in relaxations
        if a.outcome.solutions
    }
    if len(wishes) == len(run.years) and not run.closed:
        price(run, _rounded(run, np.array([wishes[year] for year in run.years])))
    if not run.best and not run.closed:
        price(run, run.rules.low)
    if not (run.best or run.closed or slow):
        safe_start(run)


def dive(run: Run, solves: SolveQueue) -> None:
    """Solve the last year alone, then the year before within that state, and so on.

    It is only a start, so a year gets a few rounds of cuts, and then its best safe state is taken.
    """
    later = run.rules.high[-1]
    for year in reversed(run.years):
        low, high = run.rules.low[year - 1], run.rules.high[year - 1] & later
        for _ in range(_DIVE_ROUNDS):
            answer = solves.once(Request.of_year(year, low, high))
            if answer is None or answer.final:
                break
        best = run.memory.years[year - 1].look_up(low, high)[1]
        if best is None:
            return
        later = best.state


def price(run: Run, schedule: Bools) -> None:
    """Find the operating cost of each of a schedule's states that is safe and not yet known."""
    run.prices.expect(run.master.watched)
    for year, state, memory in zip(run.years[::-1], schedule[::-1], run.memory.years[::-1], strict=True):
        if state.tobytes() not in memory.known and run.rules.allow_states(schedule, [year]):
            if (point := run.prices.of(year, state, run.clock, run.gap).point) is None:
                break
            if run.rules.allow_state_by_others(state, year, run.clock):
                run.best.keep([point])
    run.best.offer(schedule)
    run.journal.first_plans.append(schedule)


def _rounded(run: Run, wishes: Floats) -> Bools:
    """Add items in the order in which the relaxations want them, each only if every year stays safe."""
    schedule, items = run.rules.low.copy(), run.study.investments
    wanted = np.flatnonzero((wishes > _WANTED).any(axis=0))
    for item in wanted[np.argsort(-wishes.sum(axis=0)[wanted], kind="stable")]:
        trial = schedule.copy()
        trial[:, item] |= np.logical_or.accumulate(wishes[:, item] > _WANTED)
        changed = [year for year in run.years if trial[year - 1, item] != schedule[year - 1, item]]
        if run.clock.stopped:
            break
        safe = all(items.consistent(trial[t - 1]) and run.separator.accepts(trial[t - 1], t) for t in changed)
        if safe and (run.rules.allow_purchases(trial) or not run.rules.allow_purchases(schedule)):
            schedule = trial
    return schedule
