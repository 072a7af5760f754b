"""Buses and years as a reader knows them: by name beside the id, and by the calendar."""

from collections.abc import Sequence

import numpy as np

from ..study import Purchase, Study


def bus(study: Study, bus_id: str, most: int | None = None) -> str:
    """As in `Harbour (7)`. Names repeat, so the id always stays: `most` characters cut the name first."""
    rows = np.flatnonzero(study.buses.bus == bus_id)
    name = own_name(study, int(rows[0])) if len(rows) else ""
    room = len(name) if most is None else most - len(bus_id) - 3
    if not name or room < min(len(name), 4):
        return bus_id if most is None else shortened(bus_id, most)
    return f"{shortened(name, room)} ({bus_id})"


def own_name(study: Study, row: int) -> str:
    """Empty unless it says more than the id."""
    name = " ".join(study.buses.name[row].split())
    return "" if name == study.buses.bus[row] else name


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def at_bus(study: Study, bus_id: str) -> str:
    """In a sentence: `bus 7`, or `Harbour (7)`."""
    label = bus(study, bus_id)
    return f"bus {label}" if label == bus_id else label


def between(study: Study, from_bus: str, to_bus: str) -> str:
    return f"{bus(study, from_bus)} to {bus(study, to_bus)}" if to_bus else at_bus(study, from_bus)


def adds_to(study: Study, purchase: Purchase) -> bool:
    """Whether its buses have names that its own does not hold."""
    rows = np.flatnonzero((study.buses.bus == purchase.from_bus) | (study.buses.bus == purchase.to_bus))
    return any(own_name(study, row).casefold() not in purchase.name.casefold() for row in rows.tolist())


def whereabouts(study: Study, name: str, *tables: str) -> str:
    """The names of the buses of a circuit, or of a row of other `tables`. Empty unless they add something."""
    places = set()
    for table in (getattr(study, table) for table in tables or ("branches", "links", "candidates")):
        ends = (table.from_bus, table.to_bus) if hasattr(table, "to_bus") else (table.bus,)
        places |= {tuple(int(end[row]) for end in ends) for row in np.flatnonzero(table.name == name)}
    if len(places) != 1:
        return ""
    rows = [row for row in places.pop() if not study.buses.internal[row]]
    if all(own_name(study, row).casefold() in name.casefold() for row in rows):
        return ""
    return " – ".join(own_name(study, row) or study.buses.bus[row] for row in rows)


def year(study: Study, number: int) -> str:
    """Under the heading "year"."""
    return str(study.calendar_year(number) or number) if number else "today"


def years(study: Study, numbers: Sequence[int]) -> list[int]:
    return [study.calendar_year(number) or number for number in numbers]
