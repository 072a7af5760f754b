"""The cuts of a run, each once."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools
from ..study import Cut
from ..study.cut import CUT_TOLERANCE, cut_key


class CutPool:
    """It adds to the list that it is given, in the order of arrival."""

    def __init__(self, cuts: list[Cut]) -> None:
        self.cuts, self._keys = cuts, set(map(cut_key, cuts))

    def add(self, cuts: Iterable[Cut]) -> None:
        for cut in map(_within_reach, cuts):
            if cut_key(cut) not in self._keys:
                self._keys.add(cut_key(cut))
                self.cuts.append(cut)

    def keep_first(self, count: int) -> None:
        del self.cuts[count:]
        self._keys = set(map(cut_key, self.cuts))

    def removes(self, state: Bools, year: int) -> bool:
        return any(cut.holds_in(year) and cut.removes(state) for cut in self.cuts)

    def forbidden(self, items: int) -> Bools:
        """The items that a cut rules out on their own, in every year."""
        alone = [cut for cut in self.cuts if len(cut.items) == 1 and cut.years is None]
        barred = [cut.items[0] for cut in alone if cut.coefficients[0] > cut.rhs + CUT_TOLERANCE]
        return np.isin(np.arange(items), barred)


def _within_reach(cut: Cut) -> Cut:
    """The same cut on binary states. Solvers refuse a right side so far out that they take it for −∞."""
    least = sum(min(coefficient, 0.0) for coefficient in cut.coefficients)
    return replace(cut, rhs=least - 1.0) if cut.rhs < least - 1.0 else cut
