"""The operating points to check: a year's grid, and the active power of each source."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.graph import islands
from ...records.options import Options
from ...runtime.clock import Clock
from ...study import Block, Horizon, Plan, Profiles, Study, schedule_of
from ...study.ac import link_injections_mw, scaled_loads, slack_units, stored_flows_mw
from ...study.built import as_built, peak_block
from ...study.operating import Operating

_DISPATCH_SECONDS = 5.0  # to find the cheapest commitment, once a good one is at hand


@dataclass(frozen=True, eq=False)
class Dispatch:
    output_mw: Floats  # by generator
    most_mw: Floats  # by generator, in that hour
    sent_mw: Floats  # by DC link
    slack: Bools  # the generators that balance a stored load flow; none in a planned one
    shed_mw: float = 0.0


@dataclass(frozen=True, eq=False)
class Case:
    year: int
    scenario: str
    peak: str  # the row of the profiles, if there are any
    grid: Study  # as built, less the load that is shed and the generators that are off
    dispatch: Dispatch | None  # None: no DC dispatch serves the load


def stored_cases(study: Study) -> Iterator[Case]:
    for scenario, future in _futures(study):
        grid = as_built(future, Plan(), 0)
        yield Case(0, scenario, "", grid, _stored(grid))


def planned_cases(study: Study, plan: Plan) -> Iterator[Case]:
    from ..pricing import Prices

    schedule, futures = schedule_of(study, plan), _futures(study)
    for year, state in enumerate(schedule, 1):
        for scenario, future in futures:
            block = peak_block(future, year)
            prices = Prices(_one_hour(future, block), Options())
            point = prices.of(year, state, Clock(), Options().gap, whole=True).point
            if point is not None:
                point = prices.of(year, state, Clock().within(_DISPATCH_SECONDS), whole=True).point
            case = Case(
                year,
                scenario,
                future.block_name(block) if future.profiles else "",
                as_built(future, plan, year, block),
                None,
            )
            yield case if point is None else _planned(case, prices.study, point)


def _futures(study: Study) -> list[tuple[str, Study]]:
    return [(each.name, study.in_scenario(each.name)) for each in study.scenarios] or [("", study)]


def _one_hour(study: Study, block: int) -> Study:
    """Blocks are independent. A static study gets an hour too, or any dispatch would be as cheap."""
    horizon = study.horizon or Horizon(1)
    if study.profiles is None:
        hours, load = study.blocks[block].hours, study.blocks[block].load
        return replace(study, horizon=replace(horizon, blocks=(Block(hours or 1.0, load),)))
    shares = {name: values[[block]] for name, values in study.profiles.shares.items()}
    return replace(study, horizon=horizon, profiles=Profiles(np.ones(1), shares))


def _planned(case: Case, hour: Study, point: Operating) -> Case:
    grid, base_mva, units = case.grid, hour.base_mva, hour.generators

    def with_condensers(values: Floats | Bools, fill: float) -> Floats:
        return np.append(values, np.full(len(grid.generators) - len(units), fill))

    least_mw, most_mw = (limit[:, 0] for limit in hour.output_limits_mw(point.blocks))
    # To be off is no decision for a unit that may idle at no cost, and it can still hold its voltage.
    may_stop = (least_mw > 0) | (most_mw < 0) | (units.no_load_cost_per_h != 0)
    off = may_stop & ~point.on[:, 0] & (hour.operation.dispatch == "commitment")
    running = grid.generators.in_service & (with_condensers(off, 0) == 0)
    shed_mw, load_mw = point.shed[:, 0] * base_mva, grid.buses.load_mw
    served = 1 - np.divide(shed_mw, load_mw, out=np.zeros(len(load_mw)), where=load_mw > 0)
    there = np.append(np.ones(len(hour.links), dtype=bool), point.state[hour.investments.of_kind("dc")])
    dispatch = Dispatch(
        output_mw=with_condensers(point.output[:, 0] * base_mva, 0) * running,
        most_mw=with_condensers(most_mw, 0),
        sent_mw=point.transfer[there, 0] * base_mva,
        slack=np.zeros(len(running), dtype=bool),
        shed_mw=float(shed_mw.sum()),
    )
    machines = replace(grid.generators, in_service=running)
    grid = replace(grid, buses=scaled_loads(grid.buses, served), generators=machines)
    return replace(case, grid=grid, dispatch=dispatch)


def _stored(grid: Study) -> Dispatch:
    """Generators with no stored output supply what their island lacks, all at one share of their range."""
    units, branches, links, on = grid.generators, grid.branches, grid.links, grid.generators.in_service
    closed, sent_mw = branches.in_service, stored_flows_mw(grid)
    island = islands(len(grid.buses), branches.from_bus[closed], branches.to_bus[closed])
    home, count, unknown = island[units.bus], island.max() + 1, np.isnan(units.stored_mw)
    lowest = np.where(unknown, units.pmin_mw, units.stored_mw) * on
    span = (units.pmax_mw - units.pmin_mw) * unknown * on
    ends = island[np.concatenate([links.from_bus, links.to_bus])]
    lacking = np.bincount(island, grid.buses.load_mw) - np.bincount(home, lowest, count)
    lacking -= np.bincount(ends, link_injections_mw(grid, sent_mw), count)
    share = np.clip(lacking / np.maximum(np.bincount(home, span, count), 1e-9), 0, 1)
    return Dispatch(lowest + share[home] * span, units.pmax_mw, sent_mw, slack_units(grid, island))
