"""The form `cuts`: the master has the intact network's angles, and limits are rows that come as needed."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..base.arrays import Bools, Floats, Ints
from ..runtime.parcels import Resident
from ..solvers.milp import Rows
from ..study import Study
from ..study.operating import WatchedRating
from .constraints.big_m import Bounded
from .flows.corridors import INTACT, CorridorModes, at_buses
from .flows.limits import FlowLimits
from .flows.outage_cuts import FlowCut, OutageCuts
from .flows.ports import Elements


class Layout(NamedTuple):
    """Where one year stands in a model."""

    x: Ints
    network: Ints  # by block: the angles, and then the flows that are variables


class FlowSeparator(Resident):
    """Flows are those of one circuit, by corridor and block. Several trees may use it at once."""

    def __init__(
        self, study: Study, bounded: Bounded, modes: CorridorModes, emergency: CorridorModes, outages: Ints
    ) -> None:
        super().__init__(study, bounded, modes, emergency, outages)
        self.outages, self.consistent = outages, study.investments.consistent
        self._modes = modes, emergency
        own, count = bounded.modes, len(study.branches) + len(study.candidates)
        fixed, explicit = np.flatnonzero(own.fixed), np.flatnonzero(~own.fixed)
        to_corridor = at_buses(own.corridor, count) @ sp.diags_array(1 / own.circuits)
        by_angles = to_corridor[:, fixed] @ sp.diags_array(1 / own.reactance[fixed])
        self._flows = sp.hstack([by_angles @ own.incidence(fixed), to_corridor[:, explicit]], format="csr")
        self._shifted = -(by_angles @ own.shift[fixed])
        self._low, self._high = np.outer([-np.inf, np.inf], np.ones(count))
        self._low[own.corridor[fixed]], self._high[own.corridor[fixed]] = own.low[fixed], own.high[fixed]
        reach = np.zeros(count)
        np.maximum.at(reach, own.corridor, bounded.reach / own.circuits)
        self._outage_cuts = OutageCuts(Elements(study, modes), emergency, reach)
        self.known: Ints = np.zeros((0, 3), dtype=np.int64)  # limits after a loss, which have mattered

    def note(self, limits: Iterable[tuple[int, int, int | None]]) -> bool:
        """Limits that have mattered, as in `WatchedRating`. Says whether one after a loss is new."""
        given = [limit for limit in limits if limit[1] != INTACT and limit[2] is not None]
        before = self.known
        self.known = np.unique(np.vstack([before, np.array(given, dtype=np.int64).reshape(-1, 3)]), axis=0)
        return len(self.known) > len(before)

    def flows(self, layout: Layout, solution: Floats) -> Floats:
        return self._flows @ solution[layout.network].T + self._shifted[:, None]

    def worst_losses(self, state: Bools, flows: Floats, check: Callable[[], None]) -> set[WatchedRating]:
        """Screen all of them. It may raise `Undetermined`."""
        limits = FlowLimits(*self._modes, self.outages, state)
        found = limits.worst_losses(flows[limits.corridors], check)
        return {WatchedRating(block, *pair) for block, pairs in enumerate(found) for pair in pairs}

    def cuts(self, x: Floats, flows: Floats, by: float) -> tuple[list[FlowCut], Ints]:
        """Rows for the intact and the known limits that are broken by so much.

        Also gives the known limits that no row can stand for.
        """
        cuts, unserved = self._outage_cuts.against(x, flows, self.known, by)
        for side, most in ((1.0, self._high), (-1.0, -self._low)):
            for corridor, block in np.argwhere(side * flows > most[:, None] + by).tolist():
                cuts.append(FlowCut(block, INTACT, corridor, side, 0.0, float(most[corridor])))
        return cuts, unserved

    def rows(self, cuts: Sequence[FlowCut], layout: Layout, width: int) -> Rows:
        if not cuts:
            return Rows.none(width)
        block, lost, limited, side, share, high = map(np.array, zip(*(cut[:6] for cut in cuts), strict=True))
        after = self._flows[limited] + sp.diags_array(share) @ self._flows[lost]
        flows = (sp.diags_array(side) @ after).tocoo()
        items = np.array([item for cut in cuts for item in cut.items], dtype=np.int64)
        row = np.append(flows.row, np.repeat(np.arange(len(cuts)), [len(cut.items) for cut in cuts]))
        column = np.append(layout.network[block[flows.row], flows.col], layout.x[items])
        values = np.append(flows.data, [value for cut in cuts for value in cut.coefficients])
        matrix = sp.csr_array((values, (row, column)), shape=(len(cuts), width))
        return Rows(matrix, high - side * (self._shifted[limited] + share * self._shifted[lost]))
