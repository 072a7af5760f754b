"""Parallel circuits to offer: for the most congested corridors, and as many more as the load needs."""

from dataclasses import replace
from math import isfinite
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import Bools, Floats, Ints
from ..base.graph import first_of_each
from ..base.names import unique_names
from ..master.flows.outages import outages
from ..runtime.clock import Clock, Stopped
from ..study import Candidates, Study
from ..study.network import Circuits
from .congestion import unconstrained_loading
from .nearest_grid import Trial, least_schedule, trials
from .shortfall import Excess, Shortfall, Strained
from .shortfall_text import described

_MOST_CIRCUITS = 256  # beside one branch
_MOST_ROUNDS = 60
_EXACT = ("tap", "to_tap", "shift_deg")  # a twin that differs in these drives a flow round the pair


class Need(NamedTuple):
    """Twins, and whether the load of every year is served with them."""

    circuits: Ints  # by branch
    served: bool
    obstacles: list[str]  # why it is no use to look for other twins


class Offer:
    """A study whose candidates are twins of these `branches`, so many `circuits` of each, at no cost."""

    def __init__(self, study: Study, branches: Ints, circuits: Ints) -> None:
        originals, columns = study.branches.take(branches), {}
        for name, spec in Circuits.columns().items():
            values, digits = getattr(originals, name), 10 if name in _EXACT else 4
            columns[name] = [as_written(v, digits) for v in values] if spec.type == "number" else values
        taken = [*study.branches.name, *study.measures.name]
        columns["name"] = unique_names((f"second {name}" for name in originals.name), taken)
        candidates = Candidates.of(**columns, cost=0.0, max_circuits=circuits)
        self.study, self.branches = replace(study, candidates=candidates), branches

    def schedule(self, built: Ints) -> Bools:
        """The forced measures, and from the first year so many twins `built` beside each branch."""
        schedule, items = least_schedule(self.study), self.study.investments
        circuits = items.of_kind("ac")
        schedule[:, circuits] = items.circuit[circuits] < built[self.branches][items.row[circuits]]
        return schedule

    def built(self, state: Bools) -> Ints:
        """By branch: its twins in a state."""
        items = self.study.investments
        return np.bincount(
            self.branches[items.row[state & (items.kind == "ac")]], None, len(self.study.branches)
        )


def as_written(value: float, digits: int = 4) -> float:
    """A number that someone typed keeps its digits, less round-off. One that was computed keeps a few."""
    if not isfinite(value):
        return value
    typed = float(f"{value:.6g}")
    return typed if abs(typed - value) <= 1e-12 * abs(value) else float(f"{value:.{digits}g}")


def spurs(study: Study) -> Bools:
    """The branches whose loss is skipped, but counts once a twin is on offer, which plans must then buy."""
    skipped = outages(replace(study, candidates=Candidates.of()))[1]
    return np.isin(np.arange(len(study.branches)), skipped)


def congested(study: Study, need: Ints, count: int) -> Ints:
    """The `count` most congested corridors, worst first, and then the other branches that `need` twins."""
    branches, internal, loading = study.branches, study.buses.internal, unconstrained_loading(study)
    plain = ~internal[branches.from_bus] & ~internal[branches.to_bus] & (branches.x_pu > 0)
    plain &= branches.kind != "switch"
    wanted = ((plain & (loading > 0)) | (loading > 1 + 1e-9)) & (~spurs(study) | (need > 0))
    order = np.argsort(-loading, kind="stable")
    first = _one_a_corridor(study, order[wanted[order]])[:count]
    return np.append(first, order[(need[order] > 0) & ~np.isin(order, first)])


def neighbours(study: Study, need: Ints, most: int) -> Ints:
    """The branches that `need` twins, and the `most` others that are nearest, or else most congested."""
    branches, ends = study.branches, np.array([study.branches.from_bus, study.branches.to_bus])
    others = np.flatnonzero(branches.in_service & ~spurs(study) & (need == 0))
    if len(others) > most:
        graph = sp.csr_array((np.ones(len(others)), ends[:, others]), shape=(len(study.buses),) * 2)
        hops = dijkstra(graph, False, np.unique(ends[:, need > 0]), unweighted=True, min_only=True)
        others = others[
            np.lexsort((-unconstrained_loading(study)[others], hops[ends[:, others]].sum(axis=0)))
        ]
    return np.union1d(np.flatnonzero(need), others[:most])


def needed(study: Study, clock: Clock) -> Need:
    """Add twins beside what is overloaded, until one grid serves all years."""
    built, years = np.zeros(len(study.branches), dtype=np.int64), list(range(study.years, 0, -1))
    for rounds in range(_MOST_ROUNDS, -1, -1):
        offer = Offer(study, np.flatnonzero(built), built[built > 0])
        schedule, left = offer.schedule(built), dict[int, Trial]()
        try:
            for year, trial in trials(offer.study, schedule, years, clock):
                more = np.minimum(built + _wanted(offer, *trial, built), _MOST_CIRCUITS)
                if rounds and (more > built).any():
                    built, years = more, [year, *(other for other in years if other != year)]
                    break
                left[year] = trial
            else:
                break
        except Stopped:
            return Need(built, False, ["Time ran out before these twins were known to give a plan."])
    if unbalanced := [year for year, trial in left.items() if trial.found.excesses[0].kind == "balance"]:
        grid, found = left[year := min(unbalanced)]
        found = found._replace(excesses=[excess for excess in found.excesses if excess.kind == "balance"])
        lines = described(grid, year, found, "whatever twins are built")
        return Need(built, False, ["No parallel circuits give this study a plan.", *lines])
    return Need(built, not left, [])


def _one_a_corridor(study: Study, ranked: Ints) -> Ints:
    low, high = np.sort([study.branches.from_bus[ranked], study.branches.to_bus[ranked]], axis=0)
    return ranked[np.sort(first_of_each(low * len(study.buses) + high))]


def _wanted(offer: Offer, grid: Strained, found: Shortfall, built: Ints) -> Ints:
    """By branch: the further circuits that would do if the flows stayed where they are."""
    lacking, original = np.zeros(len(built)), np.append(np.arange(len(built)), offer.branches)
    for excess in found.excesses:
        if excess.kind == "bus-angle":
            np.maximum.at(lacking, original[_turning(grid, excess, found.injections[excess.block])], 1.0)
        elif excess.kind != "balance":
            branch, over = original[excess.place], excess.value / excess.limit - 1 if excess.limit else 0.0
            sharing = built[branch] + 1 - (excess.kind == "outage" and original[excess.lost] == branch)
            lacking[branch] = max(lacking[branch], over * sharing, 1e-3)
    short = np.flatnonzero(lacking)
    chosen = _one_a_corridor(offer.study, short[np.lexsort((-lacking[short].round(3), built[short] == 0))])
    wanted = np.zeros_like(built)
    wanted[chosen] = np.maximum(
        np.ceil(lacking[chosen].clip(max=_MOST_CIRCUITS) - 1e-9), 1 + built[chosen] // 8
    )
    return wanted


def _turning(grid: Strained, excess: Excess, injections: Floats) -> Ints:
    """The corridors in which a further circuit takes most off a bus's angle."""
    network, unit = grid.network, 1.0 * (np.arange(len(injections)) == excess.place)
    drops = network.flows(injections[:, None])[:, 0] * grid.modes.reactance
    sign = np.sign(network.angles(injections[:, None])[excess.place, 0])
    relief = sign * drops * network.flows(unit[:, None], shifted=False)[:, 0]
    return grid.modes.corridor[relief > max(relief.max(initial=0.0) / 2, 1e-9)]
