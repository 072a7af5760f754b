"""Two-winding transformers as branches, and three-winding ones as stars."""

import numpy as np

from ....base.arrays import Bools, Complexes, Floats, Ints, Texts
from ....base.names import unique_names
from . import ac
from .buses import Columns, RawBuses, ratings_mw
from .corrections import Corrections
from .records import Line, RawFile, Records
from .zero_sequence import Windings, leg_cells, named_groups, two_winding_cells

_RATIO_IN_KV, _RATIO_ON_NOMV = 2, 3  # CW; 1 is per unit of the bus's voltage
_Z_ON_SYSTEM_BASE, _LOSS_AND_MAGNITUDE = 1, 3  # CZ; 2 is per unit on the windings' own power
_PAIRS = ("1-2", "2-3", "3-1")
_STAT_WITH_WINDING_OUT = (4, 2, 3)  # for windings 1, 2 and 3
_MOST_OFF_NOMINAL = 0.2  # real files have a NOMV of 18 kV on a 500 kV bus


def read_transformers(raw: RawFile, buses: RawBuses, seq: RawFile | None) -> tuple[list[Columns], Columns]:
    """Parts of the branch table, and the star points as a part of the bus table."""
    two, three = (_Transformers(raw, buses, records, n) for n, records in _by_windings(raw).items())
    raw.log.raise_errors()
    corrections = Corrections(raw)
    stars, legs = _stars(three, corrections, seq)
    parts = [_two_winding(two, corrections, seq), *legs]
    corrections.note()
    return parts, stars


def _by_windings(raw: RawFile) -> dict[int, list[list[Line]]]:
    """A record has two lines, then one for each winding."""
    lines, start = raw.sections["transformer"], 0
    records: dict[int, list[list[Line]]] = {2: [], 3: []}
    while start < len(lines):
        third_bus = "".join(lines[start].fields[2:3])
        windings = 3 if third_bus.strip("0.") else 2
        record = lines[start : start + 2 + windings]
        if len(record) < 2 + windings or not lines[start].fields[0].lstrip("-").isdigit():
            cure = "Give each two-winding transformer four lines, and each three-winding one five"
            raise raw.log.fatal("A transformer record here is not whole", cure, lines[start].number)
        records[windings].append(record)
        start += len(record)
    return records


class _Transformers:
    """Transformers with the same number of windings."""

    def __init__(self, raw: RawFile, buses: RawBuses, records: list[list[Line]], windings: int) -> None:
        self.raw, self.buses = raw, buses
        self.head, self.impedances, *self.windings = (
            raw.records(kind, [record[i] for record in records])
            for i, kind in enumerate(["transformer", "impedances", *["winding"] * windings])
        )
        self.ends = [buses.find(self.head, field) for field in "IJK"[:windings]]
        self.cw, self.cz = (self.head.code(field, 1, 3, least=1) for field in ("CW", "CZ"))
        self.status = self.head.code("STAT", 1, 4 if windings == 3 else 1)

    def z_pu(self, pair: str) -> Complexes:
        """The impedance between two windings, on the system's power base."""
        data = self.impedances
        r, x = data.number(f"R{pair}", 0.0), data.number(f"X{pair}")
        own_mva = np.where(self.cz == _Z_ON_SYSTEM_BASE, self.raw.base_mva, self._own_mva(pair))
        data.refuse(own_mva < 0, f"SBASE{pair}", "{} is negative", "Enter the windings' rated power")
        from_loss = self.cz == _LOSS_AND_MAGNITUDE
        r = np.where(from_loss, r / 1e6 / own_mva, r)
        message = "With CZ = 3 this is |Z|, and {} is less than the resistance that the load loss gives"
        data.refuse(from_loss & (np.abs(x) < r), f"X{pair}", message, "Give the loss in watts, or correct CZ")
        x = np.where(from_loss, np.copysign(np.sqrt(np.abs(x**2 - r**2)), x), x)
        return np.asarray((r + 1j * x) * (self.raw.base_mva / own_mva))

    def _own_mva(self, pair: str) -> Floats:
        own_mva = self.impedances.number(f"SBASE{pair}", 0.0)
        return np.where(own_mva == 0, self.raw.base_mva, own_mva)

    def rated_mva(self, pair: str) -> Floats:
        """A pair's power base, where the file states one of its own, and so presumably the nameplate's."""
        own_mva = self._own_mva(pair)
        return np.where((self.cz != _Z_ON_SYSTEM_BASE) | (own_mva != self.raw.base_mva), own_mva, np.nan)

    def rated_kv(self, winding: int) -> Floats:
        """NOMV, where it differs from the bus's voltage as a nameplate's may."""
        nominal_kv = self.windings[winding].number("NOMV", 0.0)
        off = np.abs(nominal_kv / self.buses.kv[self.ends[winding]] - 1)
        return np.where((off > 0) & (off <= _MOST_OFF_NOMINAL), nominal_kv, np.nan)

    def ratio(self, winding: int) -> Floats:
        """A winding's off-nominal turns ratio, per unit of its bus's voltage."""
        data, bus_kv = self.windings[winding], self.buses.kv[self.ends[winding]]
        nominal_kv = data.number("NOMV", 0.0)
        in_kv = self.cw == _RATIO_IN_KV
        written = data.number("WINDV", 0.0)  # MATPOWER's save2psse writes 0 for the default
        written = np.where(written != 0, written, np.where(in_kv, bus_kv, 1.0))
        base_kv = np.where(in_kv, 1.0, np.where(self.cw == _RATIO_ON_NOMV, nominal_kv, 0.0))
        unknown = (base_kv != 0) & (bus_kv <= 0)
        message = "The ratio is in kV, but the bus has no BASKV"
        data.refuse(unknown, "WINDV", message, "Give the bus its voltage")
        data.refuse(written < 0, "WINDV", "{} is negative", "Enter the winding's ratio")
        return np.where(base_kv != 0, written * base_kv / bus_kv, written)

    def magnetising(self) -> Columns:
        kv = self.buses.kv[self.ends[0]]
        return ac.magnetising_cells(self.raw, self.head, self.windings[0], self._own_mva("1-2"), kv)

    def in_service(self, *windings: int) -> Bools:
        return self.buses.in_service(self.status, *(self.ends[winding] for winding in windings))

    def as_windings(self, pairs: list[Complexes], on: Bools) -> Windings:
        own_mva = [self._own_mva(pair) for pair in _PAIRS[: len(pairs)]]
        return Windings(self.head, [self.buses.kv[end] for end in self.ends], own_mva, pairs, on)


def _with_group(zero: Columns, named: Texts) -> Columns:
    """A SEQ file's connection code goes before the RAW file's vector group."""
    coded = zero.get("vector_group", named)
    return zero | {"vector_group": np.where(coded == "", named, coded)}


def _branch(winding: Records, z_pu: Complexes, lines: Ints) -> Columns:
    impedance = {"line": lines, "r_pu": z_pu.real, "x_pu": z_pu.imag}
    return impedance | ratings_mw(winding) | {"shift_deg": winding.number("ANG", 0.0)}


def _two_winding(two: _Transformers, corrections: Corrections, seq: RawFile | None) -> Columns:
    first_ratio, second_ratio, on = two.ratio(0), two.ratio(1), two.in_service(0, 1)
    nominal, factor = two.z_pu("1-2"), corrections.factors(two.windings[0], first_ratio, on)
    z_pu = nominal * factor
    zero = two_winding_cells(seq, two.as_windings([nominal], on), factor * second_ratio**2) if seq else {}
    # The impedance lies between two ideal windings, and a study has it at the second bus.
    return _branch(two.windings[0], z_pu * second_ratio**2, two.head.lines) | {
        "from_bus": two.buses.ids[two.ends[0]],
        "to_bus": two.buses.ids[two.ends[1]],
        "tap": first_ratio / second_ratio,
        "in_service": on,
        "kind": "transformer",
        "rated_mva": two.rated_mva("1-2"),
        "rated_from_kv": two.rated_kv(0),
        "rated_to_kv": two.rated_kv(1),
        **two.magnetising(),
        **_with_group(zero, named_groups(two.head, 2)[0]),
    }


def _stars(
    three: _Transformers, corrections: Corrections, seq: RawFile | None
) -> tuple[Columns, list[Columns]]:
    ids = [three.buses.ids[end] for end in three.ends]
    names = unique_names(map("-".join, zip(*ids, strict=True)))
    points = [f"{name} star" for name in names]
    ratios = [three.ratio(k) for k in range(3)]
    on = [three.in_service(k) & (three.status != _STAT_WITH_WINDING_OUT[k]) for k in range(3)]
    factors = list(map(corrections.factors, three.windings, ratios, on))
    by_pair = three.head.code("ZCOD", 0, 1) == 1  # else each winding's table corrects its own leg
    pairs = [three.z_pu(pair) * np.where(by_pair, factors[k], 1) for k, pair in enumerate(_PAIRS)]
    pair_mva = [three.rated_mva(pair) for pair in _PAIRS]
    zero: list[Columns] = [{}] * 3
    if seq:
        scales = [np.where(by_pair, 1, factor) for factor in factors]
        zero = leg_cells(seq, three.as_windings(pairs, on[0] | on[1] | on[2]), scales)
    legs, named = [], named_groups(three.head, 3)
    for winding in range(3):
        z_pu = (pairs[winding] + pairs[winding - 1] - pairs[winding - 2]) / 2
        # A leg that is zero but for rounding would be a huge admittance, and not the coupler that it is.
        z_pu[np.abs(z_pu) < 1e-12 * np.abs(pairs[winding])] = 0
        z_pu *= np.where(by_pair, 1, factors[winding])
        leg = _branch(three.windings[winding], z_pu, three.head.lines) | {
            "from_bus": ids[winding],
            "to_bus": points,
            "name": [f"{name} winding {winding + 1}" for name in names],
            "tap": ratios[winding],
            "in_service": on[winding],
            "kind": "winding",
            # A pair is rated as its smaller winding.
            "rated_mva": np.fmax(pair_mva[winding], pair_mva[winding - 1]),
            "rated_from_kv": three.rated_kv(winding),
            **_with_group(zero[winding], named[winding]),
        }
        legs.append(leg if winding else leg | three.magnetising())
    stars = {"line": three.head.lines, "bus": points, "kv": three.buses.kv[three.ends[0]], "internal": True}
    return stars | ac.star_cells(three.raw, three.impedances), legs
