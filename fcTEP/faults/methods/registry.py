"""The methods of calculation, by the name that `faults.method` gives them."""

from typing import Protocol

from ...study import Study
from . import classical, iec60909
from .equivalent import Equivalent, Sequence


class Method(Protocol):
    """What the file of a method defines."""

    INVERTERS_HAVE_KAPPA: bool

    def equivalents(self, study: Study, year: int, sequence: Sequence = ...) -> tuple[Equivalent, ...]:
        """The networks of a year, which split the buses among them: alike in all but the minimum case."""

    def assumptions(self, study: Study) -> tuple[str, ...]:
        """A sentence for each kind of value that the method had to assume."""


METHODS: dict[str, Method] = {"classical": classical, "iec60909": iec60909}
