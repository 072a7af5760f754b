"""Gives a random study its sequence data, and limits on further duties that get in the way."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..faults import make_oracle
from ..faults.criteria.criterion import Criterion
from ..study import Measures, Study
from ..study.settings import FAULT_TYPES

DUTY_FEATURES = ("1ph", "2ph", "2ph-earth", "peak", "minimum", "condenser", "neutral-reactor")

_GROUPS = ("YNd1", "Dyn11", "YNyn0", "Yd1", "YNy0")


def with_sequence_data(study: Study, rng: np.random.Generator, features: frozenset[str]) -> Study:
    """Some circuits become transformers, and some machines are earthed."""

    def circuits(table: Any, transformers: Any) -> Any:
        count = len(table)
        groups = np.where(transformers & (table.x_pu > 0), rng.choice(_GROUPS, count), "")
        ratio = np.where((groups == "") & (table.x_pu > 0), rng.uniform(2, 4, count), 0.9)
        shunts = np.where(rng.random(count) < 0.5, rng.uniform(0.01, 0.1, count), 0) * (table.x_pu > 0)
        return replace(
            table,
            vector_group=groups,
            x0_pu=(ratio * table.x_pu).round(4),
            r0_pu=(ratio * table.r_pu * rng.uniform(0.7, 2, count)).round(4),
            b0_pu=np.where(groups == "", shunts, 0).round(4),
            xm0_pu=np.where((groups != "") & (shunts > 0), 50 * shunts, np.inf).round(4),
        )

    branches, units = circuits(study.branches, rng.random(len(study.branches)) < 0.3), study.generators
    measures, machine = [study.measures], units.kind != "inverter"
    if "neutral-reactor" in features:
        # Often on a branch that has another measure too.
        first = rng.choice([b for b in (0, *study.measures.branch) if branches.x_pu[b] > 0])
        groups = np.where(np.arange(len(branches)) == first, rng.choice(_GROUPS[:3]), branches.vector_group)
        branches = replace(branches, vector_group=groups, b0_pu=np.where(groups == "", branches.b0_pu, 0))
        measures.append(_offer(rng, "neutral-reactor", branches.name[first], (0.05, 0.3), branch=first))
    if "condenser" in features:
        bus = rng.integers(len(study.buses))
        measures.append(_offer(rng, "condenser", study.buses.bus[bus], (0.3, 1.5), bus=bus))
    listed = [kind for kind in FAULT_TYPES if kind in features]
    three_phase = ["3ph"] * (not listed or rng.random() < 0.5)
    scales = rng.uniform(0.9, 1.3, len(units)), rng.uniform(0.2, 0.8, len(units))
    return replace(
        study,
        branches=branches,
        candidates=circuits(study.candidates, rng.random(len(study.candidates)) < 0.2),
        generators=replace(
            units,
            x2_pu=(units.xdss_pu * scales[0] * rng.choice([1, np.nan])).round(4),
            x0_pu=np.where(machine & (rng.random(len(units)) < 0.7), units.xdss_pu * scales[1], np.nan).round(
                4
            ),
            in_minimum_case=(np.arange(len(units)) == 0) | (rng.random(len(units)) < 0.5),
        ),
        measures=reduce(Measures.joined, measures),
        faults=replace(study.faults, types=(*three_phase, *listed)),  # type: ignore[arg-type]
    )


def with_duty_limits(study: Study, rng: np.random.Generator, features: frozenset[str]) -> Study:
    """Each lies between the bus's values with no circuit built and with all of them."""
    criteria, items = make_oracle(study, "direct").every_criterion(), study.investments
    states = np.zeros(len(items), dtype=bool), np.isin(items.kind, ("ac", "condenser"))

    def between(rules: list[Criterion], extreme: Any, shares: tuple[float, float], count: int) -> Floats:
        years = range(1, study.years + 1)
        low, high = (extreme([r.currents_ka(s, t) for r in rules for t in years], axis=0) for s in states)
        chosen = rng.permutation(len(low)) < count
        return np.where(chosen, low + rng.uniform(*shares, len(low)) * np.abs(high - low) + 1e-3, np.nan)

    buses, measures = study.buses, study.measures
    if "peak" in features:
        peaks_ka = between([rule for rule in criteria if rule.duty == "peak"], np.max, (0.3, 0.9), 3).round(4)
        raised_ka = peaks_ka[measures.bus] * rng.uniform(1.02, 1.5, len(measures))
        buses = replace(buses, peak_limit_ka=peaks_ka)
        measures = replace(measures, peak_limit_ka=np.where(measures.kind == "breaker", raised_ka, np.nan))
    if "minimum" in features:
        least_ka = between([criteria[-1]], np.min, (0.05, 0.5), 2)
        buses = replace(buses, min_fault_mva=(least_ka * buses.mva_per_ka).round(2))
    return replace(study, buses=buses, measures=measures)


def _offer(
    rng: np.random.Generator, kind: str, place: str, x_pu: tuple[float, float], **where: Any
) -> Measures:
    size, cost = round(rng.uniform(*x_pu), 4), round(rng.uniform(0.5, 6) * 1e6)
    return Measures.of(kind=[kind], name=f"{kind} {place}", x_pu=size, cost=cost, **where)
