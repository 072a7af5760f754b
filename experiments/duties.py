"""On the paper's grid, what do earth faults cost, and what does a minimum level cost as machines retire?"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from experiments.grids import rts96, with_earth_faults
from experiments.lab import Lab, launch, millions, parser_for, plan_in_words
from fcTEP import Result, Study

LARGEST_PLANTS = ("113", "123", "213", "223")
RETIRING = ("101", "201", "102", "202", "107", "207")
"""The machines at 138 kV, in the order in which they go."""

# The prices are assumptions, not quotations.
_BREAKER = {"kind": "breaker", "limit_ka": 12.5, "cost": 8e6, "life_years": 30}
_CONDENSER = {"kind": "condenser", "x_pu": 0.2, "cost": 25e6, "life_years": 30}


def run(
    lab: Lab,
    ratios: Sequence[float],
    retired: Sequence[int],
    minimum_mva: float,
    corridors: int,
    years: int,
    time_limit: float,
) -> None:
    study = rts96(corridors, years)
    if ratios:
        breakers = pd.DataFrame([_BREAKER | {"bus": bus} for bus in LARGEST_PLANTS])
        offers = {"lines": study, "lines and breakers": study.with_tables(measures=breakers)}
        rows = (row for offer in offers.items() for row in earth_faults(lab, *offer, ratios, time_limit))
        lab.table("earth-faults", list(rows))
    if retired:
        lab.table("minimum-level", [retiring(lab, study, n, minimum_mva, time_limit) for n in retired])


def earth_faults(
    lab: Lab, offer: str, study: Study, ratios: Sequence[float], time_limit: float
) -> Iterator[dict[str, Any]]:
    base = lab.solve(offer, study, "cover", time_limit=time_limit)
    yield {"On offer": offer, "Machines' X0/X1": "three-phase only"} | _costs(base, base)
    for ratio in ratios:
        result = lab.solve(
            f"{offer} {ratio}", with_earth_faults(study, ratio), "cover", time_limit=time_limit
        )
        yield {"On offer": offer, "Machines' X0/X1": f"{ratio:g}"} | _costs(result, base)


def retiring(lab: Lab, study: Study, count: int, minimum_mva: float, time_limit: float) -> dict[str, Any]:
    # Inverters feed their full current into distant faults too, and at 10 kA four of them leave no plan.
    study = with_inverters(study, RETIRING[:count]).with_settings({"faults.limit_ka": _BREAKER["limit_ka"]})
    free = lab.solve(f"{count} retired", study, "cover", time_limit=time_limit)
    offer = pd.DataFrame([_CONDENSER | {"bus": bus} for bus in RETIRING[:count]])
    study = study.with_tables(buses=study.table("buses").assign(min_fault_mva=minimum_mva), measures=offer)
    held = lab.solve(f"{count} retired, minimum", study, "cover", time_limit=time_limit)
    ratios = {
        f"Least ratio {when}": result.inverters["ratio"].astype(float).round(2).min()
        for when, result in (("without", free), ("with", held))
    }
    return {"Retired": count, "With no minimum (M$)": millions(free.objective)} | ratios | _costs(held, free)


def with_inverters(study: Study, names: Sequence[str]) -> Study:
    """Halfway through, inverters take these machines' place. Only the fault currents change."""
    units, last = study.table("generators"), study.years // 2
    going = units["name"].isin(names)
    new = units[going].assign(
        name=lambda old: "inverter " + old["name"], kind="inverter", first_year=last + 1
    )
    old = units.assign(last_year=units["last_year"].mask(going, last))
    return study.with_tables(
        generators=pd.concat([old, new.assign(xdss_pu=float("nan"), current_factor=1.2)])
    )


def _costs(result: Result, base: Result) -> dict[str, Any]:
    known = result.objective is not None and base.objective is not None
    return {
        "Status": result.status + ("" if base.status == "optimal" else f", against a {base.status} base"),
        "Cost (M$)": millions(result.objective),
        "Gap (%)": None if result.gap is None else round(100 * result.gap, 3),
        "Extra (M$)": millions((result.objective or 0) - (base.objective or 0)) if known else None,
        "Plan (years)": plan_in_words(result.plan),
    }


if __name__ == "__main__":
    parser = parser_for("duties", __doc__)
    parser.add_argument("--ratios", nargs="*", type=float, default=[0.45, 0.44, 0.4], help="machines' X0/X1")
    parser.add_argument(
        "--retired", nargs="*", type=int, choices=range(1, 7), default=[2, 4, 6], help="how many machines"
    )
    parser.add_argument("--minimum-mva", type=float, default=1000, help="the least level of every bus")
    parser.add_argument("--corridors", type=int, default=25, help="how many of Table A3's are on offer")
    parser.add_argument("--years", type=int, default=5, help="length of the horizon")
    parser.add_argument("--time-limit", type=float, default=900, help="seconds for each solve")
    launch(run, parser)
