"""The plan's cost in each scenario, and its regret, in words."""

from math import isnan
from typing import Any

import pandas as pd

from ..base.names import listed
from ..records.record import Record
from .phrases import UNKNOWN, money, percent, plain

WORDS = ("scenario", "status", "builds")
"""The columns that hold no numbers."""

_MOST_PURCHASES = 8


def costs(record: Record) -> pd.DataFrame:
    """As text, under headings that are ready to show."""
    table, regret = record.scenario_costs, record.regret
    columns = {
        "scenario": list(table["scenario"]),
        "probability": [f"{plain(round(100 * share, 4))}%" for share in table["probability"]],
    }
    if record.study.horizon:
        columns["operation"] = list(map(money, table["operation"]))
    columns["total"] = list(map(money, table["cost"]))
    if table["building_nothing"].notna().any():
        columns["with nothing built"] = list(map(money, table["building_nothing"]))
    if len(regret):
        columns["its own plan"] = list(map(money, regret["best_cost"]))
        columns["regret"] = list(map(money, regret["regret"]))
    return pd.DataFrame(columns)


def own_plans(record: Record) -> pd.DataFrame:
    """How each scenario's own solve ended, and what that leaves open. Empty unless regret was asked for."""
    rows = [
        (
            row.scenario,
            row.status + f" ({row.stopped})" * bool(row.stopped),
            percent(row.gap),
            money(row.most_regret),
            UNKNOWN
            if isnan(row.best_cost)
            else listed(row.best_plan.split("; "), _MOST_PURCHASES) or "nothing",
        )
        for row in record.regret.itertuples()
    ]
    return pd.DataFrame(rows, columns=["scenario", "status", "gap", "regret at most", "builds"])


def remarks(record: Record) -> list[str]:
    """What qualifies the regret."""
    rows: list[Any] = list(record.regret.itertuples())
    said = []
    if any(row.status != "optimal" for row in rows):
        said.append("Where a scenario's own plan is not proved optimal, the true regret may be greater.")
    if any(row.regret < 0 for row in rows):
        said.append(
            "A regret below zero means that the scenario's own solve stopped at a dearer plan, or that this "
            "plan breaks a limit or rule which that one keeps."
        )
    if rows and not record.exact:
        said.append(f"The scenarios' own plans are those of strategy {record.strategy}, which is not exact.")
    return said
