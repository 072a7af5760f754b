"""When a current is over a limit, or under a minimum."""

from typing import Any

LIMIT_TOLERANCE = 1e-9


def tolerated(limit: Any) -> Any:
    """The greatest current that meets a limit, or each of an array of limits."""
    return limit * (1 + LIMIT_TOLERANCE)


def exceeds(current: Any, limit: Any) -> Any:
    """Whether a current is over a limit, for numbers or arrays."""
    return current > tolerated(limit)


def least_tolerated(minimum: Any) -> Any:
    return minimum * (1 - LIMIT_TOLERANCE)


def falls_short(level: Any, minimum: Any) -> Any:
    return level < least_tolerated(minimum)
