"""For a year whose load no plan serves: the grid on offer that comes nearest, and what it lacks."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools
from ..base.names import listed
from ..master.constraints.purchases import allowed
from ..runtime.clock import Clock, Stopped
from ..study import Study
from .shortfall import Shortfall, Strained
from .shortfall_text import described

_MOST_TRIALS = 24  # of other grids, in each of the two searches
_TRIAL_SECONDS = 5.0
_BETTER = 0.99


class Trial(NamedTuple):
    grid: Strained
    found: Shortfall


def tried(study: Study, state: Bools, year: int, clock: Clock) -> Trial:
    grid = Strained(study, state, clock)
    return Trial(grid, grid.shortfall(year))


def trials(study: Study, schedule: Bools, years: Iterable[int], clock: Clock) -> Iterator[tuple[int, Trial]]:
    """Those of these years that a schedule does not serve. Years of one state share their grid."""
    grid = None
    for year in years:
        if grid is None or (grid.state != schedule[year - 1]).any():
            grid = Strained(study, schedule[year - 1], clock)
        if (found := grid.shortfall(year)).excesses:
            yield year, Trial(grid, found)


def least_schedule(study: Study) -> Bools:
    """The forced purchases with their groups, each as late as it may be."""
    schedule = allowed(study)[0]
    for state in schedule:
        for item in np.flatnonzero(state).tolist():
            state |= study.investments.with_item(state, item)
    return schedule


def fullest_schedule(study: Study) -> Bools:
    """What is forced, and each circuit as soon as the rules allow. Of alternatives, the first."""
    items, schedule, available = study.investments, least_schedule(study), allowed(study)[1]
    nothing = np.zeros(len(items), dtype=bool)
    for item in items.of_kind("ac", "dc").tolist():
        together = items.with_item(nothing, item)
        in_time = available[:, together].all(axis=1)
        if in_time.any() and items.consistent(schedule[-1] | together):
            schedule[in_time] |= together
    return schedule


def unserved(start: Trial, year: int, clock: Clock, kept: Bools | None = None) -> Iterator[str]:
    """What is broken, and which rule of purchase is in the way. Only `kept` and what is forced must stay."""
    study, items = start.grid.study, start.grid.study.investments
    least, most = (schedule[year - 1] for schedule in allowed(study))
    staying = least if kept is None else least | kept

    def legal(state: Bools) -> bool:
        return not (staying & ~state).any() and not (state & ~most).any() and items.consistent(state)

    best = start
    with suppress(Stopped):
        brief = clock.within(_TRIAL_SECONDS)
        for item in islice(_by_nearness(start), _MOST_TRIALS):
            if legal(state := _instead(study, best.grid.state, item)):
                trial = tried(study, state, year, brief)
                if trial.found.excesses and trial.found.size < _BETTER * best.found.size:
                    best = trial
    yield from described(best.grid, year, best.found, _built(best.grid, most))
    with suppress(Stopped):
        brief, state = clock.within(_TRIAL_SECONDS), best.grid.state
        barred = (item for item in _by_nearness(best) if not legal(_toggled(study, state, item)))
        changes = [[item] for item in islice(barred, _MOST_TRIALS)]
        late = np.flatnonzero(np.isin(items.kind, ("ac", "dc")) & ~most).tolist()
        for change in changes + [late] * (len(late) > 1):
            other = state
            for item in change:
                other = _toggled(study, other, item) if other[item] == state[item] else other
            if _can_stand(study, other) and not tried(study, other, year, brief).found.excesses:
                yield _rule_in_the_way(study, state, other, year)
                break


def _toggled(study: Study, state: Bools, item: int) -> Bools:
    items = study.investments
    return items.without_item(state, item) if state[item] else items.with_item(state, item)


def _instead(study: Study, state: Bools, item: int) -> Bools:
    """The same, but an item that comes in takes the place of its alternatives."""
    changed = _toggled(study, state, item)
    for rivals in study.investments.exclusive:
        for rival in rivals[state[rivals]] if (changed & ~state)[rivals].any() else ():
            changed = study.investments.without_item(changed, rival)
    return changed


def _can_stand(study: Study, state: Bools) -> bool:
    """Whether no branch has two measures, so that the state is a grid at all."""
    items = study.investments
    branches = study.measures.branch[items.row[state & np.isin(items.kind, ("reactor", "open"))]]
    return len(branches) == len(set(branches))


def _by_nearness(trial: Trial) -> list[int]:
    """The items that change a flow, those first that touch a bus of a broken limit."""
    grid, items = trial.grid, trial.grid.study.investments
    study, near = grid.study, np.zeros(len(grid.study.buses), dtype=bool)
    ends = np.hstack([[table.from_bus, table.to_bus] for table in (study.branches, study.candidates)])
    for excess in trial.found.excesses:
        if excess.kind == "balance":
            near |= grid.network.island == excess.place
        else:
            near[excess.place if excess.kind == "bus-angle" else ends[:, excess.place]] = True
    circuits, measures = items.of_kind("ac", "dc"), items.of_kind("reactor", "open")
    corridors = np.append(
        len(study.branches) + items.row[circuits], study.measures.branch[items.row[measures]]
    )
    touching = near[ends[:, corridors]].any(axis=0)
    return np.append(circuits, measures)[np.argsort(~touching, kind="stable")].tolist()


def _built(grid: Strained, available: Bools) -> str:
    """The grid in a few words."""
    items, state = grid.study.investments, grid.state
    circuits = np.isin(items.kind, ("ac", "dc"))
    if not state.any():
        return "with nothing built"
    left_out, measures = circuits & available & ~state, ~circuits & state
    if (left_out | measures).sum() >= state.sum():
        return f"with {_labels(grid.study, state)} in place"
    every = "every circuit on offer" + " by then" * bool((circuits & ~available).any())
    but = f" but {_labels(grid.study, left_out)}" * bool(left_out.any())
    return f"with {every}{but}" + f", and {_labels(grid.study, measures)}" * bool(measures.any())


def _labels(study: Study, members: Bools) -> str:
    return listed(map(study.investments.label, np.flatnonzero(members).tolist()), 4, "and")


def _rule_in_the_way(study: Study, state: Bools, cured: Bools, year: int) -> str:
    items, added, dropped = study.investments, cured & ~state, state & ~cured
    if dropped.any():
        why = "is forced" if (items.due_year[dropped] <= year).any() else "must stay"
        return f"The load could be served without {_labels(study, dropped)}, which {why}."
    earliest = items.earliest_year[added].max()
    if earliest <= year:
        why, cure = "an alternative to it is in place", "Let both be bought"
    elif np.isinf(earliest):
        why, cure = "that is forbidden", "Set its decision to free"
    else:
        why, cure = (
            f"that cannot be bought before {study.year_name(int(earliest))}",
            "Lower its earliest_year",
        )
    return f"The load could be served with {_labels(study, added)}, but {why}. {cure}."
