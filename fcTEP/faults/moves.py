"""The moves that lead from one state to others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Floats, Ints
from ..study import Study


@dataclass(frozen=True, eq=False)
class Moves:
    """A move buys an item, in place of any other in its switch, or undoes it if it is in place."""

    study: Study
    item: Ints  # by move
    switch: Ints

    def __len__(self) -> int:
        return len(self.item)

    @cached_property
    def circuit(self) -> Bools:
        """Which moves are those of circuits, not of measures."""
        return np.asarray(self.study.investments.kind[self.item] == "ac", dtype=bool)

    @cached_property
    def alone(self) -> Bools:
        """Which have their switch to themselves."""
        return np.bincount(self.switch)[self.switch] == 1

    def after(self, state: Bools, move: int) -> Bools:
        moved, item = state.copy(), self.item[move]
        if not self.alone[move]:
            moved[self.item[self.switch == self.switch[move]]] = False
        moved[item] = not state[item]
        return moved

    def made(self, state: Bools) -> tuple[sparse.csr_matrix, Floats]:
        """A and b, such that A·x + b is 1 for each move from `state` that the state x makes."""
        switch, in_place = self.switch, state[self.item]
        own = sparse.identity(int(switch.max(initial=-1)) + 1, format="csr")[switch]
        # To undo an item is to have nothing in its switch.
        undone, bought = np.flatnonzero(in_place), np.flatnonzero(~in_place)
        mates = (own[undone] @ own.T).tocoo()
        rows, columns = np.concatenate([undone[mates.row], bought]), np.concatenate([mates.col, bought])
        entries = np.where(in_place[rows], -1.0, 1.0), (rows, self.item[columns])
        return sparse.csr_matrix(entries, shape=(len(switch), len(state))), in_place.astype(float)
