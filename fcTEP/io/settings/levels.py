"""A setting with a value for each voltage level, as in `{ 345 = 63, 13.8 = 40 }`."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..tables.cells import CellError, number_of
from ..tables.problem_log import quoted

Levels = tuple[tuple[float, float], ...]
"""Pairs of a voltage in kV and its value, from the highest voltage down."""

_CURE = "Write each voltage in kV with its value, as in { 345 = 63, 13.8 = 40 }"
_DECIMAL_KEY = re.compile(r"((?:^|[{,])\s*)(\d+\.\d+)(\s*=)", re.MULTILINE)


def with_quoted_levels(toml: str) -> str:
    """To TOML a bare 13.8 is the key 8 in a table 13, which clashes with a level of 13 kV."""
    return _DECIMAL_KEY.sub(r'\1"\2"\3', toml)


def levels_of(given: Any, parse: Callable[[Any], float]) -> Levels:
    pairs = given.items() if hasattr(given, "items") else given
    if not hasattr(given, "items") and not (isinstance(given, tuple) and all(map(_is_pair, given))):
        raise CellError(f"{quoted(given)} is not a table of voltage levels", _CURE)
    levels: dict[float, float] = {}
    for name, value in _joined(pairs):
        if (kv := voltage_of(name)) in levels:
            raise CellError(f"The level {kv:g} kV is given twice", "Keep one of them")
        try:
            levels[kv] = parse(value)
        except CellError as error:
            raise CellError(f"At {kv:g} kV, {error.args[0]}", error.args[1]) from None
    return tuple(sorted(levels.items(), reverse=True))


def voltage_of(name: str) -> float:
    try:
        kv = number_of(re.sub(r"[\s_]*kv$", "", name.strip(" \"'"), flags=re.IGNORECASE), None)
    except CellError:
        kv = 0.0
    if not 0 < kv < float("inf"):
        raise CellError(f"{quoted(name)} is not a voltage", _CURE)
    return kv


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2


def _joined(pairs: Any) -> Iterator[tuple[str, Any]]:
    for name, value in pairs:
        if isinstance(value, Mapping) and value:
            yield from ((f"{name}.{decimals}", inner) for decimals, inner in value.items())
        else:
            yield str(name), value
