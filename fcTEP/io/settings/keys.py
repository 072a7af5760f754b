"""The keys of `study.toml`: what each means, and which values it takes."""

import codecs
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np

from ...study import Block, Faults, Horizon, Operation
from ...study.settings import FAULT_TYPES
from ...study.years import FIRST_CALENDAR_YEAR
from ..tables import limits
from ..tables.cells import CellError, choice_of, clean, number_of, text_of
from ..tables.problem_log import Place, ProblemLog, closest, quoted
from .levels import levels_of, voltage_of
from .scenarios import SCENARIOS, scenarios_of, with_scenarios_joined
from .sources import OVERRIDES, SECTIONS, Entries, Entry

FORMAT = 1
BY_KV = "faults.limit_ka_by_kv"
PATH_KEYS = ("network", "tables")
COMPANION_KEYS = ("sequence", "dynamics")
FILE_KEYS = (*PATH_KEYS, *COMPANION_KEYS, "encoding")  # how to read a study, and no part of it


def _number(least: float, most: float = limits.MAGNITUDE, *, strict: bool = False) -> Callable[[Any], float]:
    """A parser of numbers in a range, whose ends are left out if `strict`."""

    def parse(value: Any) -> float:
        if isinstance(value, str) and value.strip():
            percent = value.rstrip().endswith("%")
            number = number_of(value.rstrip().removesuffix("%"), None)
            number = float(f"{number / 100:.15g}") if percent else number
        elif isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
            number = float(str(value))  # by way of text, since a TOML integer may overflow a float
        else:
            raise CellError(f"{quoted(value)} is not a number", "Write a plain number")
        if not (least < number < most if strict else least <= number <= most):
            low, high = ("above", "below") if strict else ("of at least", "at most")
            upper = f" and {high} {most:g}" if most < limits.MAGNITUDE else ""
            hint = " (7% is 0.07)" if most == 1 else ""
            raise CellError(f"{quoted(value)} is out of range", f"Use a number {low} {least:g}{upper}{hint}")
        return number

    return parse


def _whole(least: int, most: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        number = _number(least, most)(value)
        if not number.is_integer():
            raise CellError(f"{quoted(value)} is not a whole number", "Leave out the fraction")
        return int(number)

    return parse


def _text(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        raise CellError(f"{quoted(value)} is not text", "Write one value, in quotes")
    return clean(str(value)) if isinstance(value, str | PathLike) else text_of(str(value))


def _choice(section: type, name: str) -> Callable[[Any], Any]:
    choices = {str(choice): choice for choice in get_args(get_type_hints(section)[name])}
    return lambda value: choices[choice_of(_text(value) or "''", choices)]


def _format(value: Any) -> int:
    version = _whole(1, 10**6)(value)
    if version > FORMAT:
        raise CellError(f"{version} is newer than the {FORMAT} that this release reads", "Upgrade fcTEP")
    return version


def _encoding(value: Any) -> str:
    try:
        b"text".decode(_text(value), errors="ignore")
        return codecs.lookup(_text(value)).name
    except (LookupError, ValueError):
        raise CellError(f"{quoted(value)} is not an encoding", "Use a name such as cp1250") from None


def _blocks(value: Any) -> tuple[Block, ...]:
    cure = "Write a list such as [{ hours = 2760, load = 1.0 }, { hours = 6000, load = 0.6 }]"
    if not isinstance(value, list | tuple) or not 1 <= len(value) <= limits.BLOCKS:
        raise CellError(f"This is not a list of 1 to {limits.BLOCKS:,} blocks", cure)
    blocks = []
    for number, block in enumerate(value, 1):
        given = vars(block) if isinstance(block, Block) else block
        keys = {str(k).strip().casefold(): v for k, v in given.items()} if isinstance(given, Mapping) else {}
        if keys.keys() != {"hours", "load"}:
            message = f"Block {number}, {quoted(block)}, must have `hours`, `load` and no other key"
            raise CellError(message, cure)
        try:
            blocks.append(Block(_number(0, limits.BLOCK_HOURS)(keys["hours"]), _number(0, 10)(keys["load"])))
        except CellError as error:
            cure = f"{error.args[1]}; `load` is a share of the peak, such as 0.8"
            raise CellError(f"In block {number}, {error.args[0]}", cure) from None
    return tuple(blocks)


def _names(value: Any) -> tuple[str, ...]:
    value = value.tolist() if hasattr(value, "tolist") else value  # an array or a Series
    names = value if isinstance(value, list | tuple) else _text(value).strip("[]").split(",")
    return tuple(dict.fromkeys(text_of(_text(name)) for name in names))


def _types(value: Any) -> tuple[str, ...]:
    choices = {kind: kind for kind in FAULT_TYPES}
    given = {choice_of(name.strip("'\""), choices) for name in _names(value) if name}
    if not given:
        raise CellError("No type of fault is listed", f"List some of {', '.join(FAULT_TYPES)}")
    return tuple(kind for kind in FAULT_TYPES if kind in given)


class Key(NamedTuple):
    parse: Callable[[Any], Any]
    doc: str
    example: Any = None  # shown, commented out, where the key is not set


_positive, _price = _number(0, strict=True), _number(0)
_SCENARIO_FIELDS = {
    "name": lambda value: text_of(_text(value)),
    "probability": _number(0, 1),
    "load_growth": _number(-1, 1, strict=True),
}

KEYS = {
    "format": Key(_format, "The version of the study format."),
    "name": Key(_text, "A title for reports."),
    "base_mva": Key(_number(1e-6, 1e9), "The base of all per-unit impedances."),
    "network": Key(_text, "A network file or workbook that holds the grid."),
    "sequence": Key(_text, "The SEQ file of a PSS/E network."),
    "dynamics": Key(_text, "The DYR file of a PSS/E network."),
    "tables": Key(_text, "A workbook or folder whose tables fill in and add to the others."),
    "encoding": Key(_encoding, "The code page of text files that are not Unicode."),
    SCENARIOS: Key(partial(scenarios_of, parsers=_SCENARIO_FIELDS), "The futures that one plan must serve."),
    "horizon.years": Key(_whole(1, limits.YEARS), "How many years to plan.", 5),
    "horizon.load_growth": Key(_number(-1, 1, strict=True), "Yearly growth of load, from year 2.", 0.02),
    "horizon.discount_rate": Key(_number(0, 1), "Yearly discount rate.", 0.07),
    "horizon.blocks": Key(
        _blocks, "Hours a year at each share of the peak load.", (Block(2760, 1.0), Block(6000, 0.6))
    ),
    "horizon.start_year": Key(_whole(FIRST_CALENDAR_YEAR, 9999), "The calendar year of year 1.", 2027),
    "operation.dispatch": Key(_choice(Operation, "dispatch"), "must-run, commitment or relaxed."),
    "operation.angle_limit_deg": Key(_positive, "Bound on each angle against its island's first bus.", 60),
    "operation.shedding_cost_per_mwh": Key(_price, "Price of unserved load; needs a horizon.", 10000),
    "operation.security": Key(_choice(Operation, "security"), "none or n-1."),
    "operation.outages": Key(_names, "The circuits whose loss n-1 covers, if not all.", ("1-2", "2-3")),
    "operation.emergency_factor": Key(_number(1, 100), "Rating after an outage, over the normal one."),
    "faults.limit_ka": Key(_positive, "Limit of the buses that have none of their own.", 40),
    BY_KV: Key(
        partial(levels_of, parse=_positive),
        "Limits by voltage level, which come before `limit_ka`.",
        ((345, 63), (154, 50)),
    ),
    "faults.method": Key(_choice(Faults, "method"), "classical or iec60909."),
    "faults.default_xdss_pu": Key(
        _positive, "X″d of machines that have none, on `mbase_mva` or a greater `pmax_mw`.", 0.2
    ),
    "faults.margin": Key(_number(0, 0.99), "Share of every limit that is kept in reserve."),
    "faults.lv_tolerance_percent": Key(
        _choice(Faults, "lv_tolerance_percent"), "6 or 10: picks IEC 60909's voltage factor up to 1 kV."
    ),
    "faults.types": Key(_types, "Any of 3ph, 1ph, 2ph and 2ph-earth. A limit binds the greatest."),
    "faults.peak_factor": Key(_number(1, 10), "A bus's peak limit over its limit.", 2.5),
    "faults.default_line_x0_ratio": Key(_positive, "X₀/X₁ of lines that have no `x0_pu`.", 3),
    "faults.default_line_r0_ratio": Key(_positive, "R₀/R₁ of lines that have no `r0_pu`.", 3),
    "faults.default_transformer_x0_ratio": Key(_positive, "Z₀/Z₁ of transformers that have no `x0_pu`.", 0.9),
    "faults.default_machine_x0_ratio": Key(
        _positive, "Earths the generators and feeders that have no `x0_pu`, with this X₀/X₁.", 0.5
    ),
    "investment.budget": Key(_price, "The most that all purchases may cost together.", 500_000_000),
    "investment.budget_per_year": Key(_price, "The most that each year's purchases may cost.", 100_000_000),
}


@dataclass(frozen=True)
class Settings:
    """The checked values of the keys that are set."""

    values: dict[str, Any]
    entries: Entries

    def get(self, key: str, default: Any = None) -> Any:
        return self.values.get(key, default)

    def place(self, key: str) -> Place:
        return self.entries[key].place if key in self.entries else Place()

    def section(self, name: str) -> dict[str, Any]:
        return {key.partition(".")[2]: v for key, v in self.values.items() if key.startswith(f"{name}.")}

    @property
    def horizon(self) -> Horizon | None:
        return Horizon(**self.section("horizon")) if "horizon.years" in self.values else None


def check_settings(entries: Entries, log: ProblemLog) -> Settings:
    """Parse each entry. One that is wrong is reported, and counts as not set."""
    values, entries = {}, with_scenarios_joined(_with_levels_joined(entries, log), log)
    for key, (value, place) in entries.items():
        if key in SECTIONS:
            if value is not None and not isinstance(value, Mapping):
                log.error(place, f"{key} is a section", f"Write [{key}] on a line of its own, above its keys")
        elif key not in KEYS:
            log.error(place, f"The key {quoted(key)} is not known", _cure_for_unknown(key))
        elif value is not None:
            try:
                values[key] = KEYS[key].parse(value)
            except CellError as error:
                unset = f"; to unset it, write {key}=" if place == OVERRIDES else ""
                log.error(place, f"{key}: {error.args[0]}", error.args[1] + unset)
    timed = [key for key, entry in entries.items() if entry.value is not None]
    timed = [key for key in timed if key == "horizon" or (key.startswith("horizon.") and key in KEYS)]
    if timed and "horizon.years" not in timed:
        cure = "Set horizon.years, or leave the whole section out for a static study"
        log.error(entries[timed[0]].place, "The horizon has no `years`", cure)
    if not timed and "operation.shedding_cost_per_mwh" in values:
        message = "A static study counts construction cost only, so shedding has no price in it"
        cure = "Remove operation.shedding_cost_per_mwh, or add a [horizon]"
        log.error(entries["operation.shedding_cost_per_mwh"].place, message, cure)
    return Settings(values, entries)


def _with_levels_joined(entries: Entries, log: ProblemLog) -> Entries:
    """A key such as `faults.limit_ka_by_kv.345` sets one level of the table, or takes it away."""
    single = {key: entry for key, entry in entries.items() if key.startswith(f"{BY_KV}.")}
    if not single:
        return entries
    whole = entries.get(BY_KV, Entry(None, next(iter(single.values())).place))
    key, place = BY_KV, whole.place
    rest = {key: entry for key, entry in entries.items() if key not in single}
    try:
        levels = dict(KEYS[BY_KV].parse({} if whole.value is None else whole.value))
        for key, (value, place) in single.items():  # noqa: B007, since an error names them
            level = key.removeprefix(f"{BY_KV}.")
            levels.update([(voltage_of(level), None)] if value is None else KEYS[BY_KV].parse({level: value}))
    except CellError as error:
        log.error(place, f"{key}: {error.args[0]}", error.args[1])
        return rest | {BY_KV: Entry(None, whole.place)}
    kept = {kv: limit for kv, limit in levels.items() if limit is not None}
    return rest | {BY_KV: Entry(kept or None, whole.place)}


def _cure_for_unknown(key: str) -> str:
    by_last_part = {known.rpartition(".")[2]: known for known in KEYS}
    meant = by_last_part.get(closest(key.rpartition(".")[2], by_last_part) or "") or closest(key, KEYS)
    if not meant:
        return f"The keys are: {', '.join(KEYS)}"
    section, _, name = meant.rpartition(".")
    return f"Did you mean {meant} (`{name}` {f'under [{section}]' if section else 'above the first section'})"
