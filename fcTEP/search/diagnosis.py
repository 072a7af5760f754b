"""Why a study has no plan: the load, the fault limits, the budgets or the user's constraints."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.nearest_grid import fullest_schedule, trials, tried, unserved
from ..analysis.shortfall_text import at_least, described, purchases_named, years_named
from ..base.names import listed
from ..master.costs import purchases
from ..runtime.clock import Stopped
from .blocking_limits import blocking_buses, blocking_limits, buses_named, incurable_buses, standing
from .probe import FaultLimits, Probe, Question, Spending, minimal
from .run import Run

_SECONDS = 60.0
_SPENDING: tuple[Spending, ...] = ("budget", "budget_per_year")


def reasons(run: Run) -> list[str]:
    """The first names the cause. The others say by how much, and what would cure it."""
    lines = list[str]()
    try:
        for line in _causes(run, Probe(run, run.clock.within(_SECONDS))):
            lines.append(line)
    except Stopped:
        if not lines and run.separator.exact and (buses := incurable_buses(run.study, run.pool.cuts)):
            lines = [f"Nothing on offer keeps the fault limit at {buses_named(run.study, buses)}."]
            lines += standing(run.separator.oracle, buses, run.years)
        lines.append(
            "Time ran out before more could be said."
            if lines
            else "No plan exists. Time ran out before the cause could be named."
        )
    return lines


def _causes(run: Run, probe: Probe) -> Iterator[str]:
    blamed = False
    for line in _load(run, probe):
        blamed = True
        yield line
    if blamed:
        return
    separator, limits = run.separator, None
    if separator.checks or run.pool.cuts or run.rules.of_strategy:
        limits = FaultLimits(run.study, run.options.oracle, run.pool.cuts if separator.exact else ())
    own: dict[str, Any] = vars(run.study.investment) | {"users": run.rules.users}
    own = {key: value for key, value in own.items() if value is not None}
    safely = Question(run.years, limits)
    if limits and not separator.exact and not probe.blocks(replace(safely, **own)):
        yield (
            f"The model of the strategy {separator.strategy.name} rules out every plan, but there is one "
            "that keeps the true fault limits. The strategy cover finds it."
        )
    elif limits and ((separator.exact and not own) or probe.blocks(safely)):
        yield from blocking_limits(probe, limits, run.options.oracle)
        if own and probe.blocks(Question(run.years, **own)):
            yield from _own_rules(run, probe, Question(run.years), own)
    elif own:
        yield from _own_rules(run, probe, safely, own)
    else:
        yield "The load lies at the very edge of what can be served, within the solver's tolerance."


def _load(run: Run, probe: Probe) -> Iterator[str]:
    """Nothing, if a plan serves the load once fault limits, budgets and the user's constraints are lifted."""
    study, clock = run.study, probe.clock
    fullest = fullest_schedule(study)
    if not (doubtful := dict(trials(study, fullest, run.years, clock))):
        return
    try:
        hopeless = [year for year in doubtful if probe.blocks(Question([year]))]
    except Stopped:
        if not run.pool.cuts:  # else the fault limits are as likely
            yield "No plan exists. The load is the likely cause, though that is not proved."
            grid, found = doubtful[year := min(doubtful)]
            yield from described(grid, year, found, "with all circuits built that can be")
        raise
    if hopeless:
        yield f"The load of {years_named(study, hopeless)} cannot be served even without fault limits."
        for year in dict.fromkeys((hopeless[0], hopeless[-1])):
            yield from unserved(doubtful[year], year, clock)
        if not len(study.candidates):
            yield "The study has no candidates. `fctep propose` writes parallel circuits to start from."
    elif study.years > 1 and probe.blocks(Question(run.years)):
        *before, last = minimal(run.years, lambda years: probe.blocks(Question(sorted(years))))
        yield (
            f"Even without fault limits, no plan serves {years_named(study, [*before, last])} together, "
            "though each can be served alone: what is bought stays in place."
        )
        if (states := probe.plan(Question(before), "budget")) is not None:
            kept = states[-1]
            yield f"Up to {study.year_name(before[-1])}, the least plan buys {purchases_named(study, kept)}."
            items, start = study.investments, kept
            for item in np.flatnonzero(run.rules.low[last - 1]).tolist():
                start = items.with_item(start, item)
            start = fuller if items.consistent(fuller := start | fullest[last - 1]) else start
            if items.consistent(start):
                yield from unserved(tried(study, start, last, clock), last, clock, kept)


def _own_rules(run: Run, probe: Probe, base: Question, own: dict[str, Any]) -> Iterator[str]:
    """`base` has a plan, but not under `own`: the budgets and the user's constraints."""
    study = run.study
    names: dict[str, str] = {key: f"investment.{key} = {own[key]:,.10g}" for key in _SPENDING if key in own}
    names["users"] = "the added constraints"
    by_load = base.limits is None or probe.blocks(Question(run.years, **own))
    asked = Question(run.years) if by_load else base
    blocking = minimal(list(own), lambda keys: probe.blocks(replace(asked, **{k: own[k] for k in keys})))
    forced = study.investments.cost @ run.rules.low[-1]
    if forced > own.get("budget", np.inf):
        blocking = ["budget"]
        yield f"The forced purchases alone cost {forced:,.10g}, over {names['budget']}."
    else:
        what = "serves the load" + " within the fault limits" * (not by_load)
        yield f"No plan that {what} keeps to {' and '.join(names[key] for key in blocking)}."
    for key in blocking:
        goal: Spending = "budget_per_year" if key == "budget_per_year" else "budget"
        others, also = {other: value for other, value in own.items() if other != key}, ""
        if (schedule := probe.plan(replace(base, **others), goal)) is None:
            also = f", and loosen {' or '.join(names[other] for other in others)} too"
            if (schedule := probe.plan(base, goal)) is None:
                continue
        bought, spent = purchases_named(study, schedule), purchases(schedule) @ study.investments.cost
        if key == "users":
            kept = replace(asked, **{other: own[other] for other in blocking})
            cure = f"Loosen {_culprits(probe, kept)}{also}"
            yield f"Without the added constraints, a plan buys {bought}. {cure}."
            continue
        need = spent.sum() if key == "budget" else spent.max()
        when = "" if key == "budget" else f" in {study.year_name(int(spent.argmax()) + 1)}"
        if need > own[key]:
            yield (
                f"The plan that needs least spends {need:,.10g}{when}, which is {need - own[key]:,.10g} too "
                f"much: it buys {bought}. Raise investment.{key} to {at_least(need, 2)}{also}."
            )
    if base.limits and not by_load and probe.blocks(within := replace(base, **own)):
        buses = buses_named(study, blocking_buses(probe, replace(within, limits=None), base.limits))
        yield f"Every plan that serves the load and keeps to that breaks the fault limit at {buses}."


def _culprits(probe: Probe, question: Question) -> str:
    """The user's constraints that block, by the purchases that they involve."""
    users, study = question.users, probe.study
    assert users is not None
    every = np.arange(len(users.milp.row_high))

    def block(rows: list[int]) -> bool:
        return probe.blocks(
            replace(question, users=replace(users, milp=users.milp.only(np.isin(every, rows))))
        )

    columns = np.unique(users.milp.matrix[minimal(every.tolist(), block)].indices)
    places = (divmod(column, users.items) for column in columns[columns < users.years * users.items].tolist())
    terms = (f"{study.investments.name[item]} in {study.year_name(row + 1)}" for row, item in places)
    involved = listed(dict.fromkeys(terms), 6, "and")
    return f"those on {involved}" if involved else "them, since they contradict one another"
