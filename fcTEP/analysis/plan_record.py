"""What a record says of a plan, whether it was found or given."""

import platform
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib import metadata
from math import inf
from typing import Any

import numpy as np

from .._version import __version__
from ..base.arrays import Bools
from ..faults import Oracle
from ..faults.audit import Audit
from ..faults.contributions import contributions
from ..faults.strength import short_circuit_ratios
from ..master.flows.corridors import corridor_names
from ..master.master import Master
from ..records.record import Costs, Overcurrent, Record, Stop
from ..study import plan_of
from .cures import cures
from .final_check import CheckedYear, direct_audit
from .operation_tables import drivers_table, operation_tables, table
from .telling_blocks import left_out, telling_blocks

_PACKAGES = ("numpy", "scipy", "cvxpy", "highspy", "scikit-sparse", "pyscipopt")
_NEAR_LIMIT = 0.95
_MOST_BUSES_EXPLAINED = 10


def plan_record(
    master: Master, oracle: Oracle, schedule: Bools | None, years: Sequence[CheckedYear]
) -> Record:
    """As for a plan that was given. `years` is empty if there is no plan, or if it could not be priced."""
    study, checked = master.study, direct_audit(master.study, schedule)
    tables = operation_tables(study, years, kept := telling_blocks(years))
    costs = Costs(*map(float, tables["yearly_costs"].iloc[:, 1:].sum())) if years else None
    notes = [] if checked is None else list(checked.remarks())
    notes += [left_out(kept, len(study.conditions))] if kept else []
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
    breaches = (breach for year in range(1, len(checked.states)) for breach in checked.breaches(year))
    ids = checked.study.buses.bus
    return tuple(
        Overcurrent(ids[b.bus], b.year, b.current_ka, b.limit_ka, b.criterion.duty, b.criterion.scenario)
        for b in breaches
    )


def _fault_tables(oracle: Oracle, checked: Audit | None) -> dict[str, Any]:
    study = oracle.study
    if checked is None:
        return {name: table(study, name) for name in ("faults", "contributions", "inverters")}
    return {
        "faults": table(study, "faults", [checked.columns(margins=bool(study.topics), scenarios=True)]),
        "contributions": table(study, "contributions", _contributions(oracle, checked)),
        "inverters": table(study, "inverters", short_circuit_ratios(checked)),
    }


def _contributions(oracle: Oracle, checked: Audit) -> Iterator[list[dict[str, Any]]]:
    """For the tightest buses, each in its tightest year and duty."""
    first = min(1, len(checked.states) - 1)
    share = checked.shares[first:].clip(min=0)
    tightest = np.argsort(-share.max(axis=0), kind="stable")[:_MOST_BUSES_EXPLAINED]
    near = tightest[share.max(axis=0)[tightest] >= min(_NEAR_LIMIT, share.max() or inf)]
    rules, buses = {rule.key: rule for rule in oracle.criteria}, defaultdict(list)
    for bus in near.tolist():
        binding = checked.binding(first + int(share[:, bus].argmax()), bus)
        buses[binding.year, binding.criterion.key].append(bus)
    for (year, key), some in sorted(buses.items()):
        rows = contributions(oracle, checked.states[year], year, some, rules[key])
        stamp = {"year": year, "duty": rules[key].duty, "scenario": rules[key].scenario}
        yield [row._asdict() | stamp for row in rows]
