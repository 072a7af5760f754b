"""The zero-sequence records of lines and transformers, as cells of the branch table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....base.arrays import Bools, Complexes, Floats, Ints, Texts
from ....study.windings import vector_group_of
from ..windings import leg_groups
from .buses import Columns
from .earthing import Earthing
from .records import RawFile, Records
from .sequence_file import Matched, is_open, keys_of, paired

_OWN_BASE, _OHMS = 2, 3  # CZ0 and CZG; 1 is per unit on the system base
_BY_PAIRS = range(11, 100)  # with these codes, three windings' impedances are those between them
_FAR_PU = 1e6
_JUMPER_PU = 1e-4  # PSS/E's usual THRSHZ: such a line is the same in every sequence

# By connection code. Codes 6 and 7 have an earthing transformer at their delta as well.
_TWO_WINDINGS = {1: "YNyn", 2: "YNd", 3: "Dyn", 4: "Dd", 6: "YNd", 7: "Dyn"}
_TWO_WINDINGS |= {code + 10: group for code, group in _TWO_WINDINGS.items()}
_THREE_WINDINGS = {2: 113, 3: 313, 4: 333, 5: 121, 6: 111}  # a digit for each leg
_THREE_WINDINGS |= {code + 10: digits for code, digits in _THREE_WINDINGS.items()}
_LEGS = {"1": "YNyn", "2": "YNd", "3": "Dyn", "4": "Yyn"}
_NO_DATA = "earth faults need their x0_pu in branches.csv, or a typical ratio"


def line_cells(seq: RawFile, branch: Records, on: Bools, earthing: Earthing) -> Columns:
    records = seq.records("zero branch")
    zero = Matched(
        records, paired(records, keys_of(records, "IJ", "CKT"), keys_of(branch, "IJ", "CKT"), "lines")
    )
    z = zero.z("RLINZ", "XLINZ")
    given, blocked = zero.found & (z != 0), is_open(z)
    own = branch.number("R", 0.0) + 1j * branch.number("X")
    z, given = np.where(given, z, own), given | (np.abs(own) <= _JUMPER_PU)
    seq.log.note(on & ~given, "Lines with no zero-sequence impedance", _NO_DATA)
    fate = "taken as always in the circuit, though a fault may bypass them"
    seq.log.note(on & (zero.number("SCTYP") > 0), "Series capacitors with a varistor", fate)
    for end in "IJ":
        y = np.where(on & zero.found, zero.z(f"G{end}", f"B{end}"), 0)
        earthing.add("Shunts at lines' ends", np.abs(zero.number(end)), y)
    return _impedance("0", np.where(given & ~blocked, z, np.nan)) | {
        "b0_pu": zero.number("BCHZ"),
        "vector_group": np.where(blocked, "Yy", ""),
    }


def _impedance(name: str, z: Complexes) -> Columns:
    return {f"r{name}_pu": z.real, f"x{name}_pu": np.where(np.isnan(z), np.nan, z.imag)}


@dataclass(frozen=True)
class Windings:
    """What the RAW file says of the transformers with one number of windings."""

    head: Records
    kv: Sequence[Floats]  # by winding: of its bus
    own_mva: Sequence[Floats]  # by pair
    pairs: Sequence[Complexes]  # the positive-sequence impedances, on the system base
    on: Bools


def named_groups(head: Records, windings: int) -> list[Texts]:
    """By branch of each transformer: the vector group that the RAW file's own VECGRP gives, if any."""
    if windings == 2:
        groups = [[text and str(vector_group_of(text) or "")] for text in head.text("VECGRP")]
    else:
        groups = [[str(group) for group in leg_groups(text) or ("", "", "")] for text in head.text("VECGRP")]
    return list(np.array(groups, dtype=object).reshape(len(head), 1 if windings == 2 else 3).T)


class _Transformers:
    def __init__(self, seq: RawFile, raw: Windings) -> None:
        self.seq, self.raw, count = seq, raw, len(raw.kv)
        lines = [line for line in seq.sections["zero transformer"] if _windings(line.fields) == count]
        records, ends = seq.records(f"zero {count}-winding", lines), "IJK"[:count]
        keys, targets = (keys_of(each, ends, "CKT") for each in (records, raw.head))
        self.zero = zero = Matched(records, paired(records, keys, targets, f"{count}-winding transformers"))
        self.code: Ints = np.nan_to_num(zero.number("CC", 4.0)).clip(0, 1000).astype(np.int64)
        turned = np.any([np.abs(zero.number(end)) != np.abs(raw.head.number(end)) for end in ends], axis=0)
        fate = "their windings are numbered as in the RAW file"
        seq.log.note(raw.on & zero.found & turned, "Transformers whose buses are in another order", fate)
        seq.log.note(raw.on & ~zero.found, f"{count}-winding transformers with no record", _NO_DATA)
        common = zero.found & (zero.z("RNUTRL", "XNUTRL") != 0)
        seq.log.note(raw.on & common, f"Common neutral impedances of {count} windings", "left out")

    def leakage(self, k: int, default: Complexes) -> Complexes:
        """On the system base, and infinite if open. Zeros, too, stand for the default."""
        z, mva = self.zero.z(f"R0{k + 1}", f"X0{k + 1}"), self.raw.own_mva[min(k, len(self.raw.own_mva) - 1)]
        rebased = z * np.where(self.zero.code("CZ0", _OWN_BASE) == _OWN_BASE, self.seq.base_mva / mva, 1.0)
        return np.where(is_open(z), np.inf, np.where(z == 0, default, rebased))

    def neutral(self, k: int) -> Complexes:
        """On the system base at the winding's bus, and infinite if open."""
        z, unit = np.nan_to_num(self.zero.z(f"RG{k + 1}", f"XG{k + 1}")), self.zero.code("CZG", _OHMS)
        in_ohms, kv = (unit == _OHMS) & (z != 0), self.raw.kv[k]
        message = "The grounding impedance is in ohms, but the bus has no BASKV"
        self.zero.refuse(in_ohms & ~(kv > 0), "CZG", message, "Give the bus its voltage")
        for field, part in ((f"RG{k + 1}", z.real), (f"XG{k + 1}", z.imag)):
            self.zero.refuse(part < 0, field, "{} is negative", "Give the neutral's own impedance")
        own_mva = self.raw.own_mva[min(k, len(self.raw.own_mva) - 1)]
        base_mva = np.where(in_ohms, kv**2, np.where(unit == _OWN_BASE, own_mva, self.seq.base_mva))
        return np.where(is_open(z) & ~in_ohms, np.inf, z * (self.seq.base_mva / base_mva))

    def note(self, known: Bools, defaulted: Bools) -> None:
        what, unknown = f"{len(self.raw.kv)}-winding transformers", self.raw.on & self.zero.found & ~known
        codes = ", ".join(map(str, np.unique(self.code[unknown])[:10]))
        fate = "earth faults need their vector_group and x0_pu in branches.csv"
        self.seq.log.note(unknown, f"{what} with a connection code that is not modelled, {codes}", fate)
        fate = "as in PSS/E, it is the positive-sequence one"
        self.seq.log.note(self.raw.on & known & defaulted, f"{what} with no zero-sequence impedance", fate)


def _windings(fields: list[str]) -> int:
    return 3 if "".join(fields[2:3]).strip("0.") else 2


def _cells(group: Texts, z: Complexes, neutral: Complexes, blocked_group: str) -> Columns:
    known, blocked = group != "", np.isinf(z) | np.isinf(neutral)
    cells = _impedance("0", np.where(known & ~blocked, z, np.nan))
    cells |= _impedance("n", np.where(known & ~blocked, neutral, np.nan))
    return cells | {"vector_group": np.where(known & blocked, blocked_group, group)}


def two_winding_cells(seq: RawFile, raw: Windings, scale: Complexes) -> Columns:
    """`scale` brings an impedance from between the ideal windings to the second bus."""
    data = _Transformers(seq, raw)
    group = np.array([_TWO_WINDINGS.get(code, "") for code in data.code.tolist()], dtype=object)
    first, second = data.neutral(0), data.neutral(1)
    extra = np.isin(data.code, (6, 7, 16, 17))
    # The old codes have one grounding impedance, for whichever winding is earthed.
    second = np.where((data.code < 10) & (group == "Dyn") & (second == 0), first, second)
    neutral = np.select([group == "YNyn", group == "YNd", group == "Dyn"], [first + second, first, second])
    z = data.leakage(0, raw.pairs[0])
    data.note(group != "", (data.zero.z("R01", "X01") == 0) & (group != "Dd"))
    fate = "that is left out; add it as a row of generators.csv, with the kind inverter and an x0_pu"
    seq.log.note(raw.on & extra, "Transformers with an earthing transformer at their delta", fate)
    return _cells(group, np.where(np.isinf(z), z, z * scale), neutral, "Yy")


def leg_cells(seq: RawFile, raw: Windings, scales: Sequence[Complexes]) -> list[Columns]:
    data = _Transformers(seq, raw)
    digits = [str(_THREE_WINDINGS.get(code, code)) for code in data.code.tolist()]
    known = np.array([len(each) == 3 and set(each) <= _LEGS.keys() for each in digits], dtype=bool)
    empty = np.all([data.zero.z(f"R0{k}", f"X0{k}") == 0 for k in (1, 2, 3)], axis=0)
    data.note(known, empty & (data.code != 444))
    pairs = [data.leakage(k, raw.pairs[k]) for k in range(3)]
    pairs = [np.where(np.isinf(z), 1j * _FAR_PU, z) for z in pairs]
    legs = []
    for k in range(3):
        from_pairs, positive = ((z[k] + z[k - 1] - z[k - 2]) / 2 for z in (pairs, raw.pairs))
        from_pairs = np.where(np.abs(from_pairs) > _FAR_PU / 4, np.inf, from_pairs)
        z = np.where(np.isin(data.code, _BY_PAIRS), from_pairs, data.leakage(k, np.where(empty, positive, 0)))
        group = np.array(
            [_LEGS[each[k]] if ok else "" for each, ok in zip(digits, known, strict=True)], object
        )
        # A delta has no neutral, but the old codes put their one grounding impedance in its path.
        neutral = np.where(group != "Dyn", data.neutral(k), data.neutral(0) if seq.version < 33 else 0)
        neutral = np.where((group == "YNyn") & (seq.version < 33), 0, neutral)
        legs.append(_cells(group, np.where(np.isinf(z), z, z * scales[k]), neutral, "Yyn"))
    return legs
