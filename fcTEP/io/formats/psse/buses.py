"""The buses of a RAW file, to which every other record refers."""

from typing import Any

import numpy as np

from ....base.arrays import Bools, Floats, Ints
from .records import RawFile, Records

Columns = dict[str, Any]

_LOAD_BUS, _SWING, _ISOLATED = 1, 3, 4


class RawBuses:
    def __init__(self, raw: RawFile) -> None:
        self.records = bus = raw.records("bus")
        if not len(bus):
            raise raw.log.fatal("The file has no buses", "Check that two title lines follow its first line")
        numbers = bus.number("I")
        wrong = (numbers < 1) | (numbers > 1e15) | (numbers % 1 > 0)
        bus.refuse(wrong, "I", "{} is no bus number", "Use a whole number from 1")
        self.kv = bus.number("BASKV", 0.0)
        kind = bus.code("IDE", _LOAD_BUS, _ISOLATED, least=_LOAD_BUS)
        raw.log.raise_errors()
        if raw.changes and _SWING not in kind:
            raise raw.log.fatal(
                "The file holds changes to another case", "Save the whole case", raw.changes, "IC"
            )
        if raw.changes:
            raw.log.warnings.append(
                "IC = 1 marks changes to another case, but with its swing bus it is taken as whole."
            )
        self.only_load: Bools = kind == _LOAD_BUS
        self.swing: Bools = kind == _SWING
        self.isolated: Bools = kind == _ISOLATED
        self.ids = np.array([str(int(number)) for number in numbers.tolist()], dtype=object)
        self._position = {number: row for row, number in enumerate(numbers.tolist())}

    def __len__(self) -> int:
        return len(self.ids)

    def rows_of(self, numbers: Floats) -> Ints:
        """-1 where there is no such bus."""
        return np.array([self._position.get(abs(number), -1) for number in numbers.tolist()], dtype=np.int64)

    def find(self, records: Records, field: str) -> Ints:
        """The buses that a field names. A minus sign only marks a branch's metered end."""
        numbers = np.abs(records.number(field))
        rows = self.rows_of(numbers)
        cure = "Correct the number, or add the bus to the bus data"
        records.refuse((rows < 0) & ~np.isnan(numbers), field, "There is no bus {}", cure)
        return rows

    def in_service(self, status: Ints, *ends: Ints) -> Bools:
        return np.asarray((status != 0) & ~np.any([self.isolated[end] for end in ends], axis=0))


def ratings_mw(records: Records) -> Columns:
    return rating_columns(records.number("RATE1", 0.0), records.number("RATE2", 0.0))


def rating_columns(normal: Floats, second: Floats) -> Columns:
    """The normal rating, and the second one where it is higher. 0 and NaN are unlimited."""
    emergency = np.where((second > normal) & (normal > 0), second, np.nan)
    return {"rating_mw": np.where(normal == 0, np.nan, normal), "emergency_rating_mw": emergency}
