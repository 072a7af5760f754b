"""Rows in groups, split so that each group's cost is nearly linear in its profiles.

With s a row's shares and g the slope of its cost in them, a group's mean hides about half of
Σ hours·(g − ḡ)·(s − s̄). A split takes away the part of that sum which lies between its halves.
"""

import heapq
from collections.abc import Sequence
from itertools import count

import numpy as np

from ...base.arrays import Floats, Ints

_MOST_SAMPLED = 500  # rows that decide the direction of a split


class Partition:
    def __init__(self, group: Ints, shares: Floats, hours: Floats) -> None:
        """`shares` is by profile and row."""
        self.group, self._shares, self._hours = group.copy(), shares.T, hours

    def __len__(self) -> int:
        return int(self.group.max()) + 1

    def set_apart(self, rows: Sequence[int]) -> None:
        """Give each of these rows a group of its own."""
        for row in rows:
            if np.count_nonzero(self.group == self.group[row]) > 1:
                self.group[row] = len(self)

    def split(self, slopes: Sequence[Floats], share_left: float, most_groups: int) -> None:
        """Until only this share of what is hidden is left. `slopes` has those of each plan that competes."""
        steep, serial = np.stack([each.T for each in slopes], axis=1), count()
        members = np.split(np.argsort(self.group, kind="stable"), np.cumsum(np.bincount(self.group))[:-1])
        waiting: list[tuple[float, int, int, Ints, Ints]] = []

        def offer(rows: Ints) -> float:
            hidden, gain, half = self._best_split(rows, steep[rows])
            if len(half):
                heapq.heappush(waiting, (-gain, -len(rows), next(serial), rows, half))
            return hidden

        left = sum(map(offer, members))
        enough, groups = share_left * left, len(self)
        while waiting and groups < most_groups and (left > enough or not left):
            gain, _, _, rows, half = heapq.heappop(waiting)
            self.group[half], groups, left = groups, groups + 1, max(left + gain, 0.0) if enough else 0.0
            offer(half), offer(np.setdiff1d(rows, half))
            if enough and not left:
                break

    def _best_split(self, rows: Ints, slopes: Floats) -> tuple[float, float, Ints]:
        """What a group hides, what its best split takes off, and one half. `slopes` is by row and plan."""
        shares, hours = self._shares[rows], self._hours[rows]
        if (shares == shares[0]).all():
            return 0.0, 0.0, rows[:0]
        weights = hours + 1e-9 * (hours.max() or 1.0)
        shares = shares - np.average(shares, axis=0, weights=weights)
        slopes = slopes - np.average(slopes, axis=0, weights=weights)
        total = slopes.sum(axis=1)
        share_size, slope_size = (np.sqrt(np.average(v**2, axis=0, weights=weights)) for v in (shares, total))
        views = (slopes * share_size).reshape(len(rows), -1), total * share_size, shares * slope_size, shares
        best = -np.inf, rows[:0]
        for view in views:
            sample = view[:: len(rows) // _MOST_SAMPLED + 1]
            along = view @ np.linalg.svd(sample, full_matrices=False)[2][0]
            order = np.argsort(along, kind="stable")
            below = np.cumsum(weights[order])[:-1]
            moments = [np.cumsum(weights[order, None] * v[order], axis=0)[:-1] for v in (shares, total)]
            gains = (moments[0] * moments[1]).sum(axis=1) * (
                1 / below + 1 / np.maximum(weights.sum() - below, 1e-300)
            )
            gains[np.diff(along[order]) == 0] = -np.inf
            # Where nothing is hidden, the most even split serves.
            at = int(
                np.argmax(gains)
                if gains.max() > 0
                else np.argmin(np.where(np.isfinite(gains), np.abs(below - weights.sum() / 2), np.inf))
            )
            if gains[at] > best[0]:
                best = gains[at], rows[order[: at + 1]]
        return max(float(weights @ (shares * total).sum(axis=1)), 0.0), max(float(best[0]), 0.0), best[1]
