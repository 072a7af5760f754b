"""Transmission expansion planning under exact fault current limits.

The names in `__all__` are the public API; every submodule is private. Each name is imported when first
used, so that reading a study or computing fault currents does not load CVXPY.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .api import evaluate, solve
    from .batches import compare, sweep
    from .currents import fault_currents
    from .export import export_grid
    from .io.read import read_study
    from .io.write import write_study
    from .proposals import propose_candidates
    from .result import Result, read_result
    from .strategies import Strategy, Violation, check_strategy
    from .study import Cut, InputError, Plan, Problem, Study

__all__ = [
    "Cut",
    "InputError",
    "Plan",
    "Problem",
    "Result",
    "Strategy",
    "Study",
    "Violation",
    "__version__",
    "check_strategy",
    "compare",
    "evaluate",
    "export_grid",
    "fault_currents",
    "propose_candidates",
    "read_result",
    "read_study",
    "solve",
    "sweep",
    "write_study",
]

_HOMES = {
    "api": ("evaluate", "solve"),
    "batches": ("compare", "sweep"),
    "currents": ("fault_currents",),
    "export": ("export_grid",),
    "io.read": ("read_study",),
    "io.write": ("write_study",),
    "proposals": ("propose_candidates",),
    "result": ("Result", "read_result"),
    "strategies": ("Strategy", "Violation", "check_strategy"),
    "study": ("Cut", "InputError", "Plan", "Problem", "Study"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
