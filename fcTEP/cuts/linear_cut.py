"""A cut that is linear in the moves from one state."""

import numpy as np

from ..base.arrays import Floats
from ..faults import Fault
from ..faults.criteria.criterion import Limit
from ..study import Cut
from .cover_cut import named

_NEGLIGIBLE = 1e-5  # of a row's largest coefficient


def linear_cut(fault: Fault, limit: Limit) -> Cut | None:
    """The cut for: the losses of the moves made, and the breakers bought, make up for the excess.

    A loss is negative for a gain, and infinite where nothing is known.
    """
    if (slopes := limit.criterion.slopes_ka(fault, limit.ka)) is None:
        return None
    study, (excess_ka, losses_ka, reliefs_ka) = fault.network.study, slopes
    # No loss or breaker needs to count for more than satisfies the row on its own.
    most_ka = max(excess_ka - losses_ka[losses_ka < 0].sum(), 0.0)
    matrix, constant = fault.network.moves_made(fault.state)
    losses_ka = np.minimum(losses_ka, most_ka)
    row, rhs = -(losses_ka @ matrix), losses_ka @ constant - excess_ka
    for item, relief_ka in reliefs_ka.items():
        row[item] = -np.clip(relief_ka, 0.0, most_ka)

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
        text=_wording(fault, row, items.tolist(), limit.ka),
        bus=str(study.buses.bus[fault.bus]),
        current_ka=limit.ka,
    )


def _wording(fault: Fault, row: Floats, items: list[int], limit_ka: float) -> str:
    study = fault.network.study
    parts = [f"Bus {study.buses.bus[fault.bus]} must stay within {limit_ka:.5g} kA"]
    for verb, sign in (("raised by", 1), ("eased by", -1)):
        if members := [item for item in items if row[item] * sign > 0]:
            parts.append(f"{verb} {named(study.investments, members)}")
    return "; ".join(parts)
