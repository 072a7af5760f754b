"""What covers are made from: one duty at one bus in one state."""

from typing import Protocol, Self

from ...base.arrays import Bools, Floats
from ..moves import Moves
from .budget import Budget


class Case(Protocol):
    """A `Fault` in one network, or a `JointFault` in several. Arrays are by move."""

    @property
    def bus(self) -> int: ...

    @property
    def state(self) -> Bools: ...

    @property
    def moves(self) -> Moves: ...

    @property
    def budget(self) -> Budget: ...

    @property
    def current_ka(self) -> float:
        """Zero where no machine reaches the bus."""

    @property
    def machines_ka(self) -> float:
        """The same without the inverters."""

    @property
    def abrupt(self) -> Bools:
        """The moves that open a coupler, whose gain is not known before they are made."""

    def gains_ka(self) -> Floats:
        """About what each move alone adds to the current."""

    def weakening(self) -> Bools:
        """The moves that take admittance away."""

    def weakens(self, move: int) -> bool: ...

    def likeness(self, move: int) -> object:
        """Equal for the moves that build identical circuits between the same buses."""

    def moved(self, move: int, /) -> Self: ...

    def at(self, state: Bools) -> Self: ...
