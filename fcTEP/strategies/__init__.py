"""Ways to turn the fault limit into cuts or constraints. Each named class in this folder is a strategy."""

from .check import Counterexample, check_strategy
from .linearized import estimated_currents_ka
from .random_studies import random_study
from .registry import get_strategy, strategy_names
from .separator import Separator
from .strategy import OwnModel, Strategy
from .violation import Violation

__all__ = [
    "Counterexample",
    "OwnModel",
    "Separator",
    "Strategy",
    "Violation",
    "check_strategy",
    "estimated_currents_ka",
    "get_strategy",
    "random_study",
    "strategy_names",
]
