"""What is decided in some load blocks of a year: Eq. 2, 3 and 35, load shedding and DC links.

Variables are in per unit, with a row for each generator, bus or link, and a column for each block.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ...base.arrays import Bools, Floats, Ints
from ...study import CostSegments, Study
from ..flows.corridors import at_buses

Named = tuple[str, cp.Constraint]
"""A constraint, and the name of its group."""


@dataclass(frozen=True, eq=False)
class Period:
    """Some of a year's load blocks, few enough to be compiled in a moment."""

    year: int
    blocks: Ints
    label: str  # ends the names of its variables
    variables: dict[str, cp.Variable] = field(default_factory=dict)  # by name, as they are made
    # By name: the variables, and which of their rows, that equations determine from the others.
    dependent: dict[str, tuple[cp.Variable, Any]] = field(default_factory=dict)

    def variable(
        self, name: str, rows: int, low: Any = -np.inf, high: Any = np.inf, *, boolean: bool = False
    ) -> cp.Variable:
        """One column for each block. The bounds are by row, or by row and block."""
        shape, name = (rows, len(self.blocks)), f"{name}[{self.label}]"
        bounds = None if boolean else [np.full(shape[::-1], np.transpose(b)).T for b in (low, high)]
        self.variables[name] = cp.Variable(shape, name=name, boolean=boolean, bounds=bounds)
        return self.variables[name]


def by_row(factors: Floats, matrix: cp.Expression) -> cp.Expression:
    """Each row of a matrix times its factor."""
    return cp.multiply(in_each(factors, matrix.shape[1]), matrix)


def in_each(values: Floats, blocks: int) -> Floats:
    """The same column of values for each block."""
    return np.repeat(values[:, None], blocks, axis=1)


@dataclass(frozen=True, eq=False)
class Units:
    """The generators in some blocks of a year, as the study's kind of dispatch sees them."""

    pmin: Floats  # by generator and block: while on
    pmax: Floats
    no_load: Floats
    switched: Bools  # by generator
    segments: CostSegments  # in order
    start: Floats  # by segment and block: the output at which it begins
    rise: Floats  # by segment: what it adds to the cost of a MWh

    @classmethod
    def of(cls, study: Study, year: int, blocks: Ints) -> "Units":
        machines, base, mode = study.generators, study.base_mva, study.operation.dispatch
        active, segments = study.running(year, blocks), study.costs
        segments = segments.take(np.lexsort((segments.from_mw, segments.generator)))
        pmin, pmax = (limit_mw * active / base for limit_mw in study.output_limits_mw(blocks))
        start = segments.from_mw[:, None] * active[segments.generator] / base
        if mode == "relaxed":  # zero output costs nothing
            pmin, pmax, start = pmax.clip(max=0), pmax.clip(min=0), start.clip(min=0)
        no_load = machines.no_load_cost_per_h[:, None] * active * (mode != "relaxed")
        # Being off is a choice of its own only if being on costs something or rules out zero output.
        switched = (mode == "commitment") & ((pmin > 0) | (pmax < 0) | (no_load != 0)).any(axis=1)
        follows, first = (
            np.diff(segments.generator, prepend=-1) == 0,
            machines.cost_per_mwh[segments.generator],
        )
        rise = segments.cost_per_mwh - np.where(follows, np.roll(segments.cost_per_mwh, 1), first)
        return cls(pmin, pmax, no_load, switched, segments, start, rise)


class Dispatch:
    def __init__(self, study: Study, period: Period) -> None:
        self.study, self.period = study, period
        self._units = units = Units.of(study, period.year, period.blocks)
        pmin, pmax, switched = units.pmin, units.pmax, units.switched
        self.switched = np.flatnonzero(switched)
        self.committed = period.variable("on", len(self.switched), boolean=True)
        self._on = in_each((~switched).astype(float), len(period.blocks))
        if switched.any():
            self._on = self._on + at_buses(self.switched, len(switched)) @ self.committed
        low, high = np.minimum(pmin, pmin * ~switched[:, None]), np.maximum(pmax, pmax * ~switched[:, None])
        self.output = period.variable("output", len(switched), low, high)
        self._beyond = period.variable("output_in_segment", len(units.segments), 0.0)

        load = load_pu(study, period.year, period.blocks).clip(min=0)
        self.shedding = np.flatnonzero(load.any(axis=1) & (study.operation.shedding_cost_per_mwh is not None))
        self.shed = period.variable("shed", len(self.shedding), 0.0, load[self.shedding])
        limits = transfer_limits(study)
        self.transfer = period.variable("transfer", len(limits), *limits.T)

    @property
    def injection(self) -> cp.Expression:
        shed = at_buses(self.shedding, len(self.study.buses)) @ self.shed
        return injection(self.study, self.period.year, self.period.blocks, self.output, shed, self.transfer)

    @property
    def cost(self) -> cp.Expression:
        """Eq. 2 and 3, undiscounted: hours × (b·output + c·on), with steeper segments and shedding on top."""
        study, machines = self.study, self.study.generators
        hours = study.conditions.hours[self.period.blocks]
        unserved = study.operation.shedding_cost_per_mwh or 0.0
        prices = (
            (study.base_mva * machines.cost_per_mwh, self.output),
            (study.base_mva * self._units.rise, self._beyond),
            (np.full(len(self.shedding), study.base_mva * unserved), self.shed),
        )
        no_load = self._units.no_load
        being_on = cp.sum(cp.multiply(no_load, self._on), axis=0) if no_load.any() else cp.Constant(0 * hours)
        return sum((price @ amount for price, amount in prices if len(price)), being_on) @ hours

    def constraints(self, x: cp.Expression) -> Iterator[Named]:
        """`x` has the state in each of its columns."""
        study, switched, units = self.study, self.switched, self._units
        if len(switched):  # Eq. 35
            yield (
                "generator limits",
                self.output[switched] >= cp.multiply(units.pmin[switched], self.committed),
            )
            yield (
                "generator limits",
                self.output[switched] <= cp.multiply(units.pmax[switched], self.committed),
            )
        if len(generator := units.segments.generator):
            start = cp.multiply(units.start, self._on[generator])
            yield "cost segments", self._beyond >= self.output[generator] - start
        if len(built := study.investments.of_kind("dc")):
            capacity = by_row(transfer_limits(study)[len(study.links) :, 1], x[built])
            yield "dc links", self.transfer[len(study.links) :] <= capacity
            yield "dc links", self.transfer[len(study.links) :] >= -capacity


def commitments_in(study: Study, year: int) -> int:
    """About how many choices between on and off a year has."""
    blocks = len(study.conditions)
    some = np.unique(np.linspace(0, blocks - 1, 50).astype(np.int64))
    return int(np.count_nonzero(Units.of(study, year, some).switched)) * blocks


def load_pu(study: Study, year: int, blocks: Ints) -> Floats:
    """By bus and block."""
    return study.load_mw(year, blocks) / study.base_mva


def transfer_limits(study: Study) -> Floats:
    """The least and the greatest flow of each existing DC link, and then of each DC item once it is built."""
    links, items = study.links, study.investments
    rating_mw = study.candidates.rating_mw[items.row[items.of_kind("dc")]]
    standing_mw = np.column_stack([links.pmin_mw, links.pmax_mw]) * links.in_service[:, None]
    return np.vstack([standing_mw, np.outer(rating_mw, [-1, 1])]) / study.base_mva


def injection(study: Study, year: int, blocks: Ints, output: Any, shed: Any, transfer: Any) -> Any:
    """What each bus puts into the AC network (Eq. 34), from numbers or from CVXPY expressions."""
    buses, links = len(study.buses), study.links
    losses = at_buses(links.to_bus, buses) @ (links.loss_mw * links.in_service) / study.base_mva
    load = load_pu(study, year, blocks) + losses[:, None]
    net = at_buses(study.generators.bus, buses) @ output + shed - load
    return net + link_ends(study) @ transfer if transfer.size else net


def link_ends(study: Study) -> sp.csr_array:
    """By bus and DC link: what a unit that is sent puts into the bus."""
    buses, links, candidates = len(study.buses), study.links, study.candidates
    rows = study.investments.row[study.investments.of_kind("dc")]
    sending = at_buses(np.concatenate([links.from_bus, candidates.from_bus[rows]]), buses)
    receiving = at_buses(np.concatenate([links.to_bus, candidates.to_bus[rows]]), buses)
    arriving = sp.diags_array(np.concatenate([1 - links.loss_fraction, np.ones(len(rows))]))
    return receiving @ arriving - sending
