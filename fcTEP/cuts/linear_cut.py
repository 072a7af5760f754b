"""Linear rows on the investment vector: in terms of moves, and against a limit that breakers can raise."""

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Floats
from ..faults import FaultNetwork
from ..faults.certificates.bound import ROUNDING
from ..faults.certificates.ports import Fault
from ..study import LIMIT_TOLERANCE, Cut, Study
from .cover_cut import breakers_of, listed

_NEGLIGIBLE = 1e-5  # of a row's largest coefficient


def distinct_years(study: Study) -> list[tuple[int, ...]]:
    """The years, in sets that share their sources."""
    return sorted({study.years_like(year) for year in range(1, study.years + 1)})


def moves_made(network: FaultNetwork, state: Bools) -> tuple[sparse.csr_matrix, Floats]:
    """A and b, such that A·x + b is 1 for each element whose move from `state` the state x makes."""
    switch, in_place = network.wiring.switch, state[network.item]
    own = sparse.csr_matrix(
        (np.ones(len(switch)), (np.arange(len(switch)), switch)),
        shape=(len(switch), len(network.wiring.switches)),
    )
    # To undo an item is to have nothing in its switch.
    undone, bought = np.flatnonzero(in_place), np.flatnonzero(~in_place)
    mates = (own[undone] @ own.T).tocoo()
    rows, columns = np.concatenate([undone[mates.row], bought]), np.concatenate([mates.col, bought])
    entries = np.where(in_place[rows], -1.0, 1.0), (rows, network.item[columns])
    return sparse.csr_matrix(entries, shape=(len(switch), len(state))), in_place.astype(float)


def limit_levels(study: Study, bus: int, own_ka: float) -> list[tuple[float, list[int]]]:
    """Each limit that a bus can have, from its own upward, with the breakers that give a higher one."""
    breakers = breakers_of(study, bus)
    levels = sorted({own_ka, *(rating_ka for _, rating_ka in breakers if rating_ka > own_ka)})
    return [(level, [item for item, rating_ka in breakers if rating_ka > level]) for level in levels]


def linear_cut(fault: Fault, losses_ka: Floats, limit_ka: float) -> Cut:
    """The cut for: the machines' current is at least the fault's, less the losses of the moves made.

    A loss is negative for a gain, and infinite where nothing is known.
    """
    study = fault.network.study
    excess_ka = fault.machines_ka * (1 - ROUNDING) - limit_ka * (1 + LIMIT_TOLERANCE)
    # No loss or breaker needs to count for more than satisfies the row on its own.
    most_ka = max(excess_ka - losses_ka[losses_ka < 0].sum(), 0.0)
    matrix, constant = moves_made(fault.network, fault.state)
    losses_ka = np.minimum(losses_ka, most_ka)
    row, rhs = -(losses_ka @ matrix), losses_ka @ constant - excess_ka
    for item, rating_ka in breakers_of(study, fault.bus):
        row[item] = -np.clip((rating_ka - limit_ka) * (1 + LIMIT_TOLERANCE), 0.0, most_ka)

    scale = np.abs(row).max(initial=0.0) or abs(rhs) or 1.0
    small = np.abs(row) < _NEGLIGIBLE * scale
    rhs -= row[small & (row < 0)].sum()
    items = np.flatnonzero(~small)
    items = items[np.argsort(-np.abs(row[items]), kind="stable")]
    return Cut(
        items=tuple(items.tolist()),
        coefficients=tuple((row[items] / scale).tolist()),
        rhs=float(rhs / scale),
        certified=True,
        text=_wording(fault, row, items.tolist(), limit_ka),
        bus=str(study.buses.bus[fault.bus]),
        current_ka=limit_ka,
    )


def _wording(fault: Fault, row: Floats, items: list[int], limit_ka: float) -> str:
    study = fault.network.study
    parts = [f"Bus {study.buses.bus[fault.bus]} must stay within {limit_ka:.5g} kA"]
    for verb, sign in (("raised by", 1), ("eased by", -1)):
        if members := [item for item in items if row[item] * sign > 0]:
            parts.append(f"{verb} {listed(study.investments, members, 'and')}")
    return "; ".join(parts)
