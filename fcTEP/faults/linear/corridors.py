"""Where a network is looked at: across its elements, and at its inverters."""

import numpy as np
from scipy import sparse

from ...base.arrays import Ints
from .wiring import Wiring

_MOST_DENSE = 1_200  # probes
_MOST_SOLVED = 6e6  # probes times buses


class Probes:
    """One probe for each *corridor*, which is the elements that share an incidence, then each inverter's.

    An element that works against its item has j·a for its incidence and −ζ for its impedance. That adds the
    same to Y, and gives ζ the sign that the bounds need.
    """

    def __init__(self, wiring: Wiring, inverters: Ints) -> None:
        buses, elements, contrary = wiring.buses, wiring.switches.take(wiring.switch), wiring.contrary
        ratios, ratio = np.unique(elements.ratio, return_inverse=True)
        key = (elements.from_bus.astype(np.int64) * buses + elements.to_bus) * len(ratios) + ratio
        _, first, corridor = np.unique(2 * key + contrary, return_index=True, return_inverse=True)
        self.corridors, self.count = len(first), len(first) + len(inverters)
        self.of = np.concatenate([corridor, np.arange(len(first), self.count)])  # by element, then inverter
        self.first = first  # by corridor: one of its elements
        self.any_contrary = bool(contrary.any())
        phase = np.where(contrary[first], 1j, 1) if self.any_contrary else np.ones(len(first))
        rows = np.concatenate([np.arange(self.count), np.arange(len(first))])
        columns = np.concatenate([elements.from_bus[first], inverters, elements.to_bus[first]])
        entries = np.concatenate([phase / elements.ratio[first], np.ones(len(inverters)), -phase])
        self.incidence = sparse.csr_matrix((entries, (rows, columns)), shape=(self.count, buses))
        self.terminals = np.unique(columns)
        self.at_terminals = self.incidence[:, self.terminals]
        self.few = self.count <= _MOST_DENSE and self.count * buses <= _MOST_SOLVED
