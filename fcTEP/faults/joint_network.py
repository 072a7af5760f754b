"""The sequence networks that one duty needs, and its currents at many buses."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Complexes, Floats, Ints
from ..base.errors import InputError
from .duties import Duty, Seen
from .linear.direct import Direct, Impedance
from .methods.equivalent import Sequence
from .methods.missing import missing_zero_sequence
from .moves import Moves
from .network import DOUBT, FaultNetwork, Networks


class JointNetwork:
    """For the buses that one positive-sequence network answers for.

    Its `moves` are the elements of that network, then the items that only the zero sequence has.
    """

    def __init__(self, duty: Duty, networks: Networks, year: int, position: int) -> None:
        self.duty, self.study, self._exact = duty, networks.study, networks.solver is Direct
        self.of: dict[Sequence, FaultNetwork] = {s: networks.of(year, s)[position] for s in duty.sequences}
        self.positive = self.of["positive"]
        self.parts = tuple(dict.fromkeys(self.of.values()))  # the negative one may be the positive

    @cached_property
    def moves(self) -> Moves:
        own = self.positive.moves
        more = np.setdiff1d(self.of["zero"].item, own.item) if "zero" in self.of else own.item[:0]
        switch = len(self.positive.wiring.switches) + np.arange(len(more))
        return Moves(self.study, np.concatenate([own.item, more]), np.concatenate([own.switch, switch]))

    @cached_property
    def move_of(self) -> tuple[Ints, ...]:
        """For each of the parts, by element: the move that it belongs to."""
        by_item = np.zeros(len(self.study.investments), dtype=np.int64)
        by_item[self.moves.item] = np.arange(len(self.moves))
        return tuple(by_item[part.item] for part in self.parts)

    def currents_ka(self, state: Bools, buses: Ints, edges_ka: Floats) -> Floats:
        """All oracles put each current on the same side of its bus's `edges_ka`."""
        self.require_data(state, buses)
        currents = self._currents_ka(state, buses, FaultNetwork.impedance)
        if not self._exact and (doubtful := np.abs(currents / edges_ka[buses] - 1) < DOUBT).any():
            currents[doubtful] = self._currents_ka(state, buses[doubtful], FaultNetwork.fresh_impedance)
        return currents

    def require_data(self, state: Bools, buses: Ints) -> None:
        self.positive.require_data(self.positive.wiring.switch_y(state), buses)
        if self.lacks_zero_sequence:
            island = self.positive.islands(state)[0]
            if problems := missing_zero_sequence(self.study, state, np.isin(island, island[buses])):
                raise InputError(problems)

    @cached_property
    def lacks_zero_sequence(self) -> bool:
        items, buses = (np.ones(len(rows), dtype=bool) for rows in (self.study.investments, self.study.buses))
        return "zero" in self.of and bool(missing_zero_sequence(self.study, items, buses))

    def _currents_ka(
        self, state: Bools, buses: Ints, impedance: Callable[[FaultNetwork, Complexes], Impedance]
    ) -> Floats:
        positive, y = self.positive, self.positive.wiring.switch_y(state)
        z = impedance(positive, y)
        own = {positive: z.diagonal(buses)}
        size = np.maximum(np.abs(own[positive]), 1e-100)
        inverters_ka = positive.inverters_ka(z, buses) / size if positive.has_inverters else 0.0
        earthed = np.ones(len(buses), dtype=bool)
        for part in self.parts[1:]:
            part_y = part.wiring.switch_y(state)
            own[part] = impedance(part, part_y).diagonal(buses)
            if part is self.of.get("zero"):
                earthed = part.wiring.live_areas(part_y)[part.wiring.area[buses]]
        z2, z0, z_peak = (own[self.of[s]] if s in self.of else None for s in ("negative", "zero", "peak"))
        y0 = None if z0 is None else earthed / (z0 + 1e-100j)
        seen = Seen(positive.scale_ka[buses] / size, inverters_ka, own[positive], z2, y0, z_peak)
        currents: Floats = self.duty.current_ka(seen)
        if (dead := ~positive.wiring.live_areas(y)[positive.wiring.area[buses]]).any():
            currents[dead] = self.duty.alone_ka(positive.inverters_alone_ka(y, buses[dead]), earthed[dead])
        return currents
