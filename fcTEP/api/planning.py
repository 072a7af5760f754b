"""`solve` and `evaluate`."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

from cvxpy import SolverError
from threadpoolctl import threadpool_limits

from ..analysis import evaluation
from ..base.errors import InputError, Problem
from ..cuts.separator import Separator
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..io.results.folder import write_files
from ..io.results.output import Output, claiming
from ..master.size import require_manageable
from ..records.options import Options
from ..records.record import Progress
from ..runtime.clock import Clock, Interrupt, catching_interrupts
from ..runtime.workers import Workers
from ..search import checkpoint, driver
from ..search.run import Run
from ..solvers.solving import solver_named
from ..strategies import get_strategy
from ..study import Plan, Study
from .arguments import as_plan, as_study, checking_types, guarding
from .result import Result

Location = str | os.PathLike[str]

_CHECKPOINT_SECONDS = 1.0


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
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the cheapest plan that keeps every bus within its fault limit.

    The arguments are the options of `fctep solve`. `executor` is a `concurrent.futures.Executor`, a Dask
    client or a Dask scheduler's address; by default, local processes use all cores. With `out`, the result is
    written there, and a checkpoint is kept there from which `resume=True` goes on. If the files cannot be
    written in the end, the result is still returned, and its last note says where they went. `progress` is
    called often. Ctrl-C ends the search early, as the time limit does, and `Result.stopped` says so.
    """
    study = as_study(study)
    require_manageable(study)
    options = Options(search, oracle, solver_named(solver), form, gap, time_limit, workers)
    separator = Separator(get_strategy(strategy), make_oracle(study, oracle))
    if resume and out is None:
        raise InputError(
            Problem("There is nothing to resume from", "Name the output folder of the earlier run")
        )
    saver = None if out is None else _Saver(Path(out) / checkpoint.FILE_NAME)

    def on_progress(run: Run) -> None:
        if saver is not None:
            saver.save_if_due(run)
        if progress is not None:
            progress(run.progress())

    with running(time_limit) as clock, Workers(workers, executor) as pool, claiming(out, study) as output:
        memory = None
        if resume and saver is not None and os.path.exists(saver.path):
            memory = checkpoint.read_checkpoint(saver.path, study, separator.strategy.name)
        run = Run(separator, options, clock, memory, on_progress)
        fields = driver.solve(run, pool)
        pool.close()
        if resume and memory is None:
            fields["notes"] += ("There was no checkpoint to resume from, so the search began afresh.",)
        result = Result(**fields)
        return result if output is None else _saved(result, output, {checkpoint.FILE_NAME: _checkpoint(run)})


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
) -> Result:
    """Price a plan and check it: a `Plan`, a plan file, a DataFrame like that file, or (name, year) pairs."""
    study = guarding(as_study(study), plan)
    require_manageable(study)
    plan = as_plan(plan, study)
    options = Options(oracle=oracle, solver=solver_named(solver), form=form, time_limit=time_limit)
    make_oracle(study, oracle)  # a bad one is refused before the folder is made
    with running(time_limit) as clock, claiming(out, study) as output:
        result = Result(**evaluation.evaluate(study, plan, options, clock))
        return result if output is None else _saved(result, output, {})


@contextmanager
def running(time_limit: float | None, stop: Interrupt | None = None) -> Iterator[Clock]:
    """The setting of a search: Ctrl-C stops its clock, and BLAS leaves the other cores to the workers."""
    with catching_interrupts() as interrupt, threadpool_limits(1):
        try:
            yield Clock(time_limit, stop or interrupt)
        except SolverError as error:
            raise RuntimeError(str(error)) from error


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


def _checkpoint(run: Run) -> bytes:
    return checkpoint.checkpoint_text(run.memory, run.study, run.separator.strategy.name).encode()


class _Saver:
    def __init__(self, path: Path) -> None:
        self.path, self._due, self._failing = path, -inf, False

    def save_if_due(self, run: Run) -> None:
        if run.clock.elapsed >= self._due:
            self.save(run)

    def save(self, run: Run) -> None:
        started = run.clock.elapsed
        try:
            write_files({self.path: _checkpoint(run)}, run.study)
            self._failing = False
        except InputError as error:
            # A disk that fills up in mid-run costs the checkpoint, not the search.
            if not self._failing:
                logging.getLogger(__name__).warning("The checkpoint was not updated. %s", error)
            self._failing = True
        self._due = started + max(_CHECKPOINT_SECONDS, 30 * (run.clock.elapsed - started))
