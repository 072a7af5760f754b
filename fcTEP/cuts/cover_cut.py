"""Cuts that say "not all of these, unless one of those", and their wording."""

from collections.abc import Iterable

import numpy as np

from ..base.names import listed
from ..faults.criteria.criterion import Limit
from ..study import Cut, Investments

_NAMED = 7  # a text names this many items of a list, and counts the rest


def cover_cut(
    limit: Limit, built: Iterable[int], absent: Iterable[int], current_ka: float, *, certified: bool
) -> Cut:
    """Σ_built (1 − x) + Σ_absent x ≥ 1, where any breaker of the bus that takes `current_ka` is absent too.

    It is `certified` if every state with all of `built` and none of `absent` draws at least `current_ka`, or
    for a minimum at most that.
    """
    criterion, bus, study = limit.criterion, limit.bus, limit.criterion.study
    breakers = [b for b, rating_ka in criterion.breakers(bus) if not criterion.breaks(current_ka, rating_ka)]
    items = study.investments
    on, off = _shortest(items, set(map(int, built)), {*map(int, absent), *breakers})
    bus_id = str(study.buses.bus[bus])
    beyond = (" or more" if criterion.from_above else " or less") * certified
    level, *future = criterion.words(bus, current_ka).partition(" in scenario ")
    effect = f"bus {bus_id} at {level}{beyond}{''.join(future)}"
    return Cut(
        items=(*on, *off),
        coefficients=(1.0,) * len(on) + (-1.0,) * len(off),
        rhs=len(on) - 1.0,
        certified=certified,
        text=(_wording if criterion.from_above else _plea)(items, on, off, effect),
        bus=bus_id,
        current_ka=current_ka if certified and criterion.from_above else None,
    )


def named(items: Investments, members: Iterable[int], conjunction: str = "and") -> str:
    labels = (items.label(item) if at < _NAMED else "" for at, item in enumerate(members))
    return listed(labels, _NAMED, conjunction)


def _shortest(items: Investments, on: set[int], off: set[int]) -> tuple[list[int], list[int]]:
    """Drop the conditions that the others imply in a consistent state."""
    for members in items.exclusive:
        if not on.isdisjoint(members):
            off -= set(members) - on
    named_here = np.zeros(len(items), dtype=bool)
    named_here[[*on, *off]] = True
    causes, effects = items.implies[
        named_here[items.implies[:, 0]] & named_here[items.implies[:, 1]]
    ].T.tolist()
    return _unimplied(on, zip(causes, effects, strict=True)), _unimplied(
        off, zip(effects, causes, strict=True)
    )


def _unimplied(members: set[int], implies: Iterable[tuple[int, int]]) -> list[int]:
    kept = set(members)
    # The pairs of a group run both ways, so a cause must still be there. Chains go from their far end.
    pairs = [pair for pair in implies if pair[0] in members and pair[1] in members]
    for cause, effect in sorted(pairs, key=lambda pair: pair[1] if pair[0] > pair[1] else -pair[1]):
        if cause in kept:
            kept.discard(effect)
    return sorted(kept)


def _wording(items: Investments, on: list[int], off: list[int], effect: str) -> str:
    if not on:
        subject = "The grid puts" if off else "Whatever is bought, the grid puts"
    else:
        subject = named(items, on) + (" together put" if len(on) > 1 else " alone puts")
    return f"{subject} {effect}{_unless(items, off)}"


def _plea(items: Investments, on: list[int], off: list[int], effect: str) -> str:
    alone = "The grid" if off else "Whatever is bought, the grid"
    subject = f"With {named(items, on)} in place, the grid" if on else alone
    return f"{subject} leaves {effect}{_unless(items, off)}"


def _unless(items: Investments, off: list[int]) -> str:
    return f", unless {'one of ' * (len(off) > _NAMED)}{named(items, off, 'or')} is in place" if off else ""
