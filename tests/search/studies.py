"""Seeded studies for brute force: `random_study`, and twists that give it what it lacks."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fcTEP.lab.random_studies import random_study
from fcTEP.study import Block, CostSegments, Links, Loads

CASES = Path(__file__).parents[1] / "cases"
TWISTS = {}


def twisted(seed, names, years=2):
    """`names` are features of `random_study`, or twists, which apply in the order of this file."""
    study = random_study(seed, years=years, features=[name for name in names if name not in TWISTS])
    rng = np.random.default_rng([seed, 1])
    for name, change in TWISTS.items():
        if name in names:
            study = change(study, rng)
    return study


def edited(study, part, **columns):
    """The study with other columns in one table, or other settings in one section."""
    return replace(study, **{part: replace(getattr(study, part), **columns)})


def extended(study, part, **columns):
    """The study with further rows in one table."""
    old = getattr(study, part)
    new = old.of(**columns)
    return edited(
        study, part, **{c: np.concatenate([getattr(old, c), getattr(new, c)]) for c in old.columns()}
    )


def twist(change):
    TWISTS[change.__name__.replace("_", "-")] = change
    return change


def _sometimes(study, rng, share, **draws):
    """Redraw some circuits' columns, each between two values. Couplers and DC links stay as they are."""
    for part in ("branches", "candidates"):
        table = getattr(study, part)
        chosen = (rng.random(len(table)) < share) & (abs(table.x_pu) > 1e-6) & (table.kind != "dc")
        columns = {
            name: np.where(
                chosen, rng.uniform(*ends, len(table)) if np.ndim(ends) else ends, getattr(table, name)
            )
            for name, ends in draws.items()
        }
        study = edited(study, part, **columns)
    return study


@twist
def few_candidates(study, rng):
    return replace(study, candidates=study.candidates.take(np.r_[0, 3 : len(study.candidates)]))


@twist
def clusters(study, rng):
    """Three new buses, two joined by a branch and one with a generator, that candidates reach in a chain."""
    a, b, c = len(study.buses) + rng.permutation(3)
    old = rng.integers(5, size=3)
    study = extended(study, "buses", bus=["a", "b", "c"], kv=138.0, load_mw=rng.uniform(0, 30, 3))
    study = extended(
        study, "branches", from_bus=[a], to_bus=b, r_pu=0.0, x_pu=0.4, rating_mw=40.0, name="inner"
    )
    study = extended(
        study,
        "generators",
        bus=[rng.choice([a, b, c])],
        pmax_mw=70.0,
        cost_per_mwh=8.0,
        xdss_pu=2.0,
        name="new",
    )
    return extended(
        study,
        "candidates",
        name=["to a", "to c", "onward"],
        from_bus=[old[0], c, rng.choice([b, c, old[2]]) if rng.random() < 0.3 else b],
        to_bus=[a, old[1], rng.choice([a, c])],
        r_pu=0.01,
        x_pu=rng.uniform(0.05, 0.6, 3),
        rating_mw=rng.uniform(20, 70, 3),
        cost=rng.uniform(1e6, 9e6, 3),
    )


@twist
def coupler_on_offer(study, rng):
    coupler = np.arange(len(study.candidates)) == rng.integers(len(study.candidates))
    table = study.candidates
    return edited(study, "candidates", r_pu=table.r_pu * ~coupler, x_pu=table.x_pu * ~coupler)


@twist
def jumpers(study, rng):
    return _sometimes(study, rng, 0.25, r_pu=0.0, x_pu=(1e-6, 2e-5))


@twist
def tiny_jumpers(study, rng):
    """Of 1e-12 to 1e-6 pu and either sign, some beside one another, and some on offer."""
    twin = study.branches.take([rng.integers(len(study.branches))]) if len(study.branches) else study.branches
    study = extended(study, "branches", **{c: getattr(twin, c) for c in twin.columns()} | {"name": "twin"})
    size = rng.uniform(-12, -6)
    for part in ("branches", "candidates"):
        table = getattr(study, part)
        chosen = (rng.random(len(table)) < 0.35) | np.isin(table.name, ["twin", *twin.name])
        chosen &= (table.x_pu > 0) & (table.kind != "dc")
        x_pu = 10 ** np.clip(size + rng.normal(size=len(table)) * rng.choice([0.3, 3]), -12, -6)
        x_pu *= rng.choice([1, -1], len(table), p=[0.9, 0.1]) * np.linspace(1, 0.9, len(table))  # none cancel
        study = edited(study, part, x_pu=np.where(chosen, x_pu, table.x_pu), r_pu=table.r_pu * ~chosen)
    # Limits made for the grid without them would mostly leave no plan.
    limit_ka = study.buses.fault_limit_ka * rng.uniform(1, 3, len(study.buses))
    return edited(study, "buses", fault_limit_ka=limit_ka)


@twist
def unrated(study, rng):
    return _sometimes(study, rng, 0.6, rating_mw=np.inf)


@twist
def shifters(study, rng):
    return _sometimes(study, rng, 0.3, shift_deg=(-6, 6), tap=(0.85, 1.15))


@twist
def branch_angles(study, rng):
    return _sometimes(study, rng, 0.4, angle_min_deg=(-8, 0.5), angle_max_deg=(1, 8))


@twist
def bus_angles(study, rng):
    return edited(study, "operation", angle_limit_deg=rng.uniform(2, 10))


@twist
def must_run(study, rng):
    units = study.generators
    pmin_mw, no_load = rng.uniform(0, 0.15, len(units)) * units.pmax_mw, rng.uniform(0, 400, len(units))
    study = edited(study, "generators", pmin_mw=pmin_mw, no_load_cost_per_h=no_load)
    return edited(study, "operation", dispatch="must-run")


@twist
def commitment(study, rng):
    study = must_run(study, rng)
    study = edited(study, "generators", pmin_mw=3 * study.generators.pmin_mw)
    return edited(study, "operation", dispatch="commitment")


@twist
def negative_costs(study, rng):
    """Some years' costs come out below zero, and some above."""
    return edited(study, "generators", cost_per_mwh=study.generators.cost_per_mwh - rng.uniform(15, 60))


@twist
def free_power(study, rng):
    return edited(study, "generators", cost_per_mwh=0 * study.generators.cost_per_mwh)


@twist
def segments(study, rng):
    units, rows = study.generators, [1, 0, 0]
    costs = CostSegments.of(
        generator=rows,
        from_mw=units.pmax_mw[rows] * [0.5, 0.5, 0.2],
        cost_per_mwh=units.cost_per_mwh[rows] + rng.uniform([5, 30, 0], [50, 80, 30]),
    )
    return replace(study, costs=costs)


@twist
def small_currency(study, rng):
    for part, column in [("generators", "cost_per_mwh"), ("costs", "cost_per_mwh"), ("candidates", "cost")]:
        study = edited(study, part, **{column: 1400 * getattr(getattr(study, part), column)})
    return edited(study, "operation", shedding_cost_per_mwh=study.horizon and 1.4e7)


@twist
def any_prices(study, rng):
    """Unserved load from 1e3 to 1e9, and purchases from trifles beside the fuel to far dearer."""
    cheap = 10 ** rng.uniform(-5, 1)
    for part in ("candidates", "measures"):
        study = edited(study, part, cost=getattr(study, part).cost * cheap)
    if rng.random() < 0.6:  # so that no load need be shed, at least with the right plan
        study = edited(study, "buses", load_mw=rng.uniform(0.4, 0.8) * study.buses.load_mw)
    return edited(study, "operation", shedding_cost_per_mwh=study.horizon and 10 ** rng.uniform(3, 9))


@twist
def near_miss(study, rng):
    """A bus whose load passes the rating of its only line by a trifle, and a way round in two steps."""
    far, way, start = len(study.buses), len(study.buses) + 1, rng.integers(5)
    load_mw = 20 + 10 ** rng.uniform(-3, -1)
    study = extended(study, "buses", bus=["far", "way"], kv=138.0, load_mw=[load_mw, 0.0])
    line = {"r_pu": 0.0, "x_pu": 0.1}
    study = extended(study, "branches", from_bus=[start], to_bus=far, rating_mw=20.0, name="spur", **line)
    steps = {"from_bus": [start, way], "to_bus": [way, far], "name": ["out", "on"]}
    return extended(study, "candidates", **steps, rating_mw=rng.choice([20.0, 3000.0]), cost=1e6, **line)


def in_currency(study, rate):
    """The same study, with every price times `rate`."""
    priced = {"generators": ("cost_per_mwh", "no_load_cost_per_h"), "costs": ("cost_per_mwh",)}
    for part, columns in (priced | {"candidates": ("cost",), "measures": ("cost",)}).items():
        study = edited(study, part, **{c: rate * getattr(getattr(study, part), c) for c in columns})
    price = study.operation.shedding_cost_per_mwh
    return edited(study, "operation", shedding_cost_per_mwh=price and rate * price)


@twist
def links(study, rng):
    table = Links.of(
        from_bus=[0, 1],
        to_bus=rng.integers(2, 5, size=2),
        pmax_mw=rng.uniform(10, 40, 2),
        pmin_mw=rng.uniform(-20, 5, 2),
        loss_mw=1.0,
        loss_fraction=0.04,
        name=["link 1", "link 2"],
        in_service=[True, rng.random() < 0.5],
    )
    return replace(study, links=table)


@twist
def loads_by_year(study, rng):
    table = Loads.of(bus=rng.choice(5, 3, replace=False), year=[2, 1, 2], load_mw=rng.uniform(-15, 70, 3))
    return replace(study, loads=table)


@twist
def dates(study, rng):
    """Forced, forbidden and late purchases, and lives shorter than the horizon."""
    count = len(study.candidates)
    decision = rng.choice(["free", "forced", "forbidden"], count, p=[0.7, 0.15, 0.15]).astype(object)
    return edited(
        study,
        "candidates",
        decision=decision,
        earliest_year=np.where(decision == "forced", 1, rng.integers(1, study.years + 1, count)),
        latest_year=rng.integers(1, 4, count),
        life_years=rng.choice([1, 2, 40], count),
    )


@twist
def margin(study, rng):
    return edited(study, "faults", margin=0.01)


@twist
def n_1(study, rng):
    study = edited(study, "operation", security="n-1", emergency_factor=rng.choice([1.0, 1.3]))
    study = _sometimes(study, rng, 0.3, emergency_rating_mw=(90, 130))
    for part in ("branches", "candidates"):  # an unrated circuit has no emergency rating
        table = getattr(study, part)
        study = edited(
            study,
            part,
            emergency_rating_mw=np.where(np.isinf(table.rating_mw), np.nan, table.emergency_rating_mw),
        )
    return study


@twist
def outage_list(study, rng):
    names = [*study.branches.name, *study.candidates.name[study.candidates.kind == "ac"]]
    return edited(study, "operation", security="n-1", outages=tuple(n for n in names if rng.random() < 0.5))


@twist
def no_shedding(study, rng):
    study = edited(study, "buses", load_mw=0.6 * study.buses.load_mw)
    return edited(study, "operation", shedding_cost_per_mwh=None)


@twist
def no_candidates(study, rng):
    return replace(study, candidates=study.candidates.take([]))


@twist
def no_branches(study, rng):
    measures = study.measures.take(study.measures.kind == "breaker")
    return replace(study, branches=study.branches.take([]), measures=measures)


@twist
def one_block(study, rng):
    return edited(study, "horizon", blocks=(Block(8760.0, 1.0),)) if study.horizon else study
