"""Vector groups: which ends of a circuit a zero-sequence current can enter, and where it goes."""

import re
from typing import Literal, NamedTuple

Winding = Literal["YN", "Y", "D", "ZN", "Z"]

_WINDING = r"(?:([yz])([ng]?)|(d))"
_CLOCK = r"(?:1[0-2]|0?\d)?"
_GROUP = re.compile(rf"{_WINDING}{_CLOCK}(?:{_WINDING}|(auto|a)){_CLOCK}")


class VectorGroup(NamedTuple):
    start: Winding  # at `from_bus`
    end: Winding

    @property
    def path(self) -> Literal["series", "from", "to", "open"]:
        """An earthed star needs a delta or another earthed star to balance it. A zigzag balances itself."""
        if self == ("YN", "YN"):
            return "series"
        if self.start == "ZN" or self == ("YN", "D"):
            return "from"
        return "to" if self.end == "ZN" or self == ("D", "YN") else "open"

    def reversed(self) -> "VectorGroup":
        return VectorGroup(self.end, self.start)

    def __str__(self) -> str:
        return self.start + self.end.lower()


def vector_group_of(text: str) -> VectorGroup | None:
    """Empty is YNyn, as for a line. None if it is no vector group of two windings."""
    if not (found := _GROUP.fullmatch(re.sub(r"[\s/()_-]", "", text).casefold() or "ynyn")):
        return None
    start, end = (_winding(*found.groups()[at : at + 3]) for at in (0, 3))
    return VectorGroup(start, start if found[7] else end)  # an autotransformer has one star point


def _winding(shape: str | None, neutral: str | None, delta: str | None) -> Winding:
    if delta:
        return "D"
    if shape == "z":
        return "ZN" if neutral else "Z"
    return "YN" if neutral else "Y"
