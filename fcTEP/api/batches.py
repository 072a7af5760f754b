"""Many solves of one study: `compare` and `sweep`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import product
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from ..base.errors import InputError, Problem
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..io.results.folder import Location
from ..io.results.output import claiming
from ..lab import compare as comparing
from ..lab import sweep as sweeping
from ..records.options import Options
from ..records.record import Record
from ..runtime.clock import catching_interrupts
from ..runtime.workers import Workers
from ..solvers.solving import solver_named
from ..strategies import get_strategy, strategy_names
from ..study import Study
from .arguments import as_study, checking_types, several
from .model import Constraints, compiled, require_solvable
from .result import Result
from .result_sets import Comparison, Sweep

Done = Callable[[Result], None]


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
    constraints: Constraints | None = None,
) -> Comparison:
    """Run each strategy (by default, all) under each search, with the same time limit and one core each.

    The runs go side by side on the workers. `done` is called with each result as it comes. Ctrl-C ends the
    runs that have started with their best plans, and leaves out the others. `constraints` is as for `solve`.
    """
    study = as_study(study)
    require_solvable(study)
    chosen = [get_strategy(s) for s in several(strategy_names() if strategies is None else strategies)]
    options = Options("auto", oracle, solver_named(solver), form, gap, time_limit, workers)
    pairs = list(product(chosen, [replace(options, search=s, workers=1) for s in several(searches)]))
    if not pairs:
        raise InputError(Problem("There is nothing to compare", "Name at least one strategy and one search"))
    make_oracle(study, oracle)  # a bad one is refused once, and not by each run
    added = compiled(study, constraints)
    with catching_interrupts(), Workers(workers, executor) as pool, claiming(out, study) as output:
        records, refused = comparing.compare(study, pairs, added, pool, _telling(done))
        pool.close()
        comparison = Comparison(study, _results(records), refused)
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
    constraints: Constraints | None = None,
) -> Sweep:
    """Solve the study at each value of `faults.limit_ka`; the time limit is for each.

    The limits are taken from the highest down, because cuts and bounds stay valid as a limit falls.
    `constraints` is as for `solve`, and is called once.
    """
    study, chosen = as_study(study), get_strategy(strategy)
    require_solvable(study)
    given = list(limits_ka)
    options = Options(search, oracle, solver_named(solver), form, gap, time_limit, workers)
    if not given or not all(isinstance(limit, Real) and 0 < float(limit) < inf for limit in given):
        cure = "Give them as numbers, in kA, as in 9.5,10,11"
        raise InputError(Problem("A sweep needs fault limits above zero", cure))
    limits = sorted(set(map(float, given)), reverse=True)
    if not np.isnan(study.own_limits_ka[~study.buses.internal]).any():
        cure = "Where the limit is to vary, give none in fault_limit_ka or faults.limit_ka_by_kv"
        raise InputError(
            Problem("Every bus has a limit of its own, so faults.limit_ka changes nothing", cure)
        )
    make_oracle(study, oracle)
    added = compiled(study, constraints)
    with catching_interrupts(), Workers(workers, executor) as pool, claiming(out, study) as output:
        results = _results(sweeping.sweep(study, limits, chosen, options, added, pool, _telling(done)))
        pool.close()
        swept = Sweep(study, tuple(result.study.faults.limit_ka or 0.0 for result in results), results)
        if output is not None:
            output.save(swept._files(), study)
    return swept


def _results(records: Iterable[Record]) -> tuple[Result, ...]:
    return tuple(Result(**vars(record)) for record in records)


def _telling(done: Done | None) -> Callable[[Record], None]:
    return lambda record: None if done is None else done(Result(**vars(record)))
