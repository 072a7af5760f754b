"""N-1: which losses count, and the flows after each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..study import Study
from ..study.arrays import Bools, Floats, Ints
from .graph import bridges, first_of_each
from .load_flow import LoadFlow
from .modes import Modes, corridor_names, modes_of

_LOSSES_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Loss:
    """The network after the loss of one circuit of a corridor."""

    corridor: int
    flows: Floats  # in one circuit of each mode in force, by mode and block
    stranded: Floats  # by block: the imbalance of an island that the loss leaves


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


def losses(modes: Modes, network: LoadFlow, injections: Floats, corridors: Ints) -> Iterator[Loss]:
    """Each loss among `corridors` that is in service, by line outage distribution factors."""
    rows, circuits = network.rows, modes.circuits[network.rows]
    flows, susceptance = network.flows(injections) / circuits[:, None], network.susceptance / circuits
    splits = _splits(modes, rows)
    lost = np.flatnonzero(np.isin(modes.corridor[rows], corridors))
    for start in range(0, len(lost), _LOSSES_AT_ONCE):
        batch = lost[start : start + _LOSSES_AT_ONCE]
        factors = susceptance[:, None] * (
            network.incidence @ network.angles(network.incidence[batch].T.toarray())
        )
        for column, k in enumerate(batch):
            detour = 1 - factors[k, column]  # the share of a transfer across k that takes other paths
            if splits[k]:
                after = flows.copy()
            elif (
                abs(detour) < 1e-4 and circuits[k] == 1
            ):  # a coupler or jumper: the quotient has no digits left
                others = np.delete(np.arange(len(rows)), k)
                after = np.zeros_like(flows)
                after[others] = LoadFlow(modes, rows[others]).flows(injections) / circuits[others, None]
            else:
                after = flows + np.outer(factors[:, column], flows[k] / detour)
            if circuits[k] == 1:
                after[k] = 0.0
            yield Loss(int(modes.corridor[rows[k]]), after, np.abs(flows[k]) * splits[k])


def _splits(modes: Modes, rows: Ints) -> Bools:
    return bridges(modes.buses, modes.from_bus[rows], modes.to_bus[rows]) & (modes.circuits[rows] == 1)
