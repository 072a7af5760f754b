"""Which blocks the long tables keep, where profiles or scenarios make too many."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, Ints
from .final_check import CheckedYear
from .loading import Loading
from .verification import hourly_costs

_MOST_ROWS = 3_000_000  # of `dispatch` and `flows` together
_ROWS_KEPT, _MOST_OF_A_KIND = 300_000, 24  # the latter in each year and scenario
_LOADED_CIRCUITS = 30  # more than any summary lists


def telling_blocks(years: Sequence[CheckedYear]) -> list[Ints] | None:
    """By year: the columns of its dispatch to keep. None if there is room for all."""
    if not years or not (study := years[0].screening.master.study).varied:
        return None
    width = sum(len(study.generators) + len(study.links) + year.screening.circuits.sum() for year in years)
    if width * len(study.conditions) <= _MOST_ROWS:
        return None
    count = int(np.clip(_ROWS_KEPT // (4 * width * max(len(study.scenarios), 1)), 1, _MOST_OF_A_KIND))
    return [_of_year(year, count) for year in years]


def _of_year(year: CheckedYear, count: int) -> Ints:
    point, study, loading = year.point, year.screening.master.study, Loading(year.screening)
    shed = point.shed.sum(axis=0)
    load = study.load_mw(point.year, point.blocks).sum(axis=0)
    scenario, (peaks, worst) = study.conditions.scenario[point.blocks], loading.peaks()
    kept = [worst[np.lexsort((study.conditions.row[point.blocks[worst]], -peaks))[:_LOADED_CIRCUITS]]]
    kept.append(np.array([overload.column for overload in year.drivers.values()], dtype=np.int64))
    scores: list[Floats] = [hourly_costs(study, point), load, loading.full()[1].sum(axis=0)]
    for each in np.unique(scenario):
        own = np.flatnonzero(scenario == each)
        kept += [own[np.argsort(-score[own], kind="stable")[:count]] for score in scores]
        shedding = own[shed[own] > 0]
        kept.append(shedding[np.argsort(-shed[shedding], kind="stable")[:count]])
    return np.unique(np.concatenate(kept))


def left_out(kept: Sequence[Ints], blocks: int) -> str:
    return (
        f"To stay small, the tables dispatch and flows keep {sum(map(len, kept)):,} of the "
        f"{len(kept) * blocks:,} rows of all years and scenarios: the dearest, and those with the most load, "
        "congestion and shedding. The costs, the checks and all other tables rest on every row."
    )
