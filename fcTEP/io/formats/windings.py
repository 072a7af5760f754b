"""The vector group of a three-winding transformer, as one group for each leg of its star."""

import re

from ...study.windings import VectorGroup, vector_group_of

_WINDING = r"([yz]n?|d)(?:1[0-2]|0?\d)?"
_LATER = _WINDING.replace("|d", "|d|a")
_THREE = re.compile(_WINDING + 2 * _LATER)


def leg_groups(text: str) -> list[VectorGroup] | None:
    """Each from its terminal to the star point. None if the text is no group of three windings."""
    if not (found := _THREE.fullmatch(re.sub(r"[\s/()+_-]", "", text).casefold())):
        return None
    groups = (vector_group_of(f"{found[1] if winding == 'a' else winding}yn") for winding in found.groups())
    # A zigzag balances itself, and so gives the star point no path.
    return [g._replace(end="Y") if g.start in ("Z", "ZN") else g for g in groups if g]
