"""Sets of moves as a certificate sees them: those in one corridor can act as one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from .ports import Fault

LEAST_CURVATURE = 1e-7
"""Of H, relative to the terms that it is the difference of."""

_MOST_SINGLE = 128  # moves that are weighed one by one. More go by corridor.
_FLOATING = 1e3  # the impedance from a dead island to ground, relative to Z_ff. Any finite one is valid.


@dataclass(frozen=True, eq=False)
class Bundles:
    """Moves in bundles, in the order in which they are to be freed."""

    fault: Fault
    leaders: Ints  # by bundle: one of its moves
    moves: Ints
    bundle: Ints  # by entry of `moves`

    @classmethod
    def of(cls, fault: Fault, moves: Ints, needed: int) -> "Bundles":
        return cls.single(fault, moves) if len(moves) <= _MOST_SINGLE else cls.merged(fault, moves, needed)

    @classmethod
    def single(cls, fault: Fault, moves: Ints) -> "Bundles":
        return cls(fault, moves, moves, np.arange(len(moves)))

    @classmethod
    def merged(cls, fault: Fault, moves: Ints, needed: int) -> "Bundles":
        """Each corridor's moves together, but the first `needed` apart from the rest."""
        at = np.arange(len(moves))
        adds = (fault.move_z[moves] / fault.z_ff).real > 0
        key = np.where(adds, 2 * fault.ports.probes.of[moves] + (at < needed), -1 - at)
        _, first, bundle = np.unique(key, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return cls(fault, moves[first[order]], moves, np.argsort(order)[bundle])

    def __len__(self) -> int:
        return len(self.leaders)

    def take(self, positions: Ints) -> "Bundles":
        new = np.full(len(self), -1)
        new[positions] = np.arange(len(positions))
        kept = new[self.bundle] >= 0
        return Bundles(self.fault, self.leaders[positions], self.moves[kept], new[self.bundle[kept]])

    @cached_property
    def move_z(self) -> Complexes:
        """ζ/ρ by entry of `moves`."""
        return self.fault.move_z[self.moves] * self.fault.turn

    @cached_property
    def shared(self) -> Bools:
        """By entry of `moves`: whether its bundle has others."""
        return np.bincount(self.bundle)[self.bundle] > 1

    def resistances(self, weights: Complexes | None = None) -> Floats:
        """By bundle: its Re(λ·ζ/ρ) in parallel. −∞ if it has several and one is not positive."""
        each = (self.move_z if weights is None else weights[self.bundle] * self.move_z).real
        if len(self.moves) == len(self):
            return np.asarray(np.bincount(self.bundle, each, len(self)), dtype=float)
        with np.errstate(divide="ignore"):
            parallel = 1 / np.bincount(self.bundle, 1 / each)
        parallel[self.bundle[self.shared & (each <= 0)]] = -np.inf
        return parallel

    def floating(self) -> Floats | float:
        """What the dead islands add to H at least."""
        return floating(self.fault, self.leaders)

    def rounding(self, own: Complexes) -> Floats:
        """What H's diagonal gives up, where `own` is Z across each bundle."""
        fault = self.fault
        return LEAST_CURVATURE * (np.abs(fault.move_z[self.leaders]) + np.abs(own) + abs(fault.z_ff))


def floating(fault: Fault, moves: Ints) -> Floats | float:
    """What the dead islands add to H at least, between these moves."""
    if not (fault.ports.any_dead and fault.ports.touches_dead[moves].any()):
        return 0.0
    feeds = fault.ports.feeds(moves)
    return feeds.dot(_FLOATING * abs(fault.z_ff) * feeds.T)
