"""Immutable, validated data. Imports nothing else of fcTEP."""

from .cut import Cut
from .errors import InputError, Problem
from .investments import Investments
from .network import Branches, Buses, CostSegments, Generators, Links, Loads
from .options import Candidates, Measures
from .plan import Plan, Purchase, plan_of, schedule_of
from .settings import Block, Faults, Horizon, Operation
from .study import LIMIT_TOLERANCE, Study

__all__ = [
    "LIMIT_TOLERANCE",
    "Block",
    "Branches",
    "Buses",
    "Candidates",
    "CostSegments",
    "Cut",
    "Faults",
    "Generators",
    "Horizon",
    "InputError",
    "Investments",
    "Links",
    "Loads",
    "Measures",
    "Operation",
    "Plan",
    "Problem",
    "Purchase",
    "Study",
    "plan_of",
    "schedule_of",
]
