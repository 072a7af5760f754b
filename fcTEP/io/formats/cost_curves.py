"""Polynomial and piecewise-linear generator costs as convex segments."""

from itertools import pairwise
from math import ceil, isfinite, sqrt
from typing import Any

import numpy as np

CHORD_TOLERANCE = 1e-3
"""The most that a chord overstates a polynomial, as a share of its variable cost at full output."""
_MOST_CHORDS = 64  # a quadratic needs at most 16
_DIGITS = 10  # slopes are rounded, so that points on one line give one segment

Point = tuple[float, float]  # MW, and cost per hour


def chord_points(coefficients: list[float], pmin_mw: float, pmax_mw: float) -> list[Point]:
    """Points on a polynomial (highest order first): at no output, and evenly from pmin to pmax.

    A chord of width w lies within w²·max|f″|/8 of the curve.
    """
    terms = list(enumerate(reversed(coefficients)))
    with np.errstate(all="ignore"):
        reach = np.float64(max(abs(pmin_mw), abs(pmax_mw)))
        full_cost = sum(abs(c) * reach**order for order, c in terms[1:])
        curvature = sum(order * (order - 1) * abs(c) * reach ** (order - 2) for order, c in terms[2:])
        needed = (pmax_mw - pmin_mw) * sqrt(curvature / (8 * CHORD_TOLERANCE * full_cost))
        chords = min(max(ceil(needed), 1), _MOST_CHORDS) if isfinite(needed) else 1
        outputs = np.unique(np.append(np.linspace(pmin_mw, pmax_mw, chords + 1).round(9), 0.0))
        return list(zip(outputs.tolist(), np.polyval(coefficients, outputs).tolist(), strict=True))


def costs_table(segments: list[tuple[str, float, float]]) -> dict[str, Any]:
    """The columns of `costs.csv`, from its rows."""
    from_mw, slopes = np.array([segment[1:] for segment in segments], dtype=float).reshape(-1, 2).T
    return {"generator": [segment[0] for segment in segments], "from_mw": from_mw, "cost_per_mwh": slopes}


def _slope(start: Point, end: Point) -> float:
    return _rounded((end[1] - start[1]) / (end[0] - start[0]))


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def lower_hull(points: list[Point]) -> tuple[list[Point], bool]:
    """The corners of the greatest convex curve below some sorted points, and whether any lies above it."""
    hull: list[Point] = []
    dented = False
    for point in points:
        if hull and point[0] == hull[-1][0]:
            dented |= point[1] > hull[-1][1]
            continue
        while len(hull) > 1 and (before := _slope(hull[-2], hull[-1])) >= (after := _slope(hull[-1], point)):
            dented |= before - after > 1e-6 * abs(before)
            hull.pop()
        hull.append(point)
    return hull, dented


def segments_of(hull: list[Point], pmin_mw: float) -> tuple[float, list[Point]]:
    """The no-load cost, and where each slope starts. The end segments run on, as they do in MATPOWER."""
    if len(hull) < 2:
        return (hull[0][1] if hull else 0.0), [(0.0, 0.0)]
    segments = [(start[0], _slope(start, end)) for start, end in pairwise(hull)]
    (from_mw, cost), slope = hull[0], segments[0][1]
    no_load = cost - slope * from_mw
    if abs(no_load) <= 1e-9 * abs(cost):
        return 0.0, segments
    if no_load < 0 < from_mw <= pmin_mw and cost >= 0:
        # The same cost from pmin up, without a reward for being on.
        return 0.0, [(0.0, _slope((0.0, 0.0), hull[0])), *segments]
    return _rounded(no_load), segments
