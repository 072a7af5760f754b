"""One `Equivalent`, sorted into what is fixed and what a state switches."""

from functools import cached_property

import numpy as np

from ...base.arrays import Bools, Complexes, Ints
from ...study import Study
from ..methods.equivalent import Equivalent
from .series import Series, admittance, components, is_jumper

_NEAR = 16  # switches from a machine: so far, spreading step by step is quicker than a graph search


class Wiring:
    """The elements of a fault network, and its islands in any state.

    A *switch* is a candidate circuit, or a branch that has measures. Buying `item[k]` sets the admittance
    of switch `switch[k]` to `bought_y[k]`. An *area* is an island of the fixed branches alone.
    """

    def __init__(self, study: Study, equivalent: Equivalent) -> None:
        items, branches, candidates = study.investments, study.branches, study.candidates
        self.buses = len(study.buses)

        circuits = items.of_kind("ac")
        measures = items.of_kind("reactor", "limiter", "open")
        measures = measures[branches.in_service[study.measures.branch[items.row[measures]]]]
        corridor, measure = items.row[circuits], study.measures.take(items.row[measures])
        treated, place = np.unique(measure.branch, return_inverse=True)

        standing = Series(
            branches.from_bus, branches.to_bus, equivalent.branch_ratio, admittance(equivalent.branch_z)
        )
        unbuilt = Series(
            candidates.from_bus,
            candidates.to_bus,
            equivalent.candidate_ratio,
            np.zeros(len(candidates), dtype=complex),
        )
        self.fixed = standing.take(branches.in_service & ~np.isin(np.arange(len(branches)), treated))
        self.switches = unbuilt.take(corridor) + standing.take(treated)
        self.item = np.concatenate([circuits, measures])
        self.switch = np.concatenate([np.arange(len(circuits)), len(circuits) + place])
        lengthened_y = admittance(equivalent.branch_z[measure.branch] + 1j * np.nan_to_num(measure.x_pu))
        self.bought_y = np.concatenate(
            [admittance(equivalent.candidate_z[corridor]), np.where(measure.kind == "open", 0, lengthened_y)]
        )

        # An admittance of the grid's own order, for where any would do. Its loss rules out a resonance.
        sizes = np.abs(np.concatenate([standing.y, self.bought_y, equivalent.source_y]))
        sizes = sizes[~is_jumper(sizes) & (sizes > 0)]
        self.typical_y = complex((np.median(sizes) if len(sizes) else 1.0) * np.exp(-1.2j))

        at = study.generators.bus
        self.unknown = ~np.isfinite(equivalent.source_y) | ~np.isfinite(equivalent.source_current)
        self.source_y = np.where(self.unknown, self.typical_y, equivalent.source_y)
        self.source_current = np.where(self.unknown, 0.0, equivalent.source_current)
        self.shunt_y = np.zeros(self.buses, dtype=complex)
        np.add.at(self.shunt_y, at, self.source_y)
        self.injection = np.bincount(at, self.source_current, minlength=self.buses).astype(float)

        self.area = components(self.buses, self.fixed.from_bus, self.fixed.to_bus)
        self.fed = np.bincount(self.area, self.shunt_y != 0) > 0  # by area: it has a machine of its own
        self._ends = self.area[np.stack([self.switches.from_bus, self.switches.to_bus])]

    def switch_y(self, state: Bools) -> Complexes:
        """Each switch's admittance in a state."""
        y, bought = self.switches.y.copy(), state[self.item]
        y[self.switch[bought]] = self.bought_y[bought]
        return y

    def live_areas(self, switch_y: Complexes) -> Bools:
        """Which areas a machine reaches."""
        if self._all_fed:
            return self.fed
        live, ends = self.fed.copy(), self._ends[:, switch_y != 0]
        for _ in range(_NEAR):
            frontier = live[ends[0]] != live[ends[1]]
            if not frontier.any():
                return live
            live[ends[:, frontier]] = True
        island = components(len(live), *ends)
        return np.bincount(island, live)[island] > 0

    @cached_property
    def _all_fed(self) -> bool:
        return bool(self.fed[self._ends].all())

    def islands(self, switch_y: Complexes) -> Ints:
        """The label of each bus's island."""
        return components(len(self.fed), *self._ends[:, switch_y != 0])[self.area]
