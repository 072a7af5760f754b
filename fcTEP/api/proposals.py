"""`propose_candidates` and `propose_measures`: a first offer, for a grid that comes with none."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis.breaches import worst_breaches
from ..analysis.measure_offers import measures_for
from ..analysis.nearest_grid import fullest_schedule, least_schedule
from ..analysis.twins import Need, Offer, as_written, congested, needed, neighbours, spurs
from ..base.arrays import Floats, Ints
from ..base.errors import InputError, Problem
from ..base.names import counted, listed
from ..faults import make_oracle
from ..io.tables.references import file_columns
from ..master.size import is_large
from ..runtime.clock import Clock
from ..study import Measures, Study, schedule_of
from .arguments import as_study, checking_types
from .model import require_solvable
from .planning import solve

_GROWTH_SECONDS, _SEARCH_SECONDS = 300.0, 30.0
_SEARCHED_BRANCHES, _SEARCHED_IF_LARGE = 250, 40  # besides those that need twins
_SEARCHED_CIRCUITS = 3, 8  # beside a branch: at least, and at most where adding twins led nowhere


class CostRule(NamedTuple):
    fixed: float = 0.0
    per_mw: float = 0.0
    per_ohm: float = 0.0


class Proposal(NamedTuple):
    candidates: pd.DataFrame
    measures: pd.DataFrame  # without the study's own
    warnings: list[str]


@checking_types
def propose_candidates(
    study: Any, count: int = 20, *, cost: float = 0.0, cost_per_mw: float = 0.0, cost_per_ohm: float = 0.0
) -> pd.DataFrame:
    """Rows for `candidates.csv`: twins of the `count` most congested circuits, and any more that plans need.

    Each costs `cost` + `cost_per_mw` · its rating + `cost_per_ohm` · its reactance (a stand-in for length).
    They stand in place of the study's own candidates. A warning says why, if they leave it with no plan.
    """
    found = proposal(as_study(study), count, CostRule(cost, cost_per_mw, cost_per_ohm))
    for message in found.warnings:
        warnings.warn(message, stacklevel=3)
    return found.candidates


@checking_types
def propose_measures(study: Any, *, breaker_cost: float = 0.0, reactor_cost: float = 0.0) -> pd.DataFrame:
    """Rows to add to `measures.csv`, where a fault limit is broken with none or all of the candidates built.

    A breaker has the least standard rating that is enough. A kind that is given no cost is not offered.
    """
    study = as_study(study)
    if not (breaker_cost or reactor_cost):
        raise InputError(Problem("Measures need a cost", "Give a breaker cost or a reactor cost above zero"))
    _require(study, breaker_cost, reactor_cost)
    measures = measures_for(
        study, [least_schedule(study), fullest_schedule(study)], breaker_cost, reactor_cost
    )
    return _frame(replace(study, measures=measures), "measures")


def proposal(
    study: Study, count: int, rule: CostRule, breaker_cost: float = 0.0, reactor_cost: float = 0.0
) -> Proposal:
    """Twins and measures together, since the measures decide which twins can be built."""
    if count < 1 or not any(rule) or not all(isfinite(part) and part >= 0 for part in rule):
        cure = "Give a count from 1, and a cost, a cost per MW or a cost per ohm above zero"
        raise InputError(Problem("Proposals need a count and a cost rule", cure))
    _require(study, breaker_cost, reactor_cost)

    def offered(branches: Ints, circuits: Ints, built: Ints) -> Offer:
        offer = Offer(study, branches, circuits)
        twins, cost = offer.study.candidates, _costs(offer.study, rule)
        schedules = [offer.schedule(0 * built), offer.schedule(built), fullest_schedule(offer.study)]
        measures = study.measures
        if breaker_cost or reactor_cost:
            measures = measures.joined(measures_for(offer.study, schedules, breaker_cost, reactor_cost))
        offer.study = replace(study, candidates=replace(twins, cost=cost), measures=measures)
        return offer

    need = needed(study, Clock(_GROWTH_SECONDS))
    built = need.circuits if need.served else need.circuits.clip(max=_SEARCHED_CIRCUITS[1])
    notes = need.obstacles
    branches = congested(study, built, count)
    offer = offered(branches, built[branches].clip(min=1), built)
    if not notes and (objection := _objection(offer, need, len(study.measures))):
        every = neighbours(study, built, _SEARCHED_IF_LARGE if is_large(study) else _SEARCHED_BRANCHES)
        wide = offered(every, built[every].clip(min=_SEARCHED_CIRCUITS[0]), built)
        result = solve(wide.study, gap=0.5, time_limit=_SEARCH_SECONDS, workers=1)
        if result.stopped == "interrupted":
            raise KeyboardInterrupt
        if result.plan is None:
            how = "gives this study no plan" if result.status == "infeasible" else "gave no plan in time"
            twins = f"{_SEARCHED_CIRCUITS[0]} or more twins each of {counted(len(every), 'branch')}"
            notes = [f"{objection}, and even an offer of {twins} {how}.", *result.reasons]
        else:
            state = schedule_of(wide.study, result.plan)[-1]
            branches = congested(study, built := wide.built(state), count)
            offer = offered(branches, built[branches].clip(min=1), built)
            bought = np.flatnonzero(state[len(state) - len(wide.study.measures) :])
            offer.study = _with_measures(offer.study, wide.study.measures.take(bought))
    if not len(branches):
        if not (notes or np.isfinite(study.branches.rating_mw[spurs(study)]).any()):
            raise InputError(
                Problem("No branch with a rating carries any flow", "Give the branches their rating_mw")
            )
        notes = notes or ["No twin is offered: none is needed, and under N-1 a spur's twin must be bought."]
    added = offer.study.measures.take(slice(len(study.measures), None))
    return Proposal(
        _frame(offer.study, "candidates"),
        _frame(replace(study, measures=added), "measures"),
        [*notes, *_remarks(offer, rule)],
    )


def _require(study: Study, *measure_costs: float) -> None:
    if not all(isfinite(cost) and cost >= 0 for cost in measure_costs):
        raise InputError(Problem("A measure's cost is negative or no number", "Give a cost above zero"))
    require_solvable(study)
    if any(measure_costs) and not study.limited.any():
        cure = "Set faults.limit_ka, or give the buses their fault_limit_ka"
        raise InputError(
            Problem("Breakers and reactors are offered where a limit binds, and none is set", cure)
        )


def _objection(offer: Offer, need: Need, own_measures: int) -> str:
    """Why the needed twins, with the proposed breakers that they call for, are no plan. Empty if they are."""
    if not need.served:
        return "Twins beside the overloads do not serve the load"
    study, schedule = offer.study, offer.schedule(need.circuits)
    items = study.investments
    if study.limited.any():
        oracle, breakers = make_oracle(study), items.of_kind("breaker")
        breakers = breakers[items.row[breakers] >= own_measures]
        over = [breach.bus for breach in worst_breaches(oracle, schedule)]
        schedule[:, breakers[np.isin(study.measures.bus[items.row[breakers]], over)]] = True
        if over and (left := worst_breaches(oracle, schedule)):
            grid = "With the twins that the load needs" if need.circuits.any() else "With no twin"
            figures = f"{left[0].current_ka:.3f} against {left[0].limit_ka:g} kA"
            if study.topics:
                figures = f"{left[0].current()} against {left[0].allowed()}"
            others = f", as {counted(len(left) - 1, 'other does', 'others do')}" * (len(left) > 1)
            fails = f"{'breaks' if left[0].over else 'misses'} its {left[0].criterion.limit_name}"
            return f"{grid}, bus {study.buses.label(left[0].bus)} {fails} ({figures}){others}"
    spent, caps = items.cost @ schedule[-1], vars(study.investment).values()
    too_dear = any(cap is not None and spent > cap for cap in caps)
    return f"What the load and the limits need costs {spent:,.10g}, over a budget" * too_dear


def _with_measures(study: Study, wanted: Measures) -> Study:
    """With these measures too, each in place of any of its name."""
    own = study.measures
    at = {name: len(own) + row for row, name in enumerate(wanted.name)}
    rows = [at.pop(name, row) for row, name in enumerate(own.name)]
    return replace(study, measures=own.joined(wanted).take([*rows, *at.values()]))


def _costs(study: Study, rule: CostRule) -> Floats:
    """What the user typed is kept, and the part that is computed has three digits."""
    twins, ratings = study.candidates, study.branches.rating_mw[np.isfinite(study.branches.rating_mw)]
    kv = np.fmax(study.buses.kv[twins.from_bus], study.buses.kv[twins.to_bus])
    if rule.per_ohm and np.isnan(kv).any():
        raise InputError(
            Problem("A cost per ohm needs the kV of every bus", "Give the kV, or use another cost rule")
        )
    if rule.per_mw and len(twins) and not len(ratings):
        raise InputError(Problem("A cost per MW needs ratings", "Give rating_mw, or use another cost rule"))
    ohms = np.nan_to_num(np.abs(twins.x_pu) * kv**2 / study.base_mva)
    computed = rule.per_mw * twins.rating_mw.clip(max=ratings.max(initial=0.0)) + rule.per_ohm * ohms
    return np.array([as_written(rule.fixed + float(f"{part:.3g}"), 14) for part in computed])


def _remarks(offer: Offer, rule: CostRule) -> Iterator[str]:
    study, twins = offer.study, offer.study.candidates
    if rule.per_mw and len(unrated := twins.name[np.isinf(twins.rating_mw)]):
        yield f"Twins with no rating are costed by the greatest rating in the grid: {listed(unrated)}."
    if len(doubled := study.branches.name[offer.branches[spurs(study)[offer.branches]]]):
        yield (
            f"Under N-1 a spur's loss counts once its twin is on offer, and so from the first year: "
            f"{listed(doubled)}. To prevent that, list the other outages in operation.outages."
        )


def _frame(study: Study, name: str) -> pd.DataFrame:
    """A table as its file has it, without the columns that hold only their default. Unlimited is empty."""
    table, cells, columns = getattr(study, name), file_columns(study, name), {}
    declared = table.columns()
    for column in dict.fromkeys(["name", "kind", *(column for column in declared if column != "cost")]):
        values, default = getattr(table, column), declared[column].default
        if default is None or repr(values.tolist()) != repr([default] * len(table)):
            unlimited = isinstance(default, float) and np.isinf(default)
            columns[column] = np.where(values == default, np.nan, values) if unlimited else cells[column]
    return pd.DataFrame(columns | {"cost": table.cost})
