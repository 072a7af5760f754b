"""From a finished run to its record: the plan is priced afresh, checked, and judged."""

from dataclasses import asdict, replace
from math import inf, isfinite, log10

import numpy as np

from ..analysis.final_check import CheckedYear, checked_year, contradiction, leeway
from ..analysis.hourly_tables import with_hourly_tables
from ..analysis.plan_record import out_of_time, plan_record
from ..analysis.pricing import PRICING_SECONDS
from ..master.costs import rent
from ..master.master import Master
from ..master.size import by_rows
from ..records.memory import PricedState
from ..records.record import Costs, Effort, Polish, Record, Stakes, Status, Stop, relative_gap
from ..runtime.clock import Clock
from .diagnosis import reasons
from .groups.search import RELAXED
from .polish import could_waste
from .ruled_out import Forbidden, ruled_out
from .run import ROUND_OFF, Run

_LAST_GRACE_SECONDS = 2.0
_ON_GROUPS = "This was found on groups of rows and the worst single ones, so other rows may ask for more."
_OUTSIDE = (
    "The strategy found no plan in time. This one is the search's own: it is safe, but lies outside the "
    "strategy's model, so the bound in the trace says nothing about it."
)


def conclude(run: Run, search: str, stopped: Stop | None, polish: Polish, late: Clock) -> Record:
    """`late` is the time that is left for pricing."""
    master, oracle, journal = Master(run.study), run.separator.oracle, run.journal
    # A plan from outside the strategy's model serves if time ran out first. It has no bound.
    outside = bool(stopped and run.set_aside and not run.best and not run.closed)
    years = _checked_years(run, run.set_aside if outside else run.best.states, master, late)
    points = [year.point for year in years]
    schedule, proved = np.array([point.state for point in points]), -inf if outside else run.memory.bound
    record = plan_record(master, oracle, schedule if points else None, years)
    objective, unsafe = record.objective, bool(record.violations)
    if unsafe and (run.separator.exact or outside):
        over = record.violations[0]
        raise contradiction(f"bus {over.bus} is at {over.current_ka} kA in year {over.year}, over its limit")
    if objective is not None and proved > objective + leeway(run.study, points):
        raise contradiction(f"the plan costs {objective}, below the bound of {proved}")
    bound = min(proved, inf if objective is None else objective)
    status = _status(run, objective, bound, unsafe)
    stopped = None if status in ("optimal", "infeasible") or (run.closed and points) else stopped
    record = with_hourly_tables(record, years, run.prices, late) if run.explains else record
    stakes = _stakes(run, record.costs, bool(record.plan), bound, polish, late) if record.costs else None
    run.report()
    used = {"constraints": len(run.rules.users.milp.row_high)} if run.rules.users else {}
    record = replace(
        record,
        status=status,
        strategy=run.separator.strategy.name,
        exact=run.separator.exact,
        search=search,
        bound=float(bound) if isfinite(bound) else None,
        stakes=stakes,
        first_plan=bool(points) and (outside or journal.plan_is_first),
        stopped=stopped,
        reasons=tuple(_reasons(run, status, stopped)),
        notes=(*_notes(run, status, stopped, unsafe, polish), *[_OUTSIDE] * outside, *record.notes),
        cuts=tuple(run.pool.cuts),
        trace=(*journal.trace, run.progress()),
        effort=Effort(
            master_solves=len(journal.solve_seconds),
            master_seconds=sum(journal.solve_seconds),
            nodes=journal.nodes,
            dives=journal.dives.total(),
            local_search_seconds=journal.local_search_seconds,
            task_seconds=tuple(journal.solve_seconds),
            fallback_cuts=sum(cut.fallback for cut in run.pool.cuts),
            block_groups=len((run.stand_in or run).study.blocks),
            group_rounds=journal.rounds,
            pricing_tasks_apart=run.prices.every_row.tasks_apart if run.prices.every_row else 0,
            pricing_solves=len(run.prices.solve_seconds),
        ),
        options=asdict(run.options) | {"oracle": oracle.name, "form": run.master.form} | used,
    )
    # Last, so that the solves and the trace are the search's own.
    forbidden = ruled_out(run, points) if run.explains else Forbidden()
    return replace(
        record,
        effort=replace(
            record.effort,
            oracle_calls=oracle.calls,
            oracle_seconds=oracle.seconds,
            factorisations=oracle.factorisations,
            factor_updates=oracle.factor_updates,
        ),
        ruled_out=forbidden.plans,
        could_save_without_limits=forbidden.could_save,
        seconds=run.clock.elapsed,
    )


def _checked_years(run: Run, states: list[PricedState], master: Master, late: Clock) -> list[CheckedYear]:
    """Empty if there is no plan, or if time ran out before one from a checkpoint had a dispatch."""
    years, later = list[CheckedYear](), run.clock.with_grace(_LAST_GRACE_SECONDS)
    for year, known in enumerate(states, 1):
        price = run.prices.of(year, known.state, late.within(0.0))
        if known.point is None:
            run.prices.of(year, known.state, later, run.gap, known.on)
        if price.point is None:
            price = run.prices.of(year, known.state, late.within(PRICING_SECONDS))
        if price.point is None and known.point is None and not price.final:
            return []
        found = known.point
        if by_rows(run.study) and price.point is not None:
            price, found = run.prices.of(year, known.state, late, whole=True), None
        years.append(checked_year(master, years, price, found))
    return years


def _status(run: Run, objective: float | None, bound: float, unsafe: bool) -> Status:
    if objective is None:
        return "infeasible" if bound == inf and not run.rules.unproved else "no-plan-found"
    gap = relative_gap(objective, bound)
    proved = gap is not None and gap <= max(run.options.gap, 2 * ROUND_OFF) and not run.rules.unproved
    return "optimal" if proved and not (unsafe and run.separator.checks) else "feasible"


def _stakes(run: Run, costs: Costs, builds: bool, bound: float, polish: Polish, late: Clock) -> Stakes:
    invested = costs.investment - costs.salvage
    objective = costs.operation + costs.investment - costs.salvage
    could_save = objective - bound if isfinite(bound) else None
    nothing, idle_cost = np.zeros(len(run.study.investments), dtype=bool), 0.0
    clock = late.within(max(PRICING_SECONDS, 1.5 * run.prices.longest_seconds * len(run.years)))
    for year in reversed(run.years) if builds else ():
        price = run.prices.of(year, nothing, clock)
        if price.bound == inf or not price.final:
            return Stakes(could_save, invested, None, "infeasible" if price.final else "unknown", polish)
        idle_cost += price.cost
    unsafe = not all(run.separator.oracle.accepts(nothing, year) for year in run.years)
    saves = idle_cost - objective if builds else 0.0
    return Stakes(could_save, invested, saves, "unsafe" if unsafe else "safe", polish)


def _reasons(run: Run, status: Status, stopped: Stop | None) -> list[str]:
    if status == "infeasible":
        asked = run.stand_in or run
        with asked.timed_by(run.clock):
            return [*reasons(asked), *[_ON_GROUPS] * (by_rows(run.study) and asked is not run)]
    if status != "no-plan-found":
        return []
    if stopped and run.memory.plan is not None:
        return [
            "The checkpoint holds a plan, but there was no time to price it. Resume again, with more time."
        ]
    if stopped:
        return [out_of_time(stopped)]
    if not run.rules.unproved:
        return ["The solver's tolerances left neither a plan nor a proof that there is none."]
    what = "cuts" if run.rules.uncertified else "strategy's constraints"
    return [
        f"The {what} leave no plan, but not all are certified, so one may exist. The strategy cover can tell."
    ]


def _notes(run: Run, status: Status, stopped: Stop | None, unsafe: bool, polish: Polish) -> list[str]:
    notes, cuts = [*run.separator.notes, *run.journal.notes], run.pool.cuts
    if run.rules.users:
        notes.append(
            "Constraints were added in Python. The plan, the bound and the status hold under them, and the "
            "study alone does not repeat this run."
        )
    if run.rules.uncertified:
        notes.append(
            f"No certificate backs {run.rules.uncertified} of the {len(cuts)} cuts, so they may have "
            "removed a cheaper safe plan. The bound is the last one proved without them; the trace's bound "
            "goes on with them."
        )
    if run.rules.unvouched:
        notes.append(
            "The strategy adds constraints of its own and does not set certified_constraints, so they may "
            "have removed a cheaper safe plan. No bound is proved; the trace's bound holds only with them."
        )
    if fallbacks := sum(cut.fallback for cut in cuts):
        notes.append(
            f"{fallbacks} of the {len(cuts)} cuts are no-good cuts, made where the strategy had no other. "
            "They are exact, but each removes only one state."
        )
    if unsafe and run.separator.checks:
        notes.append(
            "The final check by the direct oracle found a bus over its limit that the search had passed."
        )
    elif status == "feasible" and not (stopped or run.rules.unproved):
        notes += [] if RELAXED in notes else [_why_the_gap_is_open(run)]
    if run.best and run.set_aside and (aside := sum(known.cost for known in run.set_aside)) < run.best.cost:
        notes.append(
            f"The search met a safe plan that costs {aside:,.10g}, but lies outside the strategy's model. "
            "The strategy cover can find it, or a cheaper one."
        )
    if polish == "partial" and could_waste(run):
        notes.append("The polish ended at its share of the time, so changing one purchase may still pay.")
    return notes


def _why_the_gap_is_open(run: Run) -> str:
    study, hours = run.study, run.study.conditions.hours.max()
    per_mwh = [*study.generators.cost_per_mwh, study.operation.shedding_cost_per_mwh or 0.0]
    prices = np.abs([*rent(study)[-1], *(np.array(per_mwh) * study.base_mva * hours)])
    prices = prices[prices > 0]
    orders = log10(prices.max() / prices.min()) if len(prices) else 0.0
    return (
        "The search ran to its end, but the solver's tolerances cannot carry so small a gap: this study's "
        f"prices span {orders:.0f} orders of magnitude. Lower the greatest, or ask for a wider --gap."
    )
