"""Price and check a given plan."""

from contextlib import suppress
from dataclasses import asdict, replace
from math import inf

import numpy as np

from ..base.arrays import Bools
from ..faults import make_oracle
from ..master.costs import purchases
from ..master.master import Master
from ..records.options import Options
from ..records.record import Effort, Record, Status
from ..runtime.clock import Clock, Stopped
from ..runtime.workers import Workers
from ..study import Plan, Study, schedule_of
from .final_check import CheckedYear, checked_year
from .hourly_tables import with_hourly_tables
from .plan_record import out_of_time, plan_record
from .pricing import PRICING_SECONDS, Prices
from .shortfall import Strained
from .shortfall_text import described, years_named


def evaluate(
    study: Study, plan: Plan, options: Options, clock: Clock, workers: Workers | None = None
) -> Record:
    """A plan that breaks the rules of purchase is priced, with a note."""
    schedule, oracle = schedule_of(study, plan), make_oracle(study, options.oracle)
    master, prices, states = Master(study), Prices(study, options, workers), list(enumerate(schedule, 1))
    found = [prices.of(year, state, clock, options.gap) for year, state in states]
    unserved = [year for year, price in enumerate(found, 1) if price.bound == inf]
    status: Status = "feasible"
    years, stopped, reasons = list[CheckedYear](), None, []
    if unserved:
        status, reasons = "infeasible", _unserved(prices, schedule, unserved, clock)
    elif all(price.point for price in found):
        for given in states:
            years.append(
                checked_year(master, years, prices.of(*given, clock.within(PRICING_SECONDS), whole=True))
            )
        stopped = None if all(year.cheapest for year in years) else clock.stopped
    else:
        status, stopped, reasons = "no-plan-found", clock.stopped, [out_of_time(clock.stopped)]
    record = with_hourly_tables(plan_record(master, oracle, schedule, years), years, prices, clock)
    seconds = prices.solve_seconds
    return replace(
        record,
        status=status,
        stopped=stopped,
        reasons=tuple(reasons),
        notes=(*record.notes, *_broken_rules(study, schedule)),
        effort=Effort(
            len(seconds),
            sum(seconds),
            oracle.calls,
            oracle.seconds,
            task_seconds=tuple(seconds),
            factorisations=oracle.factorisations,
            factor_updates=oracle.factor_updates,
            pricing_tasks_apart=prices.every_row.tasks_apart if prices.every_row else 0,
        ),
        options=asdict(options) | {"oracle": oracle.name, "form": prices.form},
        seconds=clock.elapsed,
    )


def _unserved(prices: Prices, schedule: Bools, years: list[int], clock: Clock) -> list[str]:
    study = prices.study
    reasons = [f"With this plan, no dispatch serves the load of {years_named(study, years)}."]
    with suppress(Stopped):
        for year in dict.fromkeys((years[0], years[-1])):
            grid = Strained(study, schedule[year - 1], clock.within(PRICING_SECONDS))
            rows = prices.rows(year, grid.state, clock).unserved if prices.every_row else None
            reasons += described(grid, year, grid.shortfall(year, rows), "with this plan")
    return reasons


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
    spent, limits = purchases(schedule) @ items.cost, study.investment
    amounts = [("in all", spent.sum(), limits.budget)]
    amounts += [(f"in year {year}", amount, limits.budget_per_year) for year, amount in enumerate(spent, 1)]
    notes += [
        f"The plan spends {amount:,.10g} {when}, over the budget of {limit:,.10g}."
        for when, amount, limit in amounts
        if limit is not None and amount > limit * (1 + 1e-12)
    ]
    return notes
