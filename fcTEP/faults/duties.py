"""The duties that a bus can have, and the current of each from the impedances that its fault sees."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..study.settings import EARTH_FAULTS, FaultType
from .methods.equivalent import EQUIVALENT_FREQUENCY, Sequence

_A = np.exp(2j * np.pi / 3)


class Seen(NamedTuple):
    """What a fault sees, as numbers or arrays. The currents are those of a three-phase fault there."""

    machines_ka: Any
    inverters_ka: Any
    z1: Any
    z2: Any = None
    y0: Any = None  # zero with no path to earth
    z_peak: Any = None  # at the equivalent frequency


@dataclass(frozen=True)
class Duty:
    """The greatest phase current of one type of fault, or its first peak."""

    fault_type: FaultType
    peak: bool = False
    inverters_have_kappa: bool = True

    @property
    def sequences(self) -> tuple[Sequence, ...]:
        wanted: dict[Sequence, bool] = {
            "positive": True,
            "negative": self.fault_type != "3ph",
            "zero": self.fault_type in EARTH_FAULTS,
            "peak": self.peak,
        }
        return tuple(sequence for sequence, needed in wanted.items() if needed)

    def current_ka(self, seen: Seen) -> Any:
        share = over_three_phase(self.fault_type, seen.z1, seen.z2, seen.y0)
        if not self.peak:
            return share * (seen.machines_ka + seen.inverters_ka)
        return share * self.peak_ka(kappa(seen.z_peak), seen.machines_ka, seen.inverters_ka)

    def peak_ka(self, factor: Any, machines_ka: Any, inverters_ka: Any) -> Any:
        return 2**0.5 * (factor * machines_ka + (factor if self.inverters_have_kappa else 1) * inverters_ka)

    def alone_ka(self, inverters_ka: Any, earthed: Any) -> Any:
        """Where no machine reaches the bus, any fault that closes a loop draws all the inverters give."""
        return inverters_ka * (earthed if self.fault_type == "1ph" else 1) * (2**0.5 if self.peak else 1)


def over_three_phase(fault_type: FaultType, z1: Any, z2: Any, y0: Any) -> Any:
    """The greatest phase current of a fault, over that of a three-phase fault at the same bus."""
    if fault_type == "3ph":
        return 1.0
    if fault_type == "2ph":
        return 3**0.5 * abs(z1) / _size(z1 + z2)
    if fault_type == "1ph":
        return 3 * abs(z1 * y0) / _size(1 + (z1 + z2) * y0)
    ratio = z2 * y0
    return 3**0.5 * abs(z1) * _worse_phase(ratio) / _size(z1 * (1 + ratio) + z2)


def phase_factor(ratio: Any) -> Any:
    """With two phases to earth: the greater phase current over the positive-sequence one, for this Z₂/Z₀."""
    return 3**0.5 * _worse_phase(ratio) / _size(1 + ratio)


def kappa(z: Any) -> Any:
    """IEC 60909's κ by method C, from the impedance at the equivalent frequency."""
    return 1.02 + 0.98 * np.exp(-3 * EQUIVALENT_FREQUENCY * np.maximum(z.real, 0) / _size(z.imag))


def _worse_phase(ratio: Any) -> Any:
    return np.maximum(abs(1 - _A * ratio), abs(1 - ratio / _A))


def _size(z: Any) -> Any:
    return abs(z) + 1e-100  # zero at a resonance
