"""Turns MATPOWER's polynomial and piecewise-linear costs into convex segments."""

from math import isfinite
from typing import Any

import numpy as np

from ....base.arrays import Floats
from ..cost_curves import CHORD_TOLERANCE, chord_points, costs_table, lower_hull, segments_of
from .case import Case
from .columns import PIECEWISE_LINEAR, POLYNOMIAL

_HIGHEST_ORDER = 10


def read_costs(
    case: Case, names: list[str], pmin_mw: Floats, pmax_mw: Floats
) -> tuple[dict[str, Any], dict[str, Any], list[int]]:
    """The generators' cost columns, the table of further segments, and each segment's line in the file."""
    log, count = case.log, len(names)
    table = case.matrix("gencost", "MODEL", "STARTUP", "SHUTDOWN", "NCOST")
    if not len(table):
        log.note(count, "Generators with no mpc.gencost", "they run at no cost")
        return {}, {}, []
    if len(table) not in (count, 2 * count):
        message = f"mpc.gencost has {len(table)} rows for {count} generators"
        raise log.fatal(message, "Give each generator one row", int(table.lines[0]))
    model, terms, data = table["MODEL"][:count], table["NCOST"][:count], table.values[:count, 4:]
    used = np.where(model == PIECEWISE_LINEAR, 2, 1) * np.minimum(terms, 1e9)
    cure = "Use 1 (piecewise linear) or 2 (polynomial)"
    log.refuse(~np.isin(model, (1, 2)), table.lines, "MODEL", "Unknown cost model", cure)
    misfit = (terms < 0) | (terms != np.round(terms)) | (used > data.shape[1])
    cure = "Enter the number of points or coefficients"
    log.refuse(misfit, table.lines, "NCOST", "NCOST does not fit the numbers that follow it", cure)
    too_high = (model == POLYNOMIAL) & (terms > _HIGHEST_ORDER + 1)
    message = f"The polynomial's order is above {_HIGHEST_ORDER}"
    log.refuse(too_high, table.lines, "NCOST", message, "Give the cost as points")
    not_finite = (~np.isfinite(data) & (np.arange(data.shape[1]) < used[:, None])).any(axis=1)
    log.refuse(not_finite, table.lines, "COST", "A cost is not a finite number", "Enter a number")
    log.raise_errors()

    first_slope, no_load = np.zeros(count), np.zeros(count)
    curved, dented, overflows = (np.zeros(count, dtype=bool) for _ in range(3))
    further: list[tuple[int, float, float]] = []
    for row, (low, high) in enumerate(zip(pmin_mw.tolist(), pmax_mw.tolist(), strict=True)):
        numbers = data[row, : int(used[row])].tolist()
        if model[row] == PIECEWISE_LINEAR:
            points = sorted(zip(numbers[::2], numbers[1::2], strict=True))
        elif any(numbers[:-2]):
            points, curved[row] = chord_points(numbers, low, high), True
        else:
            first_slope[row], no_load[row] = [0.0, 0.0, *numbers][-2:]
            continue
        if not all(isfinite(cost) for _, cost in points):
            overflows[row] = True
            continue
        hull, dented[row] = lower_hull(points)
        no_load[row], segments = segments_of(hull, low)
        first_slope[row] = segments[0][1]
        further += [(row, *segment) for segment in segments[1:]]
    message = "The cost overflows between PMIN and PMAX"
    log.refuse(overflows, table.lines, "COST", message, "Check the coefficients and the limits")

    error = f"overstate each by at most {CHORD_TOLERANCE:.1%} of its full-output cost"
    log.note(curved, "Quadratic or higher costs", f"replaced by chords, which {error}")
    log.note(dented, "Costs that are not convex", "replaced by the greatest convex curve below them")
    log.note(table.values[:count, 1:3].any(axis=1), "Start-up and shut-down costs", "left out")
    log.note(len(table) - count, "Reactive power costs", "left out")
    segments_table = costs_table([(names[row], from_mw, slope) for row, from_mw, slope in further])
    columns = {"cost_per_mwh": first_slope, "no_load_cost_per_h": no_load}
    return columns, segments_table, [int(table.lines[row]) for row, _, _ in further]
