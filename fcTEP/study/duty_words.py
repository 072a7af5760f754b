"""The duties by name, and a current in the words of its duty."""

from .study import Study

DUTIES = {
    "3ph": "three-phase",
    "1ph": "single-phase",
    "2ph": "two-phase",
    "2ph-earth": "two-phase-to-earth",
    "peak": "peak",
    "minimum": "minimum level",
}


def level_text(
    study: Study, duty: str, bus: int, ka: float, digits: str = ".5g", *, named: bool = True
) -> str:
    """As in `11.2 kA`, `11.2 kA single-phase` or `480 MVA`. A study with only one duty needs no name."""
    if duty == "minimum":
        return f"{ka * study.buses.mva_per_ka[bus]:{'.1f' if digits.endswith('f') else digits}} MVA"
    return f"{ka:{digits}} kA" + (f" {DUTIES[duty]}" if named and study.topics - {"minimum"} else "")
