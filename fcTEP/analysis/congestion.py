"""How hard each branch would be used if no rating held the dispatch back."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError, Problem
from ..base.graph import islands
from ..master.master import Master
from ..records.options import Options
from ..runtime.clock import Clock
from ..study import Candidates, Horizon, Measures, Operation, Study
from ..study.operating import Operating
from .pricing import Prices
from .screening import Screening


def unconstrained_loading(study: Study) -> Floats:
    """By branch: its greatest flow over its rating in the last year, under the merit-order dispatch.

    Under N-1, flows after an outage count too, against the emergency rating.
    """
    standing = replace(study, candidates=Candidates.of(), measures=Measures.of())
    grid = Screening(Master(standing), _merit_order(standing))
    rating, emergency = grid.master.modes.rating[grid.network.rows], grid.emergency_rating
    share, unrated = np.abs(grid.unshared).max(axis=1) / rating, np.isinf(emergency)
    for lost, shares in grid.outage_factors():
        floor = np.multiply(share, emergency, out=emergency.copy(), where=~unrated)
        for circuit, _, flows in grid.reaching(floor, lost, shares):
            np.maximum.at(share, circuit, np.abs(flows).max(axis=1) / emergency[circuit])
    loading = np.zeros(len(study.branches))
    loading[grid.corridors] = share
    return loading


def _merit_order(study: Study) -> Operating:
    """The last year's dispatch with no ratings. Shedding is offered only if need be: it is slow to price."""
    unlimited, machines = np.full(len(study.branches), np.inf), study.generators
    branches = replace(study.branches, rating_mw=unlimited, angle_min_deg=-unlimited, angle_max_deg=unlimited)
    free = replace(study, branches=branches, horizon=study.horizon or Horizon(years=1))
    dearest = max(1.0, *np.abs(machines.cost_per_mwh), *np.abs(study.costs.cost_per_mwh))
    for shedding in (None, 10 * dearest):
        operation = Operation(dispatch="relaxed", shedding_cost_per_mwh=shedding)
        prices = Prices(replace(free, operation=operation), Options())
        if point := prices.of(study.years, np.zeros(0, dtype=bool), Clock(), whole=True).point:
            return _shared(study, point)
    cure = "Check negative loads and the limits of DC links"
    raise InputError(Problem("No dispatch balances this grid, even with no ratings", cure))


def _shared(study: Study, point: Operating) -> Operating:
    """Machines of one price in one island share by size. A solver would run some in full, and others not."""
    machines, branches = study.generators, study.branches.take(np.flatnonzero(study.branches.in_service))
    island = islands(len(study.buses), branches.from_bus, branches.to_bus)[machines.bus]
    running = np.flatnonzero(machines.active(point.year) & (machines.pmax_mw > 0))
    flat = np.setdiff1d(running, study.costs.generator)
    equal = np.unique([island[flat], machines.cost_per_mwh[flat]], axis=1, return_inverse=True)[1].ravel()
    total, output = np.zeros_like(point.output), point.output.copy()
    np.add.at(total, equal, output[flat])
    size = (study.output_limits_mw(point.blocks)[1] * study.running(point.year, point.blocks))[flat]
    sizes = np.zeros_like(total)
    np.add.at(sizes, equal, size)
    output[flat] = total[equal] * np.divide(size, sizes[equal], out=0 * size, where=size > 0)
    return replace(point, output=output)
