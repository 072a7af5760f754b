"""Strategies and searches side by side on one study."""

from collections.abc import Sequence
from functools import partial

from ..base.errors import InputError, Problem
from ..cuts.separator import Separator
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..master.side_constraints import SideConstraints
from ..records.options import Options
from ..records.record import Record
from ..runtime.clock import Interrupt
from ..runtime.workers import Workers
from ..search import driver
from ..search.run import Run
from ..study import Study
from .batch import Answer, Done, records_of, run_all

Refusal = tuple[str, str, str]  # strategy, search, and why the two cannot run


def compare(
    study: Study,
    pairs: Sequence[tuple[Strategy, Options]],
    constraints: SideConstraints | None,
    workers: Workers,
    done: Done,
) -> tuple[list[Record], tuple[Refusal, ...]]:
    answers = run_all([partial(_attempt, study, constraints, *pair) for pair in pairs], workers, done)
    refused = tuple(
        (pairs[i][0].name, pairs[i][1].search, a) for i, a in answers.items() if isinstance(a, str)
    )
    if len(refused) == len(answers):
        raise InputError(Problem(f"{name} under {search}: {why}") for name, search, why in refused)
    return records_of(answers), refused


def solve_alone(
    study: Study,
    strategy: Strategy,
    options: Options,
    constraints: SideConstraints | None,
    stop: Interrupt,
    *,
    explains: bool = True,
) -> Record:
    """A whole run on one core."""
    with driver.running(options.time_limit, stop) as clock, Workers(1) as workers:
        separator = Separator(strategy, make_oracle(study, options.oracle))
        run = Run(separator, options, clock, constraints)
        run.explains = explains
        return driver.solve(run, workers)


def _attempt(
    study: Study, constraints: SideConstraints | None, strategy: Strategy, options: Options, stop: Interrupt
) -> Answer[Record]:
    try:
        return [solve_alone(study, strategy, options, constraints, stop)]
    except InputError as error:
        return str(error)
