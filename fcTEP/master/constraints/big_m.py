"""Bounds for Eq. 33, derived from the data. docs/model.md gives the argument for each."""

from dataclasses import dataclass, replace
from itertools import product
from math import prod

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError, Problem
from ...base.graph import distances, first_of_each, islands
from ...study import Study
from ..flows.corridors import CorridorModes, corridor_names, within_angles
from ..flows.load_flow import LoadFlow

_MOST_NETWORKS_TRIED = 4096


@dataclass(frozen=True, eq=False)
class Bounded:
    """Modes whose switchable flows all have finite limits."""

    modes: CorridorModes
    open_angle: Floats  # by mode: the most |θ_from − θ_to| needs to be while its corridor is in no mode
    reach: Floats  # by mode: the most that it can carry


def bounded(study: Study, modes: CorridorModes, angle_limit: float = np.inf) -> Bounded:
    """Limits that cut off no feasible operating point. `angle_limit` bounds every bus angle, in radians."""
    reach = np.maximum(-modes.low, modes.high)
    result = _bounded(study, modes, reach, angle_limit)
    if _unbounded(result).any() and np.isinf(reach[modes.reactance < 0]).any():
        result = _bounded(study, modes, _with_capacitors_bounded(study, modes, reach), angle_limit)
    if _unbounded(result).any():
        names = corridor_names(study)[np.unique(modes.corridor[(modes.reactance < 0) & np.isinf(reach)])]
        message = f"Nothing bounds the flow round {', '.join(names[:5])}, of negative reactance and no rating"
        raise InputError(Problem(message, "Give these circuits, or the candidates, a rating_mw"))
    return result


def _unbounded(result: Bounded) -> np.ndarray:
    modes = result.modes
    on_a_gated_loop = modes.jumper & (modes.reactance != 0) & (modes.jumper & modes.switchable).any()
    unbounded = np.isinf(modes.high - modes.low + result.open_angle)
    return (modes.switchable & unbounded) | (on_a_gated_loop & np.isinf(result.reach))


def _bounded(study: Study, modes: CorridorModes, reach: Floats, angle_limit: float) -> Bounded:
    # Where all reactances are positive, flow runs downhill and no circuit carries more than is injected.
    # Capacitors and phase shifters count as further injections.
    positive, negative = modes.reactance > 0, modes.reactance < 0
    shifter = np.where(positive, np.abs(modes.shift) / np.where(positive, modes.reactance, 1.0), 0.0)
    injected = _most_injected(study) + shifter.sum() + reach[negative].sum()
    reach = np.where(negative, reach, np.minimum(reach, injected + shifter))
    spread = np.abs(modes.reactance) * np.where(modes.reactance == 0, 0.0, reach) + np.abs(modes.shift)
    widest = np.zeros(modes.corridor.max(initial=0) + 1)
    np.maximum.at(widest, modes.corridor, spread)

    along_path, across_islands = _open_angles(modes, widest[modes.corridor])
    # With an angle limit every island's reference is pinned, so islands cannot be shifted to fit.
    angle = np.minimum(along_path, across_islands if np.isinf(angle_limit) else 2 * angle_limit)
    drops = np.array([-along_path, along_path]) - modes.shift
    low, high = within_angles(
        np.maximum(modes.low, -reach), np.minimum(modes.high, reach), modes.reactance, drops
    )
    fixed = ~modes.switchable
    narrowed = replace(modes, low=np.where(fixed, modes.low, low), high=np.where(fixed, modes.high, high))
    return Bounded(narrowed, np.where(modes.optional, angle, 0.0), reach)


def _most_injected(study: Study) -> float:
    """The most power that can enter the AC network, in any year and block."""
    machines, links, items = study.generators, study.links, study.investments
    conditions, drawn, fed = study.conditions, 0.0, 0.0
    for year, (at, scenario) in product(range(1, study.years + 1), enumerate(study.scenarios or (None,))):
        peak_mw, shares = study.peak_load_mw(year, scenario), conditions.shares[:, conditions.scenario == at]
        totals = (
            np.bincount(conditions.load_profile, side.clip(min=0), len(shares))
            for side in (peak_mw, -peak_mw)
        )
        drawn, fed = np.maximum((drawn, fed), [(total @ shares).max() for total in totals])
    most_mw = machines.pmax_mw * conditions.shares.max(axis=1)[conditions.output_profile]
    supply = most_mw[machines.in_service].clip(min=0).sum() + fed
    demand = drawn - np.minimum(machines.pmin_mw, most_mw)[machines.in_service].clip(max=0).sum()
    sent = np.maximum(-links.pmin_mw, links.pmax_mw) * (1 + np.abs(links.loss_fraction)) + np.abs(
        links.loss_mw
    )
    direct_current = sent.sum() + study.candidates.rating_mw[items.row[items.of_kind("dc")]].sum()
    return float(min(supply, demand) + direct_current) / study.base_mva


def _open_angles(modes: CorridorModes, spread: Floats) -> tuple[Floats, Floats]:
    """Two bounds on the angle across each optional mode, each infinite where it does not apply.

    The first is the shortest path over corridors that are always in service. The second is for ends in
    different islands of those corridors: the islands outside the main one form clusters, and a path
    crosses each island of a cluster at most once before it reaches the main one.
    """
    along_path, across_islands = np.full((2, len(spread)), np.inf)
    optional, solid = np.flatnonzero(modes.optional), ~modes.optional
    if not len(optional):
        return along_path, across_islands
    tail, head = modes.from_bus[optional], modes.to_bus[optional]
    terminals, (tail_at, head_at) = np.unique([tail, head], return_inverse=True)
    tail_at, head_at = np.ravel(tail_at), np.ravel(head_at)
    solid_ends = modes.from_bus[solid], modes.to_bus[solid]
    distance = distances(modes.buses, *solid_ends, spread[solid], terminals)[:, terminals]
    along_path[optional] = distance[tail_at, head_at]

    island = islands(modes.buses, *solid_ends)
    count, home = island.max() + 1, island[terminals]
    by_size = np.argsort(-np.bincount(island), kind="stable")
    main = np.zeros(count, dtype=bool)
    main[by_size[first_of_each(islands(count, island[tail], island[head])[by_size])]] = True
    crossing = island[tail] != island[head]
    inner = crossing & ~main[island[tail]] & ~main[island[head]]
    cluster = islands(count, island[tail[inner]], island[head[inner]])

    exit_spread, width = np.zeros((2, count))
    for ends in (tail, head):
        np.maximum.at(exit_spread, island[ends[crossing]], spread[optional[crossing]])
    np.maximum.at(width, home, np.where(home[:, None] == home, distance, 0.0).max(axis=1))
    budget = np.bincount(cluster, exit_spread + width)

    tail_is_main = main[island[tail]]
    outer, other = np.where(tail_is_main, head_at, tail_at), np.where(tail_is_main, tail_at, head_at)
    for label in np.unique(cluster[home[outer[crossing]]]):
        members = crossing & (cluster[home[outer]] == label)
        feeders = members & ~inner
        from_gates = distance[np.ix_(other[feeders], other[feeders])].max(axis=0)
        across_islands[optional[members]] = budget[label] + from_gates.max()
        across_islands[optional[feeders]] = budget[label] + from_gates
    return along_path, across_islands


def _with_capacitors_bounded(study: Study, modes: CorridorModes, reach: Floats) -> Floats:
    """Bound unrated negative reactances by their distribution factors in every network that can arise.

    Rated switchable corridors count as injections, so only the unrated ones multiply the networks.
    """
    switchable = modes.switchable
    unrated = np.unique(modes.corridor[switchable & np.isinf(reach)])
    choices = [[(), *((row,) for row in np.flatnonzero(modes.corridor == c))] for c in unrated]
    if prod(map(len, choices)) > _MOST_NETWORKS_TRIED:
        return reach
    injected = _most_injected(study) + reach[switchable & ~np.isin(modes.corridor, unrated)].sum()
    wanted = (modes.reactance < 0) & np.isinf(reach)
    most = np.zeros(len(reach))
    for chosen in product(*choices):
        rows = np.concatenate([np.flatnonzero(~switchable), np.array(sum(chosen, ()), dtype=np.int64)])
        network, here = LoadFlow(modes, rows), np.flatnonzero(wanted[rows])
        if network.singular:
            return reach
        factors = network.distribution_factors(here)
        circulating = np.abs(network.flows(np.zeros((modes.buses, 1)))[here, 0])
        most[rows[here]] = np.maximum(most[rows[here]], np.ptp(factors, axis=0) * injected + circulating)
    return np.where(wanted, most, reach)
