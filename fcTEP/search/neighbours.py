"""Purchases that lie near each other, and so may only pay together."""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ..base.arrays import Floats, Ints
from ..base.graph import distances
from ..study import Study


def clusters(study: Study, items: Ints) -> list[Ints]:
    """Nested sets of two or more of these items, small ones first, by the circuits that lie between them."""
    if len(items) < 2:
        return []
    apart = _hops(study, items, items)
    found = set()
    for method, between in (("single", apart.min(axis=(0, 2))), ("average", apart.mean(axis=(0, 2)))):
        sets = [frozenset([item]) for item in items.tolist()]
        for a, b in linkage(squareform(between, checks=False), method)[:, :2].astype(int).tolist():
            sets.append(sets[a] | sets[b])
        found.update(sets[len(items) :])
    return [np.array(members) for members in sorted(map(sorted, found), key=lambda m: (len(m), m))]


def nearest(study: Study, item: int, count: int) -> Ints:
    """So many items around one."""
    apart = _hops(study, np.array([item]), np.arange(len(study.investments)))
    return np.argsort(apart.min(axis=(0, 2))[0], kind="stable")[:count]


def _hops(study: Study, some: Ints, others: Ints) -> Floats:
    """By end and item of the first, and by end and item of the others."""
    ends, circuits = _ends(study), (study.branches, study.candidates)
    tail, head = (np.concatenate([getattr(c, end) for c in circuits]) for end in ("from_bus", "to_bus"))
    hops = distances(len(study.buses), tail, head, np.ones(len(tail)), ends[:, some].ravel())
    return hops[:, ends[:, others]].reshape(2, len(some), 2, -1).clip(max=len(study.buses))


def _ends(study: Study) -> Ints:
    """Two buses for each item."""
    items, measures = study.investments, study.measures
    built, ends = items.of_kind("ac", "dc"), np.zeros((2, len(items)), dtype=np.int64)
    for side, end in zip(ends, ("from_bus", "to_bus"), strict=True):
        side[built] = getattr(study.candidates, end)[items.row[built]]
        of_branch = np.append(getattr(study.branches, end), -1)[measures.branch]
        side[len(built) :] = np.where(measures.branch < 0, measures.bus, of_branch)
    return ends
