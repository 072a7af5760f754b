"""`[[scenarios]]`: a list of futures in the settings, or a small table of them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ...study.futures import Scenario
from ..tables import limits
from ..tables.cell_grid import HEADER_WITHIN, CellGrid
from ..tables.cells import CellError, Spoilt, letters, text_of
from ..tables.number_formats import Formatted
from ..tables.problem_log import Place, ProblemLog, closest, quoted
from .sources import Entries, Entry, key_of

SCENARIOS = "scenarios"
FIELDS = ("name", "probability", "load_growth")

Parsers = Mapping[str, Callable[[Any], Any]]

_FORM = 'Write [[scenarios]] above each, or a list such as [{ name = "boom", probability = 1 }]'
_HEADERS = {letters(name): name for name in FIELDS} | {"scenario": "name", "growth": "load_growth"}
_ROUNDING = 1e-4  # so that three times 0.33333 is 1


def scenarios_of(value: Any, parsers: Parsers) -> tuple[Scenario, ...]:
    """`parsers` has one for each field."""
    scenarios = [_scenario(number, given, parsers) for number, given in enumerate(_listed(value), 1)]
    names = [key_of(scenario.name) for scenario in scenarios]
    for number, scenario in enumerate(scenarios):
        if names.index(names[number]) != number:
            raise CellError(f"Two scenarios are named {quoted(scenario.name)}", "Give each a name of its own")
    total = math.fsum(scenario.probability for scenario in scenarios)
    if scenarios and abs(total - 1) > _ROUNDING * (1 + 1e-9):
        raise CellError(f"The probabilities add up to {total:.10g}", "Make them add up to 1")
    return tuple(scenarios)


def _listed(value: Any) -> list[dict[str, Any]]:
    value = value.to_dict("records") if hasattr(value, "columns") else value  # a DataFrame
    if not isinstance(value, list | tuple) or len(value) > limits.SCENARIOS:
        raise CellError(f"This is not a list of up to {limits.SCENARIOS:,} scenarios", _FORM)
    return [_fields(each) for each in value]


def _fields(given: Any) -> dict[str, Any]:
    given = vars(given) if isinstance(given, Scenario) else given
    if not isinstance(given, Mapping):
        raise CellError(f"{quoted(given)} is not a scenario", _FORM)
    return {key_of(k): v for k, v in given.items() if not (isinstance(v, float) and math.isnan(v))}


def _scenario(number: int, given: dict[str, Any], parsers: Parsers) -> Scenario:
    which, values = f"scenario {quoted(given['name']) if given.get('name') else number}", {}
    for key, value in given.items():
        if key not in FIELDS:
            meant = closest(key, FIELDS)
            rest = f"Its keys are {', '.join(FIELDS)}; other settings go above the first [[scenarios]]"
            raise CellError(
                f"The key {quoted(key)} of {which} is not known", f"Did you mean {meant}" if meant else rest
            )
        try:
            if value is not None and value != "":
                values[key] = parsers[key](value)
        except CellError as error:
            raise CellError(f"In {which}, {key} {error.args[0]}", error.args[1]) from None
    if not values.get("name") or "probability" not in values:
        raise CellError(f"{which[0].upper()}{which[1:]} needs a name and a probability", "Give it both")
    if "+" in values["name"]:
        raise CellError(f"The name of {which} has a +, which joins names in generators", "Choose another")
    if values["probability"] == 0:
        raise CellError(f"The probability of {which} is 0", "Give one above 0, or remove the scenario")
    return Scenario(**values)


def with_scenarios_joined(entries: Entries, log: ProblemLog) -> Entries:
    """A key such as `scenarios.boom.probability` changes one scenario, and `scenarios.boom` a whole one."""
    parts = {key: entry for key, entry in entries.items() if key.startswith(f"{SCENARIOS}.")}
    if not parts:
        return entries
    rest = {key: entry for key, entry in entries.items() if key not in parts}
    whole, place = entries.get(SCENARIOS, Entry(None, Place())).value, Place()
    try:
        listed = [] if whole is None else _listed(whole)
        for key, (value, place) in parts.items():  # noqa: B007, since an error names the last
            _change(listed, key.removeprefix(f"{SCENARIOS}."), value)
    except CellError as error:
        log.error(place, f"{SCENARIOS}: {error.args[0]}", error.args[1])
        return rest
    return rest | {SCENARIOS: Entry(listed, place)}


def _change(listed: list[dict[str, Any]], path: str, value: Any) -> None:
    if path in FIELDS:  # as from [scenarios] in single brackets
        raise CellError(f"{path} belongs to one scenario", _FORM)
    names = [key_of(each.get("name", "")) for each in listed]
    name, _, field = (path, "", "") if path in names or "." not in path else path.rpartition(".")
    if name not in names:
        if (meant := closest(name, names)) and field not in ("", "probability"):
            raise CellError(f"There is no scenario {quoted(name)}", f"Did you mean {quoted(meant)}")
        if value is None:
            raise CellError(
                f"There is no scenario {quoted(name)}", f"There are: {', '.join(names) or 'none'}"
            )
        listed.append({"name": name})
    at = names.index(name) if name in names else -1
    if field:
        listed[at][field] = value
    elif value is None:
        del listed[at]
    else:
        listed[at] |= _fields(value)


def read_scenario_table(grid: CellGrid, log: ProblemLog) -> Entries:
    """A row for each scenario. A table with no names and probabilities is about something else."""
    for top in range(min(len(grid.rows), HEADER_WITHIN)):
        headers = {i: text_of(cell) for i, cell in grid.filled(top).items()}
        fields = {i: _HEADERS.get(letters(text).removesuffix("percent")) for i, text in headers.items()}
        if {"name", "probability"} <= set(fields.values()):
            break
    else:
        cure = "If it lists the study's scenarios, give it the columns name and probability"
        log.warn(Place(grid.file), "This table was not read", cure)
        return {}
    for position in (i for i, field in fields.items() if not field):
        message = f"The column {quoted(headers[position])} was not read"
        log.warn(grid.place(top), message, f"The columns are {', '.join(FIELDS)}")
    listed = []
    for row in range(top + 1, len(grid.rows)):
        given: dict[str, Any] = {}
        for position, cell in grid.filled(row).items():
            if field := fields.get(position):
                if isinstance(cell, Spoilt):
                    log.error(Place(grid.file, grid.numbers[row], field), str(cell), cell.cure)
                percent = "%" in headers[position] or "percent" in headers[position].casefold()
                bare = percent and not isinstance(cell, Formatted) and "%" not in text_of(cell)
                given[field] = f"{text_of(cell)}%" if bare else cell
        listed += [given] * bool(given)
    return {SCENARIOS: Entry(listed, Place(grid.file))}
