"""Which mix of breakers, reactors, limiters, splits and a DC link beats lines alone on the paper's grid?"""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from experiments.grids import rts96
from experiments.lab import MILLION, Lab, launch, millions, parser_for, years_bought
from fcTEP import Study

# The places are at the buses that the cheapest plan without fault limits puts over 10 kA.
# The prices are assumptions, not quotations.
BUSES = ("113", "215", "216", "217", "218")
BRANCHES = ("113-123", "216-217", "218-221")
OFFER: dict[str, tuple[tuple[str, ...], dict[str, float]]] = {
    "breaker": (BUSES, {"cost": 8 * MILLION, "limit_ka": 12.5}),
    "reactor": (BRANCHES, {"cost": 3 * MILLION, "x_pu": 0.05}),
    "limiter": (BRANCHES, {"cost": 12 * MILLION, "x_pu": 0.10}),
    "open": (BRANCHES, {"cost": 1 * MILLION}),
    "dc": (("113-215",), {"cost": 200 * MILLION, "rating_mw": 500}),
}
LIFE_YEARS = 30  # as the paper's lines


def run(lab: Lab, alone: list[str], corridors: int, years: int, time_limit: float) -> None:
    lines = rts96(corridors, years)
    runs = {"lines alone": lab.solve("lines alone", lines, "cover")}
    for label, kinds in ({"everything": list(OFFER)} | {kind: [kind] for kind in alone}).items():
        runs[label] = lab.solve(label, with_offer(lines, kinds), "cover", time_limit=time_limit)
    base = runs["lines alone"].objective
    lab.table(
        "offers",
        [
            {"On offer": label}
            | lab.outcome(label, result)
            | {"Saving (M$)": millions(base - result.objective) if base and result.objective else None}
            | {"Plan (years)": "; ".join(f"{name} ({t})" for name, t in years_bought(result.plan).items())}
            for label, result in runs.items()
        ],
    )
    if runs["everything"].plan is not None:
        lab.figure("currents", runs["everything"].figure("faults"))


def with_offer(study: Study, kinds: Collection[str]) -> Study:
    added: dict[str, list[dict[str, Any]]] = {"candidates": [], "measures": []}
    for kind in kinds:
        places, columns = OFFER[kind]
        for place in places:
            row = {"kind": kind, "name": f"{kind} {place}", "life_years": LIFE_YEARS} | columns
            if kind == "dc":
                start, end = place.split("-")
                added["candidates"].append(row | {"from_bus": start, "to_bus": end, "r_pu": 0.0, "x_pu": 0.0})
            else:
                added["measures"].append(row | {"bus" if kind == "breaker" else "branch": place})
    return study.with_tables(
        **{
            name: pd.DataFrame(study.table(name).to_dict("records") + rows)
            for name, rows in added.items()
            if rows
        }
    )


if __name__ == "__main__":
    parser = parser_for("measures", __doc__)
    parser.add_argument(
        "--alone", nargs="*", choices=OFFER, default=list(OFFER), help="kinds to offer singly"
    )
    parser.add_argument("--corridors", type=int, default=25, help="how many of Table A3's are on offer")
    parser.add_argument("--years", type=int, default=5, help="length of the horizon")
    parser.add_argument("--time-limit", type=float, default=300, help="seconds for each offer")
    launch(run, parser)
