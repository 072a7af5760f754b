"""The yardstick for static studies: the disjunctive model of the textbooks, given straight to HiGHS."""

import highspy
import numpy as np
from scipy.sparse.csgraph import shortest_path

from fcTEP import Study


def textbook_optimum(study: Study, gap: float, seconds: float) -> tuple[float, float]:
    """The cost and the bound that HiGHS reaches with its own defaults, on one thread.

    One binary and one flow for each circuit, identical circuits in order, and the usual big-M: the shortest
    standing path between the ends, or else the longest that a path through all buses could be.
    """
    base, lines, offers = study.base_mva, study.branches, study.candidates
    buses = len(study.buses)
    length = np.full((buses, buses), np.inf)
    np.minimum.at(length, (lines.from_bus, lines.to_bus), lines.x_pu * lines.rating_mw / base)
    standing = shortest_path(length, directed=False)
    spans = np.concatenate([lines.x_pu * lines.rating_mw, offers.x_pu * offers.rating_mw]) / base
    big_m = np.minimum(standing, np.sort(spans)[-(buses - 1) :].sum())

    highs = highspy.Highs()
    highs.silent()
    for name, value in {"mip_rel_gap": gap, "time_limit": seconds, "threads": 1}.items():
        highs.setOptionValue(name, value)
    angle = [highs.addVariable(*((-np.inf, np.inf) if bus else (0, 0))) for bus in range(buses)]
    balance = [highs.expr(-load / base) for load in study.buses.load_mw]
    machines = study.generators
    for bus, low, high in zip(machines.bus, machines.pmin_mw, machines.pmax_mw, strict=True):
        balance[bus] += highs.addVariable(low / base, high / base)

    def circuit(i: int, j: int, rating: float) -> highspy.highs_var:
        flow = highs.addVariable(-rating, rating)
        balance[i] -= flow
        balance[j] += flow
        return flow

    for i, j, x, rating in zip(lines.from_bus, lines.to_bus, lines.x_pu, lines.rating_mw / base, strict=True):
        highs.addConstr(circuit(i, j, rating) == (angle[i] - angle[j]) / x)
    for k, (i, j, x) in enumerate(zip(offers.from_bus, offers.to_bus, offers.x_pu, strict=True)):
        rating, before = offers.rating_mw[k] / base, None
        for _ in range(offers.max_circuits[k]):
            built, flow = highs.addBinary(obj=offers.cost[k]), circuit(i, j, rating)
            error, slack = flow - (angle[i] - angle[j]) / x, big_m[i, j] / x * (1 - built)
            highs.addConstrs(flow <= rating * built, flow >= -rating * built, error <= slack, error >= -slack)
            if before is not None:
                highs.addConstr(built <= before)
            before = built
    for row in balance:
        highs.addConstr(row == 0)
    highs.run()
    return highs.getObjectiveValue(), highs.getInfo().mip_dual_bound
