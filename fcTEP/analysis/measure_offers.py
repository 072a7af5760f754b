"""Breakers and reactors to offer, at the buses whose fault limits a plan could break."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from math import sqrt
from typing import Any

import numpy as np

from ..base.arrays import Bools
from ..base.names import unique_names
from ..faults import make_oracle
from ..faults.criteria.criterion import Breach
from ..study import Measures, Study
from ..study.offers import IN_A_BRANCH

_R10 = (1.0, 1.25, 1.6, 2.0, 2.5, 3.15, 4.0, 5.0, 6.3, 8.0)  # the series of breakers' ratings
_PEAK_FACTOR = 2.5  # of a standard breaker at 50 Hz
_ROUND = (1.0, 1.5, 2.0, 3.0, 5.0, 7.5)
_SMALLEST_REACTOR, _REACTOR_SIZES = 0.2, 13  # of the bus's own impedance, and so up to about 20 times that
_WORTH = 0.1  # of an excess: the least that a reactor must take off
_MOST_REACTOR_BUSES, _REACTORS_A_BUS = 40, 3


def measures_for(study: Study, schedules: list[Bools], breaker_cost: float, reactor_cost: float) -> Measures:
    """For the limits that any of these schedules break. A kind that has no cost is not offered."""
    if not study.limited.any():
        return Measures.of()
    oracle, worst = make_oracle(study), dict[tuple[str, int], tuple[float, Breach, Bools]]()
    for schedule in schedules:
        for year, state in enumerate(schedule, 1):
            for breach in (breach for breach in oracle.breaches(state, year) if breach.over):
                rating_ka = breach.current_ka / (1 - study.faults.margin)
                if np.inf > rating_ka > worst.get(breach.limit, (0.0,))[0]:
                    worst[breach.limit] = rating_ka, breach, state
    rows: list[dict[str, Any]] = []
    for bus in sorted({bus for _, bus in worst}) if breaker_cost else ():
        rms_ka, peak_ka = (worst.get((name, bus), (0.0,))[0] for name in ("limit", "peak limit"))
        own, factor = study.measures, study.faults.peak_factor
        enough = (own.limit_ka >= rms_ka) & (study.breaker_peaks_ka >= peak_ka)
        if not (enough & (own.bus == bus) & (own.decision != "forbidden")).any():
            limit_ka = next(_series(_R10, max(rms_ka, peak_ka / (factor or _PEAK_FACTOR))))
            peak = {"peak_limit_ka": _PEAK_FACTOR * limit_ka} if peak_ka and not factor else {}
            name = f"breaker {study.buses.bus[bus]}"
            rows.append({"kind": "breaker", "bus": bus, "limit_ka": limit_ka, "name": name, **peak})
    sizes: dict[int, float] = {}
    ranked = sorted(worst.values(), key=lambda entry: -entry[1].share)
    for _, breach, state in ranked[:_MOST_REACTOR_BUSES] if reactor_cost else ():
        for branch, x_pu in _reactors(study, oracle.criteria.index(breach.criterion), breach, state):
            sizes[branch] = max(x_pu, sizes.get(branch, 0.0))
    for branch in sorted(sizes):
        name = f"reactor {study.branches.name[branch]}"
        rows.append({"kind": "reactor", "branch": branch, "x_pu": sizes[branch], "name": name})
    names = unique_names((row["name"] for row in rows), [*study.candidates.name, *study.measures.name])
    for row, name in zip(rows, names, strict=True):
        row |= {"name": name, "cost": breaker_cost if row["kind"] == "breaker" else reactor_cost}
    columns = Measures.columns().items()
    return Measures.of(**{name: [row.get(name, spec.default) for row in rows] for name, spec in columns})


def _series(steps: tuple[float, ...], least: float) -> Iterator[float]:
    """Preferred numbers, from the first that is at least `least`."""
    numbers = (float(f"{step}e{power}") for power in count(int(np.log10(least)) - 1) for step in steps)
    return (number for number in numbers if number >= least * (1 - 1e-10))


def _reactors(study: Study, criterion: int, breach: Breach, state: Bools) -> Iterator[tuple[int, float]]:
    """On the branches that feed a fault most: the least that cures it alone, or does most of what it can."""
    branches, items, bus = study.branches, study.investments, breach.bus
    taken = study.measures.branch[items.row[state & np.isin(items.kind, IN_A_BRANCH)]]
    ends, couplers = (
        np.array([branches.from_bus, branches.to_bus]),
        (branches.x_pu == 0) & branches.in_service,
    )
    station = np.append(bus, ends[:, couplers & (ends == bus).any(axis=0)])
    feeders = np.setdiff1d(np.flatnonzero(branches.in_service & np.isin(ends, station).any(axis=0)), taken)
    if not len(feeders):
        return
    own_pu = study.base_mva / (sqrt(3) * study.buses.kv[bus] * breach.current_ka)
    series = _series(_ROUND, _SMALLEST_REACTOR * own_pu)
    sizes = [next(series) for _ in range(_REACTOR_SIZES)]
    trials = Measures.of(
        kind="reactor", cost=0.0, branch=feeders.repeat(len(sizes)), x_pu=sizes * len(feeders)
    )
    rule = make_oracle(replace(study, measures=study.measures.joined(trials))).criteria[criterion]
    states = (np.append(state, one) for one in np.eye(len(trials), dtype=bool))
    currents = np.array([rule.currents_ka(each, breach.year, np.array([bus]))[0] for each in states])
    relief = (breach.current_ka - currents.reshape(len(feeders), -1)) / (breach.current_ka - breach.limit_ka)
    most = relief.max(axis=1)
    for at in np.argsort(-most, kind="stable")[:_REACTORS_A_BUS].tolist():
        if most[at] >= _WORTH:
            yield (
                int(feeders[at]),
                sizes[int(np.argmax(relief[at] >= (1 if most[at] >= 1 else 0.75 * most[at])))],
            )
