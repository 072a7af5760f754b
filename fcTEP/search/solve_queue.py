"""Carry out a run's requests, side by side where that pays."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ..base.arrays import Floats
from ..master.model import CompiledModel
from ..master.size import is_large
from ..runtime import threads
from ..runtime.clock import Clock
from ..runtime.workers import Workers
from ..solvers import solving
from ..solvers.milp import Job, Outcome, Watcher
from .improver import IMPROVING
from .lazy_cuts import LazyCuts, Tally
from .lazy_flows import LazyFlows
from .learning import Learner, Request
from .run import Run

Solver = Callable[[Job, Watcher], Outcome]

# Worker processes take about half a second to start, so they start once a solve looks like taking as long.
_SLOW_SECONDS = 0.3
_MANY_CHOICES, _YEARS_NAMED = 60, 4
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0  # for solves that end at the time limit to hand in what they have


@dataclass(frozen=True, eq=False)
class Answer:
    request: Request
    model: CompiledModel
    outcome: Outcome
    final: bool  # False if cuts or ratings were added since, so that it must be solved again


class SolveQueue:
    """Use it in a `with`: after an error, a tree would wait for ever for the strategy, and hold up exit."""

    def __init__(self, run: Run, workers: Workers) -> None:
        self._run, self._workers, self._learner = run, workers, Learner(run)
        self._threads, self._tally = threads.Threads(), Tally()
        self._running: dict[tuple[object, ...], Request] = {}
        self._side_by_side = workers.count > 1 and (len(run.years) > 1 or run.in_turns)
        self.count, self.local, self._slow = workers.count, not workers.given, False
        # A large grid's tree spends too much of its time in Python to share a process.
        self.apart = not self.local or (self._side_by_side and run.in_turns and is_large(run.study))
        self._priced_ahead: set[tuple[int, bytes]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.drop_running()

    @property
    def _busy(self) -> int:
        return self._workers.busy + self._threads.busy

    def of(self, run: Run) -> "SolveQueue":
        """Another run's, on the same workers."""
        return SolveQueue(run, self._workers)

    def step(self, wanted: Iterable[Request], *, working: bool = False) -> list[Answer] | None:
        """Start the first of the wanted solves that fit, and absorb those that end. None if idle.

        A caller that is `working` meanwhile needs a core, and is not kept waiting.
        """
        for request in wanted:
            if self._busy >= max(self.count - (working and self.local), 1) or self._run.clock.stopped:
                break
            if request.key in self._running or (prepared := self._prepared(request)) is None:
                continue
            model, job = prepared
            beside, in_a_tree = self._side_by_side and len(request.years) == 1, job.start is not None
            self._slow |= job.milp.choices > _MANY_CHOICES and not in_a_tree
            if self.apart or (beside and self._slow and not in_a_tree):
                self._send(request, model, job)
            elif beside and in_a_tree:
                work = partial(solving.solve, self._with_cuts(model, job), _until(self._run.clock))
                self._threads.submit((request, model), work)
            else:
                return [self._solve_here(request, model, job, solving.solve)]
            self._running[request.key] = request
        self._run.activity = _described(self._running.values(), working)
        return self._collect(working) if self._busy else None

    def settle(self, requests: Iterable[Request]) -> list[Answer]:
        """Solve each request until its answer is final, or time is up."""
        waiting, answers = {request.key: request for request in requests}, []
        while waiting and (ended := self.step(list(waiting.values()))) is not None:
            for answer in ended:
                if answer.final and answer.request.key in waiting:
                    del waiting[answer.request.key]
                    answers.append(answer)
        return answers

    def once(self, request: Request) -> Answer | None:
        """Solve one request once. None if time was up first."""
        ended = self.step([request])
        while ended == []:
            ended = self.step([])
        return ended[0] if ended else None

    def here(self, request: Request, solver: Solver | None = None) -> Answer:
        """Solve in this process, learning from each solution as it is found."""
        return self._solve_here(request, *self._learner.job(request), solver or solving.solve)

    def drop_running(self) -> None:
        self._threads.abandon()
        self._workers.abandon()
        self._running.clear()
        self._learner.borrowers.clear()
        self._run.frontiers.recall()

    def _prepared(self, request: Request) -> tuple[CompiledModel, Job] | None:
        """None if other solves have all that there is of its tree."""
        if not self._run.in_turns or request.dive is not None or self.count == 1:
            return self._learner.job(request)
        others = {key for key in self._running if key[:-1] == request.key[:-1]}
        leaves = self._learner.borrow(request) if others <= self._learner.borrowers else None
        if leaves is None and (others or request.part):
            return None
        model, job = self._learner.job(request)
        return model, job if leaves is None else replace(job, start=leaves)

    def _send(self, request: Request, model: CompiledModel, job: Job) -> None:
        if flows := self._flows(model, job):
            self._workers.submit_large(
                (request, model), flows.solve_apart, job, self._run.master.separator.known
            )
        else:
            self._workers.submit_large((request, model), solving.solve, job)

    def _flows(self, model: CompiledModel, job: Job) -> LazyFlows | None:
        if job.start is None or self._run.master.form != "cuts":
            return None
        return LazyFlows(
            self._run.master.separator, model, len(job.milp.cost), at_root=job.start.cuts is None
        )

    def _solve_here(self, request: Request, model: CompiledModel, job: Job, solver: Solver) -> Answer:
        run = self._run
        run.activity = _described([request])
        whole = request.key[:3] == Request(run.years, run.rules.low, run.rules.high).key[:3]

        def watcher(bound: float, solution: Floats | None) -> bool:
            if whole and solution is not None and not request.relaxed:
                self._learner.consider(model, solution)
            run.report(min(bound, job.cutoff) if whole else -np.inf)
            return bool(run.clock.stopped)

        return self._absorb(request, model, solver(self._with_cuts(model, job), watcher))

    def _with_cuts(self, model: CompiledModel, job: Job) -> Job:
        """A tree in this process can ask for ratings, outages and the strategy's cuts as it goes."""
        run, width, job = self._run, len(job.milp.cost), replace(job, separate=self._flows(model, job))
        if job.start is not None and run.separator.may_cut and job.milp.integer.any():
            job = replace(job, lazy=LazyCuts(run, model, width, self._tally))
        return job

    def _collect(self, working: bool) -> list[Answer]:
        if self._busy < self.count and not (self._threads.busy or working):
            self._price_ahead()
        clock, ended = self._run.clock, self._finished(0.0 if working else _POLL_SECONDS)
        if clock.stopped:
            until = clock.elapsed + _GRACE_SECONDS * (clock.stopped == "time-limit")
            while self._busy and clock.elapsed < until:
                ended += self._finished(_POLL_SECONDS)
        self._run.report()
        try:
            return [self._absorb(request, model, outcome) for (request, model), outcome in ended]
        finally:
            if clock.stopped:
                self.drop_running()

    def _finished(self, seconds: float) -> list[tuple[tuple[Request, CompiledModel], Outcome]]:
        ended = self._threads.finished(seconds) if self._threads.busy else []
        for tag, outcome in self._workers.finished(0.0 if ended or self._threads.busy else seconds):
            if not isinstance(outcome, Outcome):
                outcome, known = outcome
                self._run.master.separator.note(known.tolist())
            ended.append((tag, outcome))
        return ended

    def _price_ahead(self) -> None:
        """On a core that would idle, price one year of the best plan, as the final check will need it."""
        run = self._run
        for year, known in enumerate(run.best.states, 1):
            if (key := (year, known.state.tobytes())) not in self._priced_ahead:
                self._priced_ahead.add(key)
                run.prices.expect(run.master.watched)
                run.prices.of(year, known.state, run.clock.within(_SLOW_SECONDS))
                return

    def _absorb(self, request: Request, model: CompiledModel, outcome: Outcome) -> Answer:
        self._running.pop(request.key, None)
        self._slow |= outcome.seconds > _SLOW_SECONDS and not outcome.nodes
        answer = Answer(request, model, outcome, self._learner.absorb(request, model, outcome))
        self._run.report()
        return answer


def _described(requests: Iterable[Request], improving: bool = False) -> str:
    years: dict[str, set[int]] = defaultdict(set)
    for request in requests:
        years["bounding" if request.dive is None else "diving in"].update(request.years)
    parts = [
        f"{verb} year{'s' * (len(some) > 1)} {', '.join(map(str, sorted(some)))}"
        if len(some) <= _YEARS_NAMED
        else f"{verb} {len(some)} years"
        for verb, some in sorted(years.items())
    ]
    return "; ".join(parts + [IMPROVING] * improving)


def _until(clock: Clock) -> Watcher:
    def watcher(*_: object) -> bool:
        threads.check()  # HiGHS's own tree, which may take over, does not look for itself
        return bool(clock.stopped)

    return watcher
