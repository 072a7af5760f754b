"""How near each corridor and DC link is to its limit in each block, intact and after any loss."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..master.constraints.dispatch import transfer_limits
from ..master.flows.corridors import corridor_names
from ..master.flows.load_flow import FLOW_TOLERANCE
from ..master.flows.outages import Loss
from .screening import Screening


def filled_by_losses(screening: Screening) -> Iterator[tuple[Loss, Bools]]:
    """By circuit and block: whether a loss changes its flow, and leaves it at its emergency rating."""
    rating = screening.emergency_rating[:, None]
    for loss in screening.losses():
        full = np.abs(loss.flows) >= rating - FLOW_TOLERANCE
        yield loss, full & (np.abs(loss.flows - screening.flows) > FLOW_TOLERANCE)


class Loading:
    """Arrays are by block last. The rows are the corridors in service, and then the DC links."""

    def __init__(self, screening: Screening) -> None:
        self._screening, point, rows = screening, screening.point, screening.network.rows
        study, modes = screening.master.study, screening.master.modes
        links, items = study.links, study.investments
        built = study.candidates.take(items.row[items.of_kind("dc")])
        self.direct = np.concatenate([links.in_service, point.state[items.of_kind("dc")]])

        def joined(alternating: Any, of_links: Any, of_built: Any) -> Any:
            return np.concatenate([alternating, np.concatenate([of_links, of_built])[self.direct]])

        kind = np.where(screening.corridors < len(study.branches), "branch", "ac")
        self.places = {
            "name": joined(corridor_names(study)[screening.corridors], links.name, built.name),
            "kind": joined(kind, np.full(len(links), "link"), built.kind).astype(object),
            "from_bus": study.buses.bus[joined(modes.from_bus[rows], links.from_bus, built.from_bus)],
            "to_bus": study.buses.bus[joined(modes.to_bus[rows], links.to_bus, built.to_bus)],
        }
        self.keys: list[tuple[str, str]] = list(zip(self.places["name"], self.places["kind"], strict=True))
        low, high = transfer_limits(study)[self.direct].T
        self.rating = np.append(modes.rating[rows] / screening.circuits, np.maximum(high, -low))
        free = low < high  # a link with a fixed flow holds nothing back
        self._low = np.append(modes.low[rows] / screening.circuits, np.where(free, low, -np.inf))
        self._high = np.append(modes.high[rows] / screening.circuits, np.where(free, high, np.inf))

    @property
    def flows(self) -> Floats:
        """In one circuit of each."""
        return np.vstack([self._screening.flows, self._screening.point.transfer[self.direct]])

    def full(self) -> tuple[Bools, Bools]:
        """Where a flow is at its limit: in the intact grid, and in that or after any loss."""
        flows, low, high = self.flows, self._low[:, None], self._high[:, None]
        intact = ((flows >= high - FLOW_TOLERANCE) & (high > 0)) | (
            (flows <= low + FLOW_TOLERANCE) & (low < 0)
        )
        ever = intact.copy()
        for _, filled in filled_by_losses(self._screening):
            ever[: len(filled)] |= filled
        return intact, ever

    def shares(self, rows: Ints) -> Floats:
        """Of the limit in the flow's direction or, if that is more, of the emergency rating after a loss."""
        grid, flows = self._screening, self.flows[rows]
        limit = np.where(flows < 0, -self._low[rows, None], self._high[rows, None])
        shares = np.divide(np.abs(flows), limit, out=np.zeros_like(flows), where=limit > 0)
        # No factor tells how couplers share their flow.
        lines = np.flatnonzero(grid.master.modes.reactance[grid.network.rows] != 0)
        for lost, factors in grid.outage_factors():
            carried = grid.unshared[lost]
            for at in np.flatnonzero(np.isin(rows, lines)):
                after = np.abs(grid.unshared[rows[at]] + factors[rows[at], :, None] * carried).max(axis=0)
                shares[at] = np.maximum(shares[at], after / grid.emergency_rating[rows[at]])
        return shares

    def peaks(self) -> tuple[Floats, Ints]:
        """The greatest share of its rating that each carries in the intact grid, and the first such block."""
        shares, rating = np.abs(self.flows), self.rating[:, None]
        shares = np.divide(shares, rating, out=np.zeros_like(shares), where=rating > 0).round(7)
        return shares.max(axis=1), shares.argmax(axis=1)
