"""Strategies by name: the files of this folder, then the entry points of installed packages."""

import pkgutil
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

from ..base.errors import InputError, Problem
from ..cuts.strategy import Strategy

ENTRY_POINT_GROUP = "fctep.strategies"


def strategy_names() -> list[str]:
    """The names that `get_strategy` knows. No plug-in is imported for this."""
    built_in = sorted(_built_in())
    return built_in + sorted(entry_points(group=ENTRY_POINT_GROUP).names - set(built_in))


def get_strategy(strategy: str | Strategy | type[Strategy]) -> Strategy:
    """The strategy with a name, or the one given."""
    if not isinstance(strategy, str):
        return _instance(strategy)
    if strategy in _built_in():
        return _built_in()[strategy]()
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=strategy):
        try:
            loaded = entry.load()
        except Exception as error:
            message = f"The strategy {strategy!r} ({entry.value}) cannot be loaded: {error!r}"
            raise InputError(Problem(message, "Mend or reinstall the package that provides it")) from error
        found = _instance(loaded)
        found.name = strategy
        return found
    names = strategy_names()
    guess = "".join(f"Did you mean {name!r}? " for name in get_close_matches(strategy, names, n=1))
    raise InputError(Problem(f"There is no strategy {strategy!r}", f"{guess}Choose from {', '.join(names)}"))


def _instance(given: object) -> Strategy:
    cure = "Subclass fcTEP.Strategy, and give it a method cuts(self, violation)"
    if isinstance(given, type) and issubclass(given, Strategy):
        try:
            return given()
        except TypeError as error:
            raise InputError(Problem(f"{given.__name__} cannot be created: {error}", cure)) from error
    if not isinstance(given, Strategy):
        raise InputError(Problem(f"{given!r} is not a strategy", cure))
    return given


@cache
def _built_in() -> dict[str, type[Strategy]]:
    """The classes in this folder's files that name themselves."""
    files = pkgutil.iter_modules([str(Path(__file__).parent)])
    modules = [import_module(f"{__package__}.{file.name}") for file in files]
    classes = [found for module in modules for found in vars(module).values() if isinstance(found, type)]
    return {c.name: c for c in classes if issubclass(c, Strategy) and c.name not in ("", c.__name__)}
