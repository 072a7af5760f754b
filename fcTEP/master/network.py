"""One network state's load flow as CVXPY constraints: Eq. 32–34 and 36–38."""

from collections.abc import Callable, Collection, Sequence

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..study.arrays import Floats, Ints
from .big_m import Bounded
from .graph import first_of_each, islands
from .load_flow import LoadFlow
from .modes import Modes, at_buses

Angles = Callable[[Ints, Floats], cp.Expression]
"""For some corridors and a scale for each, the expression scale · (θ_from − θ_to)."""

# Rows in angles are divided by a reactance to put them in units of flow, but by none smaller than this.
_LEAST_SCALE = 1e-3


class Network:
    """The intact network, or the one after an outage, in either of two equivalent forms.

    The angle form has a variable for each bus angle. The factor form writes angles as distribution
    factors times injections, so that its size follows the watched ratings and not the grid.
    """

    def __init__(self, bounded: Bounded, *, factors: bool, angle_limit: float = np.inf) -> None:
        self.modes, self._open_angle, self._angle_limit = bounded.modes, bounded.open_angle, angle_limit
        self._fixed = np.flatnonzero(self.modes.fixed)
        self._explicit = np.flatnonzero(~self.modes.fixed)
        self._load_flow = LoadFlow(self.modes, self._fixed)
        self._references = first_of_each(islands(self.modes.buses, self.modes.from_bus, self.modes.to_bus))
        self.factors = factors and np.isinf(angle_limit) and not self._load_flow.singular

    def constraints(
        self,
        injection: cp.Expression,
        x: cp.Expression,
        watched: Collection[int],
        outages: Sequence[tuple["Network", Collection[int]]] = (),
    ) -> list[cp.Constraint]:
        """Carry `injection` on the network of state x, and on what each outage leaves of it.

        Of the fixed corridors, the factor form rates only those that are watched.
        """
        flow = cp.Variable(len(self._explicit))
        net = injection - self._outflow(flow)
        if self.factors:
            angles, constraints = self._balance_by_factors(net)
        else:
            angles, constraints = self._balance_by_angles(net, self._in_force(x))
        near = [(after, rated) for after, rated in outages if self.factors and after.factors]
        if near:
            wanted = [self._needed(watched), *(after._needed(rated, self) for after, rated in near)]
            angles, definition = self._as_variables(angles, np.concatenate(wanted))
            constraints.append(definition)
        for after, rated in outages:
            if (after, rated) in near:
                constraints += after._as_change_of(self, flow, angles, x, rated)
            else:
                constraints += after.constraints(injection, x, rated)
        return constraints + self._flows_and_ratings(angles, flow, x, watched)

    def _flows_and_ratings(
        self, angles: Angles, flow: cp.Variable, x: cp.Expression, watched: Collection[int]
    ) -> list[cp.Constraint]:
        modes, fixed, in_force = self.modes, self._fixed, self._in_force(x)
        limited = np.isfinite(modes.low[fixed]) | np.isfinite(modes.high[fixed])
        rated = fixed[np.isin(modes.corridor[fixed], list(watched)) if self.factors else limited]
        return [
            *self._fixed_ratings(angles, rated),
            *self._switched_flows(angles, flow, in_force),
            *self._switched_ratings(flow, in_force),
        ]

    def _in_force(self, x: cp.Expression) -> cp.Expression:
        return self.modes.constant[self._explicit] + self.modes.selector[self._explicit] @ x

    def _outflow(self, flow: cp.Variable) -> cp.Expression:
        """What leaves each bus other than by B·θ."""
        return self.modes.incidence(self._explicit).T @ flow - self._load_flow.shifter_injection

    def _across(self, corridors: Ints, scale: Floats) -> sp.csr_array:
        """The matrix that gives scale · (θ_from − θ_to) from θ."""
        return sp.diags_array(scale) @ self.modes.incidence(self.modes.first_of(corridors))

    def _balance_by_angles(
        self, net: cp.Expression, in_force: cp.Expression
    ) -> tuple[Angles, list[cp.Constraint]]:
        """Eq. 32 put into Eq. 34: B·θ = net injection. Eq. 38 bounds θ."""
        limit = np.full(self.modes.buses, self._angle_limit)
        limit[self._references] = 0.0
        theta = cp.Variable(self.modes.buses, bounds=[-limit, limit])
        lines = self._load_flow.incidence
        balance = [lines.T @ sp.diags_array(1 / self.modes.reactance[self._fixed]) @ lines @ theta == net]
        if np.isfinite(self._angle_limit):
            balance += self._island_references(theta, in_force)
        return lambda *at: self._across(*at) @ theta, balance

    def _balance_by_factors(self, net: cp.Expression) -> tuple[Angles, list[cp.Constraint]]:
        """Eq. 34 summed over each island of the fixed network, with θ = B⁻¹·net + the island's offset."""
        island = self._load_flow.island
        members = at_buses(island, island.max() + 1)
        free = np.full(members.shape[0], np.inf)
        free[island[self._references]] = 0.0
        offset = cp.Variable(len(free), bounds=[-free, free])

        def angles(corridors: Ints, scale: Floats) -> cp.Expression:
            rows = self._across(corridors, scale)
            factors = self._load_flow.angles(rows.T.toarray()).T
            factors[np.abs(factors) < 1e-9] = 0.0  # round-off, which solvers would drop with a warning
            return sp.csr_array(factors) @ net + rows @ members.T @ offset

        return angles, [members @ net == 0]

    def _as_change_of(
        self,
        intact: "Network",
        intact_flow: cp.Variable,
        intact_angles: Angles,
        x: cp.Expression,
        watched: Collection[int],
    ) -> list[cp.Constraint]:
        """An outage's angles as the intact ones plus a change, so that no row of it involves the dispatch.

        With a lost branch of susceptance b and incidence a, B′·(θ′ − θ) = outflow − outflow′ + a·b·aᵀθ.
        """
        flow, lost = cp.Variable(len(self._explicit)), self._lost_from(intact)
        change = intact._outflow(intact_flow) - self._outflow(flow)
        if len(lost):
            carried = intact_angles(intact.modes.corridor[lost], 1 / intact.modes.reactance[lost])
            change = change + intact.modes.incidence(lost).T @ carried
        shift, balance = self._balance_by_factors(change)
        return balance + self._flows_and_ratings(
            lambda *at: intact_angles(*at) + shift(*at), flow, x, watched
        )

    def _lost_from(self, intact: "Network") -> Ints:
        """The intact network's fixed modes that this one lacks."""
        return intact._fixed[~np.isin(intact.modes.corridor[intact._fixed], self.modes.corridor)]

    def _needed(self, watched: Collection[int], intact: "Network | None" = None) -> Ints:
        """The corridors whose angles this network's rows involve."""
        lost = [] if intact is None else intact.modes.corridor[self._lost_from(intact)].tolist()
        return np.array([*self.modes.corridor[self._explicit], *watched, *lost], dtype=np.int64)

    def _as_variables(self, angles: Angles, corridors: Ints) -> tuple[Angles, cp.Constraint]:
        """The same angles through one variable a corridor, so that each dense row is written once."""
        corridors = np.intersect1d(corridors, self.modes.corridor)
        unit = 1 / np.maximum(np.abs(self.modes.reactance[self.modes.first_of(corridors)]), _LEAST_SCALE)
        value = cp.Variable(len(corridors))

        def through(wanted: Ints, scale: Floats) -> cp.Expression:
            at = np.searchsorted(corridors, wanted)
            return cp.multiply(scale / unit[at], value[at])

        return through, value == angles(corridors, unit)

    def _fixed_ratings(self, angles: Angles, rows: Ints) -> list[cp.Constraint]:
        """Eq. 32 and 36: flow = (θ_from − θ_to − shift) / (x·tap), within the rating."""
        if not len(rows):
            return []
        modes = self.modes
        susceptance = 1 / modes.reactance[rows]
        low, high = modes.low[rows], modes.high[rows]
        flow = cp.Variable(len(rows), bounds=[np.minimum(low, high), high])
        across = angles(modes.corridor[rows], susceptance)
        clash = np.flatnonzero(low > high)  # an angle limit that the rating cannot reach
        return [flow == across - susceptance * modes.shift[rows], flow[clash] >= low[clash]]

    def _switched_flows(
        self, angles: Angles, flow: cp.Variable, in_force: cp.Expression
    ) -> list[cp.Constraint]:
        """Eq. 33: θ_from − θ_to = x·flow + shift of the mode in force, and is free up to M if none is."""
        modes, rows = self.modes, self._explicit
        if not len(rows):
            return []
        _, first, corridor = np.unique(modes.corridor[rows], return_index=True, return_inverse=True)
        of_corridor, lead = at_buses(corridor, len(first)), rows[first]
        scale = 1 / np.maximum(np.abs(modes.reactance[lead]), _LEAST_SCALE)
        drop = cp.multiply(modes.reactance[rows], flow) + cp.multiply(modes.shift[rows], in_force)
        slack = cp.Variable(len(lead))
        allowed = cp.multiply(scale * self._open_angle[lead], 1 - of_corridor @ in_force)
        across = angles(modes.corridor[lead], scale)
        return [across == cp.multiply(scale, of_corridor @ drop) + slack, slack <= allowed, slack >= -allowed]

    def _switched_ratings(self, flow: cp.Variable, in_force: cp.Expression) -> list[cp.Constraint]:
        """Eq. 37: a mode carries up to its rating while in force, and nothing otherwise."""
        low, high = self.modes.low[self._explicit], self.modes.high[self._explicit]
        floor, ceiling = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
        return [
            flow[floor] >= cp.multiply(low[floor], in_force[floor]),
            flow[ceiling] <= cp.multiply(high[ceiling], in_force[ceiling]),
        ]

    def _island_references(self, theta: cp.Variable, in_force: cp.Expression) -> list[cp.Constraint]:
        """Eq. 38 counts from the first bus of each island, and a plan decides what the islands are.

        A bus that could be first in its island has θ = 0, unless a unit of fictitious flow can pass from it
        to an earlier bus over the corridors in service.
        """
        modes: Modes = self.modes
        solid = ~modes.optional
        part = islands(modes.buses, modes.from_bus[solid], modes.to_bus[solid])
        firsts = first_of_each(part)
        gates = np.flatnonzero(modes.optional[self._explicit])
        leaving = at_buses(part, len(firsts)) @ modes.incidence(self._explicit[gates]).T
        constraints = []
        for bus in np.setdiff1d(firsts, self._references):
            passing = cp.Variable(len(gates))
            joined = (leaving @ passing)[part[bus]]
            constraints += [
                passing <= in_force[gates],
                passing >= -in_force[gates],
                leaving[np.flatnonzero(firsts > bus)] @ passing == 0,
                theta[bus] <= self._angle_limit * joined,
                theta[bus] >= -self._angle_limit * joined,
            ]
        return constraints
