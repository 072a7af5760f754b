"""Lines, switching devices and the series paths of FACTS devices, as branches."""

import math
from itertools import compress

import numpy as np

from ....base.arrays import Floats, Ints
from . import ac
from .buses import Columns, RawBuses, rating_columns, ratings_mw
from .records import RawFile, Records

_BYPASSED, _FIXED_IMPEDANCE = 2, 3  # MODE of a FACTS device
_KA_PER_UNIT = {"A": 1e-3, "AMP": 1e-3, "AMPS": 1e-3, "KA": 1.0}
_UNLIMITED = "that rating is taken as unlimited"


def read_lines(raw: RawFile, buses: RawBuses) -> list[Columns]:
    return [_lines(raw, buses), _switches(raw, buses), _series_devices(raw, buses)]


def _between(records: Records, buses: RawBuses, status: Ints) -> Columns:
    start, end = buses.find(records, "I"), buses.find(records, "J")
    return {
        "line": records.lines,
        "from_bus": buses.ids[start],
        "to_bus": buses.ids[end],
        "in_service": buses.in_service(status, start, end),
    }


def _lines(raw: RawFile, buses: RawBuses) -> Columns:
    branch = raw.records("branch")
    if branch.has("NAME"):
        # Read in the wrong layout, the status would be missing and the branch taken to be in service.
        unnamed = [cell.replace(".", "", 1).isdigit() for cell in branch.cells("NAME")]
        cure = "Put the name in quotes, or correct the version in the file's first line"
        branch.refuse(unnamed, "NAME", "{} stands where the branch's name does from version 34 on", cure)
    lines = _between(branch, buses, branch.code("STAT", 1, 1)) | ratings_mw(branch)
    if branch.has("BP"):
        # Not applied: a file that keeps the layout of version 35 has its metered end here, which is mostly 1.
        fate = "they keep their impedance; to bypass one, set its r_pu and x_pu to 0 in branches.csv"
        raw.log.note(
            lines["in_service"] & (branch.number("BP", 0.0) != 0), "Branches marked as bypassed", fate
        )
    drawn = (branch.number("GI", 0.0) + branch.number("GJ", 0.0)) * lines["in_service"] * raw.base_mva
    raw.log.note(
        drawn != 0, "Lines with a shunt conductance", f"their {drawn.sum():.6g} MW is not in the load"
    )
    lines |= ac.line_cells(raw, branch)
    return lines | {"r_pu": branch.number("R", 0.0), "x_pu": branch.number("X"), "kind": "line"}


def _switches(raw: RawFile, buses: RawBuses) -> Columns:
    devices = raw.records("system switching device")
    switches = _between(devices, buses, devices.code("STAT", 1, 2))  # 2 is stuck closed
    named = devices.has("RSETNAM")
    ratings = (
        _named_ratings(raw, devices, buses.kv[buses.find(devices, "I")]) if named else ratings_mw(devices)
    )
    return switches | ratings | {"r_pu": 0.0, "x_pu": devices.number("X", 0.0001), "kind": "switch"}


def _named_ratings(raw: RawFile, devices: Records, kv: Floats) -> Columns:
    """From version 36 on, a switching device names a set of ratings, each of which is in MVA or amperes."""
    sets, names = raw.records("switching device rating set"), devices.text("RSETNAM")
    unnamed = [cell.replace(".", "", 1).isdigit() for cell in devices.cells("RSETNAM")]
    cure = "Put the name in quotes, or correct the version in the file's first line"
    devices.refuse(unnamed, "RSETNAM", "{} stands where a rating set's name does from version 36 on", cure)
    place = {name: row for row, name in enumerate(sets.text("RSETNAM"))} | {"": -1}
    missing = [name not in place for name in names]
    raw.log.note(missing, "Switching devices whose rating set is missing", _UNLIMITED)
    rows = np.array([place.get(name, -1) for name in names], dtype=np.int64)
    kinds = raw.records("switching device rating")
    units = dict(zip(kinds.number("IRATE").tolist(), kinds.text("UNIT"), strict=True))
    ratings = []
    for n in (1, 2):
        given, unit = np.append(sets.number(f"RATE{n}", 0.0), 0.0)[rows], units.get(n, "").upper()
        if unit in _KA_PER_UNIT:
            given = given * _KA_PER_UNIT[unit] * math.sqrt(3) * kv
            raw.log.note(
                np.isnan(given), f"Switching devices with RATE{n} in {unit} but no BASKV", _UNLIMITED
            )
        elif unit not in ("", "MVA", "MW"):
            raw.log.note(given != 0, f"Switching devices with RATE{n} in the unknown unit {unit}", _UNLIMITED)
            given = np.zeros(len(given))
        ratings.append(given)
    return rating_columns(*ratings)


def _series_devices(raw: RawFile, buses: RawBuses) -> Columns:
    """Only a series path of fixed impedance is a branch. A shunt part exchanges no active power."""
    devices = raw.records("FACTS device")
    mode, in_series = devices.number("MODE", 1.0), devices.number("J", 0.0) != 0
    fixed = in_series & np.isin(mode, (_BYPASSED, _FIXED_IMPEDANCE))
    fate = "left out, with the connection that they make; add a branch or a link in their place"
    raw.log.note(in_series & ~fixed & (mode != 0), "FACTS devices that control a series path", fate)
    raw.log.note(~in_series & (mode != 0), "Shunt FACTS devices", "left out, and so they feed no fault")
    paths = raw.records("FACTS device", list(compress(raw.sections["FACTS device"], fixed)))
    kept = mode[fixed] == _FIXED_IMPEDANCE
    impedance = {"r_pu": paths.number("SET1", 0.0) * kept, "x_pu": paths.number("SET2", 0.0) * kept}
    ratings = rating_columns(paths.number("IMX", 0.0), np.zeros(len(paths)))
    return (
        _between(paths, buses, np.ones(len(paths), dtype=np.int64)) | ratings | impedance | {"kind": "line"}
    )
