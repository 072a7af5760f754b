"""The tables `poly_cost` and `pwl_cost`, as convex cost curves of the generators."""

from typing import Any

from ..cost_curves import CHORD_TOLERANCE, Point, chord_points, lower_hull, segments_of
from .grid import Grid
from .net import Element

_LARGEST = 1e15


def add_costs(grid: Grid) -> None:
    """Give each generator its first slope, its no-load cost, and its further `segments`."""
    unpriced = {(row.element.table, row.element.index): row.cells for row in grid.rows["generators"]}
    priced = set()
    for cost in (*grid.net.each("poly_cost"), *grid.net.each("pwl_cost")):
        owner = cost.text("et"), cost.integer("element")
        if cost.text("power_type") == "q":
            grid.note("Reactive power costs", "left out")
        elif owner in priced:
            cost.refuse("element", f"{owner[0]} {owner[1]} already has a cost", "Keep one of them")
        elif owner in unpriced:
            priced.add(owner)
            cells = unpriced.pop(owner)
            cells |= _curve(grid, cost, cells["pmin_mw"], cells["pmax_mw"])
        else:
            grid.note("Costs of elements other than generators", "left out")
    free = sum(cells["pmax_mw"] > 0 for cells in unpriced.values())
    grid.note("Generators and external grids with no cost", "they run at no cost", free)


def _curve(grid: Grid, cost: Element, pmin_mw: float, pmax_mw: float) -> dict[str, Any]:
    if cost.table == "pwl_cost":
        points = _corners(cost)
    else:
        terms = [cost.number(column, 0.0) for column in ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")]
        if not terms[0]:
            return {"cost_per_mwh": terms[1], "no_load_cost_per_h": terms[2]}
        fate = f"replaced by chords, which overstate each by at most {CHORD_TOLERANCE:.1%} of its full cost"
        grid.note("Quadratic costs", fate)
        points = chord_points(terms, pmin_mw, pmax_mw)
    hull, dented = lower_hull(points)
    grid.note("Costs that are not convex", "replaced by the greatest convex curve below them", dented)
    no_load, segments = segments_of(hull, pmin_mw)
    further = [list(segment) for segment in segments[1:]]
    return {"cost_per_mwh": segments[0][1], "no_load_cost_per_h": no_load, "segments": further}


def _corners(cost: Element) -> list[Point]:
    """The points of a curve given as rows of from, to and slope. Its first piece passes through zero."""
    pieces = cost.cells.get("points")
    if not (isinstance(pieces, list | tuple) and pieces and all(are_numbers(piece, 3) for piece in pieces)):
        cost.refuse("points", "the points are not rows of from, to and slope")
    points = [(float(pieces[0][0]), float(pieces[0][0] * pieces[0][2]))]
    for from_mw, to_mw, slope in pieces:
        if from_mw != points[-1][0] or to_mw < from_mw:
            cost.refuse("points", "each piece must start where the one before it ends, and run upward")
        points.append((float(to_mw), points[-1][1] + (to_mw - from_mw) * slope))
    return points


def are_numbers(values: Any, count: int) -> bool:
    if not isinstance(values, list | tuple) or len(values) != count:
        return False
    return all(hasattr(value, "__float__") and abs(value) < _LARGEST for value in values)
