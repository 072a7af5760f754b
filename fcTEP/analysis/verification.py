"""A dispatch checked and priced by arithmetic alone: no model, no solver, and nothing taken as known."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, Texts
from ..master.constraints.dispatch import load_pu, transfer_limits
from ..master.costs import operation_discount
from ..master.flows.corridors import corridor_names
from ..master.master import Master
from ..study import Study
from ..study.operating import Operating
from .screening import Screening

_TOLERANCE = 1e-4  # per unit: ten times what a search lets pass
_RELATIVE, _ANGLE_TOLERANCE = 1e-6, 1e-5


def operating_cost(study: Study, point: Operating) -> float:
    """The first term of Eq. 1 for one year."""
    hours = study.conditions.hours[point.blocks]
    return operation_discount(study, point.year) * float(hourly_costs(study, point) @ hours)


def hourly_costs(study: Study, point: Operating) -> Floats:
    """Eq. 3 by block, from the study's tables."""
    machines, segments, relaxed = study.generators, study.costs, study.operation.dispatch == "relaxed"
    output_mw, on = point.output * study.base_mva, point.on & study.running(point.year, point.blocks)
    hourly = machines.cost_per_mwh @ output_mw + (machines.no_load_cost_per_h * (not relaxed)) @ on
    slope = machines.cost_per_mwh.copy()
    for row in np.argsort(segments.from_mw, kind="stable"):
        unit, start = segments.generator[row], segments.from_mw[row]
        beyond_mw = (output_mw[unit] - (max(start, 0.0) if relaxed else start) * on[unit]).clip(min=0)
        hourly += (segments.cost_per_mwh[row] - slope[unit]) * beyond_mw
        slope[unit] = segments.cost_per_mwh[row]
    return hourly + (study.operation.shedding_cost_per_mwh or 0.0) * study.base_mva * point.shed.sum(axis=0)


def breaches(master: Master, point: Operating, screening: Screening | None = None) -> Iterator[str]:
    """Each kind of limit that a dispatch breaks: of a source, of the balance, or of a circuit."""
    screening = screening or Screening(master, point)
    for what, names, values, low, high in _limits(screening):
        size = np.maximum(np.abs(values), 1.0)
        excess = np.maximum(low - values, values - high) - _RELATIVE * size
        if excess.size and not excess.max() <= _TOLERANCE:
            row, column = np.unravel_index(np.argmax(excess), excess.shape)
            yield (
                f"{what.format(names[row])} is off by {excess.max() * master.study.base_mva:.4g} MW "
                f"in year {point.year}, block {point.blocks[column] + 1}"
            )
    degrees = master.study.operation.angle_limit_deg
    if degrees is not None:
        widest = np.abs(screening.network.angles(screening.injections)).max()
        if not screening.network.singular and widest > np.radians(degrees) + _ANGLE_TOLERANCE:
            yield f"a bus angle is {np.degrees(widest):.4f}° in year {point.year}"


def _limits(screening: Screening) -> Iterator[tuple[str, Texts, Floats, Floats, Floats]]:
    master, point, network = screening.master, screening.point, screening.network
    study, modes, items = master.study, master.modes, master.study.investments
    machines, mode = study.generators, study.operation.dispatch
    on = (point.on | (mode != "commitment")) * study.running(point.year, point.blocks) / study.base_mva
    least, most = study.output_limits_mw(point.blocks)
    if mode == "relaxed":
        least, most = most.clip(max=0), most.clip(min=0)
    yield "the output of {}", machines.name, point.output, least * on, most * on

    load = load_pu(study, point.year, point.blocks).clip(min=0)
    may_shed = study.operation.shedding_cost_per_mwh is not None
    yield "the load shed at bus {}", study.buses.bus, point.shed, 0 * load, load * may_shed

    direct = items.of_kind("dc")
    there = np.concatenate([np.ones(len(study.links), dtype=bool), point.state[direct]])
    limits = np.where(there[:, None], transfer_limits(study), 0.0)
    names = np.concatenate([study.links.name, items.name[direct]])
    yield "the flow of link {}", names, point.transfer, limits[:, :1], limits[:, 1:]

    firsts, zero = study.buses.bus[np.unique(network.island, return_index=True)[1]], np.zeros((1, 1))
    yield "the balance of the island of bus {}", firsts, screening.imbalance(), zero, zero

    if network.singular:  # the flow round a line and the capacitor that cancels it is the solver's to choose
        return
    rows, names = network.rows, corridor_names(study)
    circuits, flows = names[screening.corridors], screening.flows * screening.circuits[:, None]
    yield "the flow of {}", circuits, flows, modes.low[rows, None], modes.high[rows, None]
    rating = screening.emergency_rating[:, None]
    for loss in screening.losses():
        lost = names[[loss.corridor]]
        yield "the balance after the loss of {}", lost, loss.stranded[None], zero, zero
        if not loss.singular:
            what = "the flow of {} after the loss of " + lost[0].replace("{", "{{").replace("}", "}}")
            yield what, circuits, loss.flows, -rating, rating
