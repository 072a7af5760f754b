"""The diagonal of a sparse symmetric matrix's inverse, by Takahashi's equations."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from ...base.arrays import Complexes, Ints


def inverse_diagonal(lower: sparse.csc_matrix, pivots: Complexes) -> Complexes:
    """diag((L·D·Lᵀ)⁻¹), for a unit lower triangular L.

    With R the rows below the diagonal in column j of L, and l their values,

        Z[R, j] = −Z[R, R]·l    and    Z[j, j] = 1/D[j] − lᵀ·Z[R, j].

    R lies within the rows of j's parent in the elimination tree, so Z[R, R] is part of the small dense
    block that the parent leaves. One level of the tree is done at a time, from the roots, and only the
    last level's blocks are kept.
    """
    lower, parent, in_parent = _tree(lower)
    depth = _depths(parent)
    order = np.argsort(depth, kind="stable")
    level_start = np.searchsorted(depth[order], np.arange(depth.max() + 2))

    # Columns in the order of their levels. Each entry of a column stands for one row of its block.
    size = np.diff(lower.indptr).astype(np.int64)[order]
    first = np.concatenate([[0], np.cumsum(size)])
    column = np.repeat(np.arange(len(order)), size)
    nth = np.arange(first[-1]) - first[column]
    entry = lower.indptr[order][column] + nth
    value, in_parent = np.where(nth > 0, lower.data[entry], 0), in_parent[entry]

    block_start = np.concatenate([[0], np.cumsum(size**2)])
    block_start = block_start[:-1] - block_start[level_start[depth[order]]]
    above = np.argsort(order)[parent[order]][column]
    parent_row = np.where(nth > 0, block_start[above] + in_parent * size[above], 0)
    width = size[column]
    row_start, top_row = block_start[column] + nth * width, block_start[column] + nth
    shift = first[column] - row_start

    diagonal = 1 / pivots[order]
    blocks = diagonal[: level_start[1]].copy()
    for begin, end in pairwise(level_start[1:]):
        rows, tops = slice(first[begin], first[end]), first[begin:end] - first[begin]
        across = np.repeat(shift[rows], width[rows])
        across += np.arange(len(across))
        # The first row and column of each block are filled in below: until then any entry serves.
        blocks = blocks.take(np.repeat(parent_row[rows], width[rows]) + in_parent[across], mode="clip")
        z = -np.add.reduceat(blocks * value[across], row_start[rows])
        diagonal[begin:end] -= np.add.reduceat(value[rows] * z, tops)
        z[tops] = diagonal[begin:end]
        blocks[row_start[rows]] = blocks[top_row[rows]] = z
    return diagonal[np.argsort(order)]


def _tree(lower: sparse.csc_matrix) -> tuple[sparse.csc_matrix, Ints, Ints]:
    """L with all its fill stored, each column's parent (a root's is itself), and each entry's place there."""
    n = lower.shape[0]
    while True:
        lower.sort_indices()
        size, row = np.diff(lower.indptr), lower.indices.astype(np.int64)
        column = np.repeat(np.arange(n), size)
        parent = row[lower.indptr[:-1] + (size > 1)]
        above = np.where(row > column, parent[column], column)
        keys, wanted = column * n + row, above * n + row
        found = np.searchsorted(keys, wanted)
        lost = np.unique(wanted[keys[found] != wanted])
        if not len(lost):
            return lower, parent, found - lower.indptr[above]
        # SuperLU leaves out fill that cancels to zero, but Z is needed there too.
        keys, values = np.concatenate([keys, lost]), np.concatenate([lower.data, np.zeros(len(lost))])
        lower = sparse.csc_matrix((values, (keys % n, keys // n)), shape=(n, n))


def _depths(parent: Ints) -> Ints:
    """Each vertex's distance from its root, by pointer jumping."""
    depth, ancestor = (parent != np.arange(len(parent))).astype(np.int64), parent
    while (further := depth[ancestor]).any():
        depth, ancestor = depth + further, ancestor[ancestor]
    return depth
