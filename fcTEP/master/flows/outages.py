"""N-1: which losses count, and the flows after each."""

from collections.abc import Iterator
from dataclasses import dataclass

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


def losses(modes: CorridorModes, network: LoadFlow, injections: Floats, corridors: Ints) -> Iterator[Loss]:
    """Each loss among `corridors` that is in service, by line outage distribution factors.

    `modes` have the emergency ratings.
    """
    rows, circuits = network.rows, modes.circuits[network.rows]
    lost = np.flatnonzero(np.isin(modes.corridor[rows], corridors))
    if not len(lost):
        return
    flows, splits = network.flows(injections) / circuits[:, None], _splits(modes, rows)
    has_couplers = np.count_nonzero(modes.reactance[rows] == 0) > 1
    for start in range(0, len(lost), _LOSSES_AT_ONCE):
        batch = lost[start : start + _LOSSES_AT_ONCE]
        factors = network.flows(network.incidence[batch].T.toarray(), shifted=False) / circuits[:, None]
        for column, k in enumerate(batch):
            detour = 1 - factors[k, column]  # the share of a transfer across k that takes other paths
            left, singular = circuits - (np.arange(len(rows)) == k), network.singular
            if splits[k]:
                after = flows.copy()
            elif abs(detour) < 1e-4 and not left[k]:  # a coupler or jumper: the quotient has no digits left
                rest, after = LoadFlow(modes, rows[left > 0]), np.zeros_like(flows)
                after[left > 0], singular = rest.flows(injections) / left[left > 0, None], rest.singular
            else:
                after = flows + np.outer(factors[:, column], flows[k] / detour)
            if not left[k]:
                after[k] = 0.0
            if has_couplers:
                rating = np.where(left > 0, modes.rating[rows] / circuits, 0.0) * left
                after = (
                    network.shared_within(after * left[:, None], -rating, rating) / left.clip(min=1)[:, None]
                )
            yield Loss(int(modes.corridor[rows[k]]), after, np.abs(flows[k]) * splits[k], singular)


def _splits(modes: CorridorModes, rows: Ints) -> Bools:
    return bridges(modes.buses, modes.from_bus[rows], modes.to_bus[rows]) & (modes.circuits[rows] == 1)
