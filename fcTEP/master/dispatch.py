"""What is decided in one load block: Eq. 2, 3 and 35, load shedding and DC links."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..study import Block, Study
from ..study.arrays import Floats
from .modes import at_buses


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A block's variables, in per unit. Each has one entry for every row of its table."""

    output: cp.Variable  # generators
    shed: cp.Variable  # buses
    transfer: cp.Variable  # existing DC links, then the DC items of x
    cost_per_h: cp.Expression
    constraints: list[cp.Constraint]


def dispatch(study: Study, year: int, block: Block, x: cp.Expression) -> Dispatch:
    output, generation_cost, output_limits = _generation(study, year)
    price = study.operation.shedding_cost_per_mwh
    load = study.peak_load_mw(year) * block.load / study.base_mva
    shed = cp.Variable(len(load), bounds=[0 * load, load.clip(min=0) * (price is not None)])
    transfer, transfer_limits = _direct_current(study, x)
    cost = generation_cost + (price or 0.0) * study.base_mva * cp.sum(shed)
    return Dispatch(output, shed, transfer, cost, output_limits + transfer_limits)


def injection(
    study: Study, year: int, block: Block, output: Floats, shed: Floats, transfer: Floats
) -> Floats | cp.Expression:
    """What each bus puts into the AC network (Eq. 34), from numbers or from CVXPY variables."""
    buses, links, candidates = len(study.buses), study.links, study.candidates
    rows = study.investments.row[study.investments.of_kind("dc")]
    sending = at_buses(np.concatenate([links.from_bus, candidates.from_bus[rows]]), buses)
    receiving = at_buses(np.concatenate([links.to_bus, candidates.to_bus[rows]]), buses)
    arriving = sp.diags_array(np.concatenate([1 - links.loss_fraction, np.ones(len(rows))]))
    load = study.peak_load_mw(year) * block.load + at_buses(links.to_bus, buses) @ (
        links.loss_mw * links.in_service
    )
    generation = at_buses(study.generators.bus, buses) @ output
    return generation + shed - load / study.base_mva + (receiving @ arriving - sending) @ transfer


def _generation(study: Study, year: int) -> tuple[cp.Variable, cp.Expression, list[cp.Constraint]]:
    """Eq. 35: pmin·on ≤ output ≤ pmax·on. Eq. 3: cost = b·output + c·on, with steeper segments on top."""
    machines, base, mode = study.generators, study.base_mva, study.operation.dispatch
    active = machines.active(year)
    pmin, pmax = machines.pmin_mw * active / base, machines.pmax_mw * active / base
    no_load = machines.no_load_cost_per_h * active
    if mode == "relaxed":
        pmin, pmax, no_load = np.minimum(pmax, 0.0), np.maximum(pmax, 0.0), 0 * no_load

    # Being off is a choice of its own only if being on costs something or rules out zero output.
    switched = np.flatnonzero((mode == "commitment") & ((pmin > 0) | (pmax < 0) | (no_load != 0)))
    committed = cp.Variable(len(switched), boolean=True)
    always = np.ones(len(machines))
    always[switched] = 0.0
    on = always + at_buses(switched, len(machines)) @ committed
    output = cp.Variable(
        len(machines), bounds=[np.minimum(pmin, pmin * always), np.maximum(pmax, pmax * always)]
    )

    segments = study.costs.take(np.lexsort((study.costs.from_mw, study.costs.generator)))
    follows = np.diff(segments.generator, prepend=-1) == 0
    before = np.where(follows, np.roll(segments.cost_per_mwh, 1), machines.cost_per_mwh[segments.generator])
    beyond = cp.Variable(len(segments), bounds=[0, None])
    start = segments.from_mw * active[segments.generator] / base
    if mode == "relaxed":
        start = start.clip(min=0)  # zero output costs nothing

    cost = base * (machines.cost_per_mwh @ output + (segments.cost_per_mwh - before) @ beyond) + no_load @ on
    return (
        output,
        cost,
        [
            output[switched] >= cp.multiply(pmin[switched], committed),
            output[switched] <= cp.multiply(pmax[switched], committed),
            beyond >= output[segments.generator] - cp.multiply(start, on[segments.generator]),
        ],
    )


def _direct_current(study: Study, x: cp.Expression) -> tuple[cp.Variable, list[cp.Constraint]]:
    """A DC link's flow is free within its limits, and zero until it is built."""
    links, items = study.links, study.investments
    built = items.of_kind("dc")
    rating = study.candidates.rating_mw[items.row[built]] / study.base_mva
    low, high = (limit * links.in_service / study.base_mva for limit in (links.pmin_mw, links.pmax_mw))
    transfer = cp.Variable(
        len(links) + len(built), bounds=[np.concatenate([low, -rating]), np.concatenate([high, rating])]
    )
    new, capacity = transfer[len(links) + np.arange(len(built))], cp.multiply(rating, x[built])
    return transfer, [new <= capacity, new >= -capacity]
