"""The angles that transfers across some corridors cause across others, in any state, by low-rank updates.

An item is an *element* if buying it only changes one corridor's susceptance: it adds to it, or takes from it.
The others are *structural*: they may join or part islands, or are jumpers or capacitors.
"""

from functools import cached_property, lru_cache

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.graph import islands
from ...study import Study
from .corridors import INTACT, CorridorModes
from .jumpers import JUMPER_PU
from .load_flow import LoadFlow
from .outages import batches

_BASES_KEPT = 8
# Of a transfer across a circuit, the share that takes other paths: none, and too little to divide by.
_SPLITS, _STIFF = 1e-9, 1e-4


class Elements:
    """By item: its corridor, or -1 if it has none, and the susceptance that buying it adds."""

    def __init__(self, study: Study, modes: CorridorModes) -> None:
        self.modes, items = modes, study.investments
        self.consistent = items.consistent
        built, on_branch = items.of_kind("ac"), items.of_kind("reactor", "open")
        self.corridor = np.full(len(items), -1)
        self.corridor[built] = len(study.branches) + items.row[built]
        self.corridor[on_branch] = study.measures.branch[items.row[on_branch]]
        self.makes_or_breaks = ((items.kind == "ac") & (items.circuit == 0)) | (items.kind == "open")
        self.further = (items.kind == "ac") & (items.circuit > 0)
        self._corridors = len(study.branches) + len(study.candidates)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.susceptance = (1 / modes.reactance) @ modes.selector
        solid = ~modes.optional
        island = islands(modes.buses, modes.from_bus[solid], modes.to_bus[solid])
        odd = (modes.reactance < JUMPER_PU) | (island[modes.from_bus] != island[modes.to_bus])
        self.structural = np.isin(self.corridor, modes.corridor[odd])
        self.plain = (self.corridor >= 0) & ~self.structural & (self.susceptance != 0)
        self._base = lru_cache(_BASES_KEPT)(self._new_base)

    def circuits(self, state: Bools) -> Ints:
        """How many each corridor has in service."""
        modes = self.modes
        return np.bincount(modes.corridor, modes.circuits * modes.in_force(state), self._corridors).astype(
            int
        )

    def losses(self, state: Bools, lost: Ints, limited: Ints) -> "Losses":
        """Each pair's corridors must be in service. A lost one may be INTACT."""
        modes, each = self.modes, np.zeros(self._corridors + 1)  # the last is INTACT's
        rows = modes.in_force(state) & ~modes.jumper
        each[modes.corridor[rows]] = 1 / (modes.reactance * modes.circuits)[rows]
        return Losses(self, self._base((state & self.structural).tobytes()), state, lost, limited, each)

    def _new_base(self, structure: bytes) -> "_Base":
        return _Base(self.modes, np.flatnonzero(self.modes.in_force(np.frombuffer(structure, dtype=bool))))


class _Base:
    """A network with no element bought, and its aᵀZa between all corridors that have been asked for."""

    def __init__(self, modes: CorridorModes, rows: Ints) -> None:
        self._modes, self._network = modes, LoadFlow(modes, rows)
        self.singular = self._network.singular
        self._known = np.zeros(0, dtype=np.int64), np.zeros((0, 0))

    def between(self, corridors: Ints) -> tuple[Ints, Floats]:
        """Each corridor's place in a matrix."""
        known, z = self._known  # one value, which other threads may replace
        if len(new := np.setdiff1d(corridors, known)):
            known = np.append(known, new)
            across = self._modes.incidence(self._modes.first_of(known))
            parts = batches(np.arange(len(z), len(known)))
            angles = (self._network.angles(across[part].T.toarray(), shifted=False) for part in parts)
            columns = np.hstack([across @ part for part in angles])
            z = np.block([[z, columns[: len(z)]], [columns.T]])
            self._known = known, z
        order = np.argsort(known)
        return order[np.searchsorted(known, corridors, sorter=order)], z


class Losses:
    """One state's network after each of some losses, as seen from a limited circuit and from the elements.

    With Z the inverse of its grounded susceptance matrix, z(a, b) is aᵀZb. Arrays are by pair and element.
    """

    def __init__(
        self, elements: Elements, base: _Base, state: Bools, lost: Ints, limited: Ints, of_circuit: Floats
    ) -> None:
        self.state, self.lost, self.limited, plain = state, lost, limited, elements.plain
        corridors = np.concatenate(
            [np.where(lost == INTACT, limited, lost), limited, elements.corridor[plain]]
        )
        places, self._z = base.between(corridors)
        self._k, self._m, self._l = np.split(places, [len(lost), 2 * len(lost)])
        self._bought, bought = self._l[state[plain]], elements.susceptance[state & plain]
        core = np.diag(1 / bought) + self._z[np.ix_(self._bought, self._bought)]
        try:
            self._update, singular = np.linalg.solve(core, self._z[self._bought]), base.singular
        except np.linalg.LinAlgError:
            self._update, singular = 0 * self._z[self._bought], True

        self._b_k, self._b_m = of_circuit[lost], of_circuit[limited]
        detour = 1 - self._b_k * self._pairwise(self._k, self._k)
        self.splits = np.abs(detour) < _SPLITS
        self.stiff = (~self.splits & (np.abs(detour) < _STIFF)) | singular
        self._gain = (lost != INTACT) / np.where(self.splits | self.stiff, np.inf, detour)
        self.share: Floats = self._b_m * self._pairwise(self._m, self._k) * self._gain
        self.keeps_definite = (self._b_k * self._gain >= 0) & ~self.stiff  # the loss only adds to Z

    @property
    def intact(self) -> Floats:
        """z between all elements, before any loss."""
        return self._between(self._l, self._l)

    @cached_property
    def on_lost(self) -> Floats:
        """z(lost, element)."""
        return self._z_k * self._gain[:, None]

    @cached_property
    def on_limited(self) -> Floats:
        """The limited circuit's flow for a unit transfer across the element."""
        intact = self._b_m[:, None] * self._between(self._m, self._l)
        return intact + (self.share * self._b_k)[:, None] * self._z_k

    @property
    def own(self) -> Floats:
        """z(element, element)."""
        return self._pairwise(self._l, self._l) + self._b_k[:, None] * self._z_k * self.on_lost

    @property
    def across(self) -> Bools:
        """Where the loss splits the network: whether the element joins the parts."""
        return np.abs(self._z_k * self._b_k[:, None]) > 0.5

    def among(self, pair: int, some: Bools) -> Floats:
        """z between some elements."""
        change = self._b_k[pair] * np.outer(self._z_k[pair, some], self.on_lost[pair, some])
        return self._between(self._l[some], self._l[some]) + change

    @cached_property
    def _z_k(self) -> Floats:
        return self._between(self._k, self._l)

    def _between(self, a: Ints, b: Ints) -> Floats:
        """Before any loss, as is the next."""
        return self._z[np.ix_(a, b)] - self._z[np.ix_(a, self._bought)] @ self._update[:, b]

    def _pairwise(self, a: Ints, b: Ints) -> Floats:
        return self._z[a, b] - (self._z[np.ix_(self._bought, a)] * self._update[:, b]).sum(axis=0)
