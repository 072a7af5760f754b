"""What every reader of a network format returns."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class NetworkFile:
    """A grid in the study's own columns, not yet validated.

    `tables` maps a field of `Study` ("buses", "branches", "generators", "candidates", "costs", "links") to
    its columns, as a CSV file would hold them: references are ids or names (text), numbers are floats, and
    NaN, "" or a missing column means not given. `lines` gives each row's line in the file, for messages.
    """

    name: str
    base_mva: float
    tables: dict[str, dict[str, Any]]
    lines: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what was left out or assumed, each said once, with its count
