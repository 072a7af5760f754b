"""Transmission expansion planning under exact fault current limits.

The names in `__all__` are the public API; every submodule is private. Each name is imported when first
used, so that reading a study or computing fault currents does not load CVXPY.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .api.batches import compare, sweep
    from .api.currents import fault_currents
    from .api.export import export_grid
    from .api.model import Model, formulate
    from .api.planning import evaluate, solve
    from .api.proposals import propose_candidates
    from .api.result import Result, read_result
    from .api.strategies import check_strategy, random_study
    from .api.study import Study, make_study, read_study
    from .base.errors import InputError, Problem
    from .cuts.small_covers import small_covers
    from .cuts.strategy import OwnModel, Strategy
    from .cuts.violation import Violation
    from .faults import Fault, FaultNetwork, Oracle, make_oracle
    from .io.studies.write import write_study
    from .strategies import get_strategy
    from .study import Cut, Plan

__all__ = [
    "Cut",
    "Fault",
    "FaultNetwork",
    "InputError",
    "Model",
    "Oracle",
    "OwnModel",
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
    "formulate",
    "get_strategy",
    "make_oracle",
    "make_study",
    "propose_candidates",
    "random_study",
    "read_result",
    "read_study",
    "small_covers",
    "solve",
    "sweep",
    "write_study",
]

_HOMES = {
    "api.batches": ("compare", "sweep"),
    "api.currents": ("fault_currents",),
    "api.export": ("export_grid",),
    "api.model": ("Model", "formulate"),
    "api.planning": ("evaluate", "solve"),
    "api.proposals": ("propose_candidates",),
    "api.result": ("Result", "read_result"),
    "api.strategies": ("check_strategy", "random_study"),
    "api.study": ("Study", "make_study", "read_study"),
    "base.errors": ("InputError", "Problem"),
    "cuts.small_covers": ("small_covers",),
    "cuts.strategy": ("OwnModel", "Strategy"),
    "cuts.violation": ("Violation",),
    "faults": ("Fault", "FaultNetwork", "Oracle", "make_oracle"),
    "io.studies.write": ("write_study",),
    "strategies": ("get_strategy",),
    "study": ("Cut", "Plan"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
