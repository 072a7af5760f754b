"""Duration curves in a few points."""

import numpy as np

from ..base.arrays import Floats

POINTS = 101


def duration_curve(values: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """The hours for which each value is reached, and those values, from the greatest down.

    The true curve is a staircase. A short one is given by its corners, and a long one by points at even
    distances along it, so that a spike of an hour shows as well as a plateau.
    """
    levels, level = np.unique(-values[hours > 0], return_inverse=True)
    ends = np.cumsum(np.bincount(level, hours[hours > 0]))
    x, y = np.repeat(np.append(0.0, ends), 2)[1:-1], np.repeat(0.0 - levels, 2)
    if len(x) <= POINTS:
        return x, y
    along = x / x[-1] + (y[0] - y) / (y[0] - y[-1])
    even = np.linspace(0, 2, POINTS)
    return np.interp(even, along, x), np.interp(even, along, y)
