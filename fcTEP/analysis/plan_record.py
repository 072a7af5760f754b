"""What a record says of a plan, whether it was found or given."""

import platform
from collections.abc import Sequence
from importlib import metadata
from math import inf
from typing import Any

import numpy as np

from .._version import __version__
from ..base.arrays import Bools
from ..faults import Oracle
from ..faults.audit import Audit
from ..faults.contributions import contributions
from ..master.flows.corridors import corridor_names
from ..master.master import Master
from ..records.record import Costs, Overcurrent, Record, Stop
from ..study import plan_of
from .cures import cures
from .final_check import CheckedYear, direct_audit
from .operation_tables import drivers_table, operation_tables, table

_PACKAGES = ("numpy", "scipy", "cvxpy", "highspy", "scikit-sparse", "pyscipopt")
_NEAR_LIMIT = 0.95
_MOST_BUSES_EXPLAINED = 10


def plan_record(
    master: Master, oracle: Oracle, schedule: Bools | None, years: Sequence[CheckedYear]
) -> Record:
    """As for a plan that was given. `years` is empty if there is no plan, or if it could not be priced."""
    study, checked = master.study, direct_audit(master.study, schedule)
    tables = operation_tables(study, years)
    costs = Costs(*map(float, tables["yearly_costs"].iloc[:, 1:].sum())) if years else None
    notes = [] if checked is None else list(checked.remarks())
    if rough := [str(year.point.year) for year in years if not year.cheapest and study.horizon]:
        notes.append(
            f"Time did not allow the dispatch of year{'s' * (len(rough) > 1)} {', '.join(rough)} to be "
            "solved afresh to the end. It meets every rating, but this plan may be a little cheaper to run."
        )
    return Record(
        study=study,
        status="feasible",
        strategy=None,
        exact=True,
        objective=costs.operation + costs.investment - costs.salvage if costs else None,
        costs=costs,
        plan=None if schedule is None else plan_of(study, schedule),
        violations=_overcurrents(checked),
        notes=tuple(notes),
        skipped_outages=tuple(corridor_names(study)[master.skipped_outages]),
        versions=_versions(),
        drivers=drivers_table(study, years, cures(oracle, checked) if checked else ()),
        **tables,
        **_fault_tables(oracle, checked),
    )


def out_of_time(stopped: Stop | None) -> str:
    event = "run was interrupted" if stopped == "interrupted" else "time limit came"
    return f"The {event} before a plan was found. One may still exist."


def _versions() -> dict[str, str]:
    found = {"fcTEP": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


def _overcurrents(checked: Audit | None) -> tuple[Overcurrent, ...]:
    if checked is None:
        return ()
    ids, current, limit = checked.study.buses.bus, checked.current_ka, checked.limit_ka
    places = [(year, bus) for year, bus in np.argwhere(checked.over).tolist() if year]
    return tuple(Overcurrent(ids[b], t, float(current[t, b]), float(limit[t, b])) for t, b in places)


def _fault_tables(oracle: Oracle, checked: Audit | None) -> dict[str, Any]:
    if checked is None:
        return {"faults": table("faults"), "contributions": table("contributions")}
    first = min(1, len(checked.states) - 1)
    share = (checked.current_ka / checked.limit_ka)[first:]
    tightest = np.argsort(-share.max(axis=0), kind="stable")[:_MOST_BUSES_EXPLAINED]
    near = tightest[share.max(axis=0)[tightest] >= min(_NEAR_LIMIT, share.max() or inf)]
    worst_year = first + share.argmax(axis=0)
    parts = []
    for year in np.unique(worst_year[near]).tolist():
        rows = contributions(oracle, checked.states[year], year, near[worst_year[near] == year])
        parts.append([row._asdict() | {"year": year} for row in rows])
    return {"faults": table("faults", [checked.columns()]), "contributions": table("contributions", parts)}
