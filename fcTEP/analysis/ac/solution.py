"""The AC load flow of one operating point, island by island, beside its DC load flow."""

from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Bools, Complexes, Floats, Ints
from ...study import Study
from ...study.ac import Sources, link_injections_mw
from .cases import Dispatch
from .controls import Controls, State, Supply, with_a_voltage_held
from .network import BASE_MVA, Network, summed


@dataclass(frozen=True, eq=False)
class Failure:
    """An island for which no solution was found."""

    buses: Ints
    loading: float  # the greatest share of its load that did solve; 0 if none did
    voltage_pu: Floats  # of those buses, at that share
    exhausted: Ints  # the sources then at their greatest reactive output


@dataclass(eq=False)
class Solution:
    """In MVA. What lies in an island with no source, or with no solution, is zero."""

    network: Network
    sources: Sources
    dc_flow_mw: Floats  # by branch
    v: Complexes  # by bus, in per unit
    power: Complexes  # by source
    limit: Ints  # as in `State`
    unsettled: Bools
    pressed: Bools  # the sources that hold a voltage only because nothing else in their island does
    failures: list[Failure] = field(default_factory=list)

    @property
    def live(self) -> Bools:
        return np.asarray(self.v != 0)

    def flows(self) -> list[Complexes]:
        """Into each branch, at its from end and at its to end."""
        supplied = summed(self.sources.bus, self.power / BASE_MVA, len(self.v))
        return [flow * BASE_MVA for flow in self.network.flows(self.v, supplied)]


def solve(grid: Study, dispatch: Dispatch) -> Solution:
    network, sources, count = Network(grid), Sources.of(grid), len(grid.buses)
    home, ends = network.island[sources.bus], np.zeros(2 * len(grid.links))
    slack = np.append(dispatch.slack, ends).astype(bool)
    share = _shares(grid, dispatch, home, sources.on, np.zeros(len(home)))
    p = np.append(dispatch.output_mw, link_injections_mw(grid, dispatch.sent_mw)) / BASE_MVA

    def covering(by_bus: Floats) -> Floats:
        return np.asarray(share * np.bincount(network.island, by_bus)[home])

    def surplus(output: Floats) -> Floats:
        return np.bincount(sources.bus, output, count) - grid.buses.load_mw / BASE_MVA

    p -= covering(surplus(p))  # stored outputs include the losses, which a DC load flow lacks
    flows = network.dc_solution(surplus(p))[1]
    # Left to the reference node, the losses of a large grid could wreck the first round.
    losses = network.losses(flows)
    share = _shares(
        grid, dispatch, home, sources.on, summed(network.island, losses, count).real[home] * BASE_MVA
    )
    p += covering(losses)
    angles = network.dc_solution(surplus(p) - losses)[0]

    stored_mvar = np.nan_to_num(np.append(grid.generators.stored_mvar, ends)) * dispatch.slack.any()
    power = p + 1j * np.where(sources.holds, stored_mvar, sources.fixed_mvar) / BASE_MVA
    solution = Solution(
        network,
        sources,
        flows * BASE_MVA,
        np.zeros(count, dtype=complex),
        power=np.zeros(len(p), dtype=complex),
        limit=np.zeros(len(p), dtype=np.int64),
        unsettled=np.zeros(len(p), dtype=bool),
        pressed=np.zeros(len(p), dtype=bool),
    )
    for label in np.unique(home[sources.on]).tolist():
        (island, node), own = network.part(label), np.flatnonzero(sources.on & (home == label))
        supply = with_a_voltage_held(
            Supply(
                node=node[sources.bus[own]],
                power=power[own],
                share=share[own],
                holds=sources.holds[own],
                held=node[sources.held_bus[own]],
                setpoint=sources.setpoint_pu[own],
                qmin=sources.qmin_mvar[own] / BASE_MVA,
                qmax=sources.qmax_mvar[own] / BASE_MVA,
                slack=slack[own],
            )
        )
        solution.pressed[own] = supply.holds & ~sources.holds[own]
        buses = np.flatnonzero(node >= 0)
        loading, state = _attempts(Controls(island, supply), _starts(grid, supply, node, angles))
        if state is None:
            solution.failures.append(Failure(buses, 0.0, np.zeros(0), own[:0]))
        elif loading < 1:
            voltage_pu = np.abs(state.v[node[buses]])
            solution.failures.append(Failure(buses, loading, voltage_pu, own[state.limit > 0]))
        else:
            solution.v[buses], solution.power[own] = state.v[node[buses]], state.power * BASE_MVA
            solution.limit[own], solution.unsettled[own] = state.limit, state.unsettled
    return solution


def _shares(grid: Study, dispatch: Dispatch, home: Ints, on: Bools, losses_mw: Floats) -> Floats:
    """Each source's share of its island's losses, by the first of these weights that any there has."""

    def of_units(weight: Floats | Bools) -> Floats:
        return np.asarray(np.append(weight, np.zeros(2 * len(grid.links))) * on)

    def total(weight: Floats) -> Floats:
        return np.bincount(home, weight)[home].astype(float)

    size_mw = of_units(np.abs(dispatch.most_mw))
    room_mw = of_units(np.maximum(dispatch.most_mw - dispatch.output_mw, 0))
    # What the spare capacity cannot cover is spread over all.
    room_mw += np.maximum(losses_mw - total(room_mw), 1e-6) * size_mw / np.maximum(total(size_mw), 1e-9)
    link_ends = on & (np.arange(len(on)) >= len(grid.generators))
    share = np.zeros(len(on))
    for weight in (of_units(dispatch.slack) * np.maximum(size_mw, 1.0), room_mw, link_ends, on):
        share = np.where(total(share) > 0, share, weight)
    return np.divide(share, total(share), out=np.zeros(len(on)), where=on)


def _starts(grid: Study, supply: Supply, node: Ints, angles: Floats) -> list[Complexes]:
    """Voltages by node to start from: those of the DC load flow first, and then any that are stored."""
    buses = grid.buses
    inside = np.flatnonzero(node >= 0)
    inside = inside[np.argsort(~buses.slack[inside], kind="stable")]
    bus = inside[np.unique(node[inside], return_index=True)[1]]
    stored_pu, stored = buses.stored_voltage_pu[bus], np.radians(buses.stored_angle_deg[bus])
    anchors = supply.node[supply.slack]
    first = anchors[0] if len(anchors) else supply.node[supply.share.argmax()]
    angle = angles[bus] - angles[bus[first]] + (np.nan_to_num(stored[first]) if len(anchors) else 0.0)
    angle[anchors] = np.where(np.isnan(stored[anchors]), angle[anchors], stored[anchors])
    starts = [supply.setpoint[supply.holds].mean() * np.exp(1j * angle)]
    if (stored_pu > 0).any():
        known = np.where(np.isnan(stored), angle, stored) if len(anchors) else angle
        starts.append(np.where(stored_pu > 0, stored_pu, 1.0) * np.exp(1j * known))
    return starts


def _attempts(controls: Controls, starts: list[Complexes]) -> tuple[float, State | None]:
    for start in starts:
        if state := controls.settle(start):
            return 1.0, state
    return controls.scaled_back(starts[0])
