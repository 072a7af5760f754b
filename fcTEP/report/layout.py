"""Where to draw each bus of a graph. The same graph always gives the same picture."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ..base.arrays import Bools, Complexes, Floats, Ints
from ..base.graph import islands

_SWEEPS = 300
_NUDGES = 25
_CLEARANCE = 0.3  # between a bus and a branch that passes it, in branch lengths
_ASPECT = 1.5  # width over height that separate pieces are packed to
_GUTTER = 1.1  # between pieces, in branch lengths
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def positions(graph: csr_array, given: Floats) -> tuple[Floats, bool]:
    """Each bus's (x, y), with a longer side of 1, and whether the `given` coordinates were used.

    They are used if at least half the buses have them and they are not all one point.
    """
    known = np.isfinite(given.sum(axis=1))
    geographic = bool(2 * known.sum() >= len(known) and np.ptp(given[known], axis=0).any())
    xy = _completed(graph, given, known) if geographic else _packed(graph)
    xy = xy - xy.min(axis=0)
    return xy / (xy.max() or 1.0), geographic


def label_angles(graph: csr_array, xy: Floats) -> Floats:
    """For each bus, the direction in radians that is farthest from its branches."""
    angles = np.full(len(xy), np.pi / 2)
    for bus in np.flatnonzero(np.diff(graph.indptr)):
        dx, dy = (xy[graph.indices[graph.indptr[bus] : graph.indptr[bus + 1]]] - xy[bus]).T
        taken = np.sort(np.arctan2(dy, dx))
        gaps = np.diff(taken, append=taken[0] + 2 * np.pi)
        angles[bus] = taken[gaps.argmax()] + gaps.max() / 2
    return angles


def _completed(graph: csr_array, given: Floats, known: Bools) -> Floats:
    """Put buses without coordinates among the nearest that have them, and part those that coincide."""
    xy = given.copy()
    if not known.all():
        hops = shortest_path(graph, unweighted=True, indices=np.flatnonzero(~known))[:, known]
        nearest = hops == hops.min(axis=1, keepdims=True)
        xy[~known] = nearest @ given[known] / nearest.sum(axis=1, keepdims=True)
    earlier = np.tril(cdist(xy, xy) == 0, -1).sum(axis=1)
    radius = 0.02 * np.ptp(xy, axis=0).max() * np.sqrt(earlier)
    turn = earlier * _GOLDEN_ANGLE
    return xy + radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])


def _packed(graph: csr_array) -> Floats:
    """Lay out each connected piece, and set the pieces in the rows that let them be drawn largest."""
    piece = islands(graph.shape[0], *graph.nonzero())
    members = [np.flatnonzero(piece == p) for p in range(piece.max() + 1)]
    hops = shortest_path(graph, unweighted=True)
    shapes = [_stress_layout(hops[np.ix_(buses, buses)]) for buses in members]
    sizes = np.array([shape.max(axis=0) for shape in shapes]) + _GUTTER
    sizes[sizes[:, 1] < _GUTTER + _CLEARANCE] += _GUTTER / 2  # pieces that lie flat would read as one line
    widths = np.linspace(sizes[:, 0].max(), sizes[:, 0].sum(), 40)
    corners = min(
        (_in_rows(sizes, width) for width in widths),
        key=lambda corners: ((corners + sizes).max(axis=0) / (_ASPECT, 1)).max(),
    )
    xy = np.zeros((len(piece), 2))
    for buses, shape, corner in zip(members, shapes, corners, strict=True):
        xy[buses] = shape + corner
    return xy * (1, -1)


def _in_rows(sizes: Floats, width: float) -> Floats:
    """The corner of each box, when the boxes fill rows of this width, tallest first."""
    corners = np.zeros_like(sizes)
    left = base = row_height = 0.0
    for box in np.argsort(-sizes[:, 1], kind="stable"):
        if left + sizes[box, 0] > width + 1e-9:
            left, base, row_height = 0.0, base + row_height, 0.0
        row_height = max(row_height, sizes[box, 1])
        corners[box] = left, base + (row_height - sizes[box, 1]) / 2
        left += sizes[box, 0]
    return corners


def _stress_layout(hops: Floats) -> Floats:
    """Positions whose distances match `hops`: stress majorisation (SMACOF) from classical scaling."""
    size = len(hops)
    if size < 3:
        return np.column_stack([np.arange(size, dtype=float), np.zeros(size)])
    centre = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centre @ hops**2 @ centre / 2)
    xy = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    xy += np.random.default_rng(0).normal(scale=0.05, size=xy.shape)  # parts buses with the same neighbours

    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / size)
    for _ in range(_SWEEPS):
        pull = weight * hops / np.maximum(cdist(xy, xy), 1e-9)
        before, xy = xy, inverse @ (pull.sum(axis=1, keepdims=True) * xy - pull @ xy)
        if np.abs(xy - before).max() < 1e-3:
            break
    return _lying_flat(_clear_of_branches(xy, np.argwhere(np.triu(hops == 1))))


def _clear_of_branches(xy: Floats, branches: Ints) -> Complexes:
    """Nudge buses off the branches that merely pass them, where they would look connected. Gives x + jy."""
    z, buses = xy @ np.array([1, 1j]), np.arange(len(xy))[:, None]
    passing = (buses != branches[:, 0]) & (buses != branches[:, 1])
    for _ in range(_NUDGES):
        start, span = z[branches[:, 0]], z[branches[:, 1]] - z[branches[:, 0]]
        away = z[:, None] - start - ((z[:, None] - start) / span).real.clip(0, 1) * span
        distance = np.maximum(np.abs(away), 1e-9)
        push = passing * (_CLEARANCE - distance).clip(0) * away / distance / 4
        z = z + push.sum(axis=1)
        np.subtract.at(z, branches, push.sum(axis=0)[:, None] / 2)
    return z


def _lying_flat(z: Complexes) -> Floats:
    """Turn a shape so that it is as low as it can be, and move its corner to the origin."""
    turned = z[:, None] * np.exp(1j * np.radians(np.arange(0, 180, 3)))
    best = turned[:, np.ptp(turned.imag, axis=0).argmin()]
    return np.column_stack([best.real - best.real.min(), best.imag - best.imag.min()])
