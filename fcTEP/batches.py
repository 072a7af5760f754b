"""Many solves of one study: `compare` and `sweep`."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import product
from math import isfinite
from typing import Any

import numpy as np

from .api import Location, running
from .faults import make_oracle
from .inputs import as_study
from .io.result_folder import prepare_folder
from .master.solvers import solver_named
from .result import Result
from .result_sets import Comparison, Sweep
from .search import driver
from .search.clock import catching_interrupts
from .search.memory import Memory
from .search.options import Options
from .search.run import Run
from .search.workers import Workers
from .strategies import Separator, Strategy, get_strategy, strategy_names
from .study import InputError, Problem, Study

Done = Callable[[Result], None]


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

    The runs go side by side on the workers. `done` is called with each result as it comes.
    """
    study = as_study(study)
    chosen = [get_strategy(s) for s in _several(strategy_names() if strategies is None else strategies)]
    options = Options("auto", oracle, solver_named(solver), form, gap, time_limit, workers)
    pairs = list(product(chosen, [replace(options, search=s, workers=1) for s in _several(searches)]))
    if out is not None:
        prepare_folder(out, study)
    answers = _side_by_side([(_attempt, study, *pair) for pair in pairs], workers, executor, done)
    results = tuple(result for answer in answers.values() if not isinstance(answer, str) for result in answer)
    refused = tuple(
        (pairs[i][0].name, pairs[i][1].search, a) for i, a in answers.items() if isinstance(a, str)
    )
    if not results:
        raise InputError(
            [Problem(f"{name} under {search}: {why}") for name, search, why in refused] or "No run ended"
        )
    comparison = Comparison(study, results, refused)
    if out is not None:
        comparison.write(out)
    return comparison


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
    limits = sorted({float(limit) for limit in limits_ka}, reverse=True)
    options = Options(search, oracle, solver_named(solver), form, gap, time_limit, workers)
    if not limits or not all(isfinite(limit) and limit > 0 for limit in limits):
        raise InputError(Problem("A sweep needs fault limits above zero", "Give them in kA, as in 9.5,10,11"))
    if not np.isnan(study.buses.fault_limit_ka[~study.buses.internal]).any():
        cure = "Empty the fault_limit_ka of the buses whose limit is to vary"
        raise InputError(
            Problem("Every bus has a limit of its own, so faults.limit_ka changes nothing", cure)
        )
    if out is not None:
        prepare_folder(out, study)
    with catching_interrupts(), Workers(workers, executor) as pool:
        # One run keeps about one worker a year busy. With more to spare, stretches of limits go side by side.
        stretches = min(len(limits), pool.count) if pool.count >= 2 * study.years else 1
        if stretches == 1:
            results = _descend(study, chosen, options, limits, pool, done)
        else:
            alone = replace(options, workers=1)
            tasks = [
                (_descend, study, chosen, alone, part.tolist()) for part in np.array_split(limits, stretches)
            ]
            results = [result for answer in _on_pool(tasks, pool, done).values() for result in answer]
    if not results:
        raise InputError("No run ended")
    results.reverse()
    swept = Sweep(study, tuple(result.study.faults.limit_ka or 0.0 for result in results), tuple(results))
    if out is not None:
        swept.write(out)
    return swept


def _several(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | Strategy) else list(given)


def _attempt(study: Study, strategy: Strategy, options: Options) -> list[Result] | str:
    """The result, or why this strategy or search cannot run."""
    try:
        with running(options.time_limit) as clock, Workers(1) as pool:
            run = Run(Separator(strategy, make_oracle(study, options.oracle)), options, clock)
            return [Result(**driver.solve(run, pool))]
    except InputError as error:
        return str(error)


def _descend(
    study: Study,
    strategy: Strategy,
    options: Options,
    limits_ka: Sequence[float],
    pool: Workers | None = None,
    done: Done | None = None,
) -> list[Result]:
    """Solve at falling limits, each run going on from what the one before has proved."""
    results: list[Result] = []
    run = None
    for limit in limits_ka:
        tighter = replace(study, faults=replace(study.faults, limit_ka=limit))
        separator = Separator(strategy, make_oracle(tighter, options.oracle))
        with running(options.time_limit) as clock:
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
    for year, learnt in enumerate(memory.years, 1):
        learnt.known = {
            key: known for key, known in learnt.known.items() if tighter.accepts(known.state, year)
        }
        learnt.proofs = {key: replace(proof, settled=None) for key, proof in learnt.proofs.items()}
    return memory


def _side_by_side(tasks: list[Any], workers: int | None, executor: Any, done: Done | None) -> dict[int, Any]:
    with Workers(workers, executor) as pool:
        return _on_pool(tasks, pool, done)


def _on_pool(tasks: list[Any], pool: Workers, done: Done | None) -> dict[int, Any]:
    """Each task's answer by its position. After Ctrl-C, those that have ended."""
    answers, waiting = {}, list(enumerate(tasks))[::-1]
    here = not pool.given and min(pool.count, len(tasks)) == 1
    with catching_interrupts() as interrupt:
        while (waiting or pool.busy) and not interrupt.pressed:
            if here:
                position, (function, *arguments) = waiting.pop()
                ended = [(position, function(*arguments))]
            else:
                while waiting and pool.busy < pool.count:
                    position, task = waiting.pop()
                    pool.submit(position, *task)
                ended = pool.finished()
            for position, answer in ended:
                answers[position] = answer
                if done is not None and not isinstance(answer, str):
                    for result in answer:
                        done(result)
    return dict(sorted(answers.items()))
