"""Impedance correction tables, by which a transformer's impedance follows its ratio or its phase shift."""

from functools import cached_property

import numpy as np

from ....base.arrays import Bools, Complexes, Floats
from .records import RawFile, Records

_LEAST_RATIO = 0.5  # a table that starts lower is in degrees


class Corrections:
    """The tables are read only once a winding names one, so that unused ones cannot stop a study."""

    def __init__(self, raw: RawFile) -> None:
        self._raw = raw
        # A table that ends higher is in degrees too. PSS/E 36's sample case has ratios up to 1.6.
        self._greatest_ratio = 1.5 if raw.version <= 33 else 2.0
        self._corrected = self._nominal = 0

    def factors(self, winding: Records, ratio: Floats, in_service: Bools) -> Complexes:
        """Each winding's factor at its present setting. Beyond a table's end, the factor there holds."""
        tables, factors = winding.number("TAB", 0.0), np.ones(len(winding), dtype=complex)
        shift_deg = winding.number("ANG", 0.0)
        for number in set(tables.tolist()) - {0}:
            rows = tables == number
            if number not in self._curves:
                self._nominal += np.sum(rows & in_service)
                continue
            steps, values = self._curves[number]
            in_degrees = steps[0] < _LEAST_RATIO or steps[-1] > self._greatest_ratio
            factors[rows] = np.interp((shift_deg if in_degrees else ratio)[rows], steps, values)
            self._corrected += np.sum(rows & in_service)
        return factors

    def note(self) -> None:
        fate = "their impedance is that at their present ratio or shift"
        self._raw.log.note(self._corrected, "Windings with an impedance correction table", fate)
        fate = "their nominal impedance is used"
        self._raw.log.note(self._nominal, "Windings that name a correction table which is missing", fate)

    @cached_property
    def _curves(self) -> dict[float, tuple[Floats, Complexes]]:
        points = self._raw.records("impedance correction")
        numbers, steps = points.number("ITABLE"), points.number("TAP", 0.0)
        values = points.number("REFACT", 0.0) + 1j * points.number("IMFACT", 0.0)
        curves = {}
        for number in set(numbers.tolist()):
            rows = np.flatnonzero((numbers == number) & (values != 0))  # zeros end or fill a table
            unordered = np.isin(np.arange(len(points)), rows[1:][np.diff(steps[rows]) < 0])
            cure = "List the table's ratios or angles in rising order"
            points.refuse(unordered, "TAP", "{} is less than the point before it", cure)
            if len(rows):
                curves[number] = steps[rows], values[rows]
        return curves
