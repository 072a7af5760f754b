"""How large a study's model is: the form that suits it, its parts, and what is too much."""

import numpy as np

from ..base.errors import InputError, Problem
from ..study import Study
from .flows.corridors import CorridorModes

MOST_ENTRIES = 20_000_000
"""Of years × blocks × (buses + branches + generators + circuits and measures on offer)."""

MOST_ENTRIES_BY_ROWS = 150_000_000
"""The same where no model holds all the blocks, and only their dispatch is kept."""

MOST_CIRCUITS = 100_000

_FEW_BLOCKS = 48  # more are searched in groups
_ENTRIES_AT_ONCE, _BLOCKS_AT_ONCE = 300_000, 256
_LARGE, _LARGE_WITH_OUTAGES = 5000, 500  # buses
_MOST_FACTORS = 6e7  # in one year's model


def many_blocks(study: Study) -> bool:
    return len(study.conditions) > _FEW_BLOCKS


def by_rows(study: Study) -> bool:
    """Whether profiles or scenarios make so many blocks that they are searched in groups."""
    return study.varied and study.stand_in is None and many_blocks(study)


def groups_of_rows(study: Study) -> bool:
    """Whether it stands in for such a study."""
    return study.varied and study.stand_in is not None


def require_manageable(study: Study, networks: int | None = None) -> None:
    """Refuse at once what would only end when the memory does.

    For a model that is written out whole, `networks` counts the intact one and the outages'.
    """
    rows, periods = _rows(study), study.years * len(study.conditions)
    most = MOST_ENTRIES_BY_ROWS if networks is None and by_rows(study) else MOST_ENTRIES
    if (circuits := int(study.candidates.max_circuits.sum())) > MOST_CIRCUITS:
        message = f"The study is too large to solve: it offers {circuits:,} circuits, over {MOST_CIRCUITS:,}"
        raise InputError(
            Problem(message, "Lower max_circuits, or offer fewer candidates", column="max_circuits")
        )
    if rows * periods > most:
        message = (
            f"The study is too large to solve: {study.years:,} years × {len(study.conditions):,} blocks × "
            f"{rows:,} buses, branches, generators and purchases is {rows * periods:,}, and the limit is "
            f"{most:,}"
        )
        raise InputError(Problem(message, "Use fewer load blocks or years"))
    if networks and rows * periods * networks > MOST_ENTRIES:
        message = f"The study is too large to write out with all of its {networks - 1:,} outages"
        raise InputError(Problem(message, "List fewer in operation.outages. solve adds only those that bind"))


def is_large(study: Study) -> bool:
    """Whether a master's first plan would be minutes away."""
    return len(study.buses) >= (_LARGE if study.operation.security == "none" else _LARGE_WITH_OUTAGES)


def form_by_size(study: Study, modes: CorridorModes) -> str:
    """Factors trade a sparse row for each bus for a dense one for each corridor that has a flow variable."""
    buses, dense = modes.buses, _dense_rows(modes)
    if is_large(study) or (groups_of_rows(study) and buses >= 30 and study.operation.security != "none"):
        return "cuts"  # the groups' outages bind in many places, and each would add a network
    small = dense * buses * max(len(study.blocks), 3) < _MOST_FACTORS
    return "factors" if buses >= 30 and dense < buses and small else "angles"


def blocks_at_once(study: Study, modes: CorridorModes, form: str) -> int:
    """How many load blocks share one set of variables and constraints."""
    entries = _rows(study) + (form == "factors") * (_dense_rows(modes) + 20) * modes.buses
    return int(np.clip(_ENTRIES_AT_ONCE // entries, 1, _BLOCKS_AT_ONCE))


def _rows(study: Study) -> int:
    tables = (study.buses, study.branches, study.generators, study.measures)
    return sum(map(len, tables)) + int(study.candidates.max_circuits.sum())


def _dense_rows(modes: CorridorModes) -> int:
    return len(np.unique(modes.corridor[~modes.fixed]))
