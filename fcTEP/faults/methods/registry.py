"""The methods of calculation, by the name that `faults.method` gives them."""

from typing import Protocol

from ...study import Study
from . import classical, iec60909
from .equivalent import Equivalent


class Method(Protocol):
    """What the file of a method defines."""

    def equivalents(self, study: Study, year: int) -> tuple[Equivalent, ...]:
        """The networks of a year, which split the buses among them."""

    def assumptions(self, study: Study) -> tuple[str, ...]:
        """A sentence for each kind of value that the method had to assume."""


METHODS: dict[str, Method] = {"classical": classical, "iec60909": iec60909}
