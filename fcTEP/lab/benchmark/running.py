"""Every strategy on every study, one core a run, taking over the runs that are already stored."""

import inspect
import pickle
from collections.abc import Callable, Mapping
from functools import cache, partial
from hashlib import sha256
from itertools import product
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from ...base.errors import InputError
from ...cuts.separator import Separator
from ...cuts.strategy import Strategy
from ...faults import make_oracle
from ...io.results.run_store import RunStore
from ...records.options import Options
from ...runtime.clock import Interrupt
from ...runtime.workers import Workers
from ...search import driver
from ...strategies import get_strategy
from ...strategies.loading import Loaded
from ...study import Study
from ..batch import Task, run_all
from ..compare import solve_alone
from ..random_studies import random_study
from .root import Root, root_bounds
from .trial import Trial, trial_of

_PACKAGE = Path(__file__).parents[2]
_ROOT = 0  # stands for the repeat of a root bound, which is found once


class Slot(NamedTuple):
    study: str
    strategy: str
    repeat: int


class Measurements(NamedTuple):
    trials: dict[Slot, Trial]
    roots: dict[tuple[str, str], Root]  # by study and strategy
    reused: int  # of the trials
    complete: bool


def measure(
    studies: Mapping[str, Study],
    strategies: Mapping[str, Strategy],
    options: Options,
    repeats: int,
    store: RunStore,
    workers: Workers,
    done: Callable[[Slot, Trial], None],
) -> Measurements:
    """A study's runs follow one another, so that a slow spell or Ctrl-C hits all strategies alike."""
    slots = [Slot(s, name, n) for n, s, name in product(range(1, repeats + 1), studies, strategies)]
    aiming = [name for name, strategy in strategies.items() if strategy.exact and strategy.checks]
    slots += [Slot(study, name, _ROOT) for study, name in product(studies, aiming)]
    code = _digest(*(file.read_bytes() for file in sorted(_PACKAGE.rglob("*.py"))))
    makes = {name: _make_of(strategy) for name, strategy in strategies.items()}

    def key(slot: Slot) -> str:
        return _digest(studies[slot.study].fingerprint, makes[slot.strategy], *slot[1:], options, code)

    stored = {slot: store.read(key(slot), Trial if slot.repeat else Root) for slot in slots}
    found = {slot: kept for slot, kept in stored.items() if kept is not None}
    reused = sum(slot.repeat != _ROOT for slot in found)

    def keep(answer: tuple[Slot, Trial | Root]) -> None:
        slot, new = answer
        found[slot] = new
        # The cause of a refusal or failure may lie outside the key, as a missing package does.
        if not (isinstance(new, Trial) and new.status in ("refused", "failed")):
            store.write(key(slot), new)
        if isinstance(new, Trial):
            done(slot, new)

    tasks: list[Task[tuple[Slot, Trial | Root]]] = [
        partial(_attempt, slot, studies[slot.study], strategies[slot.strategy], options)
        for slot in slots
        if slot not in found
    ]
    if tasks:
        run_all(tasks, workers, keep)
    trials = {slot: trial for slot in slots if isinstance(trial := found.get(slot), Trial)}
    roots = {slot[:2]: root for slot, root in found.items() if isinstance(root, Root)}
    return Measurements(trials, roots, reused, len(found) == len(slots))


def _attempt(
    slot: Slot, study: Study, strategy: Strategy, options: Options, stop: Interrupt
) -> list[tuple[Slot, Trial | Root]]:
    """Nothing, if Ctrl-C cut it short: such a run is no measurement."""
    found: Trial | Root
    try:
        if slot.repeat == _ROOT:
            with driver.running(options.time_limit, stop) as clock:
                separator = Separator(strategy, make_oracle(study, options.oracle))
                found = root_bounds(separator, options.solver, clock)
        else:
            _warm_up(options.solver)
            found = trial_of(
                solve_alone(study, strategy, options, None, stop, explains=False), strategy.checks
            )
    except (InputError, RuntimeError, MemoryError) as error:
        status = "refused" if isinstance(error, InputError) else "failed"
        why = " ".join(str(error).split()) or "The machine is out of memory"
        found = (
            Root() if slot.repeat == _ROOT else Trial(status, strategy.exact and strategy.checks, note=why)
        )
    return [] if stop.pressed else [(slot, found)]


@cache
def _warm_up(solver: str) -> None:
    """Once in each process, so that its first run is not charged for the imports."""
    options = Options(solver=solver, workers=1)
    solve_alone(random_study(0), get_strategy("cover"), options, None, Interrupt())


def _make_of(strategy: Strategy) -> str:
    """A digest of a strategy's code and settings. One that cannot be told from another matches nothing."""
    if isinstance(strategy, Loaded):
        return strategy.fingerprint
    classes = [c for c in type(strategy).__mro__ if issubclass(c, Strategy)]
    try:
        texts = [Path(inspect.getfile(c)).read_bytes() for c in classes]
        return _digest(*texts, classes[0].__qualname__, strategy.fingerprint, pickle.dumps(vars(strategy)))
    except (OSError, TypeError, AttributeError, pickle.PicklingError):  # as for a class of a notebook
        return str(strategy.fingerprint or uuid4())


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:32]
