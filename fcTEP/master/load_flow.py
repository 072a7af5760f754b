"""The DC load flow (Eq. 32) of one definite network."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..study.arrays import Floats, Ints
from .graph import first_of_each, islands
from .modes import Modes

# The master joins a coupler's ends exactly. This stand-in only serves to read flows off a known dispatch.
_COUPLER_X = 1e-9


class LoadFlow:
    """The network of the modes in `rows`, factorised with the first bus of each island as its reference."""

    def __init__(self, modes: Modes, rows: Ints) -> None:
        self.rows = rows
        self.incidence = modes.incidence(rows)
        self.shift = modes.shift[rows]
        self.island = islands(modes.buses, modes.from_bus[rows], modes.to_bus[rows])
        self.susceptance = 1 / np.where(modes.reactance[rows] == 0, _COUPLER_X, modes.reactance[rows])
        self._free = np.setdiff1d(np.arange(modes.buses), first_of_each(self.island))
        self.singular = False
        try:
            self._factorise()
        except RuntimeError:
            # A capacitor cancels a line exactly, so the flow round the pair is arbitrary: pick one.
            self.singular = True
            self.susceptance[self.susceptance < 0] *= 1 - 1e-7
            self._factorise()

    def _factorise(self) -> None:
        grounded = self.incidence[:, self._free]
        laplacian = grounded.T @ sp.diags_array(self.susceptance) @ grounded
        self._factors = splu(sp.csc_array(laplacian), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)

    def angles(self, injections: Floats) -> Floats:
        """B⁻¹·injections, one column a case; phase shifts play no part."""
        angles = np.zeros(injections.shape)
        if angles.size and len(self._free):
            angles[self._free] = self._factors.solve(injections[self._free])
        return angles

    @property
    def shifter_injection(self) -> Floats:
        """The injections that act on the angles as the phase shifts do."""
        return self.incidence.T @ (self.susceptance * self.shift)

    def flows(self, injections: Floats) -> Floats:
        """Flows by mode and case, from injections by bus and case."""
        angles = self.angles(injections + self.shifter_injection[:, None])
        return self.susceptance[:, None] * (self.incidence @ angles - self.shift[:, None])
