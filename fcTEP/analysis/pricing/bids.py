"""One block's dispatch as a market: each column puts power into buses, within bounds and at a price."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...base.arrays import Bools, Floats, Ints
from ...master.constraints.dispatch import Units, injection, link_ends, load_pu, transfer_limits
from ...master.costs import operation_discount
from ...master.flows.corridors import at_buses
from ...solvers.milp import Rows
from ...study import Study
from ...study.operating import Operating


class Steps(NamedTuple):
    """The cost curves, each as what its least output costs an hour, and steps of rising price above that."""

    at_least: Floats  # by generator and block
    owner: Ints  # by step
    width: Floats  # by step and block
    slope: Floats  # by step

    @classmethod
    def of(cls, study: Study, units: Units) -> "Steps":
        machines, base, of = study.generators, study.base_mva, units.segments.generator
        at_least = base * (machines.cost_per_mwh[:, None] * units.pmin) + units.no_load
        at_least += base * (
            at_buses(of, len(machines)) @ (units.rise[:, None] * (units.pmin[of] - units.start).clip(min=0))
        )
        order = np.argsort(owner := np.append(np.arange(len(machines)), of), kind="stable")
        owner, start = (
            owner[order],
            np.vstack([units.pmin, units.start.clip(units.pmin[of], units.pmax[of])])[order],
        )
        end = np.where(np.diff(owner, append=-1)[:, None] == 0, np.roll(start, -1, axis=0), units.pmax[owner])
        return cls(
            at_least,
            owner,
            end - start,
            base * np.append(machines.cost_per_mwh, units.segments.cost_per_mwh)[order],
        )


class Bids:
    """The columns are the switched units' commitments, the steps of all cost curves, links, and shedding.

    A unit that is on gives its least output, and each of its steps adds to that.
    """

    def __init__(self, study: Study, year: int, block: int) -> None:
        self._study, self._year, self._blocks = study, year, np.array([block])
        units, base = Units.of(study, year, self._blocks), study.base_mva
        self._least, self._switched = units.pmin[:, 0], np.flatnonzero(units.switched)
        steps = Steps.of(study, units)
        wide, at_least = steps.width[:, 0] > 0, steps.at_least[:, 0]
        self._owner, width, slope = steps.owner[wide], steps.width[wide, 0], steps.slope[wide]

        load, unserved = load_pu(study, year, self._blocks)[:, 0], study.operation.shedding_cost_per_mwh
        self._shedding = np.flatnonzero((load > 0) & (unserved is not None))
        links, buses, count = transfer_limits(study), len(load), len(self._switched)
        self._ends = np.cumsum([count, len(width), len(links)])
        self.steps, self.shed = slice(*self._ends[:2]), slice(self._ends[2], None)  # of the columns
        weight = operation_discount(study, year) * study.conditions.hours[block]
        prices = (
            at_least[self._switched],
            slope,
            0 * links[:, 0],
            0 * self._shedding + base * (unserved or 0.0),
        )
        self.cost, self.offset = weight * np.concatenate(prices), weight * at_least[~units.switched].sum()
        self.integer = np.arange(len(self.cost)) < count
        self._low = np.concatenate([np.zeros(self._ends[1]), links[:, 0], np.zeros(len(self._shedding))])
        self._high = np.concatenate([np.ones(count), width, links[:, 1], load[self._shedding]])
        committing = at_buses(study.generators.bus[self._switched], buses) * self._least[self._switched]
        raising, shed = at_buses(study.generators.bus[self._owner], buses), at_buses(self._shedding, buses)
        self.into_buses = sp.hstack([committing, raising, link_ends(study), shed], format="csc")
        always = (self._least * ~units.switched)[:, None]
        self.standing: Floats = injection(study, year, self._blocks, always, 0.0, np.zeros((0, 1)))[:, 0]

        gated = np.flatnonzero(units.switched[self._owner])
        gate = np.searchsorted(self._switched, self._owner[gated])
        entries = np.append(1 + 0 * width[gated], -width[gated])
        places = np.tile(np.arange(len(gated)), 2), np.append(count + gated, gate)
        self.gates = Rows(
            sp.csr_array((entries, places), shape=(len(gated), len(self.cost))), 0 * width[gated]
        )

    def bounds(self, state: Bools, on: Bools | None) -> tuple[Floats, Floats]:
        low, high, built = self._low.copy(), self._high.copy(), state[self._study.investments.of_kind("dc")]
        absent = self._ends[2] - len(built) + np.flatnonzero(~built)
        low[absent] = high[absent] = 0.0
        if on is not None:
            low[self.integer] = high[self.integer] = on[self._switched, self._blocks[0]]
        return low, high

    def point(self, values: Floats, state: Bools) -> Operating:
        committed, steps, transfer, unserved = np.split(values, self._ends)
        on, shed = np.ones(len(self._least)), np.zeros(len(self.standing))
        on[self._switched], shed[self._shedding] = committed, unserved
        output = self._least * on + np.bincount(self._owner, steps, len(on))
        cost, powers = float(self.cost @ values + self.offset), (p[:, None] for p in (output, shed, transfer))
        return Operating(self._year, state.astype(float), cost, self._blocks, on[:, None] > 0.5, *powers)
