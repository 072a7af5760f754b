"""The AC network as the load flow sees it.

A *corridor* is a branch or an AC candidate, numbered branches first. At any time it is in at most one
*mode*: a branch as it is or behind one of its reactors, a candidate with one, two or more circuits.
A mode is in force when constant + selector·x is 1. All values are per unit and in radians.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...base.arrays import Bools, Floats, Ints, Texts
from ...study import Study
from .jumpers import JUMPER_PU

INTACT = -1
"""In place of a lost corridor: nothing is lost."""

_NO_FLOW = 1e7  # per unit: a limit beyond this binds nothing, and would only upset a solver


@dataclass(frozen=True, eq=False)
class CorridorModes:
    buses: int
    corridor: Ints
    from_bus: Ints
    to_bus: Ints
    circuits: Ints  # how many identical circuits share the flow
    reactance: Floats  # x·tap of all its circuits together; zero for a coupler
    shift: Floats
    rating: Floats  # of all its circuits together
    low: Floats  # least and greatest flow, from the rating and the angle limits
    high: Floats
    constant: Floats
    selector: sp.csr_array
    optional: Bools  # its corridor may be in no mode at all

    @property
    def switchable(self) -> Bools:
        return np.diff(self.selector.indptr) > 0

    @property
    def jumper(self) -> Bools:
        """A coupler, or nearly one."""
        return np.abs(self.reactance) < JUMPER_PU

    @property
    def fixed(self) -> Bools:
        """Always in force and no jumper, so the angles alone give its flow."""
        return ~self.switchable & ~self.jumper

    def in_force(self, state: Bools) -> Bools:
        return self.constant + self.selector @ state.astype(float) > 0.5

    def first_of(self, corridors: Ints) -> Ints:
        """The first mode of each of these corridors."""
        known, first = np.unique(self.corridor, return_index=True)
        return first[np.searchsorted(known, corridors)]

    def incidence(self, rows: Any) -> sp.csr_array:
        return incidence(self.from_bus[rows], self.to_bus[rows], self.buses)


def at_buses(bus: Ints, buses: int) -> sp.csr_array:
    """The matrix that adds up values at their buses."""
    return sp.csr_array((np.ones(len(bus)), (bus, np.arange(len(bus)))), shape=(buses, len(bus)))


def incidence(from_bus: Ints, to_bus: Ints, buses: int) -> sp.csr_array:
    """One row a circuit: +1 at its from-bus and −1 at its to-bus."""
    return sp.csr_array((at_buses(from_bus, buses) - at_buses(to_bus, buses)).T)


def corridor_names(study: Study) -> Texts:
    return np.concatenate([study.branches.name, study.candidates.name])


def modes_of(
    study: Study,
    lost: int = INTACT,
    *,
    emergency: bool = False,
    absent: Bools | None = None,
    state: Bools | None = None,
) -> CorridorModes:
    """The modes of a study, less one circuit of the `lost` corridor and those that need an `absent` item.

    In an emergency the emergency ratings hold, and no angle limit does. With a `state`, only its modes
    are left, and they are always in force.
    """
    branches, measures, items = study.branches, study.measures, study.investments
    standing = np.flatnonzero(branches.in_service)
    reactors, opens, built = (items.of_kind(kind) for kind in ("reactor", "open", "ac"))
    corridor = np.concatenate(
        [standing, measures.branch[items.row[reactors]], len(branches) + items.row[built]]
    )
    first_reactor, first_built = len(standing), len(standing) + len(reactors)

    # A branch is as it is unless a reactor or an opening is bought. Mode k of a candidate is x_k − x_(k+1).
    leaving = np.concatenate([reactors, opens])
    further = np.flatnonzero(items.circuit[built] > 0)
    as_it_is = np.searchsorted(standing, measures.branch[items.row[leaving]])
    rows = np.concatenate([np.arange(first_reactor, len(corridor)), as_it_is, first_built + further - 1])
    columns = np.concatenate([reactors, built, leaving, built[further]])
    signs = np.where(np.arange(len(rows)) < len(reactors) + len(built), 1.0, -1.0)
    selector = sp.csr_array((signs, (rows, columns)), shape=(len(corridor), len(items)))

    circuits = np.concatenate([np.ones(first_built, dtype=np.int64), items.circuit[built] + 1]) - (
        corridor == lost
    )
    added_x = np.zeros(len(corridor))
    added_x[first_reactor:first_built] = measures.x_pu[items.row[reactors]]
    impossible = np.zeros(len(corridor), dtype=bool)
    if absent is not None:
        impossible[first_reactor:] = absent[np.concatenate([reactors, built])]
    constant = (np.arange(len(corridor)) < first_reactor).astype(float)
    optional = (corridor >= len(branches)) | np.isin(corridor, measures.branch[items.row[opens]])
    if state is not None:
        impossible |= constant + selector @ state.astype(float) < 0.5
        constant[:], optional[:], selector = 1.0, False, sp.csr_array(selector.shape)
    keep = np.flatnonzero((circuits > 0) & ~impossible)
    corridor, circuits = corridor[keep], circuits[keep]

    def column(name: str) -> Any:
        return np.concatenate([getattr(branches, name), getattr(study.candidates, name)])[corridor]

    reactance = (column("x_pu") + added_x[keep]) * column("tap") / circuits
    shift = np.radians(column("shift_deg"))
    rating_mw = column("rating_mw")
    if emergency:
        own = column("emergency_rating_mw")
        rating_mw = np.where(np.isnan(own), rating_mw * study.operation.emergency_factor, own)
    rating = rating_mw * circuits / study.base_mva
    low, high = -rating, rating
    if not emergency:
        angles = np.radians([column("angle_min_deg"), column("angle_max_deg")])
        low, high = within_angles(low, high, reactance, angles - shift)
    return CorridorModes(
        buses=len(study.buses),
        corridor=corridor,
        from_bus=column("from_bus"),
        to_bus=column("to_bus"),
        circuits=circuits,
        reactance=reactance,
        shift=shift,
        rating=rating,
        low=low,
        high=high,
        constant=constant[keep],
        selector=selector[keep],
        optional=optional[keep],
    )


def within_angles(low: Floats, high: Floats, reactance: Floats, drops: Floats) -> tuple[Floats, Floats]:
    """Narrow flow limits so that reactance · flow lies between drops[0] and drops[1]."""
    coupler = reactance == 0
    ends = np.sort(drops / np.where(coupler, 1.0, reactance), axis=0)
    idle = coupler | ((ends[0] < -_NO_FLOW) & (ends[1] > _NO_FLOW))
    return np.where(idle, low, np.maximum(low, ends[0])), np.where(idle, high, np.minimum(high, ends[1]))
