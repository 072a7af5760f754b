"""How the grid runs in one year of a solution."""

from dataclasses import dataclass

from ..study.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Operating:
    year: int
    x: Floats  # as the solver gave it: fractional in a relaxation
    cost: float  # the year's share of Eq. 1: operation and rent
    output: Floats  # these three by block, in per unit, as in `Dispatch`
    shed: Floats
    transfer: Floats

    @property
    def state(self) -> Bools:
        return self.x > 0.5
