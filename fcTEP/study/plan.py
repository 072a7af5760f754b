"""A plan: what is bought, and when."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Bools
from ..base.errors import InputError, Problem
from .offers import AT_A_BUS, IN_A_BRANCH
from .study import Study
from .years import is_calendar

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Purchase:
    """One circuit or measure. A measure has its bus as `from_bus`, or its branch's ends."""

    name: str
    year: int
    kind: str = ""
    from_bus: str = ""
    to_bus: str = ""
    cost: float = 0.0


@dataclass(frozen=True)
class Plan:
    """Purchases in order of year."""

    purchases: tuple[Purchase, ...] = ()

    def __iter__(self) -> Iterator[Purchase]:
        return iter(self.purchases)

    def __len__(self) -> int:
        return len(self.purchases)

    def to_frame(self) -> "pd.DataFrame":
        """The rows of `plan.csv`, with years that count from 1."""
        import pandas as pd

        return pd.DataFrame([astuple(p) for p in self], columns=[f.name for f in fields(Purchase)])


def plan_of(study: Study, schedule: Bools) -> Plan:
    """The plan that a schedule describes."""
    bought = np.diff(schedule.astype(int), axis=0, prepend=0) > 0
    return Plan(tuple(_purchase(study, item, row + 1) for row, item in np.argwhere(bought).tolist()))


def schedule_of(study: Study, plan: Plan) -> Bools:
    """What a plan has in place in each year. Only the purchases' names and years are read."""
    items = study.investments
    schedule = np.zeros((study.years, len(items)), dtype=bool)
    problems, offered = [], Counter(items.name)
    unused: dict[str, list[int]] = {purchase.name: [] for purchase in plan}  # each name's first item last
    for item in reversed(range(len(items))):
        if items.name[item] in unused:
            unused[items.name[item]].append(item)
    for purchase in sorted(plan, key=lambda p: study.year_number(p.year)):
        name, year = purchase.name, study.year_number(purchase.year)
        if not 1 <= year <= study.years:
            cure = f"Use a year {study.year_range()}" + ", or set horizon.start_year" * bool(
                is_calendar(year)
            )
            problems.append(Problem(f"{name!r} is bought in year {purchase.year}", cure))
        elif unused[name]:
            schedule[year - 1 :, unused[name].pop()] = True
        else:
            message = f"The plan buys {name!r} more often than the study offers it ({offered[name]})"
            problems.append(Problem(message, "Check the name, or raise its max_circuits"))
    on_branch = items.of_kind(*IN_A_BRANCH)
    treated = study.measures.branch[items.row[on_branch[schedule[-1, on_branch]]]]
    for name in study.branches.name[np.flatnonzero(np.bincount(treated) > 1)]:
        problems.append(Problem(f"The plan has several measures on branch {name!r}", "Keep one of them"))
    if problems:
        raise InputError(problems)
    return schedule


def buses_of(study: Study, kind: str, row: int) -> tuple[int, ...]:
    """Where a row of the candidates or measures is: at a bus, or between two ends."""
    if kind in AT_A_BUS:
        return (int(study.measures.bus[row]),)
    if kind in ("ac", "dc"):
        return int(study.candidates.from_bus[row]), int(study.candidates.to_bus[row])
    branch = study.measures.branch[row]
    return int(study.branches.from_bus[branch]), int(study.branches.to_bus[branch])


def _purchase(study: Study, item: int, year: int) -> Purchase:
    items = study.investments
    start, *end = (study.buses.bus[bus] for bus in buses_of(study, items.kind[item], items.row[item]))
    return Purchase(items.name[item], year, items.kind[item], start, "".join(end), float(items.cost[item]))
