"""Many solves of one study: `compare` and `sweep`."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial
from itertools import product
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from ..base.errors import InputError, Problem
from ..cuts.separator import Separator
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..io.results.output import claiming
from ..master.size import require_manageable
from ..records.options import Options
from ..runtime.clock import Clock, Interrupt, Relay, catching_interrupts
from ..runtime.workers import Workers
from ..search import driver
from ..search.memory import Memory
from ..search.run import Run
from ..solvers.solving import solver_named
from ..strategies import get_strategy, strategy_names
from ..study import Study
from .arguments import as_study, checking_types
from .planning import Location, running
from .result import Result
from .result_sets import Comparison, Sweep

Done = Callable[[Result], None]
Answer = list[Result] | str  # or why there are none
Task = Callable[[Interrupt], Answer]

_GRACE_SECONDS = 10.0  # after Ctrl-C; workers on other machines do not hear of it, and are then given up


@checking_types
def compare(
    study: Study | Location,
    strategies: Iterable[str | Strategy] | None = None,
    searches: Iterable[str] = ("auto",),
    *,
    oracle: str = "auto",
    solver: str = "HIGHS",
    form: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = 600.0,
    workers: int | None = None,
    executor: Any = None,
    out: Location | None = None,
    done: Done | None = None,
) -> Comparison:
    """Run each strategy (by default, all) under each search, with the same time limit and one core each.

    The runs go side by side on the workers. `done` is called with each result as it comes. Ctrl-C ends the
    runs that have started with their best plans, and leaves out the others.
    """
    study = as_study(study)
    require_manageable(study)
    chosen = [get_strategy(s) for s in _several(strategy_names() if strategies is None else strategies)]
    options = Options("auto", oracle, solver_named(solver), form, gap, time_limit, workers)
    pairs = list(product(chosen, [replace(options, search=s, workers=1) for s in _several(searches)]))
    if not pairs:
        raise InputError(Problem("There is nothing to compare", "Name at least one strategy and one search"))
    make_oracle(study, oracle)  # a bad one is refused once, and not by each run
    with catching_interrupts(), Workers(workers, executor) as pool, claiming(out, study) as output:
        answers = _on_pool([partial(_attempt, study, *pair) for pair in pairs], pool, done)
        pool.close()
        results = tuple(_results(answers))
        refused = tuple(
            (pairs[i][0].name, pairs[i][1].search, a) for i, a in answers.items() if isinstance(a, str)
        )
        if not results:
            raise InputError(Problem(f"{name} under {search}: {why}") for name, search, why in refused)
        comparison = Comparison(study, results, refused)
        if output is not None:
            output.save(comparison._files(), study)
    return comparison


@checking_types
def sweep(
    study: Study | Location,
    limits_ka: Iterable[float],
    strategy: str | Strategy = "cover",
    *,
    search: str = "auto",
    oracle: str = "auto",
    solver: str = "HIGHS",
    form: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: Location | None = None,
    done: Done | None = None,
) -> Sweep:
    """Solve the study at each value of `faults.limit_ka`; the time limit is for each.

    The limits are taken from the highest down, because cuts and bounds stay valid as a limit falls.
    """
    study, chosen = as_study(study), get_strategy(strategy)
    require_manageable(study)
    given = list(limits_ka)
    options = Options(search, oracle, solver_named(solver), form, gap, time_limit, workers)
    if not given or not all(isinstance(limit, Real) and 0 < float(limit) < inf for limit in given):
        cure = "Give them as numbers, in kA, as in 9.5,10,11"
        raise InputError(Problem("A sweep needs fault limits above zero", cure))
    limits = sorted(set(map(float, given)), reverse=True)
    if not np.isnan(study.buses.fault_limit_ka[~study.buses.internal]).any():
        cure = "Empty the fault_limit_ka of the buses whose limit is to vary"
        raise InputError(
            Problem("Every bus has a limit of its own, so faults.limit_ka changes nothing", cure)
        )
    make_oracle(study, oracle)
    with (
        catching_interrupts() as interrupt,
        Workers(workers, executor) as pool,
        claiming(out, study) as output,
    ):
        # One run keeps about one worker a year busy. With more to spare, stretches of limits go side by side.
        stretches = min(len(limits), pool.count) if pool.count >= 2 * study.years else 1
        if stretches == 1:
            results = _descend(study, chosen, options, limits, interrupt, pool, done)
        else:
            alone = replace(options, workers=1)
            parts = np.array_split(limits, stretches)
            tasks: list[Task] = [partial(_descend, study, chosen, alone, part.tolist()) for part in parts]
            results = _results(_on_pool(tasks, pool, done))
        pool.close()
        results.reverse()
        swept = Sweep(study, tuple(result.study.faults.limit_ka or 0.0 for result in results), tuple(results))
        if output is not None:
            output.save(swept._files(), study)
    return swept


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _results(answers: dict[int, Answer]) -> list[Result]:
    return [result for answer in answers.values() if not isinstance(answer, str) for result in answer]


def _attempt(study: Study, strategy: Strategy, options: Options, stop: Interrupt) -> Answer:
    """The result, or why this strategy or search cannot run."""
    try:
        with running(options.time_limit, stop) as clock, Workers(1) as pool:
            run = Run(Separator(strategy, make_oracle(study, options.oracle)), options, clock)
            return [Result(**driver.solve(run, pool))]
    except InputError as error:
        return str(error)


def _descend(
    study: Study,
    strategy: Strategy,
    options: Options,
    limits_ka: Sequence[float],
    stop: Interrupt,
    pool: Workers | None = None,
    done: Done | None = None,
) -> list[Result]:
    """Solve at falling limits, each run going on from what the one before has proved."""
    results: list[Result] = []
    run = None
    for limit in limits_ka:
        tighter = replace(study, faults=replace(study.faults, limit_ka=limit))
        separator = Separator(strategy, make_oracle(tighter, options.oracle))
        with running(options.time_limit, stop) as clock:
            run = Run(separator, options, clock, None if run is None else _still_valid(run, separator))
            results.append(Result(**driver.solve(run, pool or Workers(1))))
        if done is not None:
            done(results[-1])
        if clock.stopped == "interrupted":
            break
    return results


def _still_valid(run: Run, tighter: Separator) -> Memory | None:
    """A lower limit only removes plans: cuts and bounds hold, and known states must pass again."""
    if not run.separator.exact or run.uncertified:
        return None
    memory = deepcopy(run.memory)
    memory.basis = None  # it is known to hold
    for year, learnt in enumerate(memory.years, 1):
        learnt.known = {
            key: known for key, known in learnt.known.items() if tighter.accepts(known.state, year)
        }
        learnt.proofs = {key: replace(proof, settled=None) for key, proof in learnt.proofs.items()}
    return memory


def _on_pool(tasks: list[Task], pool: Workers, done: Done | None) -> dict[int, Answer]:
    """Each task's answer by its position. After Ctrl-C, running tasks hand in what they have."""
    answers: dict[int, Answer] = {}
    waiting, relay = list(enumerate(tasks))[::-1], Relay()

    def keep(ended: list[tuple[int, Answer]]) -> None:
        for position, answer in ended:
            answers[position] = answer
            if done is not None and not isinstance(answer, str):
                for result in answer:
                    done(result)

    with catching_interrupts() as interrupt:
        while (waiting or pool.busy) and not interrupt.pressed:
            if not pool.given and min(pool.count, len(tasks)) == 1:
                position, task = waiting.pop()
                keep([(position, task(interrupt))])
                continue
            while waiting and pool.busy < pool.count:
                pool.submit(*waiting.pop(), relay)
            keep(pool.finished())
        if pool.busy:
            with relay.passing_on(), suppress(KeyboardInterrupt):
                grace = Clock(_GRACE_SECONDS if pool.given else None)
                while pool.busy and not grace.stopped:
                    keep(pool.finished())
    if not answers:
        raise KeyboardInterrupt
    return dict(sorted(answers.items()))
