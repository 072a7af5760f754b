"""What a strategy is: a way to turn the fault limit into cuts or constraints."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from typing import Any

from ..base.errors import Problem
from ..base.names import listed
from ..faults import Oracle
from ..study import Cut
from .violation import Violation


class Strategy(ABC):
    """Subclass this and write `cuts`. An instance serves many studies, so it keeps nothing of any one."""

    name: str = ""
    """What `--strategy` calls it; by default the name of the class."""

    exact: bool = True
    """Whether it aims at the true limits and no other. A proof also needs every cut to be `certified`."""

    checks: bool = True
    """Whether states are checked against the true limits. If not, `cuts` is never called."""

    certified_constraints: bool = False
    """Whether `constraints` is proved to remove no state that meets its limits. If not, there is no proof."""

    duties: Collection[str] | None = ("3ph",)
    """Those that it knows, of 3ph, 1ph, 2ph, 2ph-earth, peak, minimum and scenarios; None for all.

    For others it gets no `Violation`: the run adds certified covers, and says so. If it checks no states, it
    refuses them.
    """

    note: str = ""
    """What a reader of the result must know about the method."""

    fingerprint: str = ""
    """Change it when the cuts change: a checkpoint that was made under another loses its cuts and bounds."""

    _lists_by_size = False  # whether `initial_cuts` are covers, the smallest first, of which a few will do

    def __init_subclass__(cls) -> None:
        cls._lists_by_size = vars(cls).get("_lists_by_size", False)
        if "duties" not in vars(cls) and vars(cls).keys() & {"cuts", "initial_cuts", "constraints"}:
            cls.duties = ("3ph",)
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @abstractmethod
    def cuts(self, violation: Violation) -> Iterable[Cut]:
        """Cuts against a state that puts a bus over its limit. If none removes it, a no-good is added."""

    def initial_cuts(self, oracle: Oracle) -> Iterable[Cut | None]:
        """Cuts to start from. A long search can yield None now and then, to let a time limit stop it."""
        return ()

    def constraints(self, oracle: Oracle, x: Any, year: int) -> list[Any]:
        """CVXPY constraints on `x`, the boolean vector of what is in place in one year."""
        return []

    def refusals(self, oracle: Oracle) -> Iterable[Problem]:
        """What the strategy cannot represent in `oracle.study`. Any such problem stops the run."""
        return ()

    def cannot_represent(self, what: str, names: Iterable[str] = ()) -> Problem:
        """A refusal of something in a study, with the names of the first few culprits."""
        message, culprits = f"The strategy {self.name!r} cannot represent {what}", listed(names)
        cure = "Use the strategy 'cover'" + ", or leave them out" * bool(culprits)
        return Problem(f"{message}: {culprits}" if culprits else message, cure)


class OwnModel(Strategy):
    """A strategy that solves a model of its own, and accepts every state of that model."""

    exact = False
    checks = False

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        return ()
