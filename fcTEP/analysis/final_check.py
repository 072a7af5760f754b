"""The last check of a plan, which takes nothing on trust from the search that found it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools
from ..base.errors import InputError
from ..faults import make_oracle
from ..faults.audit import KINDS, Audit, audit
from ..master.costs import operation_discount, rent
from ..master.master import Master
from ..study import Study
from ..study.operating import Operating
from .drivers import Drivers, Overload
from .pricing import Price
from .screening import Screening
from .verification import breaches, operating_cost

_RELATIVE, _FLOW = 1e-6, 1e-6  # what solvers' tolerances leave open: of a cost, and in per unit


class InternalError(RuntimeError):
    """fcTEP has contradicted itself, and so has no result to give."""


def contradiction(finding: str) -> InternalError:
    return InternalError(
        f"Internal error: the final check found that {finding}. No result was written. Please report this, "
        "with the study. Another --form or --solver, without --resume, may get round it."
    )


@dataclass(frozen=True, eq=False)
class CheckedYear:
    point: Operating  # within every limit, at the cost that the study's tables give it
    cheapest: bool  # whether no other dispatch of its state costs less
    screening: Screening
    drivers: dict[str, Overload]  # of this year's purchases


def checked_year(
    master: Master, earlier: Sequence[CheckedYear], price: Price, found: Operating | None = None
) -> CheckedYear:
    """The dispatch that was solved afresh, or the one `found` by a search if time left that the better."""
    points = [point for point in (price.point, found) if point is not None]
    breach = "the plan cannot serve the load"
    for point in points if price.final else sorted(points, key=lambda point: point.cost):
        screening = Screening(master, point)
        drivers = Drivers(screening, earlier[-1].point.state if earlier else np.zeros_like(point.state))
        screening.screen(drivers.see)
        if (first := next(breaches(master, point, screening), None)) is None:
            state = point.state.astype(float)
            cost = operating_cost(master.study, point) + float(rent(master.study)[point.year - 1] @ state)
            return CheckedYear(replace(point, x=state, cost=cost), price.final, screening, drivers.found())
        breach = first
    raise contradiction(breach)


def leeway(study: Study, points: Sequence[Operating]) -> float:
    """By how much two solves of one plan may differ. Where load is shed, a trifle of it is dear."""
    dearest = (study.operation.shedding_cost_per_mwh or 0.0) * study.base_mva
    hours, machines = study.conditions.hours, study.generators
    total = 0.0
    for point in points:
        fuel = study.base_mva * np.abs(machines.cost_per_mwh) @ np.abs(point.output)
        hourly = _RELATIVE * fuel + _FLOW * dearest * point.shed.any(axis=0)
        total += _RELATIVE * abs(point.cost) + operation_discount(study, point.year) * float(hourly @ hours)
    return total + _RELATIVE * float(np.min(study.investments.cost[study.investments.cost > 0], initial=1.0))


def direct_audit(study: Study, schedule: Bools | None) -> Audit | None:
    """By the direct oracle, which shares no state with the search. Without limits, data may lack."""
    inverters = (
        study.generators.kind == "inverter"
    ).any()  # their short-circuit ratios need the minimum case
    kinds = KINDS if study.topics else ("current", "minimum") if inverters else None
    try:
        checked = audit(make_oracle(study, "direct"), schedule, kinds)
    except InputError:
        if study.limited.any():
            raise
        return None
    return None if "current" in checked.gaps and not study.limited.any() else checked
