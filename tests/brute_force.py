"""A small study's optimum by exhaustive search, sharing no code with `fcTEP.master` or `fcTEP.search`.

Every state is priced on the network that it really has, so there is no big-M, no distribution factor and no
cut. Dynamic programming then chains the years, with Eq. 1 as the paper writes it. Powers are in MW.
"""

from dataclasses import replace
from itertools import product
from math import inf, isnan, radians
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.dense_faults import dense_currents_ka
from tests.phase_faults import meets_every_duty


class Circuit(NamedTuple):
    name: str
    new: bool  # a branch and a candidate may share a name
    start: int
    end: int
    x: float  # times the tap
    shift: float
    rating: float
    emergency_rating: float
    angles: tuple[float, float]


class BruteForce:
    def __init__(self, study):
        self.study, self.years = study, range(1, study.years + 1)
        every = np.array(list(product([False, True], repeat=len(study.investments))), dtype=bool)
        self.states = [state for state in every if _keeps_the_rules(study, state)]
        self._operation, self._safe = {}, {}
        self._futures = list(_futures(study))
        self._rows = [(p * hours, *row) for p, future in self._futures for hours, *row in _rows(future)]

    def optimum(self, accepts=None):
        """The least cost; infinite if there is no plan. `accepts(state, year)` replaces the fault check."""
        accepts = accepts or self.safe
        reached = [(np.zeros(len(self.study.investments), dtype=bool), 0.0)]
        for year in self.years:
            price, before, reached = net_prices(self.study, year), reached, []
            for state in self.states:
                ways = [cost + price @ (state & ~old) for old, cost in before if not (old & ~state).any()]
                if ways and _in_time(self.study, state, year) and accepts(state, year):
                    reached.append((state, min(ways) + self.operation(state, year)))
        return min((cost for _, cost in reached), default=inf)

    def optimum_without_fault_limit(self):
        return self.optimum(lambda state, year: True)

    def cost(self, schedule):
        """Eq. 1 for one plan, safe or not."""
        bought = np.diff(schedule.astype(int), axis=0, prepend=0)
        return sum(
            net_prices(self.study, t) @ bought[t - 1] + self.operation(schedule[t - 1], t) for t in self.years
        )

    def best_neighbour(self, schedule, accepts=None):
        """The least cost after dropping, adding, moving or swapping one purchase that is in no group."""
        accepts, items, never = accepts or self.safe, self.study.investments, self.study.years + 1
        bought, least = never - schedule.sum(axis=0), inf
        ones = [{item: year} for item in range(len(items)) for year in (*self.years, never)]
        swaps = [{old: never} | one for old in np.flatnonzero(bought < never) for one in ones]
        for change in ones + [swap for swap in swaps if never in [bought[item] for item in swap]]:
            years = np.array([change.get(item, year) for item, year in enumerate(bought)])
            for name in set(items.name):
                years[items.name == name] = np.sort(years[items.name == name])
            other = np.array(self.years)[:, None] >= years
            if self.allows(other) and all(accepts(state, year) for year, state in enumerate(other, 1)):
                least = min(least, self.cost(other))
        return least

    def allows(self, schedule):
        return all(
            _keeps_the_rules(self.study, state) and _in_time(self.study, state, year)
            for year, state in enumerate(schedule, 1)
        )

    def safe(self, state, year):
        key = state.tobytes(), year
        if key not in self._safe:
            self._safe[key] = all(_is_safe(future, state, year) for _, future in self._futures)
        return self._safe[key]

    def operation(self, state, year):
        """A year's discounted operating cost; infinite if its load cannot be served."""
        study = self.study
        key = (
            state[
                ~np.isin(study.investments.kind, ["breaker", "limiter", "condenser", "neutral-reactor"])
            ].tobytes(),
            year,
        )
        if key not in self._operation:
            costs = [(hours, _hourly_cost(row, state, year, share)) for hours, row, share in self._rows]
            cost = inf if any(each == inf for _, each in costs) else 0.0
            if study.horizon is not None and not cost:
                cost = sum(hours * each for hours, each in costs) / (1 + study.horizon.discount_rate) ** year
            self._operation[key] = cost
        return self._operation[key]


def _is_safe(study, state, year):
    if study.topics or "condenser" in study.investments.kind:
        return meets_every_duty(study, state, year)
    limit = limits_ka(study, state)
    return np.isinf(limit).all() or not np.any(dense_currents_ka(study, state, year) > limit * (1 + 1e-9))


def _futures(study):
    """Each scenario's probability, and a study of it alone."""
    for scenario in study.scenarios:
        units, horizon = study.generators, study.horizon
        there = [not listed or scenario.name in listed.split("+") for listed in units.scenarios]
        if horizon and scenario.load_growth is not None:
            horizon = replace(horizon, load_growth=scenario.load_growth)
        yield (
            scenario.probability,
            replace(study, horizon=horizon, generators=replace(units, in_service=units.in_service & there)),
        )
    if not study.scenarios:
        yield 1.0, study


def _rows(study):
    """Each block's hours, a study with its generators' limits, and the buses' shares of their peaks."""
    if study.profiles is None:
        yield from (
            ((b.hours, study, b.load) for b in study.horizon.blocks) if study.horizon else [(0, study, 1.0)]
        )
        return
    columns, units = study.profiles.shares, study.generators
    for row, hours in enumerate(study.profiles.hours):
        pmax_mw = units.pmax_mw * [columns[name][row] if name else 1 for name in units.profile]
        capped = replace(units, pmax_mw=pmax_mw, pmin_mw=np.minimum(units.pmin_mw, pmax_mw))
        yield (
            hours,
            replace(study, generators=capped),
            np.array([columns[name or "load"][row] for name in study.buses.profile]),
        )


def net_prices(study, year):
    """Eq. 1: each item's discounted price less its salvage value, if it is bought in `year`."""
    cost, life = study.investments.cost, study.investments.life_years
    if study.horizon is None:
        return cost
    last, interest = study.horizon.years, 1 + study.horizon.discount_rate
    salvage = np.maximum(cost * (life - last + year - 1) / life, 0)
    return cost / interest ** (year - 1) - salvage / interest**last


def limits_ka(study, state):
    default, measures = study.faults.limit_ka or inf, study.measures
    limit = np.array([default if isnan(own) else own for own in study.buses.fault_limit_ka])
    for row in _bought(study, state, "breaker"):
        limit[measures.bus[row]] = max(limit[measures.bus[row]], measures.limit_ka[row])
    return np.where(study.buses.internal, inf, limit * (1 - study.faults.margin))


def load_mw(study, year):
    growth, loads = 1 + (study.horizon.load_growth if study.horizon else 0), study.loads
    peak = study.buses.load_mw * growth ** (year - 1)
    for since, bus, load in sorted(zip(loads.year, loads.bus, loads.load_mw, strict=True)):
        if since <= year:
            peak[bus] = load * growth ** (year - since)
    return peak


def circuits_of(study, state):
    """The AC circuits in service."""
    measures, opened = study.measures, study.measures.branch[_bought(study, state, "open")]
    added = {measures.branch[row]: measures.x_pu[row] for row in _bought(study, state, "reactor")}
    standing = [row for row in np.flatnonzero(study.branches.in_service) if row not in opened]
    return [_circuit(study, study.branches, row, added.get(row, 0.0)) for row in standing] + [
        _circuit(study, study.candidates, row, 0.0) for row in _bought(study, state, "ac")
    ]


def skipped_outages(study):
    """The circuits whose loss splits the network even with every candidate built."""
    full, buses = circuits_of(study, study.investments.kind == "ac"), len(study.buses)
    whole = _first_buses(buses, full)
    return [c for k, c in enumerate(full) if _first_buses(buses, full[:k] + full[k + 1 :]) != whole]


def after_each_outage(study, circuits):
    """Each circuit that may be lost, with those that are left."""
    if study.operation.security == "none":
        return []
    listed, skipped = study.operation.outages, {(c.name, c.new) for c in skipped_outages(study)}
    return [
        (c, circuits[:k] + circuits[k + 1 :])
        for k, c in enumerate(circuits)
        if (c.name, c.new) not in skipped and (listed is None or c.name in listed)
    ]


def _bought(study, state, kind):
    return study.investments.row[state & (study.investments.kind == kind)]


def _circuit(study, table, row, added_x):
    rating, emergency = table.rating_mw[row], table.emergency_rating_mw[row]
    return Circuit(
        table.name[row],
        table is study.candidates,
        table.from_bus[row],
        table.to_bus[row],
        (table.x_pu[row] + added_x) * table.tap[row],
        radians(table.shift_deg[row]),
        rating,
        rating * study.operation.emergency_factor if isnan(emergency) else emergency,
        (radians(table.angle_min_deg[row]), radians(table.angle_max_deg[row])),
    )


def _first_buses(buses, circuits):
    """The first bus of each island."""
    first = list(range(buses))
    for c in circuits:
        low, high = sorted((first[c.start], first[c.end]))
        first = [low if label == high else label for label in first]
    return set(first)


def _offers(study, state):
    """Each candidate's and measure's table and row, and how many of it are in place."""
    items = study.investments
    circuit = np.isin(items.kind, ["ac", "dc"])
    for table, among in ((study.candidates, circuit), (study.measures, ~circuit)):
        for row in range(len(table)):
            yield table, row, state[among & (items.row == row)]


def _keeps_the_rules(study, state):
    groups, alternatives = {}, {}
    for table, row, placed in _offers(study, state):
        if sorted(placed, reverse=True) != list(placed):  # identical circuits count once
            return False
        group, alternative = table.group[row], table.alternative[row]
        if group and groups.setdefault(group, placed.any()) != placed.any():
            return False
        choice = group or table.name[row]
        if alternative and placed.any() and alternatives.setdefault(alternative, choice) != choice:
            return False
    altered = [
        study.measures.branch[r] for k in ("reactor", "limiter", "open") for r in _bought(study, state, k)
    ]
    return len(set(altered)) == len(altered)


def _in_time(study, state, year):
    for table, row, placed in _offers(study, state):
        if placed.any() and (table.decision[row] == "forbidden" or year < table.earliest_year[row]):
            return False
        due = table.decision[row] == "forced" and year >= min(table.latest_year[row], study.years)
        if due and not placed.any():
            return False
    return True


class _Program:
    """A linear program, written one variable and one row at a time."""

    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, low=-inf, high=inf, cost=0.0, integer=False):
        self.columns.append((low, high, cost, integer))
        return len(self.columns) - 1

    def row(self, terms, low, high):
        self.rows.append((terms, low, high))

    def minimum(self):
        low, high, cost, integer = np.array(self.columns, dtype=float).T
        matrix = np.zeros((len(self.rows), len(cost)))
        for k, (terms, _, _) in enumerate(self.rows):
            for column, coefficient in terms:
                matrix[k, column] += coefficient
        rows = LinearConstraint(matrix, [row[1] for row in self.rows], [row[2] for row in self.rows])
        options = {"mip_rel_gap": 0, "presolve": False}
        for scale in (1, 1e-2, 1e-4):  # HiGHS gives up on some problems with very great duals
            answer = milp(
                scale * cost, integrality=integer, bounds=Bounds(low, high), constraints=rows, options=options
            )
            if answer.status in (0, 2):
                break
        assert answer.status in (0, 2), answer.message
        # Round-off in the load that is shed, times its price, would be money.
        return cost @ np.where(np.abs(answer.x) < 1e-8, 0, answer.x) if answer.status == 0 else inf


def _hourly_cost(study, state, year, share):
    program, demand = _Program(), load_mw(study, year) * share
    supply = [[] for _ in demand]
    units, links, price = study.generators, study.links, study.operation.shedding_cost_per_mwh
    for g in range(len(units)):
        if units.in_service[g] and units.first_year[g] <= year <= units.last_year[g]:
            supply[units.bus[g]].append((_output(program, study, g), 1))
    for bus in np.flatnonzero(demand > 0) if price is not None else ():
        supply[bus].append((program.variable(0, demand[bus], price), 1))
    for k in np.flatnonzero(links.in_service):
        sent = program.variable(links.pmin_mw[k], links.pmax_mw[k])
        supply[links.from_bus[k]].append((sent, -1))
        supply[links.to_bus[k]].append((sent, 1 - links.loss_fraction[k]))
        demand[links.to_bus[k]] += links.loss_mw[k]
    for k in _bought(study, state, "dc"):
        sent = program.variable(-study.candidates.rating_mw[k], study.candidates.rating_mw[k])
        supply[study.candidates.from_bus[k]].append((sent, -1))
        supply[study.candidates.to_bus[k]].append((sent, 1))
    circuits = circuits_of(study, state)
    _carry(program, study, circuits, supply, demand, intact=True)
    for _, left in after_each_outage(study, circuits):
        _carry(program, study, left, supply, demand, intact=False)
    return program.minimum()


def _output(program, study, g):
    """A generator's output. Its cost lies above each segment's line, and is zero while it is off."""
    units, costs, mode = study.generators, study.costs, study.operation.dispatch
    pmin, no_load = (0.0, 0.0) if mode == "relaxed" else (units.pmin_mw[g], units.no_load_cost_per_h[g])
    on = program.variable(mode != "commitment", 1, no_load, integer=mode == "commitment")
    output, cost = program.variable(), program.variable(cost=1.0)
    program.row([(output, 1), (on, -pmin)], 0, inf)
    program.row([(output, 1), (on, -units.pmax_mw[g])], -inf, 0)
    own = costs.generator == g
    slope, intercept = units.cost_per_mwh[g], 0.0
    for start, steeper in [
        (0.0, slope),
        *sorted(zip(costs.from_mw[own], costs.cost_per_mwh[own], strict=True)),
    ]:
        slope, intercept = steeper, intercept - (steeper - slope) * start
        program.row([(cost, 1), (output, -slope), (on, -intercept)], 0, inf)
    return output


def _carry(program, study, circuits, supply, demand, *, intact):
    """The DC load flow of one network. Angles are scaled by `base_mva`, and only limited while intact."""
    base, degrees = study.base_mva, study.operation.angle_limit_deg
    widest = radians(degrees) * base if intact and degrees is not None else inf
    firsts = _first_buses(len(demand), circuits)
    theta = [
        program.variable(*((0, 0) if bus in firsts else (-widest, widest))) for bus in range(len(demand))
    ]
    balance = [list(terms) for terms in supply]
    paths = {}  # between the buses that the jumpers so far join: each jumper's flow, and its signed reactance
    for c in sorted(circuits, key=lambda c: abs(c.x)):
        rating, across = c.rating if intact else c.emergency_rating, [(theta[c.start], 1), (theta[c.end], -1)]
        flow = program.variable(-rating, rating)
        if 0 < abs(c.x) < 1e-4 and (c.start, c.end) in paths:  # no solver resolves the angle across it
            program.row([(flow, -1), *((f, x / c.x) for f, x in paths[c.start, c.end])], 0, 0)
        else:
            program.row([*across, (flow, -c.x * (abs(c.x) > 1e-9))], c.shift * base, c.shift * base)
            if abs(c.x) < 1e-4 and not c.shift and (c.start, c.end) not in paths:
                _join(paths, c, flow)
        if intact:
            program.row(across, c.angles[0] * base, c.angles[1] * base)
        balance[c.start].append((flow, -1))
        balance[c.end].append((flow, 1))
    for terms, load in zip(balance, demand, strict=True):
        program.row(terms, load, load)


def _join(paths, c, flow):
    before = {c.start: []} | {a: path for (a, b), path in paths.items() if b == c.start}
    after = {c.end: []} | {b: path for (a, b), path in paths.items() if a == c.end}
    for (a, first), (b, last) in product(before.items(), after.items()):
        paths[a, b] = [*first, (flow, c.x), *last]
        paths[b, a] = [(f, -x) for f, x in paths[a, b]]
