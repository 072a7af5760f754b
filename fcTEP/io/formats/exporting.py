"""What the exports to MATPOWER and to pandapower both need to know of a study."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.graph import islands
from ...base.names import counted
from ...study import Links, Study
from ...study.ac import Sources, link_injections_mw, slack_units, stored_flows_mw

_IMBALANCE = 0.1  # of an island's load: stored outputs that miss it by more are no load flow of it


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


def stored_dispatch(study: Study) -> tuple[Floats, Floats] | None:
    """The stored outputs and link flows, unless some are missing or they do not meet the load."""
    gen, links, island, sent_mw = (
        study.generators,
        study.links,
        standing_islands(study),
        stored_flows_mw(study),
    )
    on, slack, home, count = gen.active(0), slack_units(study, island), island[gen.bus], island.max() + 1
    if np.isnan(gen.stored_mw[on & ~slack]).any() or not (
        study.buses.slack.any() or np.isfinite(gen.stored_mw[on]).all()
    ):
        return None
    output_mw, load_mw = np.nan_to_num(gen.stored_mw), study.peak_load_mw(1)
    ends = island[np.concatenate([links.from_bus, links.to_bus])]
    left_mw = np.bincount(island, load_mw) - np.bincount(home, output_mw * (on & ~slack), count)
    left_mw -= np.bincount(ends, link_injections_mw(study, sent_mw), count)
    limits = (np.where(np.isnan(gen.stored_mw), limit, output_mw) for limit in (gen.pmin_mw, gen.pmax_mw))
    least_mw, most_mw = (np.bincount(home, limit * slack, count) for limit in limits)
    beyond = np.maximum(least_mw - left_mw, left_mw - most_mw) > _IMBALANCE * np.bincount(
        island, abs(load_mw)
    )
    return None if beyond[home[on]].any() else (output_mw, sent_mw)


def unwritten_controls(study: Study, *, inverters_hold: bool) -> Iterator[str]:
    """Warnings of the AC data that an export cannot hold."""
    sources, gen, buses = Sources.of(study), study.generators, study.buses
    holding = sources.on & sources.holds
    if count := int((holding & (sources.held_bus != sources.bus)).sum()):
        yield (
            f"The format has no remote voltage control, so each of {counted(count, 'generator')} holds its "
            "own bus instead, at the stored voltage if there is one."
        )
    if count := int(((buses.current_load_mw != 0) | (buses.current_load_mvar != 0)).sum()):
        yield f"Loads of constant current are written as constant power, at {counted(count, 'bus')}."
    static = gen.active(0) & np.isin(gen.kind, ("inverter", "motor")) & (gen.setpoint_pu > 0)
    if static.any() and not inverters_hold:
        yield (
            f"An sgen holds no voltage, so each of {counted(int(static.sum()), 'inverter')} with a set point "
            "has its stored reactive output instead."
        )


def cost_segments(study: Study) -> dict[int, list[list[float]]]:
    """By generator, its rows of `costs.csv` as [from_mw, cost_per_mwh] in order of output."""
    costs, segments = study.costs, defaultdict(list)
    for row in np.argsort(costs.from_mw, kind="stable"):
        segments[costs.generator[row]].append([float(costs.from_mw[row]), float(costs.cost_per_mwh[row])])
    return segments
