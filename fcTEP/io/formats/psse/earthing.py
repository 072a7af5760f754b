"""A SEQ file's paths from a bus to earth: grounded loads and shunts, which often stand for transformers."""

from collections import Counter

import numpy as np

from ....base.arrays import Bools, Complexes, Floats
from .buses import Columns, RawBuses
from .records import RawFile
from .sequence_file import Matched, keys_of, paired

_LEAST_X_PU = 1e-9


class Earthing:
    """Each bus's paths become one source that feeds nothing, and has only a zero-sequence impedance."""

    def __init__(self, seq: RawFile, buses: RawBuses) -> None:
        self.seq, self.buses = seq, buses
        self._y = np.zeros(len(buses), dtype=complex)
        self._row = {float(bus): row for row, bus in enumerate(buses.ids)}
        self._kept, self._capacitive = Counter[str](), Counter[str]()

    def add(self, what: str, numbers: Floats, y_pu: Complexes) -> None:
        for number, y in zip(numbers.tolist(), np.nan_to_num(y_pu).tolist(), strict=True):
            if y.imag > 0 or y.real < 0:
                self._capacitive[what] += 1
            elif y and number in self._row and not self.buses.isolated[self._row[number]]:
                self._y[self._row[number]] += y
                self._kept[what] += 1

    def add_loads_and_shunts(self, raw: RawFile) -> None:
        seq, log = self.seq, self.seq.log
        if seq.version >= 33:
            loads, bus, on = self._matched(raw, "load", "load sequence")
            on &= loads.number("GRDFLG") > 0
            self.add("Grounded loads", bus, on * loads.z("PZERO", "QZERO").conj() / seq.base_mva)
            negative = np.nan_to_num(loads.z("PNEG", "QNEG")) != 0
            shunts, bus, on = self._matched(raw, "fixed shunt", "zero fixed shunt")
            self.add("Fixed shunts", bus, on * shunts.z("GSZERO", "BSZERO") / seq.base_mva)
        else:
            records, negative = (
                seq.records("zero load"),
                np.ones(len(seq.sections["negative load"]), dtype=bool),
            )
            bus = records.number("I")
            log.note(
                [number not in self._row for number in bus],
                "Loads at buses that the RAW file lacks",
                "left out",
            )
            self.add("Grounded loads", bus, records.number("GZERO", 0.0) + 1j * records.number("BZERO", 0.0))
            log.note(len(seq.sections["zero fixed shunt"]), "Fixed shunts", "left out before version 33")
        log.note(
            negative, "Loads with a negative-sequence admittance", "left out, as in the positive sequence"
        )
        log.note(len(seq.sections["zero switched shunt"]), "Switched shunts", "left out")
        fate = "left out, which changes earth faults near lines that share a route"
        log.note(len(seq.sections["mutual"]), "Mutual couplings", fate)
        log.note(len(seq.sections["induction sequence"]), "Records of induction machines", "left out")
        log.note(len(seq.sections["further"]), "Lines of data on non-conventional sources", "left out")

    def _matched(self, raw: RawFile, section: str, kind: str) -> tuple[Matched, Floats, Bools]:
        own, records = raw.records(section), self.seq.records(kind)
        rows = paired(records, keys_of(records, "I", "ID"), keys_of(own, "I", "ID"), f"{section}s")
        return Matched(records, rows), np.abs(own.number("I")), own.code("STAT", 1, 1) == 1

    def generators(self) -> Columns:
        for what, count in self._kept.items():
            fate = "they earth their buses, as the generators named `BUS earthing`, which feed nothing"
            self.seq.log.note(count, what, fate)
        for what, count in self._capacitive.items():
            self.seq.log.note(count, f"{what} that are capacitive or generate", "left out")
        rows = np.flatnonzero(self._y)
        ids, z = self.buses.ids[rows], 1 / self._y[rows]
        return {
            "line": self.buses.records.lines[rows],
            "bus": ids,
            "name": [f"{bus} earthing" for bus in ids],
            "kind": "inverter",
            "pmax_mw": 0.0,
            "current_factor": 0.0,
            "r0_pu": np.abs(z.real),
            "x0_pu": np.maximum(z.imag, _LEAST_X_PU),
        }
