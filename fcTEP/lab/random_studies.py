"""Seeded studies that are small enough for brute force, and whose fault limits get in the way."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.names import unique_names
from ..faults import make_oracle
from ..study import Branches, Buses, Candidates, Generators, Measures, Study
from ..study.settings import Block, Faults, Horizon, Operation
from .random_duties import DUTY_FEATURES, with_duty_limits, with_sequence_data

FEATURES = (
    "breaker",
    "reactor",
    "limiter",
    "open",
    "dc",
    "greenfield",
    "coupler",
    "inverter",
    "changing-sources",
    "over-limit",
    "negative-reactance",
    "rules",  # a group and a pair of alternatives
    "iec60909",
)

_BUSES = 5
_MILLION = 1e6

Rows = list[dict[str, Any]]


def random_study(
    seed: int, *, years: int | None = 1, max_r_over_x: float = 3.0, features: Collection[str] = ()
) -> Study:
    """See `fcTEP.random_study`."""
    if unknown := sorted(set(features) - {*FEATURES, *DUTY_FEATURES}):
        known = ", ".join((*FEATURES, *DUTY_FEATURES))
        raise InputError(f"Unknown features: {', '.join(unknown)}. Choose from {known}")
    draw = _Draw(np.random.default_rng(seed), max_r_over_x, frozenset(features))
    load_mw = [0.0, *draw.rng.uniform(20, 70, _BUSES - 1).round()]
    branches, candidates = map(_named, draw.network(load_mw))
    blocks = (Block(3000.0, 1.0), Block(5760.0, 0.6))
    study = Study(
        name=f"random {seed}",
        buses=Buses.of(bus=[str(i + 1) for i in range(len(load_mw))], kv=138.0, load_mw=load_mw),
        branches=_table(Branches, branches),
        generators=_table(Generators, draw.generators(sum(load_mw), years or 1)),
        candidates=_table(Candidates, candidates),
        measures=_table(Measures, draw.branch_measures(branches)),
        horizon=Horizon(years, 0.15, 0.07, blocks) if years else None,
        operation=Operation(dispatch="relaxed", shedding_cost_per_mwh=300.0 if years else None),
        faults=Faults(method="iec60909" if "iec60909" in features else "classical"),
    )
    if draw.features.isdisjoint(DUTY_FEATURES):
        return draw.limited(study)
    study = draw.limited(with_sequence_data(study, draw.rng, draw.features))
    return with_duty_limits(study, draw.rng, draw.features)


class _Draw:
    def __init__(self, rng: np.random.Generator, max_r_over_x: float, features: frozenset[str]) -> None:
        self.rng, self.max_r_over_x, self.features = rng, max_r_over_x, features

    def number(self, low: float, high: float) -> float:
        return round(float(self.rng.uniform(low, high)), 4)

    def circuit(self, ends: Any = None, **columns: Any) -> dict[str, Any]:
        """Half the circuits are nearly lossless: it is a mixture of R/X that upsets Eq. 41."""
        start, end = sorted(map(int, self.rng.choice(_BUSES, 2, replace=False) if ends is None else ends))
        x_pu = self.number(0.05, 0.3)
        r_pu = x_pu * self.max_r_over_x * self.number(0, self.rng.choice([0.03, 1.0]))
        rating_mw = round(self.number(40, 90))
        drawn = {"from_bus": start, "to_bus": end, "r_pu": r_pu, "x_pu": x_pu, "rating_mw": rating_mw}
        return drawn | columns

    def price(self, low: float, high: float) -> float:
        return round(self.number(low, high) * _MILLION)

    def network(self, load_mw: list[float]) -> tuple[Rows, Rows]:
        """The branches and candidates. The buses that features add are appended to `load_mw`."""
        branches = [self.circuit((self.rng.integers(bus), bus)) for bus in range(1, _BUSES)]
        branches.append(self.circuit())
        outlets = [(0, bus) for bus in self.rng.choice(range(1, _BUSES), 2, replace=False)]
        candidates = [self.circuit(ends, cost=self.price(5, 30)) for ends in (*outlets, None, None)]
        candidates[0]["max_circuits"] = 2
        if "negative-reactance" in self.features:
            line, middle = branches[-1], len(load_mw)
            load_mw.append(0.0)
            capacitor = {"from_bus": middle, "r_pu": 0.0, "x_pu": -self.number(0.2, 0.7) * line["x_pu"]}
            branches[-1:] = [line | {"to_bus": middle}, line | capacitor]
        if "coupler" in self.features:
            moved, section = branches[self.rng.integers(_BUSES - 1)], len(load_mw)
            load_mw.append(10.0)
            branches.append(self.circuit((moved["to_bus"], section), r_pu=0.0, x_pu=0.0, rating_mw=np.inf))
            candidates[-1] |= self.circuit(((moved["to_bus"] + 1) % _BUSES, section))
            moved["to_bus"] = section
        if "greenfield" in self.features:
            near = self.rng.choice(_BUSES, 2, replace=False)
            candidates += [self.circuit((bus, len(load_mw)), cost=self.price(3, 10)) for bus in near]
            load_mw.append(15.0)
        if "iec60909" in self.features:
            for row in branches[1], candidates[1]:
                row |= {"rated_mva": 100.0, "rated_from_kv": self.number(125, 150), "rated_to_kv": 138.0}
            branches[1]["kind"] = "transformer"
        if "rules" in self.features:
            candidates[1]["group"] = candidates[2]["group"] = "together"
            candidates[0]["alternative"] = candidates[3]["alternative"] = "either"
        if "dc" in self.features:
            candidates.append(self.circuit(outlets[0], kind="dc", cost=self.price(25, 60)))
        return branches, candidates

    def generators(self, load_mw: float, years: int) -> Rows:
        def machine(bus: int, share: float, cost: float, **columns: Any) -> dict[str, Any]:
            pmax_mw, xdss_pu = round(share * load_mw), self.number(0.15, 0.35)
            rating = {"pmax_mw": pmax_mw, "mbase_mva": round(1.2 * pmax_mw), "xdss_pu": xdss_pu}
            return {"bus": int(bus), "cost_per_mwh": cost} | rating | columns

        near = self.rng.choice(range(1, _BUSES), 3, replace=False)
        rows = [machine(0, 1.6, 10.0), machine(near[0], 0.4, self.number(40, 70))]
        if "inverter" in self.features:
            rows.append(machine(near[1], 0.3, 5.0, kind="inverter", current_factor=1.2, xdss_pu=np.nan))
        if "changing-sources" in self.features:
            rows.append(machine(near[2], 0.15, 30.0, first_year=min(2, years)))
            rows.append(machine(near[1], 0.15, 50.0, last_year=max(years - 1, 1)))
        return [row | {"name": f"G{i + 1}"} for i, row in enumerate(rows)]

    def branch_measures(self, branches: Rows) -> Rows:
        """Measures on two branches, so that they often compete for one. A coupler is the first to open."""
        places = self.rng.choice(_BUSES, 2, replace=False)
        couplers = [i for i, row in enumerate(branches) if row["x_pu"] == 0]
        rows = []
        for kind in ("reactor", "limiter", "open"):
            if kind in self.features:
                on_coupler = couplers and (kind == "open" or self.rng.random() < 0.3)
                branch = couplers[0] if on_coupler else int(self.rng.choice(places))
                x_pu = np.nan if kind == "open" else self.number(0.05, 0.4)
                name = f"{kind} {branches[branch]['name']}"
                rows.append({"kind": kind, "branch": branch, "x_pu": x_pu, "name": name})
        return [row | {"cost": self.price(0.5, 6)} for row in rows]

    def limited(self, study: Study) -> Study:
        """Give three buses a limit between their currents with no circuit built and with all of them."""
        oracle, circuits = make_oracle(study, "direct"), study.investments.kind == "ac"

        def highest_ka(state: Any) -> Floats:
            return np.max([oracle.currents_ka(state, t) for t in range(1, study.years + 1)], axis=0)

        low, high = highest_ka(np.zeros_like(circuits)), highest_ka(circuits)
        buses = self.rng.choice(_BUSES, 3, replace=False)
        limit_ka = np.full(len(low), np.nan)
        limit_ka[buses] = (low + self.rng.uniform(0.3, 0.9, len(low)) * np.abs(high - low))[buses] + 1e-3
        if "over-limit" in self.features:
            limit_ka[buses[0]] = low[buses[0]] * self.number(0.9, 0.999)
        columns = study.measures.columns()
        rows = [{c: getattr(study.measures, c)[i] for c in columns} for i in range(len(study.measures))]
        if "breaker" in self.features:
            bus = buses[0]
            for size, rating in enumerate([(limit_ka[bus] + high[bus]) / 2, 1.1 * high[bus]], start=1):
                row = {"kind": "breaker", "bus": bus, "limit_ka": round(rating, 4)}
                rows.append(row | {"cost": size * self.price(1, 4), "name": f"breaker {bus + 1} size {size}"})
        limited = replace(study.buses, fault_limit_ka=limit_ka.round(4))
        return replace(study, buses=limited, measures=_table(Measures, rows))


def _named(circuits: Rows) -> Rows:
    names = unique_names(f"{row['from_bus'] + 1}-{row['to_bus'] + 1}" for row in circuits)
    return [row | {"name": name} for row, name in zip(circuits, names, strict=True)]


def _table(table: Any, rows: Rows) -> Any:
    columns = table.columns().items()
    return table.of(**{name: [row.get(name, spec.default) for row in rows] for name, spec in columns})
