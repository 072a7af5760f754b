"""Limits after a loss as rows on the intact flows, each exact in one state and true in all.

After the loss of k, circuit m carries F_m + L·F_k, and only the share L depends on the state. A row gives way
by a proved bound on what each switched item can do to L. docs/large-grids.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from .corridors import CorridorModes
from .ports import Elements, Losses

_NEGLIGIBLE = 1e-8  # per unit: a smaller coefficient is raised to this, so that no solver drops it
_ROUND_OFF = 1e-10
_DEFINITE = 1e-4  # the least eigenvalue of a matrix whose diagonal was 1 before the loss


class FlowCut(NamedTuple):
    """side·(F[corridor] + share·F[lost]) + Σ coefficients·x[items] ≤ high, for single circuits' flows."""

    block: int
    lost: int  # or INTACT
    corridor: int
    side: float
    share: float
    high: float
    items: tuple[int, ...] = ()
    coefficients: tuple[float, ...] = ()
    state: bytes = b""  # in which it is exact, if not in all

    @property
    def key(self) -> tuple[object, ...]:
        """What makes two the same, whatever their round-off."""
        return *self[:4], self.state


class OutageCuts:
    """`reach` is the most that one circuit of each corridor carries in the intact network."""

    def __init__(self, elements: Elements, emergency: CorridorModes, reach: Floats) -> None:
        self._elements, self._reach = elements, reach
        self._emergency = np.full(len(reach), np.inf)
        self._emergency[emergency.corridor] = emergency.rating / emergency.circuits
        self._served = np.isfinite(reach)
        self._served[emergency.corridor[emergency.jumper]] = False

    def against(self, x: Floats, flows: Floats, limits: Ints, by: float) -> tuple[list[FlowCut], Ints]:
        """The rows, made in x's nearest state, that these flows by corridor and block break by so much.

        `limits` has rows of a block, a lost corridor and a limited one. Those for which no row can be proved
        are given back.
        """
        state, served = x > 0.5, self._served[limits[:, 1:]].all(axis=1)
        circuits = self._elements.circuits(state)
        unserved, limits = limits[~served], limits[served & circuits[limits[:, 1:]].all(axis=1)]
        if not (len(limits) and self._elements.consistent(state)):
            return [], unserved
        block, lost, limited = limits.T
        losses = self._elements.losses(state, lost, limited)
        itself = (lost == limited) & (circuits[lost] == 1)  # what its loss cuts off must balance alone
        most = np.where(itself, np.where(losses.splits, 0.0, np.inf), self._emergency[limited])
        after = flows[limited, block] + losses.share * flows[lost, block]
        unserved = np.vstack([unserved, limits[losses.stiff]])
        if not len(at := np.flatnonzero((np.abs(after) > most + by) & ~losses.stiff)):
            return [], unserved
        distance, cuts = np.abs(x - state), []
        rooms = self._room(self._elements.losses(state, lost[at], limited[at]), most[at], distance)
        for row, room in zip(at.tolist(), rooms, strict=True):
            if abs(after[row]) - room @ distance > most[row] + by:
                items, high = np.flatnonzero(room), float(most[row] + room @ state)
                terms = tuple(items.tolist()), tuple(np.where(state, room, -room)[items].tolist())
                side, share = float(np.sign(after[row])), float(losses.share[row])
                cuts.append(
                    FlowCut(
                        int(block[row]),
                        int(lost[row]),
                        int(limited[row]),
                        side,
                        share,
                        high,
                        *terms,
                        state.tobytes(),
                    )
                )
        return cuts, unserved

    def _room(self, losses: Losses, most: Floats, distance: Floats) -> Floats:
        """By row and item: how far the row must give way once that item is switched."""
        elements, plain, most = self._elements, self._elements.plain, most[:, None]
        of_lost, of_limited = self._reach[losses.lost, None], self._reach[losses.limited, None]
        idle = (of_limited + np.abs(losses.share)[:, None] * of_lost - most).clip(min=0)  # it holds anyway
        on_lost, on_limited = (elements.corridor == c[:, None] for c in (losses.lost, losses.limited))
        gone = (on_lost & ~elements.further)[:, plain]  # the loss takes what these would change

        adds = (elements.susceptance[plain] > 0) != losses.state[plain]
        weight = np.where(gone, 0.0, np.abs(elements.susceptance[plain]))
        weight[:, ~adds] = _removal_weights(losses, elements.susceptance[plain], ~adds, gone)
        size = np.sqrt(np.abs(elements.susceptance[plain]))
        weight[:, ~_definite_part(losses.intact * np.outer(size, size), -_ROUND_OFF)] = np.inf
        sign = np.sign(losses.share)[:, None] * (of_limited <= most)
        change = _change_of_share(losses.on_limited, losses.on_lost, weight, adds, distance[plain], sign)
        needed = np.where(np.isinf(change), np.inf, np.nan_to_num(change, posinf=0.0) * of_lost)
        needed[~losses.keeps_definite] = np.inf
        needed[losses.splits] = np.where(adds & losses.across & ~gone, np.inf, 0.0)[losses.splits]

        room = np.where(elements.structural, idle, 0.0)
        room[:, plain] = np.minimum(needed, idle)
        # An item on one of the row's own corridors changes what its flows mean.
        room = np.where(on_limited & ~elements.further & ~on_lost, idle, room)
        room = np.where(on_limited & elements.makes_or_breaks, idle - of_limited, room)
        room = np.where(on_lost & elements.makes_or_breaks, (of_limited - most) * (most > 0), room)
        room = np.where(on_lost & on_limited & (most > 0), idle, room)
        return np.where(room > 0, np.maximum(room, _NEGLIGIBLE), 0.0)


def _removal_weights(losses: Losses, susceptance: Floats, removed: Bools, gone: Bools) -> Floats:
    """By row: a diagonal that is no less than the inverse of M, over the elements that can be taken out."""
    reactance, weights = 1 / np.abs(susceptance[removed]), np.zeros((len(gone), np.count_nonzero(removed)))
    for lost, row in zip(*np.unique(losses.lost, return_index=True), strict=True):
        matrix = np.diag(reactance) - losses.among(row, removed)
        weights[losses.lost == lost] = _diagonal_above_inverse(matrix, reactance, ~gone[row, removed])
    return weights


def _diagonal_above_inverse(matrix: Floats, scale: Floats, among: Bools) -> Floats:
    """Gershgorin's. Infinite for the entries that have to be left out to make the matrix definite."""
    weights, kept = np.where(among, np.inf, 0.0), np.flatnonzero(among)
    scaled = matrix / np.sqrt(np.outer(scale, scale))
    kept = kept[_definite_part(scaled[np.ix_(kept, kept)], _DEFINITE)]
    inverse = np.abs(np.linalg.inv(scaled[np.ix_(kept, kept)]))
    size = np.sqrt(inverse.diagonal())
    weights[kept] = size * (inverse @ (1 / size)) / scale[kept]
    return weights


def _definite_part(matrix: Floats, least: float) -> Bools:
    """Rows and columns in which no eigenvalue is below `least`. The worst offenders are left out."""
    kept = np.ones(len(matrix), dtype=bool)
    while True:
        part = matrix[np.ix_(kept, kept)]
        try:
            np.linalg.cholesky(part - least * np.eye(len(part)))
            return kept
        except np.linalg.LinAlgError:
            kept[np.flatnonzero(kept)[np.argmax(np.abs(np.linalg.eigh(part)[1][:, 0]))]] = False


def _change_of_share(
    u: Floats, w: Floats, weight: Floats, adds: Bools, distance: Floats, sign: Floats
) -> Floats:
    """By row and element: its part in how far L can fall (sign 1), rise (−1), or move either way (0).

    Any s gives a true bound. This one makes the row deepest at a point so far from the state.
    """
    finite = np.where(np.isinf(weight), 0.0, weight)
    of_w, of_u = ((finite * (distance + 1e-3) * v**2).sum(axis=1, keepdims=True) + 1e-30 for v in (w, u))
    s = (of_w / of_u) ** 0.25
    cross = np.where(sign == 0, np.abs(u * w), sign * np.where(adds, 1.0, -1.0) * u * w)
    squares = ((s * u) ** 2 + (w / s) ** 2 + 2 * cross).clip(min=0) / 4
    return np.where(np.isinf(weight), np.inf, squares * finite)
