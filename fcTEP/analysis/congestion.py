"""How hard each branch would be used if no rating held the dispatch back."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError, Problem
from ..master.master import Master
from ..solvers import solving
from ..solvers.milp import Job
from ..study import Candidates, CostSegments, Horizon, Measures, Operation, Study

_STEPS = 10


def unconstrained_loading(study: Study) -> Floats:
    """By branch: its greatest flow over its rating in the last year, under the merit-order dispatch.

    Under N-1, flows after an outage count too, against the emergency rating.
    """
    standing = replace(study, candidates=Candidates.of(), measures=Measures.of())
    rated, free = Master(standing), Master(_unconstrained(standing))
    model = free.model([study.years])
    outcome = solving.solve(Job(model.milp, solving.HIGHS))
    if not outcome.solutions:
        cure = "Check negative loads and the limits of DC links"
        raise InputError(Problem("No dispatch balances this grid, even with no ratings", cure))
    network, injections = free.load_flow(model.read(outcome.solutions[-1], study.years))
    share = np.abs(network.flows(injections)).max(axis=1) / rated.modes.rating[network.rows]
    for loss in rated.losses(network, injections):
        share = np.maximum(share, np.abs(loss.flows).max(axis=1) / rated.emergency_modes.rating[network.rows])
    loading = np.zeros(len(study.branches))
    loading[rated.modes.corridor[network.rows]] = share
    return loading


def _unconstrained(study: Study) -> Study:
    """No ratings, shedding as a last resort, and costs that rise a little, so that equal machines share."""
    machines, unlimited = study.generators, np.full(len(study.branches), np.inf)
    dearest = max(1.0, *np.abs(machines.cost_per_mwh), *np.abs(study.costs.cost_per_mwh))
    flat = np.repeat(np.setdiff1d(np.arange(len(machines)), study.costs.generator), _STEPS)
    step = np.resize(np.arange(_STEPS) / _STEPS, len(flat))
    costs = CostSegments.of(
        generator=np.concatenate([study.costs.generator, flat]),
        from_mw=np.concatenate([study.costs.from_mw, step * machines.pmax_mw[flat].clip(min=0)]),
        cost_per_mwh=np.concatenate(
            [study.costs.cost_per_mwh, machines.cost_per_mwh[flat] + 1e-4 * dearest * step]
        ),
    )
    return replace(
        study,
        branches=replace(
            study.branches, rating_mw=unlimited, angle_min_deg=-unlimited, angle_max_deg=unlimited
        ),
        costs=costs,
        horizon=study.horizon or Horizon(years=1),
        operation=Operation(dispatch="relaxed", shedding_cost_per_mwh=10 * dearest),
    )
