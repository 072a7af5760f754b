"""Strategies by name: the files of this folder, then the entry points of installed packages."""

import pkgutil
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

from ..base.errors import InputError, Problem
from ..cuts.strategy import Strategy
from .loading import Loaded, instance_of

ENTRY_POINT_GROUP = "fctep.strategies"


def strategy_names() -> list[str]:
    """The names that `get_strategy` knows. No plug-in is imported for this."""
    built_in = sorted(_built_in())
    return built_in + sorted(entry_points(group=ENTRY_POINT_GROUP).names - set(built_in))


def get_strategy(strategy: str | Strategy | type[Strategy]) -> Strategy:
    """The strategy that `--strategy` would run: a name, `file.py:Class` or `package.module:Class`.

    A `Strategy` is given back as it is, and a class is called with no arguments.
    """
    if not isinstance(strategy, str):
        return instance_of(strategy)
    if strategy in _built_in():
        return _built_in()[strategy]()
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=strategy):
        try:
            loaded = entry.load()
        except Exception as error:
            message = f"The strategy {strategy!r} ({entry.value}) cannot be loaded: {error!r}"
            raise InputError(Problem(message, "Mend or reinstall the package that provides it")) from error
        found = instance_of(loaded)
        found.name = strategy
        return found
    if ":" in strategy or strategy.lower().endswith(".py"):
        return Loaded(strategy)
    names = strategy_names()
    guess = "".join(f"Did you mean {name!r}? " for name in get_close_matches(strategy, names, n=1))
    cure = f"{guess}Choose from {', '.join(names)}, or give your own as file.py:Class"
    raise InputError(Problem(f"There is no strategy {strategy!r}", cure))


@cache
def _built_in() -> dict[str, type[Strategy]]:
    """The classes in this folder's files that name themselves."""
    files = pkgutil.iter_modules([str(Path(__file__).parent)])
    modules = [import_module(f"{__package__}.{file.name}") for file in files]
    classes = [found for module in modules for found in vars(module).values() if isinstance(found, type)]
    return {c.name: c for c in classes if issubclass(c, Strategy) and c.name not in ("", c.__name__)}
