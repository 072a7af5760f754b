"""What the exports to MATPOWER and to pandapower both need to know of a study."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.graph import islands
from ...study import Links, Study


def bus_numbers(ids: Iterable[str], least: int) -> list[int]:
    """A bus keeps an id that is a number from `least` up. The others are numbered on from the greatest."""
    # Both programs allocate an array as long as the greatest number.
    own = np.array([int(bus) if re.fullmatch(r"0|[1-9][0-9]{0,6}", bus) else -1 for bus in ids])
    return np.where(own >= least, own, own.max(initial=least - 1) + np.cumsum(own < least)).tolist()


def standing_islands(study: Study) -> Ints:
    branches, closed = study.branches, study.branches.in_service
    return islands(len(study.buses), branches.from_bus[closed], branches.to_bus[closed])


def idle_flows_mw(links: Links) -> Floats:
    """The flow nearest to none that each link allows."""
    return np.clip(0.0, links.pmin_mw, links.pmax_mw)


def even_outputs_mw(study: Study, island: Ints, load_mw: Floats, running: Bools) -> Floats:
    """Each island's running generators at the same share of their ranges, as near to its load as they go."""
    gen = study.generators
    home, count = island[gen.bus], island.max() + 1
    lowest, span = gen.pmin_mw * running, (gen.pmax_mw - gen.pmin_mw) * running
    wanted = np.bincount(island, load_mw) - np.bincount(home, lowest, count)
    return lowest + np.clip(wanted / np.maximum(np.bincount(home, span, count), 1e-9), 0, 1)[home] * span


def cost_segments(study: Study) -> dict[int, list[list[float]]]:
    """By generator, its rows of `costs.csv` as [from_mw, cost_per_mwh] in order of output."""
    costs, segments = study.costs, defaultdict(list)
    for row in np.argsort(costs.from_mw, kind="stable"):
        segments[costs.generator[row]].append([float(costs.from_mw[row]), float(costs.cost_per_mwh[row])])
    return segments
