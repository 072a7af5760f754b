"""Brute force on a strategy's cuts: does any of them remove a state that meets every limit?"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, product

import numpy as np

from ..base.arrays import Bools
from ..base.errors import InputError, Problem
from ..cuts.cover_cut import named
from ..cuts.separator import Separator
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..study import Cut, Study
from ..study.cut import CUT_TOLERANCE
from ..study.duty_words import DUTIES
from .random_studies import random_study

_MOST_ITEMS = 14
_CURES = {"1ph": ["neutral-reactor"], "2ph-earth": ["neutral-reactor"], "minimum": ["condenser"]}


@dataclass(frozen=True, eq=False, repr=False)
class Counterexample:
    """A cut that removes `state`, although that state meets every limit in `year`."""

    study: Study
    cut: Cut
    state: Bools
    year: int
    cause: Bools | None  # the state against which the cut was made; None for an initial cut

    def __repr__(self) -> str:
        study, cut = self.study, self.cut
        terms = zip(cut.items, cut.coefficients, strict=True)
        left = " ".join(f"{c:+g}·[{study.investments.label(i)}]" for i, c in terms) or "0"
        origin = "The initial cut" if self.cause is None else f"Against {self._names(self.cause)}, the cut"
        lines = [
            f"Study {study.name!r}, year {self.year}. {origin}",
            f"    {left} ≤ {cut.rhs:g}" + (f"    ({cut.text})" if cut.text else ""),
            f"removes {self._names(self.state)}, which meets every limit.",
        ]
        for bus in np.flatnonzero(study.buses.bus == cut.bus):
            lines += self._readings(int(bus))
        return "\n".join(lines)

    def _readings(self, bus: int) -> Iterator[str]:
        """The bus under each duty that limits it."""
        for rule in make_oracle(self.study, "direct").criteria:
            limit_ka = rule.limits_ka(self.state)[bus]
            if 0 < limit_ka < np.inf or not self.study.topics:
                current = rule.words(bus, rule.currents_ka(self.state, self.year, np.array([bus]))[0])
                limit = (
                    f"{'may take' if rule.from_above else 'needs'} {rule.words(bus, limit_ka, named=False)}"
                )
                yield f"Bus {self.cut.bus} is then at {current}, and {limit}."

    def _names(self, state: Bools) -> str:
        return f"the plan of {named(self.study.investments, np.flatnonzero(state)) or 'nothing'}"


def mixed_studies(
    seeds: Iterable[int], max_r_over_x: float, features: tuple[str, ...], duties: Collection[str] | None = ()
) -> Iterator[Study]:
    """A random study for each seed. Those of odd seeds have three of the features.

    Two in every four have one of the `duties` as well, each in turn. None stands for all.
    """
    further = [duty for duty in DUTIES if duty != "3ph" and (duties is None or duty in duties)]
    for seed in seeds:
        mixture = np.random.default_rng(seed).permutation(features)[: 3 * (seed % 2)].tolist()
        if further and seed % 4 >= 2:
            duty = further[seed // 4 % len(further)]
            mixture += [duty, *_CURES.get(duty, ())[: seed % 2]]
        years = 2 if "changing-sources" in mixture else 1
        yield random_study(seed, years=years, max_r_over_x=max_r_over_x, features=mixture)


def accepts(strategy: Strategy, study: Study) -> bool:
    try:
        Separator(strategy, make_oracle(study))
    except InputError:
        return False
    return True


def consistent_states(study: Study) -> Bools:
    """Every state that keeps the order of circuits, the groups and the exclusions, smallest first."""
    items = study.investments
    if len(items) > _MOST_ITEMS:
        message = f"Study {study.name!r} has {len(items)} circuits and measures, too many for brute force"
        raise InputError(Problem(message, f"Keep at most {_MOST_ITEMS}"))
    states = np.array(sorted(product([False, True], repeat=len(items)), key=sum), dtype=bool)
    return states[[items.consistent(state) for state in states]]


def counterexamples(strategy: Strategy, study: Study) -> Iterator[Counterexample]:
    oracle, states = make_oracle(study), consistent_states(study)
    separator = Separator(strategy, oracle)
    initial = separator.initial_cuts()
    for years in oracle.distinct_years():
        meets = np.array([oracle.accepts(state, years[0]) for state in states])
        safe = states[meets]
        made = ((cut, state) for state in states[~meets] for cut in separator.separate(state, years[0]))
        for cut, cause in chain(((cut, None) for cut in initial), made):
            removed = safe[:, list(cut.items)] @ np.array(cut.coefficients) > cut.rhs + CUT_TOLERANCE
            if removed.any() and (year := next(filter(cut.holds_in, years), None)):
                yield Counterexample(study, cut, safe[removed.argmax()], year, cause)
