"""N-1: which losses count, and the flows after each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.graph import bridges, first_of_each
from ...study import Study
from .corridors import CorridorModes, corridor_names, modes_of
from .load_flow import LoadFlow

_LOSSES_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Loss:
    """The network after the loss of one circuit of a corridor."""

    corridor: int
    flows: Floats  # in one circuit of each mode in force, by mode and block
    stranded: Floats  # by block: the imbalance of an island that the loss leaves
    singular: bool  # reactances cancel, so the flows are one choice of many


def outages(study: Study) -> tuple[Ints, Ints]:
    """The corridors whose loss must be survived, and those skipped as they split the full network."""
    if study.operation.security == "none":
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    modes = modes_of(study)
    rows = np.argsort(-modes.circuits, kind="stable")
    rows = rows[first_of_each(modes.corridor[rows])]
    corridors, splits = modes.corridor[rows], _splits(modes, rows)
    listed = study.operation.outages
    wanted = np.full(len(rows), True) if listed is None else np.isin(corridor_names(study)[corridors], listed)
    return corridors[wanted & ~splits], corridors[wanted & splits]


class OutageFactors:
    """Line outage distribution factors, for a few losses at a time. Positions are among `network.rows`."""

    def __init__(self, modes: CorridorModes, network: LoadFlow) -> None:
        self._modes, self._network, self._circuits = modes, network, modes.circuits[network.rows]

    @cached_property
    def splits(self) -> Bools:
        return _splits(self._modes, self._network.rows)

    def of(self, lost: Ints) -> tuple[Floats, Bools]:
        """By mode and loss: the share of the lost circuit's flow that one circuit of that mode takes on.

        Also, by loss, whether reactances then cancel, so that the flows are one choice of many.
        """
        network, circuits, each = self._network, self._circuits, np.arange(len(lost))
        shares, singular = network.transfers(lost), np.full(len(lost), network.singular)
        shares[circuits > 1] /= circuits[circuits > 1, None]
        detour = 1 - shares[lost, each]  # the share of a transfer across it that takes other paths
        alone = circuits[lost] == 1
        stiff = alone & (np.abs(detour) < 1e-4)  # a coupler or jumper: the quotient has no digits left
        shares *= 1 / np.where(stiff, np.inf, detour)
        for column in np.flatnonzero(stiff & ~self.splits[lost]).tolist() if stiff.any() else ():
            left = np.arange(len(circuits)) != lost[column]
            rest, across = LoadFlow(self._modes, network.rows[left]), network.incidence[lost[[column]]]
            shares[left, column] = rest.flows(across.T.toarray(), shifted=False)[:, 0] / circuits[left]
            singular[column] = rest.singular
        shares[lost[alone], each[alone]] = -1.0
        return shares, singular


def may_fill(shares: Floats, carried: Floats, room: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of `shares` where a loss that `carried` so much could take up a circuit's room."""
    moved = np.abs(shares)
    moved *= carried
    near = np.flatnonzero(~(moved.max(axis=1) < room))
    row, column = np.nonzero(~(moved[near] < room[near, None]))
    return near[row], column


def batches(lost: Ints) -> list[Ints]:
    return [lost[start : start + _LOSSES_AT_ONCE] for start in range(0, len(lost), _LOSSES_AT_ONCE)]


def losses(modes: CorridorModes, network: LoadFlow, injections: Floats, corridors: Ints) -> Iterator[Loss]:
    """Each loss among `corridors` that is in service. `modes` have the emergency ratings."""
    rows, circuits, factors = network.rows, modes.circuits[network.rows], OutageFactors(modes, network)
    flows = network.flows(injections) / circuits[:, None]
    has_couplers = np.count_nonzero(modes.reactance[rows] == 0) > 1
    for batch in batches(np.flatnonzero(np.isin(modes.corridor[rows], corridors))):
        shares, singular = factors.of(batch)
        for k, share, cancels in zip(batch.tolist(), shares.T, singular.tolist(), strict=True):
            after = flows + np.outer(share, flows[k])
            if has_couplers:
                left = circuits - (np.arange(len(rows)) == k)
                rating = np.where(left > 0, modes.rating[rows] / circuits, 0.0) * left
                after = (
                    network.shared_within(after * left[:, None], -rating, rating) / left.clip(min=1)[:, None]
                )
            yield Loss(int(modes.corridor[rows[k]]), after, np.abs(flows[k]) * factors.splits[k], cancels)


def _splits(modes: CorridorModes, rows: Ints) -> Bools:
    return bridges(modes.buses, modes.from_bus[rows], modes.to_bus[rows]) & (modes.circuits[rows] == 1)
