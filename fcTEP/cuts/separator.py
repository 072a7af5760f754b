"""The searches' one door to a strategy: it checks states, asks for cuts, and vouches for their form."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from math import isfinite
from numbers import Integral, Real
from typing import Any

from ..base.arrays import Bools
from ..base.errors import InputError, Problem
from ..base.names import listed
from ..faults import Oracle
from ..faults.certificates.budget import Budget
from ..faults.criteria.criterion import Criterion
from ..study import Cut
from ..study.cut import cut_key
from ..study.duty_words import DUTIES
from .strategy import Strategy
from .violation import Violation

MAX_BUSES = 40
"""How many of a state's overloaded buses, worst first, the strategy hears of."""

MAX_CUTS = 240
"""How many cuts one state may bring. The buses share them."""

_BRIEF_COVER = 2  # items
_STEPS = 100_000  # of work on one state, after which its other buses wait for a later one


class Separator:
    """A strategy at work on one study. Raises `InputError` if the strategy refuses the study."""

    def __init__(self, strategy: Strategy, oracle: Oracle) -> None:
        self._unknown = {
            rule: what for rule in oracle.criteria if (what := _lacking(strategy, rule, oracle.criteria[0]))
        }
        unknown = listed(
            dict.fromkeys(what for rule, what in self._unknown.items() if rule.binds), conjunction="and"
        )
        # A strategy that knows none of the listed types would hold the wrong current to the limits.
        if unknown and not (strategy.checks and any(rule not in self._unknown for rule in oracle.by_type)):
            raise InputError(strategy.cannot_represent(unknown))
        if problems := list(strategy.refusals(oracle)):
            raise InputError(problems)
        self.strategy, self.oracle, self.study = strategy, oracle, oracle.study
        self.exact = strategy.exact and strategy.checks
        self.checks, self._buses = strategy.checks, frozenset(self.study.buses.bus)
        aid = f"The strategy does not know of {unknown}, so the cuts for those are the built-in covers."
        self.notes = tuple(note for note in (strategy.note, unknown and aid) if note)

    def initial_cuts(self, stop: Callable[[], bool] = lambda: False, *, brief: bool = False) -> list[Cut]:
        """The cuts to start from, or those found until `stop` says so.

        A strategy that checks no states is never stopped, since its initial cuts are its model. A tree that
        takes cuts while it runs finds the large covers as it needs them, so `brief` leaves those out.
        """
        cuts: dict[Any, Cut] = {}
        for given in self._iterate(self.strategy.initial_cuts(self.oracle), "initial_cuts"):
            if given is not None:
                cut = self._checked(given)
                if brief and self.strategy._lists_by_size and cut.rhs >= _BRIEF_COVER:
                    break
                cuts.setdefault(cut_key(cut), cut)
            if self.checks and stop():
                break
        return list(cuts.values())

    def constraints(self, x: Any, year: int) -> list[Any]:
        """The strategy's CVXPY constraints on one year's state."""
        return list(self._iterate(self.strategy.constraints(self.oracle, x, year), "constraints"))

    @cached_property
    def may_cut(self) -> bool:
        """Whether any state could be refused."""
        years = (like[0] for like in self.oracle.distinct_years())
        return self.checks and any(len(rule.watched(year)) for year in years for rule in self.oracle.criteria)

    def accepts(self, state: Bools, year: int) -> bool:
        return not self.checks or self.oracle.accepts(state, year)

    def separate(self, state: Bools, year: int, stop: Callable[[], bool] = lambda: False) -> list[Cut]:
        """No cuts for an accepted state. Otherwise some, of which at least one clearly removes it.

        Once `stop` says so, it returns what it has.
        """
        budget = Budget(_STEPS, stop)
        violations = self._violations(state, year, budget) if self.checks else []
        if not violations:
            return []
        cuts: dict[Any, Cut] = {}
        for number, violation in enumerate(violations, start=1):
            if budget.exhausted:
                break
            budget.share = (number / len(violations)) ** 0.5  # the worst buses get most
            known = violation._criterion not in self._unknown
            given = self._iterate(
                self.strategy.cuts(violation) if known else violation.minimal_covers(), "cuts"
            )
            for cut in map(self._checked, islice(given, MAX_CUTS // len(violations))):
                named = replace(cut, bus=cut.bus or violation.bus_id, text=cut.text or str(violation))
                if named.certified > cuts.setdefault(cut_key(named), named).certified:
                    cuts[cut_key(named)] = named
                budget.spend(entries=200 * len(cut.items) + 20 * len(state))
                if stop():
                    break
        found = list(cuts.values())
        if not any(map(violations[0].is_removed_by, found)):
            found.append(replace(violations[0].no_good_cut(), fallback=True))
        years = self._years(self.study.years_like(year))
        return [replace(cut, years=years) for cut in found]

    def _violations(self, state: Bools, year: int, budget: Budget) -> list[Violation]:
        frozen = state.astype(bool)
        frozen.flags.writeable = False
        breaches = self.oracle.breaches(state, year, MAX_BUSES)
        faults = {
            rule: rule.faults(frozen, year, budget) for rule in {breach.criterion for breach in breaches}
        }
        return [
            Violation(self.oracle, frozen, year, bus, current_ka, limit_ka, criterion, faults[criterion])
            for criterion, bus, _, current_ka, limit_ka in breaches
        ]

    def _years(self, years: Any) -> tuple[int, ...] | None:
        every = years is None or set(years) >= set(range(1, self.study.years + 1))
        return None if every else tuple(years)

    def _iterate(self, given: Any, method: str) -> Iterator[Any]:
        try:
            return iter(given)
        except TypeError:
            message = f"returned a {type(given).__name__} from {method}()"
            raise self._error(message, "Return a list, even of one or none") from None

    def _checked(self, cut: Any) -> Cut:
        """A strategy's cut in plain Python numbers, so that it can be pooled, pickled and stored."""
        if not isinstance(cut, Cut):
            raise self._error(f"gave a {type(cut).__name__} for a cut", "Give fcTEP.Cut objects")
        items, count = list(cut.items), len(self.study.investments)
        if len(items) != len(cut.coefficients):
            message = f"gave a cut with {len(items)} items and {len(cut.coefficients)} coefficients"
            raise self._error(message, "Give one coefficient for each item")
        if bad := [i for i in items if not isinstance(i, int | Integral) or not 0 <= int(i) < count]:
            cure = f"Items are positions in study.investments, from 0 to {count - 1}"
            raise self._error(f"gave a cut on item {bad[0]}", cure)
        if len(set(items)) < len(items):
            raise self._error("gave a cut that names an item twice", "Add up its coefficients")
        if not all(isinstance(c, float | Real) and isfinite(c) for c in (*cut.coefficients, cut.rhs)):
            raise self._error("gave a cut with a value that is no finite real number", "Check its arithmetic")
        if cut.bus != "" and not (isinstance(cut.bus, str) and cut.bus in self._buses):
            raise self._error(f"gave a cut for the unknown bus {cut.bus!r}", "Give its id: violation.bus_id")
        return replace(
            cut,
            items=tuple(map(int, items)),
            coefficients=tuple(map(float, cut.coefficients)),
            rhs=float(cut.rhs),
            certified=bool(cut.certified),
            current_ka=None if cut.current_ka is None else float(cut.current_ka),
            years=self._years(cut.years),
        )

    def _error(self, message: str, cure: str) -> InputError:
        return InputError(Problem(f"The strategy {self.strategy.name!r} {message}", cure))


def _lacking(strategy: Strategy, criterion: Criterion, first: Criterion) -> str:
    """What a strategy would have to know for a criterion, in words. An oracle shows the first's networks."""
    if strategy.duties is None:
        return ""
    if criterion.duty not in strategy.duties:
        return "minimum fault levels" if criterion.duty == "minimum" else f"{DUTIES[criterion.duty]} currents"
    foreign = criterion.scenario != first.scenario and "scenarios" not in strategy.duties
    return "scenarios that differ in their generators" if foreign else ""
