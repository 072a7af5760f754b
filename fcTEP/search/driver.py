"""Start a search, or price a given plan, and see it through to a record."""

from dataclasses import replace
from math import inf
from typing import Any, TypeVar

import numpy as np

from ..faults import make_oracle
from ..faults.audit import audit
from ..strategies import Separator, get_strategy
from ..study import Plan, Study, plan_of, schedule_of
from ..study.arrays import Bools
from ..study.options import Priced
from . import branch_and_cut, by_year, monolithic
from .clock import Clock
from .conclusion import conclude, fault_tables, overcurrents
from .first_plan import price, warm_up
from .options import Options
from .run import Run
from .solves import Solves
from .workers import Workers

_SEARCHES = {
    "monolithic": monolithic.search,
    "by-year": by_year.search,
    "branch-and-cut": branch_and_cut.search,
}
_SHARE_FOR_FIRST_CUTS = 0.25  # of a time limit

_Table = TypeVar("_Table", bound=Priced)


def solve(run: Run, workers: Workers) -> dict[str, Any]:
    """The fields of a `Record`."""
    search = run.options.search
    if search == "auto":
        search = "by-year" if len(run.years) > 1 else "monolithic"
    if search == "branch-and-cut":
        branch_and_cut.require_scip()
    run.report()
    listing = run.clock.within(_SHARE_FOR_FIRST_CUTS * run.clock.left)
    run.add_cuts(run.separator.initial_cuts(lambda: bool(listing.stopped)))
    run.leave_out_the_impossible()
    solves = Solves(run, workers)
    warm_up(run, solves)
    _SEARCHES[search](run, solves)
    solves.drop_running()
    return conclude(run, search)


def evaluate(study: Study, plan: Plan, options: Options, clock: Clock) -> dict[str, Any]:
    """The fields of a `Record`. A plan that breaks the rules of purchase is priced, with a note."""
    schedule = schedule_of(study, plan)
    free = replace(
        study, candidates=_without_rules(study.candidates), measures=_without_rules(study.measures)
    )
    run = Run(Separator(get_strategy("none"), make_oracle(free, options.oracle)), options, clock)
    with Workers(1) as workers:
        price(run, Solves(run, workers), schedule)
    fields = conclude(run, None)
    notes = [note for note in fields["notes"] if note not in run.separator.notes] + _broken_rules(
        study, schedule
    )
    fields |= {
        "study": study,
        "strategy": None,
        "exact": True,
        "bound": None,
        "trace": (),
        "notes": tuple(notes),
    }
    if run.best is not None:
        return fields | {"status": "feasible"}

    unserved = [
        t for t, year in enumerate(run.memory.years, 1) if year.look_up(*[schedule[t - 1]] * 2)[0] == inf
    ]
    if unserved:
        after = " and outages" if len(run.master.outages) else ""
        why = [
            f"With this plan, no dispatch serves the load of year {t} within the ratings{after}."
            for t in unserved
        ]
        fields |= {"status": "infeasible", "reasons": tuple(why)}
    checked = audit(make_oracle(study, "direct"), schedule) if len(fields["faults"]) else None
    return fields | {
        "plan": plan_of(study, schedule),
        "violations": overcurrents(checked),
        **fault_tables(run, checked),
    }


def _without_rules(table: _Table) -> _Table:
    names = ("decision", "earliest_year", "group", "alternative")
    defaults: dict[str, Any] = {name: [table.columns()[name].default] * len(table) for name in names}
    return replace(table, **defaults)


def _broken_rules(study: Study, schedule: Bools) -> list[str]:
    items, years = study.investments, np.arange(1, study.years + 1)[:, None]
    early = (schedule & (years < items.earliest_year)).any(axis=0)
    late = (~schedule & (years >= items.due_year)).any(axis=0)
    notes = [
        f"The plan buys {items.label(i)}, which is forbidden or not yet available."
        for i in np.flatnonzero(early).tolist()
    ]
    notes += [
        f"The plan lacks {items.label(i)} in year {items.due_year[i]:g}, where it is forced."
        for i in np.flatnonzero(late).tolist()
    ]
    if not all(map(items.consistent, schedule)):
        notes.append("The plan splits a group, or buys more than one of a set of alternatives.")
    return notes
