"""The trees that solves have left, so that a later solve within the same box need not grow one anew."""

from collections import defaultdict, deque
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Bools, Floats
from ..master.model import CompiledModel
from ..solvers.milp import Frontier, Milp

_MOST_ENTRIES = 50_000_000  # of the leaves of all trees of the same years
_FEW_LEAVES, _MOST_LENT = 16, 100


@dataclass(eq=False)
class _Kept:
    low: Bools
    high: Bools
    layout: bytes  # of the model's integers
    edition: int  # of the model
    frontier: Frontier  # but for the leaves that are
    lent: dict[int, Frontier] = field(default_factory=dict)  # by part
    divisible: bool = True

    @property
    def whole(self) -> Frontier:
        return self.frontier.joined(self.lent.values())


class Frontiers:
    """They hold while cuts and ratings are only added. They are not kept in checkpoints.

    Several solves share a tree by borrowing some of its leaves each, and giving back what grew from them.
    """

    def __init__(self) -> None:
        self._kept: dict[tuple[int, ...], deque[_Kept]] = defaultdict(deque)
        self._history: dict[tuple[int, ...], Floats] = {}  # the latest, by shape: years are much alike

    def clear(self) -> None:
        self._kept.clear()

    def start(self, model: CompiledModel, milp: Milp, low: Bools, high: Bools) -> Frontier:
        """The latest tree among those of the smallest box around this one, or else a root."""
        root = Frontier.of(milp)
        history = self._history.get(root.history.shape, root.history)
        around = [
            kept
            for kept in reversed(self._kept[model.years])
            if kept.layout == model.integer_layout and not ((kept.low > low) | (kept.high < high)).any()
        ]
        if not around:
            return replace(root, history=history)
        kept = min(around, key=lambda kept: np.count_nonzero(kept.low < kept.high))
        return kept.whole if kept.edition == model.edition else replace(kept.whole, cuts=None, basis=None)

    def keep(self, model: CompiledModel, low: Bools, high: Bools, frontier: Frontier) -> None:
        old = self._of(model, low, high)
        kept = self._kept[model.years] = deque(k for k in self._kept[model.years] if k is not old)
        kept.append(_Kept(low, high, model.integer_layout, model.edition, frontier))
        while len(kept) > 1 and sum(k.frontier.low.size for k in kept) > _MOST_ENTRIES:
            kept.popleft()
        self._history[frontier.history.shape] = frontier.history

    def lend(
        self, model: CompiledModel, low: Bools, high: Bools, part: int, cutoff: float
    ) -> Frontier | None:
        """The better half of the leaves that are left. None if this box has no tree that is worth sharing."""
        kept = self._of(model, low, high)
        if kept is None or kept.edition != model.edition or not kept.divisible or kept.frontier.cuts is None:
            return None
        bound = kept.frontier.bound
        if (count := np.count_nonzero(bound < cutoff)) < _FEW_LEAVES:
            return None
        best = np.isin(np.arange(len(bound)), np.argsort(bound, kind="stable")[: min(count // 2, _MOST_LENT)])
        kept.lent[part], kept.frontier = kept.frontier.only(best), kept.frontier.only(~best)
        return kept.lent[part]

    def take_back(
        self, model: CompiledModel, low: Bools, high: Bools, part: int, grown: Frontier | None
    ) -> float:
        """Gives the bound of the whole tree."""
        if (kept := self._of(model, low, high)) is None or part not in kept.lent:
            return -np.inf
        lent, kept.divisible = kept.lent.pop(part), kept.divisible and grown is not None
        kept.frontier = replace(kept.frontier, history=(grown or lent).history).joined([grown or lent])
        return float(kept.whole.bound.min(initial=np.inf))

    def settle(self, year: int, state: Bools, fixed: Bools, rents: Floats, operation: float) -> bool:
        """Give the states that agree with this one in the `fixed` items their own leaves and true cost.

        A tree on groups of blocks then looks elsewhere. False if the year has no tree.
        """
        for kept in (trees := self._kept[year,]):
            leaves, at = kept.frontier, np.flatnonzero(fixed)
            inside = np.asarray(
                ((leaves.low[:, at] <= state[at]) & (state[at] <= leaves.high[:, at])).all(axis=1)
            )
            parts = [leaves.only(~inside)]
            for low, high, bound in zip(
                leaves.low[inside], leaves.high[inside], leaves.bound[inside], strict=True
            ):
                free = at[low[at] < high[at]]
                # Leaf k agrees in the first k free items, and not in the next. The last agrees in all.
                order = np.arange(len(free) + 1)[:, None] - np.arange(len(free))
                lows, highs = (np.tile(side, (len(free) + 1, 1)) for side in (low, high))
                for side in lows, highs:
                    side[:, free] = np.where(order < 0, side[:, free], state[free] ^ (order == 0))
                paid = np.minimum(rents * lows[-1, : len(rents)], rents * highs[-1, : len(rents)]).sum()
                bounds = np.append(np.full(len(free), bound), max(bound, operation + paid))
                parts.append(replace(leaves, low=lows, high=highs, bound=bounds))
            kept.frontier = parts[0].joined(parts[1:])
        return bool(trees)

    def recall(self) -> None:
        """No solve is running any more."""
        for kept in (kept for trees in self._kept.values() for kept in trees):
            kept.frontier, kept.lent = kept.whole, {}

    def _of(self, model: CompiledModel, low: Bools, high: Bools) -> _Kept | None:
        return next(
            (k for k in self._kept[model.years] if (k.low == low).all() and (k.high == high).all()), None
        )
