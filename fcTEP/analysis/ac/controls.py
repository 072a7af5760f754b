"""The controls round an island's load flow: voltages held within reactive limits, and losses covered.

pandapower's own option never frees a generator from a limit, leaves the slack unlimited, and holds no remote
bus. So each round here lets a stand-in supply whatever holds a regulated node, and then hands that power to
the sources that regulate it. The rounds end when the stand-ins have nothing left to supply.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from .network import Island, summed
from .newton import Newton

_TOLERANCE_PU = 1e-6
_COLLAPSED_PU = 0.4  # the equations have solutions below this, at which no grid runs
_MOST_ROUNDS = 80
_MOST_RELEASES = 4  # after which a regulator that keeps returning to its limit stays there
_SWITCHED_SHARE = 0.25  # of the worst excess: lesser ones wait, as the worst may cure them
_AMPLE_PU = 1e3  # stands for no limit, where sources share by their ranges


@dataclass(frozen=True, eq=False)
class Supply:
    """An island's sources, in per unit."""

    node: Ints
    power: Complexes  # as scheduled; for one that holds a voltage, the reactive part is a first guess
    share: Floats  # of the losses
    holds: Bools
    held: Ints
    setpoint: Floats
    qmin: Floats
    qmax: Floats
    slack: Bools  # those whose nodes keep their voltage and angle, whatever that takes. There may be none.


@dataclass(frozen=True, eq=False)
class State:
    v: Complexes  # by node
    power: Complexes  # by source
    limit: Ints  # by source: 1 at its greatest reactive output, -1 at its least, else 0
    unsettled: Bools  # by source: at a limit, though its voltage is on the other side of the set point


class Controls:
    def __init__(self, island: Island, supply: Supply) -> None:
        self._island, self._supply, self._members = island, supply, np.flatnonzero(supply.holds)
        members = self._members
        self._held, first, self._group = np.unique(
            supply.held[members], return_index=True, return_inverse=True
        )
        self._setpoint = supply.setpoint[members[first]]
        self._least, self._most = self._total(supply.qmin), self._total(supply.qmax)
        self._pinned = np.isin(self._held, supply.node[supply.slack])
        self._newton = Newton(island, self._held)

    def settle(self, start: Complexes, loading: float = 1.0, near: State | None = None) -> State | None:
        """The solution with loads and outputs times `loading`, or None if none is found."""
        supply, island, held, pinned = self._supply, self._island.loaded(loading), self._held, self._pinned
        power = np.where(supply.holds, supply.power.real * loading, supply.power * loading)
        limit, releases = np.zeros(len(held), dtype=np.int64), np.zeros(len(held), dtype=np.int64)
        q = self._total(supply.power.imag if near is None else near.power.imag)
        if near is not None:
            limit[self._group] = near.limit[self._members]
        v = start
        for _ in range(_MOST_ROUNDS):
            reference = pinned if pinned.any() else self._reference(limit)
            limit[reference] = 0
            power.imag[self._members] = self._shared(q)
            drawn = island.power_load + island.current_load * np.abs(v) - summed(supply.node, power, len(v))
            # Set points that clash across a short branch leave a `v` that leads Newton's method astray.
            solved = self._solved(island, drawn, limit == 0, reference, [v] if v is start else [v, start])
            if solved is None:
                return None
            v = solved
            lacking = island.demand(v) - summed(supply.node, power, len(v))
            q = q + lacking.imag[held] * (limit == 0)
            power.imag[self._members] = self._shared(q)
            power += self._covered(lacking.real, held[reference])

            # The last node that holds a voltage must go on doing so: it is reported if that breaks a limit.
            excess = np.where((limit == 0) & ~pinned, np.maximum(q - self._most, self._least - q), 0.0)
            if not pinned.any() and not (excess[limit == 0] <= _TOLERANCE_PU).any():
                excess[reference] = 0
            reached = excess > max(_TOLERANCE_PU, _SWITCHED_SHARE * excess.max())
            beyond = limit * (np.abs(v[held]) - self._setpoint) * (self._most > self._least)
            released = (beyond > _TOLERANCE_PU) & (releases < _MOST_RELEASES) & ~reached.any()
            unbalanced = np.abs(island.demand(v) - summed(supply.node, power, len(v))).max()
            if unbalanced < _TOLERANCE_PU and not reached.any() and not released.any():
                return State(v, power, self._by_source(limit), self._by_source(beyond > 1e-3) > 0)
            limit = np.where(reached, np.where(q > self._most, 1, -1), np.where(released, 0, limit))
            q, releases = np.where(reached, np.clip(q, self._least, self._most), q), releases + released
        return None

    def scaled_back(self, start: Complexes) -> tuple[float, State | None]:
        """The greatest share of the load that is found to solve: 1 if only a better start was needed."""
        failed, state = 1.0, None
        for loading in (0.95, 0.85, 0.7, 0.5, 0.3, 0.1):
            if state := self.settle(start, loading):
                break
            failed = loading
        if state is None:
            return 0.0, None
        while failed - loading > 0.02:
            middle = (failed + loading) / 2
            # A light load leaves generators at their least reactive output, which is a poor start.
            if higher := self.settle(state.v, middle, state) or self.settle(start, middle):
                loading, state = middle, higher
            else:
                failed = middle
        whole = self.settle(state.v, 1.0, state)
        return (1.0, whole) if whole else (loading, state)

    def _solved(
        self, island: Island, drawn: Complexes, holding: Bools, reference: Bools, starts: list[Complexes]
    ) -> Complexes | None:
        for v in map(np.copy, starts):
            v[self._held] *= np.where(holding, self._setpoint / np.abs(v[self._held]), 1.0)
            solved = self._newton.voltages(drawn, island.shunt + island.impedance_load, holding, reference, v)
            if solved is not None and np.abs(solved).min() > _COLLAPSED_PU:
                return solved
        return None

    def _total(self, values: Floats) -> Floats:
        return np.bincount(self._group, values[self._members]).astype(float)

    def _by_source(self, values: Ints | Bools) -> Ints:
        spread = np.zeros(len(self._supply.node), dtype=np.int64)
        spread[self._members] = values[self._group]
        return spread

    def _reference(self, limit: Ints) -> Bools:
        """The node that covers most of the losses, among those that still hold their voltage."""
        weight = self._total(self._supply.share) - 2.0 * (limit != 0)
        return np.asarray(np.arange(len(limit)) == weight.argmax())

    def _shared(self, q: Floats) -> Floats:
        """Each member at the same share of its range. Where some have no limit, they take it all."""
        supply, members, group = self._supply, self._members, self._group
        least, most = supply.qmin[members], supply.qmax[members]
        unlimited = np.where((q > 0)[group], np.isinf(most), np.isinf(least))
        beside = (np.bincount(group, unlimited) > 0)[group]
        least, most = least.clip(-_AMPLE_PU, _AMPLE_PU), most.clip(-_AMPLE_PU, _AMPLE_PU)
        base = np.where(beside, np.clip(0.0, least, most), least)
        weight = np.where(beside, unlimited, most - least + 1e-12)
        return base + (q - np.bincount(group, base))[group] * weight / np.bincount(group, weight)[group]

    def _covered(self, lacking: Floats, references: Ints) -> Floats:
        """By source: its part of the active power that the reference nodes had to supply."""
        supply = self._supply
        if not supply.slack.any():
            return supply.share * lacking[references].sum()
        at_node = np.bincount(supply.node, supply.share)[supply.node]
        return np.divide(supply.share, at_node, out=0 * at_node, where=supply.slack) * lacking[supply.node]


def with_a_voltage_held(supply: Supply) -> Supply:
    """A slack holds its own node. Where nothing holds any, the source that covers most of the losses does."""
    forced = supply.slack | (np.arange(len(supply.node)) == supply.share.argmax()) & ~supply.holds.any()
    return replace(supply, holds=supply.holds | forced, held=np.where(forced, supply.node, supply.held))
