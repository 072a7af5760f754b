"""From a finished run to its record: the plan is priced to the end, checked again, and judged."""

import platform
from dataclasses import asdict, replace
from importlib import metadata
from math import inf, isfinite
from typing import Any

import numpy as np

from .._version import __version__
from ..faults import make_oracle
from ..faults.audit import Audit, audit
from ..faults.contributions import contributions
from ..master import solvers
from ..master.modes import corridor_names
from ..master.operating import Operating
from ..study import InputError, plan_of
from ..study.record import Costs, Effort, Overcurrent, RuledOut, Status, relative_gap
from .diagnosis import reasons
from .operation_tables import operation_tables, table
from .run import ROUND_OFF, Request, Run

_PACKAGES = ("numpy", "scipy", "cvxpy", "highspy", "scikit-sparse", "pyscipopt")
_POLISH_SECONDS = 5.0  # for each year
_NEAR_LIMIT = 0.95
_MOST_BUSES_EXPLAINED = 10
_MOST_RULED_OUT = 30


def conclude(run: Run, search: str | None) -> dict[str, Any]:
    """The fields of a `Record`. `search` is None for an evaluated plan."""
    stopped = None if run.closed else run.clock.stopped
    points = _final_points(run)
    schedule = np.array([point.state for point in points]) if points else None
    checked = _audit(run, schedule)
    tables = operation_tables(run.master, points)
    costs = Costs(*map(float, tables["yearly_costs"].iloc[:, 1:].sum())) if points else None
    objective = costs.operation + costs.investment - costs.salvage if costs else None
    bound = min(run.memory.bound, inf if objective is None else objective)
    violations = overcurrents(checked)
    status = _status(run, objective, bound, violations)
    run.report()
    oracle = run.separator.oracle
    return {
        "study": run.study,
        "status": status,
        "strategy": run.separator.strategy.name,
        "exact": run.separator.exact,
        "search": search,
        "objective": objective,
        "bound": float(bound) if isfinite(bound) else None,
        "costs": costs,
        "plan": None if schedule is None else plan_of(run.study, schedule),
        "violations": violations,
        "stopped": stopped,
        "reasons": tuple(_reasons(run, status, stopped)),
        "notes": tuple(_notes(run, checked, violations)),
        "skipped_outages": tuple(corridor_names(run.study)[run.master.skipped_outages]),
        "cuts": tuple(run.memory.cuts),
        "ruled_out": _ruled_out(run, points),
        "trace": (*run.trace, run.progress()),
        "effort": Effort(
            master_solves=len(run.solve_seconds),
            master_seconds=sum(run.solve_seconds),
            oracle_calls=oracle.calls,
            oracle_seconds=oracle.seconds,
            nodes=run.nodes,
            task_seconds=tuple(run.solve_seconds),
        ),
        "options": asdict(run.options) | {"oracle": oracle.name, "form": run.master.form},
        "versions": versions(),
        **tables,
        **fault_tables(run, checked),
        "seconds": run.clock.elapsed,
    }


def versions() -> dict[str, str]:
    found = {"fcTEP": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


def overcurrents(checked: Audit | None) -> tuple[Overcurrent, ...]:
    if checked is None:
        return ()
    ids, current, limit = checked.study.buses.bus, checked.current_ka, checked.limit_ka
    places = [(year, bus) for year, bus in np.argwhere(checked.over).tolist() if year]
    return tuple(Overcurrent(ids[b], t, float(current[t, b]), float(limit[t, b])) for t, b in places)


def fault_tables(run: Run, checked: Audit | None) -> dict[str, Any]:
    if checked is None:
        return {"faults": table("faults"), "contributions": table("contributions")}
    first = min(1, len(checked.states) - 1)
    share = (checked.current_ka / checked.limit_ka)[first:]
    tightest = np.argsort(-share.max(axis=0), kind="stable")[:_MOST_BUSES_EXPLAINED]
    near = tightest[share.max(axis=0)[tightest] >= min(_NEAR_LIMIT, share.max() or inf)]
    worst_year = first + share.argmax(axis=0)
    parts = []
    for year in np.unique(worst_year[near]).tolist():
        rows = contributions(run.separator.oracle, checked.states[year], year, near[worst_year[near] == year])
        parts.append([row._asdict() | {"year": year} for row in rows])
    return {"faults": table("faults", [checked.columns()]), "contributions": table("contributions", parts)}


def _audit(run: Run, schedule: Any) -> Audit | None:
    """By the direct oracle, which shares no state with the search. Without limits, data may lack."""
    try:
        return audit(make_oracle(run.study, "direct"), schedule)
    except InputError:
        if np.isfinite(run.study.limits_ka()).any():
            raise
        return None


def _final_points(run: Run) -> list[Operating]:
    """The best plan's dispatch, solved to the end where that is quick: the search stops at its gap."""
    for year, known in enumerate(list(run.best or ()), 1):
        memory = run.memory.years[year - 1]
        while True:
            best = memory.known[known.state.tobytes()]
            proved = memory.look_up(best.state, best.state)[0] >= run.good_enough(best.cost, 0.0)
            if best.point is not None and (proved or run.clock.stopped):
                break
            # A state from a checkpoint has no dispatch yet, and gets one however late it is.
            seconds = inf if best.point is None else min(_POLISH_SECONDS, run.clock.left)
            request = Request(
                (year,), best.state[None], best.state[None], gap=None if best.point is None else 0.0
            )
            model, job = run.job(request, seconds)
            # Without the cuts: the state is safe, yet an uncertified one may have removed it since.
            job = replace(job, milp=model.milp.within(model.x_columns(year), best.state, best.state))
            outcome = solvers.solve(
                job, lambda *_, best=best: best.point is not None and bool(run.clock.stopped)
            )
            if (run.absorb(request, model, outcome) or not outcome.finished) and best.point is not None:
                break
            if not outcome.solutions:
                raise RuntimeError(f"A known state has no dispatch in year {year}")
    finals = [
        year.known[known.state.tobytes()]
        for year, known in zip(run.memory.years, run.best or (), strict=False)
    ]
    return [known.point for known in finals if known.point is not None]


def _status(run: Run, objective: float | None, bound: float, violations: tuple[Overcurrent, ...]) -> Status:
    if objective is None:
        return "infeasible" if bound == inf and not run.uncertified else "no-plan-found"
    gap = relative_gap(objective, bound)
    proved = gap is not None and gap <= max(run.options.gap, 2 * ROUND_OFF) and not run.uncertified
    return "optimal" if proved and not (violations and run.separator.checks) else "feasible"


def _reasons(run: Run, status: Status, stopped: str | None) -> list[str]:
    if status == "infeasible":
        return reasons(run)
    if status != "no-plan-found":
        return []
    if stopped:
        event = "time limit came" if stopped == "time-limit" else "run was interrupted"
        return [f"The {event} before a plan was found. One may still exist."]
    return [
        "The cuts leave no plan, but not all are certified, so one may exist. The strategy cover can tell."
    ]


def _notes(run: Run, checked: Audit | None, violations: tuple[Overcurrent, ...]) -> list[str]:
    notes = list(run.separator.notes)
    if run.uncertified:
        notes.append(
            f"No certificate backs {run.uncertified} of the {len(run.memory.cuts)} cuts, so they may have "
            "removed a cheaper safe plan. The bound is the last one proved without them; the trace's bound "
            "goes on with them."
        )
    if violations and run.separator.checks:
        notes.append(
            "The final check by the direct oracle found a bus over its limit that the search had passed."
        )
    if checked is not None:
        notes += checked.remarks()
    return notes


def _ruled_out(run: Run, points: list[Operating]) -> tuple[RuledOut, ...]:
    """The states that would have saved the most, each with the bus that forbade it."""
    oracle, items = run.separator.oracle, run.study.investments
    savings = [(points[p.year - 1].cost - p.cost if points else None, p) for p in run.rejected.values()]
    cheaper = sorted(
        (pair for pair in savings if pair[0] is None or pair[0] > 0), key=lambda pair: -(pair[0] or 0)
    )
    found = []
    for saving, point in cheaper[:_MOST_RULED_OUT]:
        for bus in oracle.overcurrents(point.state, point.year)[:1]:
            current = float(oracle.currents_ka(point.state, point.year, [bus])[0])
            limit = float(run.study.limits_ka(point.state)[bus])
            found.append(
                RuledOut(
                    tuple(items.name[point.state]),
                    point.year,
                    run.study.buses.bus[bus],
                    current,
                    limit,
                    saving,
                )
            )
    return tuple(found)
