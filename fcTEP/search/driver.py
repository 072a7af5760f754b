"""The phases of a solve: what a checkpoint left, first cuts and plans, the search, and the polish."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf

from cvxpy import SolverError
from threadpoolctl import threadpool_limits

from ..analysis.pricing import PRICING_SECONDS
from ..base.arrays import Bools
from ..master.size import by_rows, is_large, many_blocks
from ..records.record import Polish, Record, Stop
from ..runtime.clock import Clock, Interrupt, Stopped, catching_interrupts
from ..runtime.workers import Workers
from . import branch_and_cut, by_year, monolithic
from .choice import chosen_search, fits_own_tree
from .conclusion import conclude
from .first_plan import warm_up
from .groups.search import GroupedSearch, Search, in_groups
from .polish import could_waste, polish
from .resume import check_again
from .run import Run
from .solve_queue import SolveQueue

_SEARCHES: dict[str, Search] = {
    "monolithic": monolithic.search,
    "by-year": by_year.search,
    "branch-and-cut": branch_and_cut.search,
}
_SHARE_FOR_FIRST_CUTS = 0.25  # of a time limit
_SHARE_FOR_FINISHING, _MOST_FOR_FINISHING = 0.05, 120.0  # of a time limit, once there is a plan
_MOST_FOR_CHECKING = 0.2  # of a time limit
_SHARE_FOR_RULED_OUT = 0.25  # of the time that a limit leaves for the polish
_GRACE_SECONDS = 2.0  # for finishing, after the time limit or Ctrl-C
_FEW_CHOICES = 60  # items × years: such a plan is polished even if only a trifle is at stake

# Each as a share of the time so far, and the least number of seconds.
_CLOSING_FURTHER = 0.05, 1.0
_POLISH, _POLISH_OF_A_TRIFLE = (0.2, 10.0), (0.005, 0.1)


@contextmanager
def running(time_limit: float | None, stop: Interrupt | None = None) -> Iterator[Clock]:
    """The setting of a run: Ctrl-C stops its clock, and BLAS leaves the other cores to the workers."""
    with catching_interrupts() as interrupt, threadpool_limits(1):
        try:
            yield Clock(time_limit, stop or interrupt)
        except SolverError as error:
            raise RuntimeError(str(error)) from error


def solve(run: Run, workers: Workers) -> Record:
    name = chosen_search(run)
    if run.prices.every_row is not None:
        run.prices.every_row.workers = workers
    run.in_trees = name == "by-year" or (name == "branch-and-cut" and not branch_and_cut.on_scip(run))
    search = _SEARCHES[name]
    if in_groups(run.study):
        search = GroupedSearch(run.study, search)
    with SolveQueue(run, workers) as solves:
        stopped = _search(run, solves, search)
        late = run.clock.with_grace(_GRACE_SECONDS)
        fine = by_rows(run.study) and run.stand_in and many_blocks(run.stand_in.study)  # and so slow
        if run.closed and _thorough(run) and not fine:
            _close_further(run, solves, search)
    if run.best and any((run.best.schedule == plan).all() for plan in run.journal.first_plans):
        run.journal.plan_is_first = True
    polished = _polish(run, late)
    run.announce("checking the plan")
    return conclude(run, name, stopped or run.clock.stopped, polished, late)


def _search(run: Run, solves: SolveQueue, search: Search) -> Stop | None:
    reserve = min(_SHARE_FOR_FINISHING * run.clock.left, _MOST_FOR_FINISHING) if run.clock.left < inf else 0.0
    clock = run.clock.sparing(lambda: max(reserve, _for_the_final_check(run)) if run.best else 0.0)
    check_again(run, run.clock.with_grace(_GRACE_SECONDS))
    run.report()
    if run.closed:
        return None
    with suppress(Stopped), run.timed_by(clock):
        listing = clock.within(_SHARE_FOR_FIRST_CUTS * clock.left)
        brief = run.in_trees and not solves.apart and fits_own_tree(run, 1)
        run.announce("listing the first cuts")
        run.pool.add(run.separator.initial_cuts(lambda: bool(listing.stopped), brief=brief))
        run.leave_out_the_impossible()
        if not in_groups(run.study):
            run.announce("looking for a first plan")
            warm_up(run, solves)
        run.announce("building the model")
        search(run, solves)
    solves.drop_running()
    return clock.stopped


def _close_further(run: Run, solves: SolveQueue, search: Search) -> None:
    """Go on for a moment with no gap at all, which on a small study finds the very best plan."""
    years, cuts, proved = run.memory.years, len(run.pool.cuts), not run.rules.unproved
    proofs = [dict(year.proofs) for year in years]
    run.gap = 0.0
    for year in years:  # they were settled within a wider gap
        year.proofs = year.bounds_alone()
    with suppress(Stopped), run.timed_by(run.clock.share(*_CLOSING_FURTHER)):
        search(run, solves)
    solves.drop_running()
    run.gap = run.options.gap
    if proved and run.rules.unproved:  # an uncertified cut must not cost the proof that there was
        for year, kept in zip(years, proofs, strict=True):
            year.proofs = kept
        run.go_back_to(cuts, run.memory.bound)
        run.journal.trace = [replace(p, bound=p.bound and min(p.bound, run.bound)) for p in run.journal.trace]


def _polish(run: Run, late: Clock) -> Polish:
    if not run.best:
        return "none"
    run.announce("polishing the plan")
    run.prices.expect(run.master.watched)
    # A change must beat the plan's own cheapest dispatch, not merely the one that the search left.
    priced: list[Bools] = []
    while not any((run.best.schedule == schedule).all() for schedule in priced):
        priced.append(run.best.schedule)
        for year, state in enumerate(priced[-1], 1):
            price = run.prices.of(year, state, late.within(PRICING_SECONDS))
            run.best.keep([price.point] if price.point else [], final=price.final)
    if run.clock.stopped == "interrupted":
        return "none"
    share = _POLISH if _thorough(run) else _POLISH_OF_A_TRIFLE
    left = late.left - _GRACE_SECONDS / 2 - _for_the_final_check(run)
    if left < inf and run.explains and run.separator.may_cut:
        left -= _SHARE_FOR_RULED_OUT * max(left, 0.0)
    return "complete" if polish(run, late.share(*share).within(left)) else "partial"


def _for_the_final_check(run: Run) -> float:
    """Seconds. On a large grid, checking a year takes about as long as pricing it."""
    most = _MOST_FOR_CHECKING * (run.options.time_limit or 0.0)
    pricings = len(run.years) * (2 if run.study.varied else 1)  # the hours are also shown with nothing built
    return min(pricings * run.prices.last_seconds + 2 * _GRACE_SECONDS, most) * (
        is_large(run.study) or by_rows(run.study)
    )


def _thorough(run: Run) -> bool:
    return bool(run.best) and (run.rules.low.size <= _FEW_CHOICES or could_waste(run))
