"""`solve` and `evaluate`."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis import evaluation
from ..base.errors import InputError, Problem
from ..cuts.separator import Separator
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..io.results.checkpoint import Checkpoint
from ..io.results.folder import Location
from ..io.results.output import Output, claiming
from ..lab.regret import SHARE_FOR_THE_PLAN, require_scenarios, with_regret
from ..records.options import Options
from ..records.record import LiveProgress
from ..runtime.workers import Workers
from ..search import driver
from ..search.run import Run
from ..solvers.solving import solver_named
from ..strategies import get_strategy
from ..study import Plan, Study
from .arguments import as_plan, as_study, checking_types, guarding
from .model import Constraints, compiled, require_solvable
from .result import Result


@checking_types
def solve(
    study: Study | Location,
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
    resume: bool = False,
    progress: Callable[[LiveProgress], None] | None = None,
    constraints: Constraints | None = None,
    regret: bool = False,
) -> Result:
    """Find the cheapest plan that keeps every bus within its fault limit.

    The arguments are the options of `fctep solve`. `executor` is a `concurrent.futures.Executor`, a Dask
    client or a Dask scheduler's address; by default, local processes use all cores. With `out`, the result is
    written there, and a checkpoint is kept there from which `resume=True` goes on. If the files cannot be
    written in the end, the result is still returned, and its last note says where they went. `progress` is
    called often. Ctrl-C ends the search early, as the time limit does, and `Result.stopped` says so.

    `constraints` is a function that takes a `Model` and gives CVXPY constraints on the purchases. `regret`
    also solves each scenario alone, in the second half of any time limit, and fills `Result.regret`.
    """
    study = as_study(study)
    require_solvable(study)
    if regret:
        require_scenarios(study)
    options = Options(search, oracle, solver_named(solver), form, gap, time_limit, workers)
    separator = Separator(get_strategy(strategy), make_oracle(study, oracle))
    if resume and out is None:
        raise InputError(
            Problem("There is nothing to resume from", "Name the output folder of the earlier run")
        )
    added = compiled(study, constraints)
    checkpoint = None if out is None else Checkpoint(Path(out), study, separator.strategy.name)

    def on_progress(run: Run) -> None:
        if checkpoint is not None:
            checkpoint.save_if_due(run.memory)
        if progress is not None:
            progress(LiveProgress(**vars(run.progress()), activity=run.activity))

    with (
        driver.running(time_limit) as clock,
        Workers(workers, executor) as pool,
        claiming(out, study) as output,
    ):
        memory = checkpoint.read() if resume and checkpoint else None
        own = clock.within(SHARE_FOR_THE_PLAN * clock.left) if regret else clock
        run = Run(separator, options, own, added, memory, on_progress)
        if resume and memory is None:
            run.journal.notes.append("There was no checkpoint to resume from, so the search began afresh.")
        record = driver.solve(run, pool)
        if regret:

            def announce(activity: str) -> None:
                run.activity = activity
                on_progress(run)

            record = with_regret(record, separator.strategy, options, clock, pool, added, announce)
        result = Result(**vars(record))
        pool.close()
        return _saved(result, output, checkpoint.files(run.memory)) if output and checkpoint else result


@checking_types
def evaluate(
    study: Study | Location,
    plan: Plan | Location | Iterable[tuple[str, int]],
    *,
    oracle: str = "auto",
    solver: str = "HIGHS",
    form: str = "auto",
    time_limit: float | None = None,
    out: Location | None = None,
    workers: int | None = None,
    executor: Any = None,
    regret: bool = False,
) -> Result:
    """Price a plan and check it: a `Plan`, a plan file, a DataFrame like that file, or (name, year) pairs.

    `workers` and `executor` are as for `solve`. They price the rows of long profiles. `regret` also solves
    each scenario alone, with `solve`'s default strategy, search and gap, in the time that is left.
    """
    study = guarding(as_study(study), plan)
    require_solvable(study)
    if regret:
        require_scenarios(study)
    plan = as_plan(plan, study)
    options = Options(
        oracle=oracle, solver=solver_named(solver), form=form, time_limit=time_limit, workers=workers
    )
    make_oracle(study, oracle)  # a bad one is refused before the folder is made
    with (
        driver.running(time_limit) as clock,
        Workers(workers, executor) as pool,
        claiming(out, study) as output,
    ):
        record = evaluation.evaluate(study, plan, options, clock, pool)
        if regret:
            record = with_regret(record, get_strategy("cover"), options, clock, pool)
        result = Result(**vars(record))
        pool.close()
        return result if output is None else _saved(result, output, {})


def _saved(result: Result, output: Output, extra: dict[str, bytes]) -> Result:
    """Write the result, and give it back with a note of whatever went wrong with that."""
    notes = []
    try:
        files = result._files(output.workbook, output.figures)
    except OSError as error:  # a workbook is put together in the temporary folder
        notes.append(f"The workbook and the figures are left out: {error.strerror or error}.")
        logging.getLogger(__name__).warning("%s", notes[0])
        files = result._files()
    notes += output.save(files, result.study, extra)
    return replace(result, notes=(*result.notes, *notes)) if notes else result
