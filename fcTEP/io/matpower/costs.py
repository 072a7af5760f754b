"""Turns MATPOWER's polynomial and piecewise-linear costs into convex segments."""

from itertools import pairwise
from math import ceil, isfinite, sqrt
from typing import Any

import numpy as np

from ...study.arrays import Floats
from .case import Case
from .columns import PIECEWISE_LINEAR, POLYNOMIAL

CHORD_TOLERANCE = 1e-3
"""The most that a chord overstates a polynomial, as a share of its variable cost at full output."""
_MOST_CHORDS = 64  # a quadratic needs at most 16
_HIGHEST_ORDER = 10
_DIGITS = 10  # slopes are rounded, so that points on one line give one segment

Point = tuple[float, float]  # MW, and cost per hour


def read_costs(
    case: Case, names: list[str], pmin_mw: Floats, pmax_mw: Floats
) -> tuple[dict[str, Any], dict[str, Any], list[int]]:
    """The generators' cost columns, the table of further segments, and each segment's line in the file."""
    tally, count = case.tally, len(names)
    table = case.matrix("gencost", "MODEL", "STARTUP", "SHUTDOWN", "NCOST")
    if not len(table):
        tally.note(count, "Generators with no mpc.gencost", "they run at no cost")
        return {}, {}, []
    if len(table) not in (count, 2 * count):
        message = f"mpc.gencost has {len(table)} rows for {count} generators"
        raise tally.error(message, "Give each generator one row", int(table.lines[0]))
    model, terms, data = table["MODEL"][:count], table["NCOST"][:count], table.values[:count, 4:]
    used = np.where(model == PIECEWISE_LINEAR, 2, 1) * np.minimum(terms, 1e9)
    for wrong, column, message, cure in (
        (
            ~np.isin(model, (1, 2)),
            "MODEL",
            "Unknown cost model",
            "Use 1 (piecewise linear) or 2 (polynomial)",
        ),
        (
            (terms < 0) | (terms != np.round(terms)) | (used > data.shape[1]),
            "NCOST",
            "NCOST does not fit the numbers that follow it",
            "Enter the number of points or coefficients",
        ),
        (
            (model == POLYNOMIAL) & (terms > _HIGHEST_ORDER + 1),
            "NCOST",
            f"The polynomial's order is above {_HIGHEST_ORDER}",
            "Give the cost as points",
        ),
        (
            (~np.isfinite(data) & (np.arange(data.shape[1]) < used[:, None])).any(axis=1),
            "COST",
            "A cost is not a finite number",
            "Enter a number",
        ),
    ):
        tally.refuse(wrong, table.lines, column, message, cure)
    tally.stop_on_problems()

    first_slope, no_load = np.zeros(count), np.zeros(count)
    curved, dented, overflows = (np.zeros(count, dtype=bool) for _ in range(3))
    further: list[tuple[int, float, float]] = []
    for row, (low, high) in enumerate(zip(pmin_mw.tolist(), pmax_mw.tolist(), strict=True)):
        numbers = data[row, : int(used[row])].tolist()
        if model[row] == PIECEWISE_LINEAR:
            points = sorted(zip(numbers[::2], numbers[1::2], strict=True))
        elif any(numbers[:-2]):
            points, curved[row] = _chords(numbers, low, high), True
        else:
            first_slope[row], no_load[row] = [0.0, 0.0, *numbers][-2:]
            continue
        if not all(isfinite(cost) for _, cost in points):
            overflows[row] = True
            continue
        hull, dented[row] = _lower_hull(points)
        no_load[row], segments = _segments(hull, low)
        first_slope[row] = segments[0][1]
        further += [(row, *segment) for segment in segments[1:]]
    message = "The cost overflows between PMIN and PMAX"
    tally.refuse(overflows, table.lines, "COST", message, "Check the coefficients and the limits")

    fate = (
        f"replaced by chords, which overstate each by at most {CHORD_TOLERANCE:.1%} of its full-output cost"
    )
    tally.note(curved, "Quadratic or higher costs", fate)
    tally.note(dented, "Costs that are not convex", "replaced by the greatest convex curve below them")
    tally.note(table.values[:count, 1:3].any(axis=1), "Start-up and shut-down costs", "left out")
    tally.note(len(table) - count, "Reactive power costs", "left out")
    segments_table = {
        "generator": [names[row] for row, _, _ in further],
        "from_mw": np.array([from_mw for _, from_mw, _ in further]),
        "cost_per_mwh": np.array([slope for _, _, slope in further]),
    }
    columns = {"cost_per_mwh": first_slope, "no_load_cost_per_h": no_load}
    return columns, segments_table, [int(table.lines[row]) for row, _, _ in further]


def _chords(coefficients: list[float], pmin_mw: float, pmax_mw: float) -> list[Point]:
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


def _slope(start: Point, end: Point) -> float:
    return _rounded((end[1] - start[1]) / (end[0] - start[0]))


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _lower_hull(points: list[Point]) -> tuple[list[Point], bool]:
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


def _segments(hull: list[Point], pmin_mw: float) -> tuple[float, list[Point]]:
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
