"""The study's rows, as they are gathered from a network's elements."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from ....base.errors import Problem
from ....study.table import Topic
from ...tables import limits, spellings
from .net import Element, Net

TABLES = {name: spellings.TABLES[name] for name in ("buses", "branches", "generators", "links")}


@dataclass(eq=False)
class Row:
    """A row of one of the study's tables, and the element that it stands for."""

    element: Element
    part: str  # tells apart the rows of one element: a table's name, or the side of a winding
    cells: dict[str, Any]  # by the study's column; buses are referred to by their ids


@dataclass
class Grid:
    net: Net
    base_mva: float
    rows: dict[str, list[Row]] = field(default_factory=lambda: {table: [] for table in TABLES})
    counts: Counter[tuple[str, str, Topic]] = field(default_factory=Counter)
    problems: dict[Topic, list[Problem]] = field(default_factory=lambda: defaultdict(list))
    # By table and index: the buses from which switches cut an element off.
    opened: dict[tuple[str, int], set[str]] = field(default_factory=dict)

    def add(self, table: str, element: Element, part: str = "", **cells: Any) -> None:
        self.rows[table].append(Row(element, part or table, {"name": element.text("name")} | cells))
        if len(self.rows[table]) > limits.ROWS:
            element.refuse("", f"the network has more than {limits.ROWS:,} {table}", "Reduce it")

    def note(self, what: str, fate: str, count: int = 1, topic: Topic = "") -> None:
        """Count something that is assumed or left out."""
        self.counts[what, fate, topic] += count

    def bus(self, element: Element, column: str = "bus") -> str:
        return str(self.net.target(element, column).index)

    def ends(self, element: Element, start: str = "from_bus", end: str = "to_bus") -> dict[str, Any]:
        return {"from_bus": self.bus(element, start), "to_bus": self.bus(element, end)}

    def kv(self, element: Element, column: str = "bus") -> float:
        return self.net.target(element, column).positive("vn_kv")

    def live(self, element: Element, *buses: str) -> bool:
        """Whether an element is in service, and the buses in these columns too."""
        parts = (element, *(self.net.target(element, column) for column in buses))
        return all(part.flag("in_service", True) for part in parts)
