"""Buses and years as a reader knows them: by name beside the id, and by the calendar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Ints
from ..base.names import shortened
from ..study import Purchase, Study


def bus(study: Study, bus_id: str, most: int | None = None) -> str:
    rows = np.flatnonzero(study.buses.bus == bus_id)
    return study.buses.label(int(rows[0]), most) if len(rows) else shortened(bus_id, most or len(bus_id))


def at_bus(study: Study, bus_id: str) -> str:
    """In a sentence: `bus 7`, or `Harbour (7)`."""
    label = bus(study, bus_id)
    return f"bus {label}" if label == bus_id else label


def between(study: Study, from_bus: str, to_bus: str) -> str:
    return f"{bus(study, from_bus)} to {bus(study, to_bus)}" if to_bus else at_bus(study, from_bus)


def adds_to(study: Study, purchase: Purchase) -> bool:
    """Whether its buses have names that its own does not hold."""
    rows = np.flatnonzero((study.buses.bus == purchase.from_bus) | (study.buses.bus == purchase.to_bus))
    return any(study.buses.own_name(row).casefold() not in purchase.name.casefold() for row in rows.tolist())


def whereabouts(study: Study, name: str, *tables: str) -> str:
    """The names of the buses of a circuit, or of a row of other `tables`. Empty unless they add something."""
    places = set()
    for table in (getattr(study, table) for table in tables or ("branches", "links", "candidates")):
        ends = (table.from_bus, table.to_bus) if hasattr(table, "to_bus") else (table.bus,)
        places |= {tuple(int(end[row]) for end in ends) for row in np.flatnonzero(table.name == name)}
    if len(places) != 1:
        return ""
    rows = [row for row in places.pop() if not study.buses.internal[row]]
    if all(study.buses.own_name(row).casefold() in name.casefold() for row in rows):
        return ""
    return " – ".join(study.buses.own_name(row) or study.buses.bus[row] for row in rows)


def year(study: Study, number: int) -> str:
    """Under the heading "year"."""
    return str(study.calendar_year(number) or number) if number else "today"


def years(study: Study, numbers: Sequence[int]) -> list[int]:
    return [study.calendar_year(number) or number for number in numbers]


def blocks(study: Study, numbers: Any, scenarios: Any) -> Ints:
    """The study's own blocks, from a table's columns `block` and, if it has that, `scenario`."""
    rows = np.asarray(numbers, dtype=np.int64) - 1
    if not study.scenarios:
        return rows
    at = pd.Index([scenario.name for scenario in study.scenarios]).get_indexer(pd.Index(scenarios))
    return np.asarray(rows + at * len(study.row_hours), dtype=np.int64)


def block(study: Study, row: Any) -> str:
    """Of a table's row, in a study with profiles or scenarios."""
    return study.block_name(int(blocks(study, [row.block], [getattr(row, "scenario", "")])[0]))
