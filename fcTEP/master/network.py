"""One network state's load flow as CVXPY constraints: Eq. 32–34 and 36–38."""

from collections.abc import Callable, Iterable

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..study.arrays import Ints
from .big_m import Bounded
from .graph import first_of_each, islands
from .load_flow import LoadFlow
from .modes import Modes, at_buses

Angles = Callable[[sp.csr_array], cp.Expression]
"""Maps a matrix D to the expression D·θ."""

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
        self, injection: cp.Expression, x: cp.Expression, watched: Iterable[int]
    ) -> list[cp.Constraint]:
        """Carry `injection` on the network of state x. Factors rate only the watched fixed corridors."""
        modes = self.modes
        flow = cp.Variable(len(self._explicit))
        in_force = modes.constant[self._explicit] + modes.selector[self._explicit] @ x
        net = injection - modes.incidence(self._explicit).T @ flow + self._load_flow.shifter_injection
        if self.factors:
            angles, balance = self._balance_by_factors(net)
            rated = self._fixed[np.isin(modes.corridor[self._fixed], list(watched))]
        else:
            angles, balance = self._balance_by_angles(net, in_force)
            rated = self._fixed[np.isfinite(modes.low[self._fixed]) | np.isfinite(modes.high[self._fixed])]
        return [
            *balance,
            *self._fixed_ratings(angles, rated),
            *self._switched_flows(angles, flow, in_force),
            *self._switched_ratings(flow, in_force),
        ]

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
        return lambda rows: rows @ theta, balance

    def _balance_by_factors(self, net: cp.Expression) -> tuple[Angles, list[cp.Constraint]]:
        """Eq. 34 summed over each island of the fixed network, with θ = B⁻¹·net + the island's offset."""
        island = self._load_flow.island
        members = at_buses(island, island.max() + 1)
        free = np.full(members.shape[0], np.inf)
        free[island[self._references]] = 0.0
        offset = cp.Variable(len(free), bounds=[-free, free])

        def angles(rows: sp.csr_array) -> cp.Expression:
            factors = self._load_flow.angles(rows.T.toarray()).T
            factors[np.abs(factors) < 1e-9] = 0.0  # round-off, which solvers would drop with a warning
            return sp.csr_array(factors) @ net + rows @ members.T @ offset

        return angles, [members @ net == 0]

    def _fixed_ratings(self, angles: Angles, rows: Ints) -> list[cp.Constraint]:
        """Eq. 32 and 36: flow = (θ_from − θ_to − shift) / (x·tap), within the rating."""
        if not len(rows):
            return []
        modes = self.modes
        susceptance = 1 / modes.reactance[rows]
        low, high = modes.low[rows], modes.high[rows]
        flow = cp.Variable(len(rows), bounds=[np.minimum(low, high), high])
        across = angles(sp.diags_array(susceptance) @ modes.incidence(rows))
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
        across = angles(sp.diags_array(scale) @ modes.incidence(lead))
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
