"""A study without unit commitment that never costs more, and serves any load that the original can."""

from dataclasses import replace

import numpy as np

from .network import CostSegments
from .study import Study


def without_commitment(study: Study) -> Study:
    """Each unit may run from zero, on the greatest convex curve that lies below its costs.

    That is a line from zero to the output at which a MWh is cheapest on average, and its own curve from
    there.
    """
    if study.operation.dispatch != "commitment":
        return study
    units, segments, conditions = study.generators, study.costs, study.conditions
    top_mw = units.pmax_mw * conditions.shares.max(axis=1)[conditions.output_profile]
    varies = conditions.output_profile < len(conditions.shares) - 1
    price, start = units.cost_per_mwh.copy(), segments.from_mw.clip(min=0)
    kept = np.ones(len(segments), dtype=bool)
    for unit in np.flatnonzero(
        (units.pmin_mw >= 0) & (top_mw > 0) & (units.no_load_cost_per_h >= 0)
    ).tolist():
        own = np.flatnonzero(segments.generator == unit)
        own = own[np.argsort(segments.from_mw[own], kind="stable")]
        rises = np.diff(segments.cost_per_mwh[own], prepend=price[unit])
        least_mw = 0.0 if varies[unit] else units.pmin_mw[unit]
        corners = np.append(start[own], [least_mw, top_mw[unit]]).clip(least_mw, top_mw[unit])
        corners = corners[corners > 0]
        beyond = (corners[:, None] - start[own]).clip(min=0) @ rises
        means = price[unit] + (units.no_load_cost_per_h[unit] + beyond) / corners
        knee_mw, price[unit] = corners[means.argmin()], means.min()
        if knee_mw == top_mw[unit]:
            kept[own] = False
        else:  # of the segments that start by the knee, the last goes on from there
            kept[own[start[own] <= knee_mw][:-1]] = False
            start[own] = start[own].clip(min=knee_mw)
    steeper = np.maximum(segments.cost_per_mwh, price[segments.generator])  # which only round-off can change
    curves = CostSegments.of(generator=segments.generator, from_mw=start, cost_per_mwh=steeper)
    convex = replace(
        units,
        pmin_mw=np.minimum(np.minimum(units.pmin_mw, top_mw), 0),
        pmax_mw=units.pmax_mw.clip(min=0),
        cost_per_mwh=price,
        no_load_cost_per_h=units.no_load_cost_per_h.clip(max=0),
    )
    operation = replace(study.operation, dispatch="must-run")
    return replace(study, generators=convex, costs=curves.take(kept), operation=operation, stand_in=None)
