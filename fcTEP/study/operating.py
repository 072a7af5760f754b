"""How the grid runs in one year of a solution, and the ratings that solutions have broken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints

_BY_BLOCK = ("blocks", "on", "output", "shed", "transfer")


class WatchedRating(NamedTuple):
    """A rating that is in the model, in every year, because some solution broke it.

    It brings its outage into the model. The angle form then rates every corridor, and the factor form those
    that are named, so only the model can tell what a watch holds.
    """

    block: int
    lost: int  # a corridor, or INTACT
    corridor: int | None


@dataclass(frozen=True, eq=False)
class Operating:
    year: int
    x: Floats  # as the solver gave it: fractional in a relaxation
    cost: float  # the year's share of Eq. 1: operation and rent
    blocks: Ints  # the columns of the rest: all of the year's, unless it is being priced in parts
    on: Bools  # by generator
    output: Floats  # by generator, in per unit
    shed: Floats  # by bus
    transfer: Floats  # by existing DC link, then by DC item

    @property
    def state(self) -> Bools:
        return self.x > 0.5

    def take(self, columns: Ints) -> "Operating":
        """Some of its blocks, at the cost of all."""
        arrays: dict[str, Any] = {name: getattr(self, name)[..., columns] for name in _BY_BLOCK}
        return replace(self, **arrays)


def joined(parts: Sequence[Operating]) -> Operating:
    """Several sets of one year's blocks as one."""
    columns: dict[str, Any] = {name: np.hstack([getattr(part, name) for part in parts]) for name in _BY_BLOCK}
    return replace(parts[0], cost=sum(part.cost for part in parts), **columns)
