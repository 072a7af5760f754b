"""From the sections of a RAW file to the study's tables."""

import numpy as np

from ....base.arrays import Floats
from ..network_file import NetworkFile
from .buses import Columns, RawBuses, ratings_mw
from .records import RawFile, Records
from .transformers import read_transformers

_DEFAULT_ZX = 1.0
_NO_LIMIT_MW = 9999.0  # the default of PT, and of -PB
_NO_MINIMUM_MW = -9000.0  # programs write that default as anything from -9900 to -99999
_OPEN_CIRCUIT_ZX = 99.0  # converters are given such a ZSORCE to keep them out of the admittance matrix
_CURRENT_ORDER = 2  # MDC of a two-terminal line
_VSC_POWER_CONTROL = 2


def network_of(raw: RawFile, name: str) -> NetworkFile:
    buses = RawBuses(raw)
    # Absurd numbers overflow to infinity, which the study's own checks refuse with the row.
    with np.errstate(all="ignore"):
        load_mw = _load_mw(raw, buses)
        generators = _generators(raw, buses)
        lines = [_lines(raw, buses, "branch"), _lines(raw, buses, "system switching device")]
        links = [_two_terminal_lines(raw, buses), _vsc_lines(raw, buses)]
        transformers, stars = read_transformers(raw, buses)
    raw.log.raise_errors()
    own_buses = {
        "line": buses.records.lines,
        "bus": buses.ids,
        "name": buses.records.text("NAME"),
        "kv": buses.kv,
        "load_mw": load_mw,
        "internal": False,
    }
    tables = {
        "buses": _stacked([own_buses], [stars]),
        "branches": _stacked(lines[:1], lines[1:], transformers),
        "generators": _stacked([generators]),
        "links": _stacked(links[:1], links[1:]),
    }
    if not len(tables["links"]["line"]):
        del tables["links"]
    second = np.isfinite(tables["branches"]["emergency_rating_mw"])
    raw.log.note(second, "Branches with a higher second rating", "it is their limit after an outage")
    _note_the_rest(raw, buses)
    rows = {table: columns.pop("line") for table, columns in tables.items()}
    return NetworkFile(name, raw.base_mva, tables, rows, tuple(raw.log.warnings))


def _stacked(*sections: list[Columns]) -> Columns:
    """One table in the file's order. A part may give one value for a whole column, or lack the column."""
    parts = [part for section in sections for part in section]
    ranks = [np.full(len(part["line"]), rank) for rank, section in enumerate(sections) for part in section]
    order = np.lexsort((np.concatenate([part["line"] for part in parts]), np.concatenate(ranks)))
    table: Columns = {}
    for column in dict.fromkeys(column for part in parts for column in part):
        text = column in ("bus", "from_bus", "to_bus", "name", "kind")
        empty, dtype = ("", object) if text else (np.nan, None)
        cells = [np.broadcast_to(np.array(p.get(column, empty), dtype), len(p["line"])) for p in parts]
        table[column] = np.concatenate(cells)[order]
    return table


def _load_mw(raw: RawFile, buses: RawBuses) -> Floats:
    """Each bus's load at 1.0 pu."""
    load, log = raw.records("load"), raw.log
    at = buses.find(load, "I")
    on = buses.in_service(load.code("STAT", 1, 1), at)
    by_voltage = (load.number("IP", 0.0) + load.number("YP", 0.0)) * on
    fate = f"their {by_voltage.sum():.6g} MW at 1.0 pu is in the load"
    log.note(by_voltage != 0, "Loads of constant current or admittance", fate)
    embedded = np.zeros(len(load))
    if raw.version >= 34:
        embedded = load.number("DGENP", 0.0) * on * (load.number("DGENF", 0.0) != 0)
        fate = f"their {embedded.sum():.6g} MW of generation is taken off the load, and feeds no fault"
        log.note(embedded != 0, "Loads with distributed generation", fate)
    if raw.version <= 30:
        drawn = buses.records.number("GL", 0.0) * ~buses.isolated
    else:
        shunt = raw.records("fixed shunt")
        drawn = shunt.number("GL", 0.0) * buses.in_service(shunt.code("STAT", 1, 1), buses.find(shunt, "I"))
    log.note(drawn != 0, "Shunt conductances", f"their {drawn.sum():.6g} MW is not in the load")
    load_mw = np.zeros(len(buses))
    np.add.at(load_mw, at, load.number("PL", 0.0) * on + by_voltage - embedded)
    return load_mw


def _generators(raw: RawFile, buses: RawBuses) -> Columns:
    gen, log = raw.records("generator"), raw.log
    at = buses.find(gen, "I")
    on = buses.in_service(gen.code("STAT", 1, 1), at)
    fate = "PSS/E ignores them, so they are out of service; in_service in generators.csv overrides that"
    log.note(on & buses.only_load[at], "Machines at a bus of type 1", fate)
    on &= ~buses.only_load[at]
    zx = gen.number("ZX", _DEFAULT_ZX)
    pmax, pmin = gen.number("PT", _NO_LIMIT_MW), gen.number("PB", -_NO_LIMIT_MW)
    no_minimum = pmin <= _NO_MINIMUM_MW
    step_up = (gen.number("RT", 0.0) != 0) | (gen.number("XT", 0.0) != 0)
    renewable = gen.number("WMOD", 0.0) != 0
    as_inverter = "for a converter's current, set kind to inverter and a current_factor in generators.csv"
    which = "All machines have" if np.all(zx[on] == _DEFAULT_ZX) else "Machines with"
    fate = "that is the RAW default and hardly their X″d, so fault currents are likely to be too low"
    log.note(on & (zx == _DEFAULT_ZX), f"{which} ZX = 1.0", f"{fate}; give xdss_pu in generators.csv")
    fate = "they have no reactance until generators.csv gives xdss_pu"
    log.note(on & (zx == 0), "Machines with ZX = 0", fate)
    fate = f"they feed no fault to speak of; {as_inverter}"
    log.note(on & (zx >= _OPEN_CIRCUIT_ZX), "Machines with ZX of 99 or more", fate)
    fate = f"they feed faults through their ZSORCE; {as_inverter}"
    log.note(on & renewable & (zx < _OPEN_CIRCUIT_ZX), "Wind or other renewable machines", fate)
    fate = "RT and XT are left out, which overstates currents"
    log.note(on & step_up, "Step-up transformers in machine records", fate)
    fate = "their least output is 0, or PG if that is lower"
    log.note(on & no_minimum, "Machines with PB = -9999, the RAW default, or the like", fate)
    fate = "give their pmax_mw in generators.csv"
    log.note(on & (pmax == _NO_LIMIT_MW), "Machines with PT = 9999, the RAW default", fate)
    fate = "they run free unless generators.csv has one"
    log.note(on, "Machines with no cost, since RAW files hold none", fate)
    return {
        "line": gen.lines,
        "bus": buses.ids[at],
        "name": [f"{bus} G{unit or 1}" for bus, unit in zip(buses.ids[at], gen.text("ID"), strict=True)],
        "pmax_mw": pmax,
        "pmin_mw": np.where(no_minimum, np.minimum(gen.number("PG", 0.0), np.minimum(pmax, 0.0)), pmin),
        "mbase_mva": gen.number("MBASE", 0.0),
        "r_pu": gen.number("ZR", 0.0),
        "xdss_pu": np.where(zx == 0, np.nan, zx),
        "in_service": on,
    }


def _lines(raw: RawFile, buses: RawBuses, section: str) -> Columns:
    branch, is_line = raw.records(section), section == "branch"
    start, end = buses.find(branch, "I"), buses.find(branch, "J")
    if is_line and raw.version >= 34:
        # Read in the wrong layout, the status would be missing and the branch taken to be in service.
        unnamed = [cell.replace(".", "", 1).isdigit() for cell in branch.cells("NAME")]
        cure = "Put the name in quotes, or correct the version in the file's first line"
        branch.refuse(unnamed, "NAME", "{} stands where the branch's name does from version 34 on", cure)
    ratings = _named_ratings(raw, branch) if raw.version >= 36 and not is_line else ratings_mw(branch)
    return ratings | {
        "line": branch.lines,
        "from_bus": buses.ids[start],
        "to_bus": buses.ids[end],
        "r_pu": branch.number("R", 0.0) if is_line else 0.0,
        "x_pu": branch.number("X") if is_line else branch.number("X", 0.0001),
        # A switching device of status 2 is stuck closed.
        "in_service": buses.in_service(branch.code("STAT", 1, 1 if is_line else 2), start, end),
        "kind": "line" if is_line else "switch",
    }


def _named_ratings(raw: RawFile, devices: Records) -> Columns:
    """From version 36 on, a switching device names a set of ratings."""
    sets, names = raw.records("switching device rating set"), devices.text("RSETNAM")
    place = {name: row for row, name in enumerate(sets.text("NAME"))} | {"": -1}
    cure = "Add the set, or correct the version in the file's first line"
    devices.refuse([name not in place for name in names], "RSETNAM", "There is no rating set {}", cure)
    rows = np.array([place.get(name, -1) for name in names], dtype=np.int64)
    return {column: np.append(values, np.nan)[rows] for column, values in ratings_mw(sets).items()}


def _dc_records(raw: RawFile, section: str, converter: str) -> list[Records]:
    """A DC line takes three lines: its own, and one for each end."""
    lines = raw.sections[section]
    if len(lines) % 3:
        raise raw.log.fatal(f"A {section} record is not whole", "Give each three lines", lines[-1].number)
    return [raw.records(kind, lines[i::3]) for i, kind in enumerate((section, converter, converter))]


def _link(buses: RawBuses, records: list[Records], bus_field: str, default_mode: int) -> Columns:
    line, *converters = records
    start, end = (buses.find(converter, bus_field) for converter in converters)
    return {
        "line": line.lines,
        "from_bus": buses.ids[start],
        "to_bus": buses.ids[end],
        "in_service": buses.in_service(line.code("MDC", default_mode, 2), start, end),
    }


def _two_terminal_lines(raw: RawFile, buses: RawBuses) -> Columns:
    records = _dc_records(raw, "two-terminal DC", "converter")
    line = records[0]
    order = np.abs(line.number("SETVL"))
    in_amperes = line.number("MDC", 0.0) == _CURRENT_ORDER
    raw.log.note(len(line), "Two-terminal DC lines", "lossless links that carry up to their scheduled power")
    scheduled_mw = np.where(in_amperes, order * line.number("VSCHD") / 1000, order)
    return _link(buses, records, "IP", default_mode=0) | {"pmin_mw": 0.0, "pmax_mw": scheduled_mw}


def _vsc_lines(raw: RawFile, buses: RawBuses) -> Columns:
    records = _dc_records(raw, "VSC DC line", "VSC converter")
    line, *ends = records
    kinds = [end.number("TYPE") for end in ends]
    ratings = [end.number("SMAX", 0.0) for end in ends]
    rated_mw = np.fmin(*(np.where(rating > 0, rating, np.nan) for rating in ratings))
    controls = [kind == _VSC_POWER_CONTROL for kind in kinds]
    orders = np.abs([end.number("DCSET", 0.0) for end in ends]) * controls
    limit_mw = np.where(np.isnan(rated_mw), np.maximum(*orders), rated_mw)
    fate = "lossless links that carry up to SMAX, or else their scheduled power, either way"
    raw.log.note(len(line), "VSC DC lines", fate)
    link = _link(buses, records, "IBUS", default_mode=1)
    link["in_service"] &= (kinds[0] != 0) & (kinds[1] != 0)
    return link | {"pmin_mw": -limit_mw, "pmax_mw": limit_mw}


def _note_the_rest(raw: RawFile, buses: RawBuses) -> None:
    def named(section: str) -> int:
        """Records of several lines, of which only the first starts with a name."""
        return sum(line.fields[0][:1] in ("'", '"') for line in raw.sections[section])

    log, sections = raw.log, raw.sections
    log.note(buses.isolated, "Isolated buses", "kept with no load, and nothing in service at them")
    several = named("multi-terminal DC") or bool(sections["multi-terminal DC"])  # up to version 30, by number
    log.note(several, "Multi-terminal DC lines", "left out")
    log.note(len(sections["FACTS device"]), "FACTS devices", "left out, with any series path that they form")
    log.note(named("GNE device"), "GNE devices", "left out")
    fate = "left out, with their load and their fault current"
    log.note(len(sections["induction machine"]), "Induction machines", fate)
    fate = "left out; each bus is taken whole, as the bus data has it"
    log.note(len(sections["substation"]), "Lines of node-breaker substation data", fate)
