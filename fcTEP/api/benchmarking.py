"""`benchmark`: strategies over many studies."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from ..base.errors import InputError, Problem
from ..base.names import unique_names
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..io.results.folder import Location
from ..io.results.output import claiming
from ..io.results.run_store import RunStore
from ..io.settings.sources import Overrides
from ..lab.benchmark.referee import Referee
from ..lab.benchmark.running import Slot, measure
from ..lab.benchmark.trial import Trial
from ..lab.library import catalogue
from ..records.options import Options
from ..runtime.clock import catching_interrupts
from ..runtime.workers import Workers
from ..solvers.solving import solver_named
from ..strategies import get_strategy, strategy_names
from ..study import Study
from .arguments import checking_types, several
from .benchmark_result import Benchmark
from .model import require_solvable
from .study import read_study

_LIBRARY = "library"


@checking_types
def benchmark(
    studies: Iterable[Study | Location] | Mapping[str, Study] | Study | Location | None = None,
    strategies: Iterable[str | Strategy] | None = None,
    *,
    search: str = "auto",
    oracle: str = "auto",
    solver: str = "HIGHS",
    form: str = "auto",
    gap: float = 1e-4,
    time_limit: float = 60.0,
    repeats: int = 1,
    workers: int | None = None,
    executor: Any = None,
    out: Location | None = None,
    resume: bool = True,
    done: Callable[[dict[str, Any]], None] | None = None,
) -> Benchmark:
    """Run each strategy on each study `repeats` times, on one core each, and judge them against the first.

    A study is as for `solve`, or the name of an instance of `library()`. None, or `"library"`, is all of
    those, and a dictionary gives each `Study` a name. By default the strategies are `cover` and then all the
    others. `done` is called after each new run with a dictionary of its `study`, `strategy`, `repeat`,
    `status` and `seconds`.

    With `out`, the results are written there, and each run is stored as it ends. Unless `resume` is false, a
    stored run is taken over if its study, strategy, options and the code of fcTEP are the same. Ctrl-C gives
    a benchmark of the runs that have ended.
    """
    if time_limit is None or time_limit <= 0:
        cure = "Give it in seconds, above zero: a run that does not end is counted as that long"
        raise InputError(Problem(f"The time limit is {time_limit}", cure))
    if not isinstance(repeats, Integral) or isinstance(repeats, bool) or repeats < 1:
        raise InputError(Problem(f"repeats is {repeats!r:.60}", "Give a whole number, 1 or more"))
    options = Options(search, oracle, solver_named(solver), form, float(gap), float(time_limit), workers)
    every = sorted(strategy_names(), key=lambda name: name != "cover")
    chosen = [get_strategy(strategy) for strategy in several(every if strategies is None else strategies)]
    rivals = dict(zip(unique_names(str(strategy.name) for strategy in chosen), chosen, strict=True))
    labelled = labelled_studies(studies)
    if not (rivals and labelled):
        raise InputError(Problem("There is nothing to run", "Name at least one study and one strategy"))
    for study in labelled.values():
        require_solvable(study)
        make_oracle(study, oracle)  # a bad one is refused once, and not by each run
    referee = Referee(_best_known(labelled), tuple(rivals), gap, time_limit)
    inputs = tuple(file for study in labelled.values() for file in study.files)
    guarded = replace(next(iter(labelled.values())), files=inputs)

    def tell(slot: Slot, trial: Trial) -> None:
        if done is not None:
            done(slot._asdict() | {"status": trial.status, "seconds": trial.seconds})

    with catching_interrupts(), Workers(workers, executor) as pool, claiming(out, guarded) as output:
        store, alone = RunStore(output and output.folder / "runs", resume), replace(options, workers=1)
        measured = measure(labelled, rivals, alone, repeats, store, pool, tell)
        pool.close()
        result = Benchmark(measured, referee, replace(options, workers=pool.count), guarded)
        if output is not None:
            output.save(result._files(), guarded)
    return result


def labelled_studies(given: Any, overrides: Overrides = ()) -> dict[str, Study]:
    """By a short name. A study on disk goes before an instance of the same name."""
    if isinstance(given, Mapping) and all(isinstance(study, Study) for study in given.values()):
        return {str(label): study for label, study in given.items()}
    sources: list[Any] = []
    # Any other mapping is one pandapower network, or a mistake.
    for source in [given] if isinstance(given, Mapping) else several(_LIBRARY if given is None else given):
        sources += catalogue.RECIPES if _means(source, [_LIBRARY]) else [source]
    found, problems = [], list[Problem]()
    for source in sources:
        try:
            if _means(source, catalogue.RECIPES):
                found.append((source, source, catalogue.build(source, overrides)))
            elif isinstance(source, str | os.PathLike):
                path = Path(os.path.abspath(source))
                short = path.parent.name if path.name.lower() == "study.toml" else path.name
                found.append((short, os.fspath(source), read_study(source, overrides)))
            else:
                study = source if isinstance(source, Study) else read_study(source, overrides)
                found.append((study.name or "study", study.name or "study", study))
        except InputError as error:
            problems += error.problems
            if isinstance(source, str) and not os.path.exists(source) and source not in catalogue.RECIPES:
                problems[-1] = replace(
                    problems[-1], cure=f"{problems[-1].cure}; or a name from `fctep library`"
                )
    if problems:
        raise InputError(dict.fromkeys(problems))
    uses = Counter(short for short, _, _ in found)
    labels = unique_names(short if uses[short] == 1 else full for short, full, _ in found)
    return {label: study for label, (_, _, study) in zip(labels, found, strict=True)}


def _means(source: Any, names: Iterable[str]) -> bool:
    """Whether it is one of these names, and not also the path of a study."""
    if not isinstance(source, str) or source not in names:
        return False
    return not (os.path.isfile(source) or any(Path(source).glob("[sS]tudy.toml")))


def _best_known(studies: dict[str, Study]) -> dict[str, catalogue.BestKnown]:
    """By content, so that a copy of an instance has its values, and a changed one has not."""
    by_name = catalogue.best_known()
    by_content = {known.fingerprint: known for known in by_name.values()}
    for label, study in studies.items():
        if study.name in by_name and study.fingerprint not in by_content:
            message = "%s differs from the library's instance of that name, so it has no best known value"
            logging.getLogger(__name__).warning(message, label)
    return {name: by_content[s.fingerprint] for name, s in studies.items() if s.fingerprint in by_content}
