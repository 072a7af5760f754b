"""One network state's load flow as CVXPY constraints: Eq. 32–34 and 36–38.

Every expression has a column for each block of its period.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ...base.arrays import Floats, Ints
from ...base.graph import first_of_each, islands
from ..flows.corridors import at_buses
from ..flows.jumpers import greatest_in_each, loops
from ..flows.load_flow import LoadFlow
from .big_m import Bounded
from .dispatch import Named, Period, by_row, in_each

Angles = Callable[[Ints, Floats], cp.Expression]
"""For some corridors and a scale for each, the expression scale · (θ_from − θ_to)."""

# Rows in angles are divided by a reactance to put them in units of flow, but by none smaller than this.
_LEAST_SCALE = 1e-3
_LEAST_REACTANCE = 1e-9  # a smaller one drops no angle that a solver could tell from none
_PLAY = 1e-8  # radians. A jumper's loop decides its flow, and the row in angles must not contradict that.


class Outage(NamedTuple):
    network: "Network"
    name: str
    columns: Ints  # those of the period's blocks in which it is in the model
    rated: Ints  # rows of a watched corridor and a position in `columns`


class Network:
    """The intact network, or the one after an outage, in either of two equivalent forms.

    The angle form has a variable for each bus angle. The factor form writes angles as distribution
    factors times injections, so that its size follows the watched ratings and not the grid.
    """

    def __init__(
        self, bounded: Bounded, *, factors: bool, angle_limit: float = np.inf, rated: bool = True
    ) -> None:
        self._rated = rated  # False leaves the fixed corridors' ratings to cuts
        self.modes, self.bounded, self._angle_limit = bounded.modes, bounded, angle_limit
        modes = self.modes
        self._fixed, self._explicit = np.flatnonzero(modes.fixed), np.flatnonzero(~modes.fixed)
        self._load_flow = LoadFlow(modes, self._fixed)
        self._references = first_of_each(islands(modes.buses, modes.from_bus, modes.to_bus))
        self.factors = factors and np.isinf(angle_limit) and not self._load_flow.singular

        # The corridors that have flow variables, by their first mode, and the loops among their jumpers.
        _, first, place = np.unique(modes.corridor[self._explicit], return_index=True, return_inverse=True)
        self._lead, self._of_corridor = self._explicit[first], at_buses(place, len(first))
        self._size = np.zeros(len(first))
        np.maximum.at(self._size, place, (np.abs(modes.reactance) * modes.jumper)[self._explicit])
        self._closing, self._loops = np.zeros(len(first), dtype=bool), sp.csr_array((0, len(first)))
        if len(near := np.unique(place[modes.jumper[self._explicit]])):
            lead = self._lead[near]
            self._closing[near], found = loops(
                modes.from_bus[lead], modes.to_bus[lead], self._size[near], modes.switchable[lead]
            )
            self._loops = sp.csr_array(found @ at_buses(near, len(first)).T)

    def constraints(
        self,
        period: Period,
        injection: cp.Expression,
        x: cp.Expression,
        rated: Ints,
        outages: Sequence[Outage] = (),
        check: Callable[[], None] = lambda: None,
    ) -> Iterator[Named]:
        """Carry `injection` on the network of state x, and on what each outage leaves of it.

        Of the fixed corridors, the factor form rates only the `rated` pairs of a corridor and a column.
        """
        flow = period.variable("flow", len(self._explicit))
        net = injection - self._outflow(flow)
        if self.factors:
            angles, constraints = self._balance_by_factors(period, net)
        else:
            angles, constraints = self._balance_by_angles(period, net, x)
        yield from constraints
        if near := [outage for outage in outages if self.factors and outage.network.factors]:
            wanted = [self._needed(rated), *(outage.network._needed(outage.rated, self) for outage in near)]
            angles, definition = self._as_variables(period, angles, np.concatenate(wanted))
            yield "load flow", definition
        for after, name, columns, watched in outages:
            check()
            part = replace(period, blocks=period.blocks[columns], label=f"{period.label}, without {name}")
            if self.factors and after.factors:
                before = partial(_angles_in, angles, columns)
                rows = after._as_change_of(self, part, _in(flow, columns), before, _in(x, columns), watched)
            else:
                rows = after.constraints(part, _in(injection, columns), _in(x, columns), watched)
            yield from (("outages", constraint) for _, constraint in rows)
        yield from self._flows_and_ratings(period, angles, flow, x, rated)

    def _flows_and_ratings(
        self, period: Period, angles: Angles, flow: cp.Variable, x: cp.Expression, rated: Ints
    ) -> Iterator[Named]:
        if self._rated:
            yield from self._fixed_ratings(period, angles, rated)
        if len(self._explicit):
            in_force = self._in_force(x)
            yield from self._switched_flows(period, angles, flow, in_force)
            yield from self._loops_of_jumpers(flow, in_force)
            yield from self._switched_ratings(flow, in_force)

    def _in_force(self, x: cp.Expression) -> cp.Expression:
        constant = cp.Constant(in_each(self.modes.constant[self._explicit], x.shape[1]))
        return constant + self.modes.selector[self._explicit] @ x if self.modes.selector.nnz else constant

    def _outflow(self, flow: cp.Expression) -> cp.Expression:
        """What leaves each bus other than by B·θ."""
        shifted = cp.Constant(in_each(-self._load_flow.shifter_injection, flow.shape[1]))
        return self.modes.incidence(self._explicit).T @ flow + shifted if flow.size else shifted

    def _across(self, corridors: Ints, scale: Floats) -> sp.csr_array:
        """The matrix that gives scale · (θ_from − θ_to) from θ."""
        return sp.diags_array(scale) @ self.modes.incidence(self.modes.first_of(corridors))

    def _balance_by_angles(
        self, period: Period, net: cp.Expression, x: cp.Expression
    ) -> tuple[Angles, list[Named]]:
        """Eq. 32 put into Eq. 34: B·θ = net injection. Eq. 38 bounds θ."""
        limit = np.full(self.modes.buses, self._angle_limit)
        limit[self._references] = 0.0
        theta = period.variable("angle", self.modes.buses, -limit, limit)
        period.dependent[theta.name()] = theta, self._load_flow.free
        lines = self._load_flow.incidence
        susceptance = lines.T @ sp.diags_array(1 / self.modes.reactance[self._fixed]) @ lines
        constraints = [("power balance", susceptance @ theta == net)]
        if np.isfinite(self._angle_limit):
            constraints += [("angle limits", row) for row in self._island_references(period, theta, x)]
        return lambda *at: self._across(*at) @ theta, constraints

    def _balance_by_factors(self, period: Period, net: cp.Expression) -> tuple[Angles, list[Named]]:
        """Eq. 34 summed over each island of the fixed network, with θ = B⁻¹·net + the island's offset."""
        island = self._load_flow.island
        members = at_buses(island, island.max() + 1)
        free = np.full(members.shape[0], np.inf)
        free[island[self._references]] = 0.0
        offset = period.variable("island_angle", len(free), -free, free)

        def angles(corridors: Ints, scale: Floats) -> cp.Expression:
            rows = self._across(corridors, scale)
            factors = self._load_flow.angles(rows.T.toarray(), shifted=False).T
            factors[np.abs(factors) < 1e-9] = 0.0  # round-off, which solvers would drop with a warning
            return sp.csr_array(factors) @ net + rows @ members.T @ offset

        return angles, [("power balance", members @ net == 0)]

    def _as_change_of(
        self,
        intact: "Network",
        period: Period,
        intact_flow: cp.Expression,
        intact_angles: Angles,
        x: cp.Expression,
        rated: Ints,
    ) -> Iterator[Named]:
        """An outage's angles as the intact ones plus a change, so that no row of it involves the dispatch.

        Where a corridor of incidence a loses susceptance b, B′·(θ′ − θ) = outflow − outflow′ + a·b·aᵀθ.
        """
        flow = period.variable("flow", len(self._explicit))
        change = intact._outflow(intact_flow) - self._outflow(flow)
        corridors, susceptance = self._lost_from(intact)
        if len(corridors):
            incidence = intact.modes.incidence(intact.modes.first_of(corridors))
            change = change + incidence.T @ intact_angles(corridors, susceptance)
        shift, balance = self._balance_by_factors(period, change)
        yield from balance
        yield from self._flows_and_ratings(
            period, lambda *at: intact_angles(*at) + shift(*at), flow, x, rated
        )

    def _lost_from(self, intact: "Network") -> tuple[Ints, Floats]:
        """The corridors in which B differs from the intact network's, and the susceptance that each lacks."""
        lost = np.zeros(intact.modes.corridor.max(initial=0) + 1)
        for network, sign in ((intact, 1), (self, -1)):
            lost[network.modes.corridor[network._fixed]] += sign / network.modes.reactance[network._fixed]
        return np.flatnonzero(lost), lost[lost != 0]

    def _needed(self, rated: Ints, intact: "Network | None" = None) -> Ints:
        """The corridors whose angles this network's rows involve."""
        lost = rated[:0, 0] if intact is None else self._lost_from(intact)[0]
        return np.concatenate([self.modes.corridor[self._lead], rated[:, 0], lost])

    def _as_variables(self, period: Period, angles: Angles, corridors: Ints) -> tuple[Angles, cp.Constraint]:
        """The same angles through one variable a corridor, so that each dense row is written once."""
        corridors = np.intersect1d(corridors, self.modes.corridor)
        unit = 1 / np.maximum(np.abs(self.modes.reactance[self.modes.first_of(corridors)]), _LEAST_SCALE)
        value = period.variable("angle_across", len(corridors))

        def through(wanted: Ints, scale: Floats) -> cp.Expression:
            at = np.searchsorted(corridors, wanted)
            return by_row(scale / unit[at], value[at])

        return through, value == (angles(corridors, unit) if len(corridors) else 0)

    def _fixed_ratings(self, period: Period, angles: Angles, rated: Ints) -> Iterator[Named]:
        """Eq. 32 and 36: flow = (θ_from − θ_to − shift) / (x·tap), within the rating."""
        modes, rows = self.modes, self._fixed
        if self.factors:
            rated = rated[np.isin(rated[:, 0], modes.corridor[rows])]
            rows = modes.first_of(np.unique(rated[:, 0]))
            at, column = np.searchsorted(modes.corridor[rows], rated[:, 0]), rated[:, 1]
        else:
            rows = rows[np.isfinite(modes.low[rows]) | np.isfinite(modes.high[rows])]
            column, at = np.indices((len(period.blocks), len(rows))).reshape(2, -1)
        if not len(rows):
            return
        susceptance, low, high = 1 / modes.reactance[rows], modes.low[rows[at]], modes.high[rows[at]]
        flow = cp.Variable(len(at), name=f"rated_flow[{period.label}]", bounds=[np.minimum(low, high), high])
        period.dependent[flow.name()] = flow, slice(None)
        across = angles(modes.corridor[rows], susceptance)[at, column]
        yield "ratings", flow == across - (susceptance * modes.shift[rows])[at]
        if len(clash := np.flatnonzero(low > high)):  # an angle limit that the rating cannot reach
            yield "ratings", flow[clash] >= low[clash]

    def _drops(
        self, reactance: Floats, shift: Floats, flow: cp.Variable, in_force: cp.Expression
    ) -> cp.Expression:
        """By corridor: x·flow + shift of the mode in force."""
        drops = self._of_corridor @ sp.diags_array(reactance) @ flow
        return drops + self._of_corridor @ sp.diags_array(shift) @ in_force if shift.any() else drops

    def _switched_flows(
        self, period: Period, angles: Angles, flow: cp.Variable, in_force: cp.Expression
    ) -> Iterator[Named]:
        """Eq. 33: θ_from − θ_to = x·flow + shift of the mode in force, and is free up to M if none is."""
        modes, kept = self.modes, np.flatnonzero(~self._closing)
        reactance, lead = modes.reactance[self._explicit], self._lead[kept]
        reactance = np.where(np.abs(reactance) < _LEAST_REACTANCE, 0.0, reactance)
        scale = 1 / np.maximum(np.abs(modes.reactance[lead]), _LEAST_SCALE)
        drop = by_row(scale, self._drops(reactance, modes.shift[self._explicit], flow, in_force)[kept])
        slack = period.variable("angle_while_open", len(lead))
        period.dependent[slack.name()] = slack, slice(None)
        play = _PLAY * np.isin(kept, self._loops.indices) * modes.switchable[lead]
        allowed = by_row(scale * self.bounded.open_angle[lead], 1 - self._of_corridor[kept] @ in_force)
        if play.any():
            allowed = allowed + in_each(scale * play, len(period.blocks))
        yield "load flow", angles(modes.corridor[lead], scale) == drop + slack
        yield "load flow", slack <= allowed
        yield "load flow", slack >= -allowed

    def _loops_of_jumpers(self, flow: cp.Variable, in_force: cp.Expression) -> Iterator[Named]:
        """Eq. 32 summed round each loop of jumpers, while all of them are in force."""
        if not self._loops.shape[0]:
            return
        modes, rows, jumper = self.modes, self._explicit, self.modes.jumper[self._explicit]
        per_unit = sp.diags_array(1 / greatest_in_each(self._loops, self._size)) @ self._loops
        reactance, shift = modes.reactance[rows] * jumper, modes.shift[rows] * jumper
        total = per_unit @ self._drops(reactance, shift, flow, in_force)
        gates = abs(self._loops) @ sp.diags_array(modes.switchable[self._lead].astype(float))
        spread = np.abs(reactance) * np.where(reactance == 0, 0.0, self.bounded.reach[rows]) + np.abs(shift)
        most = np.where(gates.sum(axis=1) > 0, abs(per_unit) @ (self._of_corridor @ spread), 0.0)
        closed = self._of_corridor @ sp.diags_array(jumper.astype(float)) @ in_force
        allowed = by_row(most, gates @ (1 - closed))
        yield "load flow", total <= allowed
        yield "load flow", total >= -allowed

    def _switched_ratings(self, flow: cp.Variable, in_force: cp.Expression) -> Iterator[Named]:
        """Eq. 37: a mode carries up to its rating while in force, and nothing otherwise."""
        low, high = self.modes.low[self._explicit], self.modes.high[self._explicit]
        if len(floor := np.flatnonzero(np.isfinite(low))):
            yield "ratings", flow[floor] >= by_row(low[floor], in_force[floor])
        if len(ceiling := np.flatnonzero(np.isfinite(high))):
            yield "ratings", flow[ceiling] <= by_row(high[ceiling], in_force[ceiling])

    def _island_references(
        self, period: Period, theta: cp.Variable, x: cp.Expression
    ) -> Iterator[cp.Constraint]:
        """Eq. 38 counts from the first bus of each island, and a plan decides what the islands are.

        A bus that could be first in its island has θ = 0, unless a unit of fictitious flow can pass from it
        to an earlier bus over the corridors in service.
        """
        modes, solid = self.modes, ~self.modes.optional
        part = islands(modes.buses, modes.from_bus[solid], modes.to_bus[solid])
        firsts = first_of_each(part)
        gates = np.flatnonzero(modes.optional[self._explicit])
        leaving = at_buses(part, len(firsts)) @ modes.incidence(self._explicit[gates]).T
        for bus in np.setdiff1d(firsts, self._references):
            passing = period.variable(f"path_from_bus_{bus}", len(gates))
            joined, in_force = (leaving @ passing)[part[bus]], self._in_force(x)[gates]
            yield from (passing <= in_force, passing >= -in_force)
            if len(later := np.flatnonzero(firsts > bus)):
                yield leaving[later] @ passing == 0
            yield from (theta[bus] <= self._angle_limit * joined, theta[bus] >= -self._angle_limit * joined)


def _angles_in(angles: Angles, columns: Ints, corridors: Ints, scale: Floats) -> cp.Expression:
    return _in(angles(corridors, scale), columns)


def _in(matrix: cp.Expression, columns: Ints) -> cp.Expression:
    return matrix if len(columns) == matrix.shape[1] else matrix[:, columns]
