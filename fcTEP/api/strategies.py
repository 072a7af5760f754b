"""`check_strategy`, and the random studies that it works on."""

from collections.abc import Collection, Iterable

from ..base.errors import InputError, Problem
from ..cuts.strategy import Strategy
from ..lab import random_studies
from ..lab.random_studies import FEATURES
from ..lab.strategy_check import Counterexample, accepts, counterexamples, mixed_studies
from ..strategies import get_strategy
from .arguments import as_study
from .study import Study, public_study


def check_strategy(
    strategy: str | Strategy,
    studies: Study | Iterable[Study] | None = None,
    *,
    count: int = 40,
    seed: int = 0,
    max_r_over_x: float = 3.0,
    features: Iterable[str] | None = None,
) -> Counterexample | None:
    """Look for a cut that removes a state which meets its limits. None means that none was found.

    Every cut of every state is tried on every other state, in `studies` (of up to 14 items each) or else
    in `count` random ones. Half of those have only circuits, and the rest some of `features` each. By
    default those are all but the duties, and half also get a further duty that the strategy knows. Random
    studies that the strategy refuses are skipped. What `constraints` adds is not checked.

    A counterexample prints what went wrong, and has `study`, `year`, `cut`, the safe `state` that the cut
    removes, and the state that was its `cause`.
    """
    strategy = get_strategy(strategy)
    given: Iterable[object]
    if studies is None:
        mixture = (FEATURES, strategy.duties) if features is None else (tuple(features), ())
        drawn = mixed_studies(range(seed, seed + count), max_r_over_x, *mixture)
        given = [public_study(study) for study in drawn if accepts(strategy, study)]
    else:
        given = studies if isinstance(studies, Iterable) and not isinstance(studies, str) else [studies]
    if not (chosen := list(map(as_study, given))):
        cure = "Give studies that it accepts, or raise count"
        raise InputError(Problem(f"There is no study to check {strategy.name!r} on", cure))
    return next((found for study in chosen for found in counterexamples(strategy, study)), None)


def random_study(
    seed: int, *, years: int | None = 1, max_r_over_x: float = 3.0, features: Collection[str] = ()
) -> Study:
    """A congested grid of five to seven buses, with five circuits on offer and what `features` add.

    Cheap power lies far from the load, so circuits pay, and the limits forbid some of their mixtures.
    With a horizon, load can be shed at a price. `years=None` gives a static study, which may have no plan.

    The features are `breaker`, `reactor`, `limiter`, `open`, `dc`, `greenfield`, `coupler`, `inverter`,
    `changing-sources`, `over-limit`, `negative-reactance`, `rules` (a group and alternatives) and `iec60909`.
    Further duties come with `1ph`, `2ph`, `2ph-earth`, `peak`, `minimum`, `condenser` and `neutral-reactor`.
    """
    drawn = random_studies.random_study(seed, years=years, max_r_over_x=max_r_over_x, features=features)
    return public_study(drawn)
