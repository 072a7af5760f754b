"""What is decided in some load blocks of a year: Eq. 2, 3 and 35, load shedding and DC links.

Variables are in per unit, with a row for each generator, bus or link, and a column for each block.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ...base.arrays import Floats, Ints
from ...study import Study
from ..flows.corridors import at_buses

Named = tuple[str, cp.Constraint]
"""A constraint, and the name of its group."""


@dataclass(frozen=True, eq=False)
class Period:
    """Some of a year's load blocks, few enough to be compiled in a moment."""

    year: int
    blocks: Ints
    label: str  # ends the names of its variables

    def variable(
        self, name: str, rows: int, low: Any = -np.inf, high: Any = np.inf, *, boolean: bool = False
    ) -> cp.Variable:
        """One column for each block. The bounds are by row, or by row and block."""
        shape, name = (rows, len(self.blocks)), f"{name}[{self.label}]"
        if boolean:
            return cp.Variable(shape, name=name, boolean=True)
        return cp.Variable(
            shape, name=name, bounds=[np.full(shape[::-1], np.transpose(b)).T for b in (low, high)]
        )


def by_row(factors: Floats, matrix: cp.Expression) -> cp.Expression:
    """Each row of a matrix times its factor."""
    return cp.multiply(in_each(factors, matrix.shape[1]), matrix)


def in_each(values: Floats, blocks: int) -> Floats:
    """The same column of values for each block."""
    return np.repeat(values[:, None], blocks, axis=1)


class Dispatch:
    def __init__(self, study: Study, period: Period) -> None:
        self.study, self.period = study, period
        machines, base, mode = study.generators, study.base_mva, study.operation.dispatch
        self._active = active = machines.active(period.year)
        pmin, pmax = machines.pmin_mw * active / base, machines.pmax_mw * active / base
        self._pmin, self._pmax = pmin, pmax
        self._no_load = machines.no_load_cost_per_h * active * (mode != "relaxed")
        if mode == "relaxed":
            pmin, pmax = np.minimum(pmax, 0.0), np.maximum(pmax, 0.0)

        # Being off is a choice of its own only if being on costs something or rules out zero output.
        switched = (mode == "commitment") & ((pmin > 0) | (pmax < 0) | (self._no_load != 0))
        self.switched = np.flatnonzero(switched)
        self.committed = period.variable("on", len(self.switched), boolean=True)
        self._on = in_each(1.0 - switched, len(period.blocks))
        if switched.any():
            self._on = self._on + at_buses(self.switched, len(machines)) @ self.committed
        low, high = np.minimum(pmin, pmin * ~switched), np.maximum(pmax, pmax * ~switched)
        self.output = period.variable("output", len(machines), low, high)
        self._segments = study.costs.take(np.lexsort((study.costs.from_mw, study.costs.generator)))
        self._beyond = period.variable("output_in_segment", len(self._segments), 0.0)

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
        study, machines, segments = self.study, self.study.generators, self._segments
        follows = np.diff(segments.generator, prepend=-1) == 0
        before = np.where(
            follows, np.roll(segments.cost_per_mwh, 1), machines.cost_per_mwh[segments.generator]
        )
        hours = np.array([study.blocks[block].hours for block in self.period.blocks])
        unserved = study.operation.shedding_cost_per_mwh or 0.0
        prices = (
            (study.base_mva * machines.cost_per_mwh, self.output),
            (study.base_mva * (segments.cost_per_mwh - before), self._beyond),
            (np.full(len(self.shedding), study.base_mva * unserved), self.shed),
            (self._no_load, self._on),
        )
        return sum((price @ amount for price, amount in prices if len(price)), cp.Constant(0 * hours)) @ hours

    def constraints(self, x: cp.Expression) -> Iterator[Named]:
        """`x` has the state in each of its columns."""
        study, switched, generator = self.study, self.switched, self._segments.generator
        if len(switched):  # Eq. 35
            yield "generator limits", self.output[switched] >= by_row(self._pmin[switched], self.committed)
            yield "generator limits", self.output[switched] <= by_row(self._pmax[switched], self.committed)
        if len(generator):
            start = self._segments.from_mw * self._active[generator] / study.base_mva
            if study.operation.dispatch == "relaxed":
                start = start.clip(min=0)  # zero output costs nothing
            yield "cost segments", self._beyond >= self.output[generator] - by_row(start, self._on[generator])
        if len(built := study.investments.of_kind("dc")):
            capacity = by_row(transfer_limits(study)[len(study.links) :, 1], x[built])
            yield "dc links", self.transfer[len(study.links) :] <= capacity
            yield "dc links", self.transfer[len(study.links) :] >= -capacity


def load_pu(study: Study, year: int, blocks: Ints) -> Floats:
    """By bus and block."""
    return np.outer(study.peak_load_mw(year), [study.blocks[block].load for block in blocks]) / study.base_mva


def transfer_limits(study: Study) -> Floats:
    """The least and the greatest flow of each existing DC link, and then of each DC item once it is built."""
    links, items = study.links, study.investments
    rating_mw = study.candidates.rating_mw[items.row[items.of_kind("dc")]]
    standing_mw = np.column_stack([links.pmin_mw, links.pmax_mw]) * links.in_service[:, None]
    return np.vstack([standing_mw, np.outer(rating_mw, [-1, 1])]) / study.base_mva


def injection(study: Study, year: int, blocks: Ints, output: Any, shed: Any, transfer: Any) -> Any:
    """What each bus puts into the AC network (Eq. 34), from numbers or from CVXPY expressions."""
    buses, links, candidates = len(study.buses), study.links, study.candidates
    losses = at_buses(links.to_bus, buses) @ (links.loss_mw * links.in_service) / study.base_mva
    load = load_pu(study, year, blocks) + losses[:, None]
    net = at_buses(study.generators.bus, buses) @ output + shed - load
    if not transfer.size:
        return net
    rows = study.investments.row[study.investments.of_kind("dc")]
    sending = at_buses(np.concatenate([links.from_bus, candidates.from_bus[rows]]), buses)
    receiving = at_buses(np.concatenate([links.to_bus, candidates.to_bus[rows]]), buses)
    arriving = sp.diags_array(np.concatenate([1 - links.loss_fraction, np.ones(len(rows))]))
    return net + (receiving @ arriving - sending) @ transfer
