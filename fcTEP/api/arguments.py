"""The forms in which the public functions take their arguments."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import wraps
from inspect import signature
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from ..base.errors import InputError, Problem
from ..io.studies.plan_file import read_plan
from ..study import Plan, Purchase, Study, plan_of, schedule_of
from .study import public_study, read_study

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

_TYPES: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(("search", "oracle", "solver", "form"), (str, "a name")),
    **dict.fromkeys(("gap", "cost", "cost_per_mw", "cost_per_ohm"), (Real, "a number")),
    **dict.fromkeys(("breaker_cost", "reactor_cost"), (Real, "a number")),
    **dict.fromkeys(("workers", "year"), (Integral | None, "a whole number or None")),
    **dict.fromkeys(("progress", "done"), (Callable | None, "a function or None")),
    "time_limit": (Real | None, "a number of seconds or None"),
    "count": (Integral, "a whole number"),
    "out": (str | os.PathLike | None, "a path or None"),
    "path": (str | os.PathLike, "a path"),
    "searches": (Iterable, "a list of names"),
    "limits_ka": (Iterable, "a list of numbers"),
}


def checking_types(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Refuse an argument of the wrong type by its name, before it can fail deep inside a solve."""

    @wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Returned:
        given = dict(zip(signature(function).parameters, args, strict=False)) | kwargs
        problems = [
            Problem(f"{name} is {given[name]!r:.60}", f"Give {wanted}")
            for name, (types, wanted) in _TYPES.items()
            if name in given and (not isinstance(given[name], types) or isinstance(given[name], bool))
        ]
        if problems:
            raise InputError(problems)
        return function(*args, **kwargs)

    return checked


def several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def as_study(study: Any) -> Study:
    return public_study(study) if isinstance(study, Study) else read_study(study)


def guarding(study: Study, plan: Any) -> Study:
    """The study, with a plan's file among those that no output may overwrite."""
    if isinstance(plan, str | os.PathLike):
        return replace(study, files=(*study.files, Path(plan).resolve()))
    return study


def as_plan(plan: Any, study: Study) -> Plan:
    """A `Plan`, a plan file, a DataFrame with that file's columns, or pairs of a name and a year."""
    if isinstance(plan, str | os.PathLike) or hasattr(plan, "itertuples"):
        return read_plan(plan, study)
    try:
        pairs = plan.items() if isinstance(plan, Mapping) else plan
        purchases = tuple(p if isinstance(p, Purchase) else Purchase(*p) for p in pairs)
    except TypeError:
        purchases = None
    if purchases is None or not all(
        isinstance(p.name, str) and isinstance(p.year, Integral) for p in purchases
    ):
        cure = "Give a Plan, the path of a plan file, or pairs of a name and a whole year"
        raise InputError(Problem(f"This {type(plan).__name__} is not a plan", cure))
    return plan_of(study, schedule_of(study, Plan(purchases)))
