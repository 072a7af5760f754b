"""Islands, distances and bridges of a multigraph given by the ends of its edges."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from .arrays import Bools, Floats, Ints


def islands(nodes: int, tail: Ints, head: Ints) -> Ints:
    """A label for each node, counting from 0."""
    graph = sp.csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def first_of_each(labels: Ints) -> Ints:
    """The first position of each label."""
    return np.unique(labels, return_index=True)[1]


def distances(nodes: int, tail: Ints, head: Ints, length: Floats, sources: Ints) -> Floats:
    """Shortest distances from each source to every node."""
    order = np.argsort(length)
    shortest = order[first_of_each((tail * nodes + head)[order])]
    # SciPy takes an edge of length zero for a missing one.
    weights = np.maximum(length[shortest], 1e-300)
    ends = tail[shortest].astype(np.int32), head[shortest].astype(np.int32)
    return dijkstra(sp.csr_array((weights, ends), shape=(nodes, nodes)), directed=False, indices=sources)


def bridges(nodes: int, tail: Ints, head: Ints) -> Bools:
    """The edges whose removal splits an island, by Tarjan's low-link search."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for edge, (a, b) in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
        neighbours[a].append((b, edge))
        neighbours[b].append((a, edge))
    depth, low = [-1] * nodes, [0] * nodes
    found = np.zeros(len(tail), dtype=bool)
    for root in range(nodes):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            node, entry, onward = path[-1]
            for other, edge in onward:
                if depth[other] < 0:
                    depth[other] = low[other] = len(path)
                    path.append((other, edge, iter(neighbours[other])))
                    break
                if edge != entry:
                    low[node] = min(low[node], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    found[entry] = low[node] > depth[parent]
                    low[parent] = min(low[parent], low[node])
    return found
