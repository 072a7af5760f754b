"""Results put together by hand, so that showing and storing them is tested without a solver."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fcTEP.api.result import Result
from fcTEP.records.record import TABLE_COLUMNS, Costs, Effort, Overcurrent, Progress, RuledOut
from fcTEP.study import (
    Block,
    Branches,
    Buses,
    Candidates,
    Cut,
    Faults,
    Generators,
    Horizon,
    Measures,
    Plan,
    Purchase,
    Study,
)

IDS = ("007", "B2", "B10", "NA")
HOSTILE = ("<script>alert(1)</script>", r"$\x$", "=1+1", "[bold]_x[/]")


def table(name, rows=()):
    return pd.DataFrame(list(rows), columns=TABLE_COLUMNS[name])


def tables(**rows):
    return {name: table(name, rows.get(name, ())) for name in TABLE_COLUMNS}


def ring(ids=IDS, name="Ring", circuit="new"):
    """Four buses in a ring, with one candidate across it and one breaker."""
    return Study(
        buses=Buses.of(bus=ids, kv=230.0, load_mw=[0, 40, 50, 60], fault_limit_ka=[10, 10, 8, np.nan]),
        branches=Branches.of(
            from_bus=[0, 1, 2, 3], to_bus=[1, 2, 3, 0], r_pu=0.01, x_pu=0.1, rating_mw=100, name=list("abcd")
        ),
        generators=Generators.of(bus=[0], pmax_mw=400, xdss_pu=0.2, name="G"),
        candidates=Candidates.of(
            from_bus=[0], to_bus=2, r_pu=0.01, x_pu=0.1, cost=3e7, max_circuits=2, name=circuit
        ),
        measures=Measures.of(kind=["breaker"], bus=2, limit_ka=12, cost=2e6, name="bigger"),
        name=name,
        horizon=Horizon(2, 0.1, 0.07, (Block(8760.0, 1.0),)),
        faults=Faults(),
        warnings=(f"{name} has a warning",),
    )


def solved(ids=IDS, name="Ring", circuit="new", **changes):
    """The tightest bus is the second, at 9.99 of 10 kA in year 2; the third is the tightest in year 0."""
    a, b, c, d = ids
    currents = {a: (6.0, 6.5, 7.0), b: (5.0, 8.0, 9.99), c: (7.5, 7.9, 9.0), d: (1 / 3, 3.0, 4.0)}
    limits = {a: (10, 10, 10), b: (10, 10, 10), c: (8, 8, 12), d: (np.nan,) * 3}
    fields = {
        "study": ring(ids, name, circuit),
        "status": "optimal",
        "strategy": "cover",
        "search": "by-year",
        "exact": True,
        "objective": 2_543_865_000.0,
        "bound": 2_543_700_000.0,
        "costs": Costs(2.5e9, 6e7, 16_135_000.0),
        "plan": Plan((Purchase(circuit, 1, "ac", a, c, 3e7), Purchase("bigger", 2, "breaker", c, "", 2e6))),
        "seconds": 12.5,
        "notes": (f"A note on {a}",),
        "skipped_outages": ("d",),
        "cuts": (
            Cut((0, 1), (1.0, 1.0), 1.0, True, f"2 × {circuit} put bus {b} at 11.2 kA", b, 11.2, (1, 2)),
        ),
        "ruled_out": (RuledOut((circuit, circuit), 2, b, 11.2, 10.0, 1.5e6),),
        "trace": (Progress(1.0, None, 2.4e9, 0), Progress(5.0, 2.6e9, 2.5e9, 1)),
        "effort": Effort(7, 11.0, 40, 0.25, 3, (4.0, 7.0)),
        "options": {"gap": 1e-4, "time_limit": None, "solver": "HIGHS"},
        "versions": {"fcTEP": "1.0.0"},
    } | tables(
        faults=[(bus, t, currents[bus][t], float(limits[bus][t])) for t in range(3) for bus in ids],
        yearly_costs=[(1, 1.2e9, 5e7, 1.5e7), (2, 1.3e9, 1e7, 1_135_000.0)],
        dispatch=[("G", "synchronous", a, 1, 1, 150.0), ("G", "synchronous", a, 2, 1, 165.0)],
        flows=[
            ("a", "branch", a, b, 1, 1, 60.0, 100.0),
            ("a", "branch", a, b, 2, 1, -95.0, 100.0),
            ("b", "branch", b, c, 2, 1, 500.0, np.nan),
            (circuit, "ac", a, c, 2, 1, 70.0, 100.0),
        ],
        binding_outages=[(circuit, "a", 2, 1, 100.0, 100.0)],
        drivers=[(circuit, 1, 1, "c", "a", -150.0, 100.0, "", np.nan, np.nan)],
        contributions=[(b, 2, circuit, "ac", 1.25), (b, 2, "G", "generator", 9.99)],
    )
    return Result(**fields | changes)


def named(names=("Harbour", "Harbour", "B10", "Mill"), **changes):
    """From 2027, and with bus names: one repeats, and one is only the id."""
    study = ring()
    horizon = replace(study.horizon, start_year=2027)
    return solved(study=replace(study, buses=replace(study.buses, name=names), horizon=horizon), **changes)


def hostile():
    return solved(HOSTILE, name="</title><img src=x onerror=alert(2)>", circuit="=SUM(1)</script>$\\y$[red]")


def unsafe():
    """The second bus at 11.4 of 10 kA in year 2."""
    result = solved(strategy="none", exact=False, violations=(Overcurrent("B2", 2, 11.4, 10.0),))
    return replace(result, faults=result.faults.replace({"current_ka": {9.99: 11.4}}))


def no_plan(**changes):
    fields = {"study": ring(), "status": "infeasible", "strategy": "cover", "exact": True}
    fields |= {"reasons": ("Bus B10 is over its limit already",)}
    faults = [("007", 0, 6.0, 10.0), ("B10", 0, 8.5, 8.0)]
    return Result(**fields | tables(faults=faults) | changes)


def static():
    """No horizon and no fault data, at a cost of 110."""
    return Result(
        study=replace(ring(), horizon=None),
        status="optimal",
        strategy="cover",
        exact=True,
        objective=110.0,
        bound=110.0,
        costs=Costs(0.0, 110.0, 0.0),
        plan=Plan((Purchase("new", 1, "ac", "007", "B10", 55.0),) * 2),
        **tables(yearly_costs=[(1, 0.0, 110.0, 0.0)]),
    )


def stopped():
    return solved(status="feasible", stopped="time-limit", strategy="no-good", objective=2.6e9, bound=2.34e9)


def builds_nothing():
    return solved(
        plan=Plan(), strategy=None, search=None, status="feasible", bound=None, trace=(), ruled_out=()
    )


def chain(size):
    """A long line of buses, with one new circuit in the middle. The last bus is the tightest."""
    ids, middle = [f"n{i}" for i in range(size)], size // 2
    names = [f"l{i}" for i in range(size - 1)]
    study = Study(
        buses=Buses.of(bus=ids, kv=110.0),
        branches=Branches.of(from_bus=range(size - 1), to_bus=range(1, size), r_pu=0, x_pu=0.1, name=names),
        generators=Generators.of(bus=[0], pmax_mw=1, xdss_pu=0.2, name="G"),
        faults=Faults(limit_ka=10),
    )
    faults = [(bus, year, 9 * i / size + year / 2, 10.0) for year in (0, 1) for i, bus in enumerate(ids)]
    plan = Plan((Purchase("new", 1, "ac", ids[middle], ids[middle + 2], 110.0),))
    return replace(static(), study=study, plan=plan, faults=table("faults", faults))


EVERY_KIND = (solved, named, hostile, unsafe, no_plan, static, stopped, builds_nothing)
