"""A plan's operation as the tables of a result: costs, dispatch, flows, binding outages and drivers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Ints
from ..master import costs
from ..master.flows.corridors import INTACT, corridor_names
from ..master.flows.load_flow import FLOW_TOLERANCE
from ..records.record import columns_of
from ..study import Study
from ..study.operating import Operating
from .drivers import CUT_OFF
from .final_check import CheckedYear
from .loading import Loading, filled_by_losses
from .screening import Screening

Part = dict[str, Any] | list[dict[str, Any]]


def table(study: Study, name: str, parts: Iterator[Part] | Sequence[Part] = ()) -> pd.DataFrame:
    """One of a result's tables, from pieces given by column or by row."""
    frames = [frame for frame in map(pd.DataFrame, parts) if len(frame)]
    columns = columns_of(study, name)
    return pd.concat(frames, ignore_index=True)[columns] if frames else pd.DataFrame(columns=columns)


def operation_tables(
    study: Study, years: Sequence[CheckedYear], kept: Sequence[Ints] | None = None
) -> dict[str, pd.DataFrame]:
    """`kept` has each year's columns for `dispatch` and `flows`, if not all."""
    points, grids = [year.point for year in years], [year.screening for year in years]
    shown = list(zip(grids, kept or [np.arange(len(point.blocks)) for point in points], strict=True))
    return {
        "yearly_costs": table(study, "yearly_costs", [_yearly_costs(study, points)] if points else []),
        "dispatch": table(study, "dispatch", (_dispatch(study, g.point.take(some)) for g, some in shown)),
        "flows": table(study, "flows", (_flows(grid, some) for grid, some in shown)),
        "binding_outages": table(
            study, "binding_outages", (part for grid in grids for part in _binding(grid))
        ),
    }


def drivers_table(
    study: Study, years: Sequence[CheckedYear], cures: Iterable[dict[str, Any]]
) -> pd.DataFrame:
    """A row for each purchase that answers a limit. A fault limit goes first, as no dispatch can meet it."""
    blank = {"block": 0, "outage": "", "circuit": "", "bus": "", "duty": "", "scenario": ""}
    blank_numbers = dict.fromkeys(("flow_mw", "rating_mw", "current_ka", "limit_ka"), np.nan)
    overloads = (row for year in years for row in _overloads(study, year))
    rows = {(row["year"], row["name"]): blank | blank_numbers | row for row in (*overloads, *cures)}
    return table(study, "drivers", [sorted(rows.values(), key=lambda row: row["year"])])


def _yearly_costs(study: Study, points: Sequence[Operating]) -> Part:
    schedule = np.array([point.state for point in points])
    bought = costs.purchases(schedule)
    rent = (costs.rent(study) * [point.x for point in points]).sum(axis=1)
    return {
        "year": [point.year for point in points],
        "operation": ([point.cost for point in points] - rent) if study.horizon else 0.0,
        "investment": (costs.investment(study) * bought).sum(axis=1),
        "salvage": (costs.salvage(study) * bought).sum(axis=1),
    }


def _places(study: Study, blocks: Any) -> dict[str, Any]:
    """The columns that say which blocks these are."""
    names, conditions = np.array([s.name for s in study.scenarios], dtype=object), study.conditions
    return {"block": conditions.row[blocks] + 1} | (
        {"scenario": names[conditions.scenario[blocks]]} if len(names) else {}
    )


def _megawatts(study: Study, per_unit: Any) -> Any:
    """To the watt, which hides the solver's round-off and its negative zeros."""
    return np.round(per_unit * study.base_mva, 6) + 0.0


def _dispatch(study: Study, point: Operating) -> Part:
    """In each block, the generators and then the buses that shed load."""
    ids, machines = study.buses.bus, study.generators
    shown = np.vstack([study.running(point.year, point.blocks), point.shed > FLOW_TOLERANCE])
    column, row = np.nonzero(shown.T)
    return {
        "name": np.concatenate([machines.name, ids])[row],
        "kind": np.concatenate([machines.kind, np.full(len(ids), "shedding", dtype=object)])[row],
        "bus": np.concatenate([ids[machines.bus], ids])[row],
        "year": np.full(len(row), point.year),
        **_places(study, point.blocks[column]),
        "output_mw": _megawatts(study, np.vstack([point.output, point.shed])[row, column]),
    }


def _flows(screening: Screening, columns: Ints) -> Part:
    study, loading, blocks = screening.master.study, Loading(screening), screening.point.blocks[columns]
    circuits = np.append(screening.circuits, np.ones(loading.direct.sum(), dtype=np.int64))
    each, rating = np.repeat(np.arange(len(circuits)), circuits), _megawatts(study, loading.rating)
    fixed = loading.places | {"rating_mw": np.where(np.isinf(rating), np.nan, rating)}
    flows = loading.flows[np.ix_(each, columns)]
    return {name: np.tile(values[each], len(blocks)) for name, values in fixed.items()} | {
        "year": np.full(flows.size, screening.point.year),
        **_places(study, np.repeat(blocks, len(flows))),
        "flow_mw": _megawatts(study, flows.T.ravel()),
    }


def _binding(screening: Screening) -> Iterator[Part]:
    """Losses that bring a circuit to its emergency rating."""
    study, rating = screening.master.study, screening.emergency_rating
    names, found = corridor_names(study), []
    for loss, filled in filled_by_losses(screening):
        circuit, block = np.nonzero(filled)
        found.append((np.full(len(block), loss.corridor), circuit, block, loss.flows[circuit, block]))
    if found:
        lost, circuit, block, flow = map(np.concatenate, zip(*found, strict=True))
        yield {
            "outage": names[lost],
            "circuit": names[screening.corridors[circuit]],
            "year": np.full(len(block), screening.point.year),
            **_places(study, screening.point.blocks[block]),
            "flow_mw": _megawatts(study, flow),
            "rating_mw": _megawatts(study, rating[circuit]),
        }


def _overloads(study: Study, year: CheckedYear) -> list[dict[str, Any]]:
    names = corridor_names(study)
    return [
        {
            "name": name,
            "year": year.point.year,
            **_places(study, year.point.blocks[worst.column]),
            "outage": "" if worst.lost == INTACT else names[worst.lost],
            "circuit": "" if worst.corridor == CUT_OFF else names[worst.corridor],
            "flow_mw": _megawatts(study, worst.flow),
            "rating_mw": _megawatts(study, worst.rating),
        }
        for name, worst in year.drivers.items()
    ]
