"""Couplers and jumpers: circuits of so little reactance that no angle across them can be resolved.

Their flows are unknowns of their own, and Kirchhoff's voltage law is written round each loop that they form,
in units of that loop's greatest reactance. Parallel jumpers of 1e-12 and 3e-12 pu thus share a flow 3 to 1.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.sparse as sp

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import InputError, Problem
from ...base.graph import islands

JUMPER_PU = 1e-5
"""A reactance below this makes a jumper."""

_MOST_STEPS = 200_000  # of the search for loops
_RESOLVED_PU = 1e-7  # from here up, the rows in angles do nearly as well as loops


def forest_and_cycles(tail: Ints, head: Ints, size: Floats) -> tuple[Bools, sp.csr_array, Ints]:
    """A spanning forest of the smallest edges; an infinite one is never in it.

    Row e of the matrix is edge e, less the forest's paths from its two ends to their roots. The roots of each
    edge's tail and head come last. Where they are one, the row is a loop.
    """
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and seldom needed

    ends = list(zip(tail.tolist(), head.tolist(), strict=True))
    trees, in_forest = DisjointSet(bus for pair in ends for bus in pair), np.zeros(len(ends), dtype=bool)
    onward = defaultdict(list)
    for edge in np.argsort(size, kind="stable")[: np.isfinite(size).sum()].tolist():
        in_forest[edge] = trees.merge(*ends[edge])
        if in_forest[edge]:
            onward[ends[edge][0]].append((ends[edge][1], edge, -1.0))
            onward[ends[edge][1]].append((ends[edge][0], edge, 1.0))

    step: dict[int, tuple[int, int, float]] = {}  # towards the root: the next bus, the edge and its sign
    for root in (bus for bus in trees if trees[bus] == bus):
        reached = [root]
        for bus in reached:
            for other, edge, sign in onward[bus]:
                if other != root and other not in step:
                    step[other] = bus, edge, sign
                    reached.append(other)

    entries = []
    for row in np.flatnonzero(~in_forest).tolist():
        entries.append((row, row, 1.0))
        for bus, side in zip(ends[row], (-1.0, 1.0), strict=True):
            while bus in step:
                bus, edge, sign = step[bus]
                entries.append((row, edge, side * sign))
    rows, columns, signs = np.array(entries).reshape(-1, 3).T
    cycles = sp.csr_array((signs, (rows.astype(int), columns.astype(int))), shape=(len(ends), len(ends)))
    cycles.eliminate_zeros()
    return in_forest, cycles, np.array([[trees[bus] for bus in pair] for pair in ends]).reshape(-1, 2)


def loops(tail: Ints, head: Ints, size: Floats, switched: Bools) -> tuple[Bools, sp.csr_array]:
    """The fixed edges that close a loop, and signed loops that imply all others in every state.

    A loop of couplers alone says nothing, and is left out.
    """
    in_forest, cycles, roots = forest_and_cycles(tail, head, np.where(switched, np.inf, size))
    closing = ~in_forest & ~switched & (size > 0)
    part = islands(max(tail.max(), head.max()) + 1, tail, head)[tail]
    edges = np.flatnonzero(switched & np.isin(part, part[size > 0]))
    steps = list(islice(_rings(roots[edges].tolist()), _MOST_STEPS))
    if len(steps) == _MOST_STEPS and size[size > 0].min() < _RESOLVED_PU:
        message = f"{len(edges)} jumpers that can be built or opened form too many loops to list"
        raise InputError(Problem(message, "Give those below 1e-7 pu an x_pu of 0, or offer fewer of them"))
    rings = [ring for ring in steps if ring and len(steps) < _MOST_STEPS]
    signs = sp.lil_array((len(rings), len(tail)))
    for row, ring in enumerate(rings):
        signs[row, edges[list(ring)]] = list(ring.values())
    found = sp.csr_array(sp.vstack([cycles[np.flatnonzero(closing)], signs.tocsr() @ cycles]))
    found.eliminate_zeros()
    return closing, found[np.flatnonzero(abs(found) @ size > 0)]


def _rings(ends: list[list[int]]) -> Iterator[dict[int, float] | None]:
    """Every simple cycle of a multigraph, as its edges' signs, with None for each step of the search."""
    onward: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for last, (tail, head) in enumerate(ends):
        paths: list[tuple[tuple[int, ...], dict[int, float]]] = [((head,), {last: 1.0})]
        while paths:
            visited, ring = paths.pop()
            yield ring if visited[-1] == tail else None
            for other, edge, sign in onward[visited[-1]] if visited[-1] != tail else ():
                if other not in visited:
                    paths.append(((*visited, other), ring | {edge: sign}))
        onward[tail].append((head, last, 1.0))
        onward[head].append((tail, last, -1.0))


def greatest_in_each(loops: sp.csr_array, size: Floats) -> Floats:
    """The greatest size on each loop."""
    return np.maximum.reduceat(size[loops.indices], loops.indptr[:-1]) if loops.shape[0] else np.zeros(0)
