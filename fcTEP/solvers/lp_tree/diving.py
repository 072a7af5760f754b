"""From a relaxation to one solution, never turning back. It finds purchases that only pay together."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats

_WHOLE = 1e-6
_STILL_CLEAR = 0.7  # of a margin that was found some steps ago
_RELUCTANCE = 0.01  # to round down, in every second dive


def dive(
    low: Floats,
    high: Floats,
    relax: Callable[[Floats, Floats], Floats | None],
    trial: Callable[[Floats, Floats], float],
    number: int,
) -> Floats | None:
    """Round the integer whose cheaper side is clearest, until all are whole. Gives the last that it met.

    `relax` gives a box's integers, and `trial` how much dearer than that a narrower box is. A rounding leaves
    most margins as they were, so only the clearest is tried again. Dives differ with their `number`.
    """
    weight = np.random.default_rng(number).lognormal(0.0, 1.5 * (number > 1), len(low))
    margin, last = np.full(len(low), np.nan), None  # by which up is cheaper than down
    while (x := relax(low, high)) is not None:
        last = x = np.clip(x, low, high)
        if not len(fractional := np.flatnonzero(np.abs(x - x.round()) > _WHOLE)):
            break

        def clearness(at: int) -> float:
            size = margin[at] if margin[at] > 0 else -margin[at] * (_RELUCTANCE if number % 2 else 1.0)
            return np.inf if np.isnan(size) else float(size * weight[at])

        tried: dict[int, list[tuple[Floats, Floats]]] = {}
        while (at := max(fractional.tolist(), key=clearness)) not in tried:
            before, above, below = clearness(at), low.copy(), high.copy()
            above[at], below[at] = np.ceil(x[at]), np.floor(x[at])
            tried[at] = [(low, below), (above, high)]
            down, up = (min(trial(*box), 1e300) for box in tried[at])
            margin[at] = down - up
            if clearness(at) > _STILL_CLEAR * before:
                break
        low, high = tried[at][int(margin[at] > 0)]
    return last
