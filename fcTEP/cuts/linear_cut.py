"""A cut that is linear in the moves from one state."""

import numpy as np

from ..base.arrays import Floats
from ..faults.certificates.case import Case
from ..faults.criteria.criterion import Limit
from ..study import Cut
from .cover_cut import named

_NEGLIGIBLE = 1e-5  # of a row's largest coefficient


def linear_cut(fault: Case, limit: Limit) -> Cut | None:
    """The cut for: the losses of the moves made, and the breakers bought, make up for the excess.

    A loss is negative for a gain, and infinite where nothing is known.
    """
    if (slopes := limit.criterion.slopes_ka(fault, limit.ka)) is None:
        return None
    study, (excess_ka, losses_ka, reliefs_ka) = limit.criterion.study, slopes
    # No loss or breaker needs to count for more than satisfies the row on its own.
    most_ka = max(excess_ka - losses_ka[losses_ka < 0].sum(), 0.0)
    matrix, constant = fault.moves.made(fault.state)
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
        text=_wording(limit, row, items.tolist()),
        bus=str(study.buses.bus[fault.bus]),
        current_ka=limit.ka if limit.criterion.from_above else None,
    )


def _wording(limit: Limit, row: Floats, items: list[int]) -> str:
    study, above = limit.criterion.study, limit.criterion.from_above
    level = limit.criterion.words(limit.bus, limit.ka)
    parts = [f"Bus {study.buses.bus[limit.bus]} must {'stay within' if above else 'reach'} {level}"]
    for verb, sign in (
        (("raised by", 1), ("eased by", -1)) if above else (("raised by", -1), ("lowered by", 1))
    ):
        if members := [item for item in items if row[item] * sign > 0]:
            parts.append(f"{verb} {named(study.investments, members)}")
    return "; ".join(parts)
