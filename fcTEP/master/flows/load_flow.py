"""The DC load flow (Eq. 32) of one definite network."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ...base.arrays import Floats, Ints
from ...base.graph import first_of_each, islands
from .corridors import CorridorModes
from .jumpers import forest_and_cycles, greatest_in_each

FLOW_TOLERANCE = 1e-5
"""Per unit: an excess smaller than this is the solver's round-off."""


class LoadFlow:
    """The network of the modes in `rows`, factorised with the first bus of each island as its reference.

    The unknowns are the other buses' angles, and the flows of couplers and jumpers.
    """

    def __init__(self, modes: CorridorModes, rows: Ints) -> None:
        self.rows = rows
        self.incidence = modes.incidence(rows)
        self.island = islands(modes.buses, modes.from_bus[rows], modes.to_bus[rows])
        self.free = np.setdiff1d(np.arange(modes.buses), first_of_each(self.island))
        self._shift, self._jumpers = modes.shift[rows], np.flatnonzero(modes.jumper[rows])
        self._susceptance = 1 / np.where(modes.jumper[rows], np.inf, modes.reactance[rows])
        self._couplers = np.flatnonzero(modes.reactance[rows] == 0)
        self._voltage_law = self._across_jumpers(modes, rows[self._jumpers]) if len(self._jumpers) else None
        self.singular = False
        try:
            self._factorise()
        except RuntimeError:
            # A capacitor cancels a line exactly, so the flow round the pair is arbitrary: pick one.
            self.singular = True
            self._susceptance[self._susceptance < 0] *= 1 - 1e-7
            if len(self._jumpers):
                self._voltage_law = self._across_jumpers(modes, rows[self._jumpers], 1 + 1e-7)
            self._factorise()

    def _across_jumpers(
        self, modes: CorridorModes, rows: Ints, detuning: float = 1.0
    ) -> tuple[sp.csr_array, Floats]:
        """One equation for each jumper: the angle across it, or the sum round the loop that it closes."""
        reactance = modes.reactance[rows] * np.where(modes.reactance[rows] < 0, detuning, 1.0)
        in_forest, cycles, _ = forest_and_cycles(modes.from_bus[rows], modes.to_bus[rows], np.abs(reactance))
        tree, loops = np.flatnonzero(in_forest), cycles[np.flatnonzero(~in_forest)]
        unit = greatest_in_each(loops, np.abs(reactance))
        per_unit = sp.diags_array(np.divide(1, unit, out=0 * unit, where=unit > 0)) @ loops
        equally = sp.diags_array((unit == 0).astype(float)) @ loops  # as if couplers had one reactance
        drops = sp.diags_array(reactance).tocsr()
        equations = sp.block_array(
            [[modes.incidence(rows[tree])[:, self.free], -drops[tree]], [None, per_unit @ drops + equally]]
        )
        return sp.csr_array(equations), np.concatenate(
            [modes.shift[rows[tree]], -(per_unit @ modes.shift[rows])]
        )

    def _factorise(self) -> None:
        grounded = self._grounded = self.incidence[:, self.free]
        matrix = grounded.T @ sp.diags_array(self._susceptance) @ grounded
        if self._voltage_law is not None:
            matrix = sp.vstack([sp.hstack([matrix, grounded[self._jumpers].T]), self._voltage_law[0]])
        self._factors = splu(sp.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1)

    def _solve(self, injections: Floats, *, shifted: bool) -> tuple[Floats, Floats]:
        """Angles by bus and flows by mode, with one column a case."""
        known = np.zeros((len(self.free) + len(self._jumpers), injections.shape[1]))
        known[: len(self.free)] = (injections + shifted * self.shifter_injection[:, None])[self.free]
        if shifted and self._voltage_law is not None:
            known[len(self.free) :] = self._voltage_law[1][:, None]
        unknown, angles = self._factors.solve(known) if known.size else known, np.zeros(injections.shape)
        angles[self.free] = unknown[: len(self.free)]
        flows = self._susceptance[:, None] * (self.incidence @ angles - shifted * self._shift[:, None])
        flows[self._jumpers] = unknown[len(self.free) :]
        return angles, flows

    @property
    def shifter_injection(self) -> Floats:
        """The injections that act on the angles as the phase shifts do."""
        return self.incidence.T @ (self._susceptance * self._shift)

    def angles(self, injections: Floats, *, shifted: bool = True) -> Floats:
        """Angles by bus and case, from injections by bus and case. Not `shifted`, they are B⁻¹·injections."""
        return self._solve(injections, shifted=shifted)[0]

    def flows(self, injections: Floats, *, shifted: bool = True) -> Floats:
        """Flows by mode and case, from injections by bus and case."""
        return self._solve(injections, shifted=shifted)[1]

    def transfers(self, rows: Ints) -> Floats:
        """By mode and each of these of the network's rows: the flow for a unit transfer between its ends."""
        known, across = np.zeros((self._reading.shape[1], len(rows)), order="F"), self._grounded[rows].tocoo()
        known[across.col, across.row] = across.data
        return self._reading @ (self._factors.solve(known) if known.size else known)

    def distribution_factors(self, rows: Ints) -> Floats:
        """By bus and each of these of the network's rows: the flow for a unit injection at the bus."""
        reading, factors = self._reading[rows].toarray().T, np.zeros((self.incidence.shape[1], len(rows)))
        factors[self.free] = (self._factors.solve(reading, "T") if reading.size else reading)[
            : len(self.free)
        ]
        return factors

    @cached_property
    def _reading(self) -> sp.csr_array:
        """The flows from the unknowns, but for phase shifts."""
        own = sp.eye_array(len(self.rows), format="csr")[self._jumpers].T
        return sp.hstack([sp.diags_array(self._susceptance) @ self._grounded, own], format="csr")

    def shared_within(self, flows: Floats, low: Floats, high: Floats) -> Floats:
        """The same flows, shared among couplers so as to keep these limits where that can be done.

        Round a loop of couplers any flow meets Eq. 32, so the master is free to choose it.
        """
        couplers = self._couplers
        limits = np.column_stack([low[couplers], high[couplers]])
        over = np.maximum(limits[:, :1] - flows[couplers], flows[couplers] - limits[:, 1:]) > FLOW_TOLERANCE
        if len(couplers) < 2 or not over.any():
            return flows
        from scipy.optimize import linprog

        flows, at_buses = flows.copy(), self.incidence[couplers].T
        limits += np.outer(limits[:, 0] < limits[:, 1], [-FLOW_TOLERANCE / 2, FLOW_TOLERANCE / 2])
        for case in np.flatnonzero(over.any(axis=0)):
            carried = at_buses @ flows[couplers, case]
            if (shared := linprog(0 * couplers, A_eq=at_buses, b_eq=carried, bounds=limits)).success:
                flows[couplers, case] = shared.x
        return flows
