"""What each purchase answers: the worst overload if its year's dispatch ran on the grid without it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.graph import bridges
from ..master.flows.corridors import INTACT
from ..master.flows.load_flow import FLOW_TOLERANCE
from ..study.offers import FAULTS_ONLY
from .screening import Screening, in_parts

CUT_OFF = -1
"""In place of an overloaded corridor: an island does not balance."""

_LEAST = 10 * FLOW_TOLERANCE  # overload: what the final check lets pass is none
_STIFF = 1e-4  # of a transfer, the share that takes other paths: too little to divide by


class Overload(NamedTuple):
    lost: int  # a corridor, or INTACT
    corridor: int  # or CUT_OFF
    column: int  # among the dispatch's blocks
    flow: float
    rating: float


class Drivers:
    """Of one year's purchases. `see` must be shown every loss of the screening before `found` is asked."""

    def __init__(self, screening: Screening, before: Bools) -> None:
        items, couplers = screening.master.study.investments, _rated_couplers_form_a_loop(screening)
        bought = screening.point.state & ~before & ~np.isin(items.kind, FAULTS_ONLY)
        self._purchases = [
            _Without(screening, bought & (items.name == name), linear=not couplers)
            for name in dict.fromkeys(items.name[bought])
        ]

    def see(self, lost: Ints, shares: Floats) -> None:
        if updated := [purchase for purchase in self._purchases if purchase.updated]:
            greatest = np.maximum(shares.max(axis=1), -shares.min(axis=1))
            for purchase in updated:
                purchase.see(lost, shares, greatest)

    def found(self) -> dict[str, Overload]:
        """By name. A purchase without which nothing is overloaded is left out."""
        return {purchase.name: worst for purchase in self._purchases if (worst := purchase.worst())}


class _Without:
    """The grid without some items of one name.

    Fewer circuits in a corridor, or no reactor, act on the rest as a transfer between the corridor's ends, so
    the plan's own outage factors serve. Other purchases, and losses for which that transfer is not defined,
    get a load flow of their own.
    """

    def __init__(self, screening: Screening, items: Bools, *, linear: bool) -> None:
        self._plan, self._items, self._unsure = screening, items, list[int]()
        self._worst: Overload | None = None
        self._excess = _LEAST
        offers, first = screening.master.study.investments, int(items.argmax())
        self.name: str = offers.name[first]
        self.updated = linear and offers.kind[first] in ("ac", "reactor") and self._update(first)

    def worst(self) -> Overload | None:
        if not self.updated or self._unsure:
            self._solve_afresh()
        return self._worst

    def _update(self, item: int) -> bool:
        """Take the overloads of the intact grid. False if no transfer can stand for the purchase."""
        plan, study, modes = self._plan, self._plan.master.study, self._plan.master.modes
        rows, row, built = (
            plan.network.rows,
            study.investments.row[item],
            study.investments.kind[item] == "ac",
        )
        corridor = len(study.branches) + row if built else study.measures.branch[row]
        self._at = at = int(np.argmax(plan.corridors == corridor))
        after = rows[at] if built else modes.first_of(np.array([corridor]))[0]
        if plan.network.singular or modes.jumper[[rows[at], after]].any():
            return False
        # What one circuit that stays carries, and what is taken away, over what one circuit would carry.
        self._scale = modes.reactance[rows[at]] / modes.reactance[after]
        self._taken = self._items.sum() if built else 1 - self._scale
        self._left = plan.circuits[at] - self._items.sum() * built
        self._response = plan.network.transfers(np.array([at]))[:, 0] / plan.circuits
        if abs(detour := 1 - self._taken * self._response[at]) < _STIFF:
            return False
        flows = plan.unshared + np.outer(self._response, self._taken * plan.unshared[at] / detour)
        flows[at] *= self._scale * (self._left > 0)
        modes_left = np.where(np.arange(len(rows)) == at, after, rows)
        self._take_intact(plan, modes_left, flows)
        self._room = plan.emergency_rating - np.abs(plan.unshared).max(axis=1)
        return True

    def see(self, lost: Ints, shares: Floats, greatest: Floats) -> None:
        """`greatest` is each row's greatest share in size."""
        plan, at, response, flows = self._plan, self._at, self._response, self._plan.unshared
        detour = 1 - self._taken * (response[at] + shares[at] * response[lost])
        gone, stiff = (lost == at) & (self._left == 0), np.abs(detour) < _STIFF
        self._unsure += plan.corridors[lost[stiff & ~gone]].tolist()
        sure = np.flatnonzero(~(stiff | gone))
        if not len(sure):
            return
        lost = lost[sure]
        transfer = (flows[at] + shares[at, sure, None] * flows[lost]) * (self._taken / detour[sure, None])
        carried = flows[lost] + transfer * response[lost, None]
        size, spread = np.abs(carried).max(axis=1), np.abs(response) * np.abs(transfer).max() - self._room
        spread[at] = np.inf if self._left and np.isfinite(self._room[at]) else -np.inf
        near = np.flatnonzero(spread + greatest * size.max() > self._excess)
        some = shares[near][:, sure]
        row, column = np.nonzero(spread[near, None] + np.abs(some) * size > self._excess)
        for part in in_parts(len(row), flows.shape[1]):
            m, k = near[row[part]], column[part]
            after = flows[m] + response[m, None] * transfer[k] + some[row[part], k, None] * carried[k]
            after *= np.where(m == at, self._scale * (self._left > (lost[k] == at)), 1.0)[:, None]
            self._take(plan.corridors[lost[k]], plan.corridors[m], after, plan.emergency_rating[m, None])

    def _solve_afresh(self) -> None:
        master, point = self._plan.master, self._plan.point
        transfer = point.transfer.copy()
        transfer[len(master.study.links) :][self._items[master.study.investments.of_kind("dc")]] = 0.0
        grid = Screening(master, replace(point, x=point.x * ~self._items, transfer=transfer))
        if not self.updated:
            self._take(INTACT, CUT_OFF, np.abs(grid.imbalance()), 0.0)
            if self._worst:  # with an island out of balance, there are no flows
                return
            self._take_intact(grid, grid.network.rows, grid.flows)
        for loss in grid.losses(np.array(self._unsure) if self.updated else None):
            self._take(loss.corridor, CUT_OFF, loss.stranded[None], 0.0)
            if loss.stranded.max() <= _LEAST:
                self._take(loss.corridor, grid.corridors, loss.flows, grid.emergency_rating[:, None])

    def _take_intact(self, grid: Screening, rows: Ints, flows: Floats) -> None:
        """Angle limits narrow a rating, each in its own direction."""
        modes = grid.master.modes
        low, high = ((limit / modes.circuits)[rows, None] for limit in (modes.low, modes.high))
        self._take(INTACT, grid.corridors, flows, np.where(flows < 0, -low, high))

    def _take(self, lost: Ints | int, corridor: Ints | int, flows: Floats, rating: Floats | float) -> None:
        """Flows are by row and block. Of overloads that differ by round-off, the first stands."""
        excess = np.abs(flows) - rating
        if excess.size and excess.max() > self._excess:
            self._excess = excess.max() + FLOW_TOLERANCE
            row, column = np.argwhere(excess >= excess.max() - FLOW_TOLERANCE)[0].tolist()
            k, m = (int(np.broadcast_to(given, len(flows))[row]) for given in (lost, corridor))
            limit = np.broadcast_to(rating, flows.shape)[row, column]
            self._worst = Overload(k, m, column, flows[row, column], limit)


def _rated_couplers_form_a_loop(screening: Screening) -> bool:
    """They then share their flow as their ratings ask, which no factor tells."""
    modes, rows = screening.master.modes, screening.network.rows
    couplers = rows[modes.reactance[rows] == 0]
    rated = np.isfinite(np.fmin(modes.rating, screening.master.emergency_modes.rating)[couplers])
    if not rated.any():
        return False
    return bool((rated & ~bridges(modes.buses, modes.from_bus[couplers], modes.to_bus[couplers])).any())
