"""The paper's Eq. 27–31: the update of Z inside the MILP, with no cuts.

Eq. 30 needs c only in the product i = c·Mᵀ·Z·e_f, the currents that a unit injection at bus f drives through
the switchable elements. So Eq. 27–29 are written for i: the row of (ζ + MᵀZM)·i = MᵀZe_f holds for an element
that is switched on, and one that is off carries nothing.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from ..base.arrays import Complexes, Floats, Ints
from ..base.errors import Problem
from ..cuts.strategy import OwnModel
from ..cuts.violation import Violation
from ..faults import Fault, FaultNetwork, Oracle
from ..study import Cut
from .registry import get_strategy

_TURNS = np.exp(-1j * np.radians(np.arange(-15, 166, 15)))
_ROOM = 1 + 1e-6  # in a big-M, for rounding
_MOST_ENTRIES = 50_000_000  # gigabytes, once CVXPY and the solver have their copies


class Embedded(OwnModel):
    """Figure 5's model "without the valid inequality"."""

    name = "embedded"
    note = (
        "The model bounds Im Z (Eq. 31), not |Z|. That is stricter than the true limit, "
        "so a cheaper safe plan may exist."
    )

    def constraints(self, oracle: Oracle, x: Any, year: int) -> list[Any]:
        return [row for system in _systems(oracle, year) for row in system.constraints(x)]

    def refusals(self, oracle: Oracle) -> Iterator[Problem]:
        years = [like[0] for like in oracle.distinct_years()]
        if (entries := _entries(oracle)) > _MOST_ENTRIES:
            need = f"{entries:,} coefficients for this study"
            message = f"The strategy {self.name!r} would need {need}, and can hold {_MOST_ENTRIES:,}"
            yield Problem(message, "Use the strategy 'cover', or have fewer circuits, limited buses or years")
            return
        gaps = (gap for year in years for system in _systems(oracle, year) for gap in system.gaps())
        for what, names in dict.fromkeys(gaps):
            yield self.cannot_represent(what, names)


class EmbeddedWithValidInequality(Embedded):
    """The paper's Case 2 to the letter: Eq. 27–31, and Eq. 41 on any state that is over a limit."""

    name = "embedded+valid-inequality"
    checks = True

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        return get_strategy("valid-inequality").cuts(violation)


def _entries(oracle: Oracle) -> int:
    """Each bus that can reach its limit has, in each year, a dense complex matrix over the elements."""
    study = oracle.study
    if np.isinf(study.limits_ka()).all():
        return 0
    return sum(
        4 * len(network.item) ** 2 * max(int(network.answers[oracle.watched(year)].sum()), 1)
        for year in range(1, study.years + 1)
        for network in oracle.networks(year)
    )


def _systems(oracle: Oracle, year: int) -> list["_System"]:
    limited = np.isfinite(oracle.study.limits_ka())
    networks = oracle.networks(year) if limited.any() else ()
    return [
        _System(oracle, year, network, np.flatnonzero(limited & network.answers))
        for network in networks
        if limited[network.answers].any()
    ]


class _System:
    """One network, starting from its weakest state, so that every move adds an admittance."""

    def __init__(self, oracle: Oracle, year: int, network: FaultNetwork, limited: Ints) -> None:
        self.oracle, self.year, self.network, self.state = oracle, year, network, network.weakest_state()
        _, self.live = network.islands(self.state)
        self.buses = limited[self.live[limited]]
        fault = next(oracle.faults(self.state, year, limited))
        move_z = fault.move_z
        self.moves = np.flatnonzero(~np.isinf(move_z))
        self.n = fault.between(self.moves, self.moves) + np.diag(move_z[self.moves])

    def gaps(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        network = self.network
        unfed = network.item[~(self.live[network.from_bus] & self.live[network.to_bus])]
        if network.has_inverters:
            yield "inverters, for which Eq. 31 has no term", ()
        if len(unfed):
            names = tuple(map(self.oracle.study.investments.label, unfed))
            yield "items at a bus that is, or can be left, without a machine", names
        elif len(self.moves) and not self._ellipsoids():
            yield "this mixture of negative or zero impedances, since no big-M can be proved for it", ()

    def constraints(self, x: Any) -> list[Any]:
        import cvxpy as cp

        faults = list(self.oracle.faults(self.state, self.year, self.buses))
        if not faults:
            return []
        study, scale_ka = self.oracle.study, self.network.scale_ka[self.buses]
        # Each bus's rows are in units of the Im Z_ff at which it reaches its own limit.
        own_ka = study.limits_ka()[self.buses]
        unit = scale_ka / own_ka
        before = np.array([fault.z_ff.imag for fault in faults]) / unit
        current, gap, most_drop = self._ranges(faults)
        least = before - most_drop / unit
        binds = np.flatnonzero(least < 1)
        if not len(binds):
            return []

        rows: list[Any] = []
        im_z: Any = cp.Constant(before[binds])
        if len(self.moves):
            matrix, constant = self.network.moves_made(self.state)
            twice = np.tile(self.moves, 2)  # real parts, then imaginary ones
            on = cp.outer(matrix[twice] @ x + constant[twice], np.ones(len(binds)))
            t, per_unit = self._transfers(faults)[:, binds], np.diag(1 / unit[binds])
            i, open_v = cp.Variable(on.shape), cp.Variable(on.shape)
            n = np.block([[self.n.real, -self.n.imag], [self.n.imag, self.n.real]])
            rows += [
                open_v == (_parts(t) - n @ i) @ per_unit,  # Eq. 27–28 where open_v is zero
                open_v >= cp.multiply(gap[0][:, binds] @ per_unit, 1 - on),
                open_v <= cp.multiply(gap[1][:, binds] @ per_unit, 1 - on),
                i >= cp.multiply(current[0][:, binds], on),  # Eq. 29
                i <= cp.multiply(current[1][:, binds], on),
            ]
            im_z -= cp.sum(cp.multiply(np.vstack([t.imag, t.real]) @ per_unit, i), axis=0)  # Eq. 30

        levels = [
            (at, own_ka[b] / limit_ka, breakers)
            for at, b in enumerate(binds)
            for limit_ka, breakers in self.oracle.limit_levels(self.buses[b])
        ]
        at, needed = (np.array([level[part] for level in levels]) for part in (0, 1))
        relief = np.zeros((len(levels), len(self.state)))
        for row, (_, _, breakers) in enumerate(levels):
            relief[row, breakers] = max(needed[row] - least[binds[at[row]]], 0.0)
        return [*rows, im_z[at] + (relief @ x if len(self.state) else 0) >= needed]  # Eq. 31

    def _transfers(self, faults: list[Fault]) -> Complexes:
        return np.array([fault.transfer[self.moves] for fault in faults]).T

    def _ellipsoids(self) -> list[tuple[complex, Floats]]:
        """Each turn that makes H = Re(turn·N) positive definite, with H⁻¹."""
        found, size = [], np.abs(self.n.diagonal())
        for turn in _TURNS:
            with suppress(LinAlgError, ValueError):
                h = (turn * self.n).real
                cho_factor(h - 1e-7 * np.diag(size + size.mean()))
                found.append((turn, cho_solve(cho_factor(h), np.eye(len(h)))))
        return found

    def _ranges(self, faults: list[Fault]) -> tuple[Floats, Floats, Floats]:
        """The big-Ms: the least and greatest i and t − N·i in any state, and the greatest Im(tᵀ·i).

        In every state iᴴ·N·i = iᴴ·t, which confines i to an ellipsoid around H⁻¹·turn·t/2.
        """
        t = self._transfers(faults)
        current, gap = (np.multiply.outer([-np.inf, np.inf], np.ones_like(_parts(t))) for _ in range(2))
        most_drop = np.full(len(faults), np.inf if len(t) else 0.0)
        for turn, inverse in self._ellipsoids() if len(t) else ():
            centre = inverse @ (turn * t) / 2
            radius = _ROOM * np.sqrt(np.abs(((turn * t).conj() * centre).real.sum(axis=0) / 2))
            reach = np.abs(((self.n @ inverse) * self.n.conj()).real.sum(axis=1))
            boxes = (current, centre, inverse.diagonal()), (gap, t - self.n @ centre, reach)
            for box, middle, squares in boxes:
                spread = np.outer(np.tile(np.sqrt(squares), 2), radius)
                box[0] = np.maximum(box[0], _parts(middle) - spread)
                box[1] = np.minimum(box[1], _parts(middle) + spread)
            most_drop = np.minimum(most_drop, (t * centre).sum(axis=0).imag + 2 * radius**2)
        return current, gap, most_drop


def _parts(values: Complexes) -> Floats:
    return np.vstack([values.real, values.imag])
