"""From the sections of a RAW file to the study's tables."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np

from ....base.arrays import Bools
from ..ac_data import without_absurd_numbers
from ..network_file import NetworkFile
from . import ac
from .buses import Columns, RawBuses
from .dc_lines import read_links
from .dynamics import Dynamics, read_dynamics
from .earthing import Earthing
from .injections import read_generators, read_load_mw
from .lines import read_lines
from .records import RawFile
from .transformers import read_transformers
from .zero_sequence import line_cells


def network_of(
    raw: RawFile, name: str, seq: RawFile | None = None, dyr: Path | None = None, encoding: str | None = None
) -> NetworkFile:
    buses, logs = RawBuses(raw), [seq.log] if seq else []

    def dynamics(machines: list[Hashable], on: Bools) -> Dynamics | None:
        if dyr is None:
            return None
        logs.append((models := read_dynamics(dyr, machines, on, encoding)).log)
        return models

    # Absurd numbers overflow to infinity, which the study's own checks refuse with the row.
    with np.errstate(all="ignore"):
        load_mw, ac_cells = read_load_mw(raw, buses), ac.bus_cells(raw, buses)
        generators = [read_generators(raw, buses, seq, dynamics)]
        lines = read_lines(raw, buses)
        links = read_links(raw, buses)
        transformers, stars = read_transformers(raw, buses, seq)
        if seq:
            earthing = Earthing(seq, buses)
            lines[0] |= line_cells(seq, raw.records("branch"), lines[0]["in_service"], earthing)
            earthing.add_loads_and_shunts(raw)
            generators.append(earthing.generators())
    for log in (raw.log, *logs):
        log.raise_errors()
    own_buses = {
        "line": buses.records.lines,
        "bus": buses.ids,
        "name": buses.records.text("NAME"),
        "kv": buses.kv,
        "load_mw": load_mw,
        "internal": False,
        **ac_cells,
    }
    tables = {
        "buses": _stacked([own_buses], [stars]),
        "branches": _stacked(lines[:1], lines[1:2], transformers, lines[2:]),
        "generators": _stacked(generators[:1], generators[1:]),
        "links": _stacked(links[:1], links[1:]),
    }
    if not len(tables["links"]["line"]):
        del tables["links"]
    second = np.isfinite(tables["branches"]["emergency_rating_mw"])
    raw.log.note(second, "Branches with a higher second rating", "it is their limit after an outage")
    _note_the_rest(raw, buses)
    rows = {table: columns.pop("line") for table, columns in tables.items()}
    return NetworkFile(
        name,
        raw.base_mva,
        without_absurd_numbers(tables),
        rows,
        tuple(raw.log.warnings),
        topic_notes={"ac": raw.ac_log.warnings},
        companions={log.path: log.warnings for log in logs},
    )


def _stacked(*sections: list[Columns]) -> Columns:
    """One table in the file's order. A part may give one value for a whole column, or lack the column."""
    parts = [part for section in sections for part in section]
    ranks = [np.full(len(part["line"]), rank) for rank, section in enumerate(sections) for part in section]
    order = np.lexsort((np.concatenate([part["line"] for part in parts]), np.concatenate(ranks)))
    table: Columns = {}
    for column in dict.fromkeys(column for part in parts for column in part):
        text = column in ("bus", "from_bus", "to_bus", "regulated_bus", "name", "kind", "vector_group")
        empty, dtype = ("", object) if text else (np.nan, None)
        cells = [np.broadcast_to(np.array(p.get(column, empty), dtype), len(p["line"])) for p in parts]
        table[column] = np.concatenate(cells)[order]
    return table


def _note_the_rest(raw: RawFile, buses: RawBuses) -> None:
    def named(section: str) -> int:
        """Records of several lines, of which only the first starts with a name."""
        return sum(line.fields[0][:1] in ("'", '"') for line in raw.sections[section])

    log, sections = raw.log, raw.sections
    log.note(buses.isolated, "Isolated buses", "kept with no load, and nothing in service at them")
    several = named("multi-terminal DC") or bool(sections["multi-terminal DC"])  # up to version 30, by number
    log.note(several, "Multi-terminal DC lines", "left out")
    log.note(named("GNE device"), "GNE devices", "left out")
    log.note(len(sections["interface"]), "Interfaces", "left out, with their limits on flows")
    fate = "left out; each bus is taken whole, as the bus data has it"
    log.note(len(sections["substation"]), "Lines of node-breaker substation data", fate)
