"""What every reader of a network format returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...base.errors import Problem
from ...study.table import Topic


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
    # What concerns only a study that asks about a topic.
    topic_notes: dict[Topic, list[str]] = field(default_factory=dict)
    topic_problems: dict[Topic, list[Problem]] = field(default_factory=dict)
    companions: dict[Path, list[str]] = field(default_factory=dict)  # further files, each with its notes
