"""Grids small enough to work by hand, seeded random ones with every awkward feature, and walks on them."""

from dataclasses import replace

import numpy as np

from fcTEP.study import Branches, Buses, Candidates, Faults, Generators, Horizon, Measures, Study

NOTHING = np.zeros(0, dtype=bool)
"""The one state of a study that offers nothing."""


def small_study(branches, *, machines=None, candidates=(), measures=()):
    """A grid in which 1 pu is 1 kA.

    Branches and candidates are (from, to, z), machines are {bus: X″d}, and measures are (kind, branch, x).
    """

    def circuits(rows):
        table = np.array(rows, dtype=complex).reshape(-1, 3)
        ends, z = table[:, :2].real, table[:, 2]
        return {"from_bus": ends[:, 0], "to_bus": ends[:, 1], "r_pu": z.real, "x_pu": z.imag}

    machines, buses = machines or {}, 1 + max(max(row[:2]) for row in [*branches, *candidates])
    columns = {name: [row[k] for row in measures] for k, name in enumerate(("kind", "branch", "x_pu"))}
    return Study(
        buses=Buses.of(bus=[f"b{k}" for k in range(buses)], kv=100 / np.sqrt(3)),
        branches=Branches.of(**circuits(branches)),
        generators=Generators.of(
            bus=list(machines), xdss_pu=list(machines.values()), name=[f"g{k}" for k in machines], pmax_mw=1
        ),
        candidates=Candidates.of(**circuits(candidates), cost=1),
        measures=Measures.of(**columns, name=[f"m{k}" for k in range(len(measures))], cost=1),
    )


def random_study(seed, *, buses=14, inverters=True, negative=True, couplers=True):
    """A loose mesh, two greenfield buses and a dead pair, with sources and measures of every kind."""
    rng = np.random.default_rng(seed)
    meshed = buses - 4

    def circuits(ends):
        x = rng.uniform(0.02, 0.3, len(ends))
        r = x * rng.choice([0, 0.1, 1, 3], len(ends)) * rng.random(len(ends))
        quirk = rng.random(len(ends))
        if negative:
            x[quirk < 0.08] *= -0.3
            r[(quirk > 0.06) & (quirk < 0.12)] *= -0.1
        if couplers:
            size = np.select([quirk > 0.85, quirk > 0.8], [0, 1e-3], 1)
            r, x = r * size, x * size
        names = [f"c{k}" for k in range(len(ends))]
        return {"from_bus": ends[:, 0], "to_bus": ends[:, 1], "r_pu": r, "x_pu": x, "name": names}

    def pairs(count, among):
        return [rng.choice(among, 2, replace=False) for _ in range(count)]

    tree = [(rng.integers(max(bus - 6, 0), bus), bus) for bus in range(1, meshed)]
    ends = np.array([*tree, *pairs(meshed // 3, meshed), (meshed, meshed + 1)])
    treated = rng.choice(len(ends), 5, replace=False)
    kinds = ["synchronous", "synchronous", "feeder", "motor", *["inverter"] * (3 * inverters)]
    return Study(
        buses=Buses.of(bus=[f"b{k}" for k in range(buses)], kv=rng.choice([110, 220], buses)),
        branches=Branches.of(**circuits(ends), in_service=rng.random(len(ends)) > 0.05),
        generators=Generators.of(
            bus=[rng.integers(buses if kind == "inverter" else meshed) for kind in kinds],
            name=[f"g{k}" for k in range(len(kinds))],
            kind=kinds,
            pmax_mw=80,
            xdss_pu=[np.nan, *rng.uniform(0.1, 0.3, len(kinds) - 1)],
            r_pu=rng.uniform(0, 0.02, len(kinds)),
            mbase_mva=rng.choice([np.nan, 50, 300], len(kinds)),
            sc_mva=900,
            current_factor=1.2,
            first_year=rng.choice([0, 0, 0, 2], len(kinds)),
            last_year=rng.choice([np.inf, np.inf, 2], len(kinds)),
        ),
        candidates=Candidates.of(
            **circuits(np.array(pairs(9, buses))),
            cost=1,
            max_circuits=rng.integers(1, 3, 9),
            kind=["dc", *["ac"] * 8],
        ),
        measures=Measures.of(
            kind=["open"] * 5 + ["reactor", "limiter", "reactor", "breaker"],
            branch=[*treated, *treated[:3], -1],
            bus=[-1] * 8 + [0],
            x_pu=[np.nan] * 5 + [0.05, 0.2, 0.1, np.nan],
            limit_ka=[np.nan] * 8 + [63],
            name=[f"m{k}" for k in range(9)],
            cost=1,
        ),
        horizon=Horizon(years=3),
        faults=Faults(default_xdss_pu=0.2),
    )


def with_limits(study, limits_ka):
    return replace(study, buses=replace(study.buses, fault_limit_ka=limits_ka))


def walk(study, steps, seed=0):
    """Real states, each a few switches from the one before."""
    rng, items = np.random.default_rng(seed), study.investments
    state = np.zeros(len(items), dtype=bool)
    while steps:
        trial = state.copy()
        trial[rng.integers(len(items), size=rng.integers(1, 4))] ^= True
        if items.consistent(trial):
            state, steps = trial, steps - 1
            yield state
