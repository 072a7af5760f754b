"""The usual spellings of the tables' and the columns' names."""

import re
import unicodedata
from collections.abc import Iterable
from typing import get_type_hints

from ...study import Study
from ...study.table import Table
from .cells import CURRENCY, letters
from .units import own_unit, unit_of

TABLES: dict[str, type[Table]] = {
    name: kind
    for name, kind in get_type_hints(Study).items()
    if isinstance(kind, type) and issubclass(kind, Table)
}
"""The tables of a study, in the order in which they refer to each other."""

_OTHER_TITLES = {
    "study": "settings",
    "buses": "bus busses",
    "branches": "branch",
    "generators": "generator gen gens",
    "candidates": "candidate",
    "measures": "measure",
}
PROFILES = "profiles"
TABLE_NAMES = (*TABLES, PROFILES)
"""With the one whose columns are not declared."""
TABLE_SPELLINGS = {name: name for name in ("study", *TABLE_NAMES, "scenarios")}
TABLE_SPELLINGS |= {title: name for name, titles in _OTHER_TITLES.items() for title in titles.split()}

_UNITS = {
    "pu": ("pu", "perunit"),
    "mw": ("mw",),
    "mva": ("mva",),
    "ka": ("ka",),
    "kv": ("kv",),
    "deg": ("deg", "degree", "degrees"),
    "years": ("years", "year", "yr", "yrs"),
    "per_mwh": ("permwh", "mwh"),
    "per_h": ("perh", "h", "hr", "perhour", "hour"),
}

# Each also stands for itself followed by the column's unit.
_SYNONYMS = {
    "bus": "busid busno busnumber busnum busi node",
    "kv": "basekv buskv nominalkv vnkv voltage voltagekv nominalvoltage nominalvoltagekv",
    "load_mw": "pd demand peakload pload",
    "load_mvar": "qd demand qload reactiveload",
    "fault_limit_ka": "limit faultcurrentlimit breakerrating breaker shortcircuitlimit",
    "limit_ka": "faultlimit breakerrating rating",
    "from_bus": "from bus1 fbus busfrom frombusid frombusno frombusnumber fromnode",
    "to_bus": "to bus2 tbus busto tobusid tobusno tobusnumber tonode",
    "r_pu": "resistance brr",
    "x_pu": "reactance brx",
    "b_pu": "charging brb",
    "rating_mw": "rate ratea normalrating capacity ratingmva rateamva capacitymva",
    "emergency_rating_mw": "emergencyratingmva",
    "tap": "ratio tapratio tappu",
    "shift_deg": "phaseshift",
    "angle_min_deg": "angmin",
    "angle_max_deg": "angmax",
    "in_service": "status",
    "pmax_mw": "maxp maxoutput capacity",
    "pmin_mw": "minp minoutput",
    "cost_per_mwh": "marginalcost variablecost",
    "xdss_pu": "xssd xdpp xd2 subtransientreactance",
    "mbase_mva": "machinebase",
    "sc_mva": "ssc shortcircuitpower",
    "peak_limit_ka": "ip iplimit makingcurrent ratedmakingcurrent makingcapacity peakwithstand "
    "peakwithstandcurrent peakcurrentlimit peakrating",
    "min_fault_mva": "minscc minssc minimumscc minfaultlevel minimumfaultlevel minshortcircuitpower",
    "min_sc_mva": "minscc minssc minimumscc sscmin minshortcircuitpower",
    "r0_pu": "rzero zerosequenceresistance",
    "x0_pu": "xzero zerosequencereactance",
    "x2_pu": "xneg negativesequencereactance",
    "x0_ratio": "x0x x0x1",
    "r0x0_ratio": "r0x0",
    "rn_pu": "neutralresistance",
    "xn_pu": "neutralreactance",
    "vector_group": "vecgrp",
    "end_temperature_c": "endtemp endtemperature",
    "cost": "capex capitalcost constructioncost investmentcost",
    "life_years": "lifetime",
    "max_circuits": "maximumcircuits",
    "kind": "type",
    "name": "label genname unitname linename candidate",
    "branch": "branchname line",
    "generator": "generatorname gen",
    "x": "longitude lon",
    "y": "latitude lat",
    "key": "setting parameter",
}

ASKING = ("peak_limit_ka", "min_fault_mva")
"""The columns of the buses that ask for a duty, which only their own names do. Under another, such as `Ip` or
`Min fault level`, a table as often lists what some program computed."""

REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
"""Columns that are skipped without a warning."""


def header_key(header: str) -> str:
    """A header reduced to what tells it from others: `X (p.u.)` is `xpu`, and `Cost (M$)` is `costm`."""
    text = unicodedata.normalize("NFKC", header[:200]).replace("%", "percent")
    text = re.sub(r"''|\"|′′|’’|”", "ss", text)
    return letters(re.sub(rf"(?i)(?:{CURRENCY})(?![a-z])", "", text))


def _unit_ending(column: str) -> str:
    """The last word of a column's name, if it is the unit: `first_year` is more than `first`."""
    ending = column.rpartition("_")[2]
    return ending if "_" in column and unit_of(ending) and own_unit(column).kind != "years" else ""


def column_spellings(columns: Iterable[str]) -> dict[str, str]:
    """The column that each header key stands for."""
    exact = {letters(column): column for column in columns}
    spellings: dict[str, str] = {}
    for column in exact.values():
        unit = next((unit for unit in _UNITS if column.endswith(f"_{unit}")), _unit_ending(column))
        stem = letters(column.removesuffix(unit))
        for word in (stem, *_SYNONYMS.get(column, "").split()):
            for ending in ("", *_UNITS.get(unit, (unit,))):
                spellings.setdefault(word + ending, column)  # of two with one stem, the first declared
    if "kv" in exact:  # the table of buses, whose rows are known by `bus`
        spellings.update(dict.fromkeys(("id", "number"), "bus"), busname="name")
        spellings = {key: column for key, column in spellings.items() if column not in ASKING}
    return spellings | exact
