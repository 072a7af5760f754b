"""A dispatch for an AC load flow to start from. It is plausible, not cheapest."""

import numpy as np
from scipy import sparse

from .....base.arrays import Bools, Floats, Ints
from .....study import Study
from ...exporting import even_outputs_mw, idle_flows_mw

MOST_BUSES = 5_000
"""Beyond this the linear program would hold up an export, and the network is not considered."""

# Each MW of these costs so many MW of generation moved from its even share.
_OVERLOAD_WEIGHT, _IMBALANCE_WEIGHT = 1e2, 1e5


def starting_dispatch(study: Study, island: Ints) -> tuple[Floats, Floats]:
    """Each generator's output, and what each DC link sends, in MW.

    An island's generators run at the same share of their ranges, and move from it as little as will keep
    the ratings in a DC load flow. A second round adds the losses of the first, which would otherwise all
    fall on the reference bus.
    """
    links, branches, load_mw = study.links, study.branches, study.buses.load_mw
    output_mw = _even_shares(study, island, load_mw)
    sent_mw = idle_flows_mw(links) * links.in_service
    for _ in range(2 if len(study.buses) <= MOST_BUSES else 0):
        if (solution := _within_ratings(study, island, load_mw)) is None:
            break
        output_mw, sent_mw, flow_mw = solution
        half_loss_mw = branches.r_pu * flow_mw**2 / study.base_mva / 2
        ends = np.concatenate([branches.from_bus, branches.to_bus])
        load_mw = study.buses.load_mw + np.bincount(ends, np.tile(half_loss_mw, 2), len(study.buses))
    return output_mw.round(6), sent_mw.round(6)


def _even_shares(study: Study, island: Ints, load_mw: Floats) -> Floats:
    """Even outputs. Where the least outputs exceed the load, they are scaled down."""
    gen, on = study.generators, study.generators.active(0)
    home, islands, lowest = island[gen.bus], island.max() + 1, gen.pmin_mw * on
    excess, floor = np.bincount(home, lowest, islands) - np.bincount(island, load_mw), np.maximum(lowest, 0)
    relief = np.clip(excess / np.maximum(np.bincount(home, floor, islands), 1e-9), 0, 1)
    return even_outputs_mw(study, island, load_mw, on) - relief[home] * floor


def _within_ratings(study: Study, island: Ints, load_mw: Floats) -> tuple[Floats, Floats, Floats] | None:
    """Outputs, link flows and branch flows; None if the solver fails."""
    from scipy.optimize import linprog

    gen, links, branches, buses = study.generators, study.links, study.branches, len(study.buses)

    def at(bus: Ints, weight: Floats | Bools | float = 1.0) -> sparse.csr_array:
        entries = (np.ones(len(bus)) * weight, (bus, np.arange(len(bus))))
        return sparse.csr_array(entries, shape=(buses, len(bus)))

    even, on, closed = _even_shares(study, island, load_mw), gen.active(0), branches.in_service
    inflow = at(branches.to_bus, closed) - at(branches.from_bus, closed)
    drop = sparse.diags_array(np.where(closed, branches.x_pu * branches.tap, 1.0))
    delivery = at(links.to_bus, 1 - links.loss_fraction) - at(links.from_bus)
    supply, each_bus = at(gen.bus), sparse.eye_array(buses)
    idle_mw = idle_flows_mw(links) * links.in_service
    free = np.where(np.isin(np.arange(buses), np.unique(island, return_index=True)[1]), 0.0, np.inf)
    # Each variable's terms in the buses' balances and in the branches' angle drops, its bounds and its cost.
    variables = {
        "more": (supply, None, 0, np.maximum(gen.pmax_mw * on - even, 0), 1),
        "less": (-supply, None, 0, np.maximum(even - gen.pmin_mw * on, 0), 1),
        "onward": (delivery, None, 0, links.pmax_mw * links.in_service - idle_mw, 1),
        "back": (-delivery, None, 0, idle_mw - links.pmin_mw * links.in_service, 1),
        "flow": (inflow, drop, -branches.rating_mw, branches.rating_mw, 0),
        "over": (inflow, drop, 0, np.inf, _OVERLOAD_WEIGHT),
        "under": (-inflow, -drop, 0, np.inf, _OVERLOAD_WEIGHT),
        "angle": (sparse.csr_array((buses, buses)), inflow.T, -free, free, 0),  # times base_mva
        "short": (each_bus, None, 0, np.inf, _IMBALANCE_WEIGHT),
        "spare": (-each_bus, None, 0, np.inf, _IMBALANCE_WEIGHT),
    }
    balances, drops, *numbers = zip(*variables.values(), strict=True)
    sizes = [block.shape[1] for block in balances]
    lower, upper, cost = (np.concatenate(list(map(np.broadcast_to, part, sizes))) for part in numbers)
    constant_loss_mw = at(links.to_bus) @ (links.loss_mw * links.in_service)
    demand_mw = load_mw + constant_loss_mw - supply @ even - delivery @ idle_mw
    result = linprog(
        cost,
        A_eq=sparse.block_array([balances, drops], format="csc"),
        b_eq=np.concatenate([demand_mw, -np.radians(branches.shift_deg) * closed * study.base_mva]),
        bounds=np.column_stack([lower, upper]),
    )
    if not result.success:
        return None
    x = dict(zip(variables, np.split(result.x, np.cumsum(sizes)[:-1]), strict=True))
    return even + x["more"] - x["less"], idle_mw + x["onward"] - x["back"], x["flow"] + x["over"] - x["under"]
