"""Immutable, validated data."""

from .cut import Cut
from .futures import Profiles, Scenario
from .investments import Investments
from .limits import LIMIT_TOLERANCE
from .network import Branches, Buses, CostSegments, Generators, Links, Loads
from .offers import Candidates, Measures
from .plan import Plan, Purchase, plan_of, schedule_of
from .settings import Block, Faults, Horizon, Investment, Operation
from .study import Study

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
    "Investment",
    "Investments",
    "Links",
    "Loads",
    "Measures",
    "Operation",
    "Plan",
    "Profiles",
    "Purchase",
    "Scenario",
    "Study",
    "plan_of",
    "schedule_of",
]
