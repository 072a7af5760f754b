"""A state's dispatch in many load blocks, from a few.

Without unit commitment, a mixture of the dispatches at two loads serves any load between them. The least cost
is convex and piecewise linear in the load, so where three solved loads lie on one line, the mixtures between
them are the cheapest too.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Ints
from ...master.size import many_blocks
from ...study import Block, Study
from ...study.operating import Operating, joined
from ..verification import hourly_costs

_PARTS = 8  # that a stretch with a bend in it is cut into
_STRAIGHT = 1e-12  # of the cost


def interpolates(study: Study) -> bool:
    return not study.varied and many_blocks(study) and study.operation.dispatch != "commitment"


def hour_by_hour(study: Study) -> Study:
    """The study to solve: each block lasts an hour in it, so that even an empty one is run well."""
    if study.varied:
        return replace(study, stand_in=replace(study.conditions, hours=np.ones(len(study.conditions))))
    blocks = tuple(Block(1.0, block.load) for block in study.blocks)
    return replace(study, horizon=study.horizon and replace(study.horizon, blocks=blocks))


class CostCurve:
    def __init__(self, study: Study) -> None:
        self.study, self._load = study, np.array([block.load for block in study.blocks])
        self._levels, self._block_at = np.unique(self._load, return_index=True)
        self._parts: list[Operating] = []

    def add(self, point: Operating) -> None:
        self._parts.append(point)

    def wanted(self) -> Ints:
        """The blocks to solve next. None once every mixture is proved to be the cheapest."""
        if not self._parts:
            return self._block_at[_spread(0, len(self._levels) - 1)]
        solved, order = self._solved()
        load, cost = self._load[solved.blocks[order]], hourly_costs(self.study, solved)[order]
        share = (load[1:-1] - load[:-2]) / (load[2:] - load[:-2])
        bend = np.abs(cost[:-2] + share * (cost[2:] - cost[:-2]) - cost[1:-1])
        straight = np.pad(bend <= _STRAIGHT * np.maximum(np.abs(cost[:-2]), np.abs(cost[2:])), 1)
        at = np.searchsorted(self._levels, load)
        bent = np.flatnonzero(~(straight[:-1] | straight[1:])[: len(load) - 1])
        return self._block_at[np.concatenate([at[:0], *(_spread(at[k], at[k + 1])[1:-1] for k in bent)])]

    def in_every_block(self) -> Operating:
        """Its cost is left to the caller."""
        solved, order = self._solved()
        place = np.interp(self._load, self._load[solved.blocks[order]], np.arange(len(order)))
        below, above, share = order[np.floor(place).astype(int)], order[np.ceil(place).astype(int)], place % 1

        def mixed(values: Floats) -> Floats:
            return values[:, below] + share * (values[:, above] - values[:, below])

        output, shed, transfer = map(mixed, (solved.output, solved.shed, solved.transfer))
        blocks = np.arange(len(self._load))
        return replace(
            solved, blocks=blocks, on=solved.on[:, below], output=output, shed=shed, transfer=transfer
        )

    def _solved(self) -> tuple[Operating, Ints]:
        solved = joined(self._parts)
        return solved, np.argsort(self._load[solved.blocks])


def _spread(first: int, last: int) -> Ints:
    return np.unique(np.linspace(first, last, _PARTS + 1).round().astype(np.int64))
