"""What one plan for all scenarios costs in each, over the plan that would be best for that one alone."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, nan
from typing import Any

from ..analysis.operation_tables import table
from ..base.errors import InputError, Problem
from ..cuts.separator import Separator
from ..cuts.strategy import Strategy
from ..faults import make_oracle
from ..master.side_constraints import SideConstraints
from ..records.options import Options
from ..records.record import Record
from ..runtime.clock import Clock
from ..runtime.workers import Workers
from ..search import driver
from ..search.run import ROUND_OFF, Run
from ..study import Study

SHARE_FOR_THE_PLAN = 0.5
"""Of a time limit. The scenarios, which together are as large as the study, share the rest."""

_NOT_RUN: dict[str, Any] = {"status": "no-plan-found", "objective": None, "bound": None, "plan": None}


def require_scenarios(study: Study) -> None:
    if not study.scenarios:
        cure = "Add [[scenarios]] to study.toml, or do not ask for it"
        raise InputError(Problem("Regret compares scenarios, and this study has none", cure))


def with_regret(
    record: Record,
    strategy: Strategy,
    options: Options,
    clock: Clock,
    workers: Workers,
    constraints: SideConstraints | None = None,
    announce: Callable[[str], None] = lambda activity: None,
) -> Record:
    """Each scenario gets an equal share of the time that is then left. With no priced plan there is none."""
    rows, count = list[dict[str, Any]](), len(record.scenario_costs)
    for name, cost in zip(record.scenario_costs["scenario"], record.scenario_costs["cost"], strict=True):
        if clock.stopped:
            rows.append(_row(name, cost, replace(record, stopped=clock.stopped, **_NOT_RUN)))
            continue

        def tell(run: Run, name: str = name) -> None:
            announce(f"scenario {name} alone: {run.activity}")

        share = None if clock.left == inf else clock.left / (count - len(rows))
        with driver.running(share) as own:
            separator = Separator(strategy, make_oracle(record.study.in_scenario(name), options.oracle))
            run = Run(separator, replace(options, time_limit=share), own, constraints, None, tell)
            run.explains = False
            rows.append(_row(name, cost, driver.solve(run, workers)))
    return replace(record, regret=table(record.study, "regret", [rows]), seconds=clock.elapsed)


def _row(name: str, cost: float, best: Record) -> dict[str, Any]:
    own, bound, gap = (nan if value is None else value for value in (best.objective, best.bound, best.gap))
    regret, most = (
        0.0 if abs(cost - other) <= ROUND_OFF * abs(cost) else cost - other for other in (own, bound)
    )
    return {
        "scenario": name,
        "cost": cost,
        "best_cost": own,
        "regret": regret,
        "most_regret": most,
        "status": best.status,
        "gap": gap,
        "stopped": best.stopped or "",
        "best_plan": "; ".join(
            purchase.name + f" in {best.study.year_name(purchase.year)}" * (best.study.years > 1)
            for purchase in best.plan or ()
        ),
    }
