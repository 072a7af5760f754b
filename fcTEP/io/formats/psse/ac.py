"""The AC data of a RAW file. No plan needs it, so a fault in it is counted and refuses nothing."""

from collections.abc import Sequence

import numpy as np

from ....base.arrays import Bools, Complexes, Floats, Ints
from ..ac_data import positive, reactive_limits
from .buses import Columns, RawBuses
from .records import RawFile, Records, number_in

_BY_POWER_FACTOR, _FIXED_POWER_FACTOR = 2, 3  # WMOD
_LOSS_AND_CURRENT = 2  # CM; 1 is an admittance on the system's base
_VOLTAGE_CONTROL = 1  # MODE of a VSC converter; 2 is a fixed power factor
_COMMUTATION_MVAR_PER_MW = 0.5


def _number(raw: RawFile, records: Records, field: str, default: float = 0.0) -> Floats:
    cells = records.cells(field) if records.has(field) else [""] * len(records)
    parsed = {cell: number_in(cell) for cell in set(cells)}
    values = np.array([parsed[cell] for cell in cells], dtype=float)
    wrong = np.isnan(values) & np.array([bool(cell) for cell in cells], dtype=bool)
    raw.ac_log.note(wrong, f"Fields {field} of the {records.kind} data that are no number", "taken as empty")
    return np.where(np.isnan(values), default, values)


def bus_cells(raw: RawFile, buses: RawBuses) -> Columns:
    bus, load, switched = buses.records, raw.records("load"), raw.records("switched shunt")

    def total(records: Records, values: Floats) -> Floats:
        at = buses.rows_of(_number(raw, records, "I"))
        raw.ac_log.note(at < 0, f"Records of the {records.kind} data at no known bus", "left out")
        on = (at >= 0) & ~buses.isolated[at] & (_number(raw, records, "STAT", 1.0) != 0)
        return np.bincount(at[on], values[on], len(buses)).astype(float)

    ql, ip, iq, yp, yq = (_number(raw, load, field) for field in ("QL", "IP", "IQ", "YP", "YQ"))
    if raw.version >= 34:
        ql -= _number(raw, load, "DGENQ") * (_number(raw, load, "DGENF") != 0)
    fixed = bus if raw.version <= 30 else raw.records("fixed shunt")
    raw.ac_log.note(len(switched), "Switched shunts", "fixed at their BINIT")
    raw.ac_log.note(
        len(raw.sections["induction machine"]), "Induction machines", "they draw no reactive power"
    )
    return {
        "load_mvar": total(load, ql + iq - yq),  # YQ is negative for an inductive load
        "impedance_load_mw": total(load, yp),
        "impedance_load_mvar": total(load, -yq),
        "current_load_mw": total(load, ip),
        "current_load_mvar": total(load, iq),
        "shunt_mw": total(fixed, _number(raw, fixed, "GL")),
        "shunt_mvar": total(fixed, _number(raw, fixed, "BL"))
        + total(switched, _number(raw, switched, "BINIT")),
        "vmin_pu": _number(raw, bus, "NVLO", np.nan),
        "vmax_pu": positive(_number(raw, bus, "NVHI")),
        "stored_voltage_pu": positive(_number(raw, bus, "VM")),
        "stored_angle_deg": _number(raw, bus, "VA", np.nan),
        "slack": buses.swing,
    }


def generator_cells(raw: RawFile, buses: RawBuses, gen: Records, at: Ints) -> Columns:
    output_mw, mode, power_factor = (_number(raw, gen, field) for field in ("PG", "WMOD", "WPF"))
    by_factor = output_mw * _tangent(power_factor)
    ranged, fixed = mode == _BY_POWER_FACTOR, mode == _FIXED_POWER_FACTOR
    least, most = _number(raw, gen, "QB", np.nan), _number(raw, gen, "QT", np.nan)
    far = buses.rows_of(_number(raw, gen, "IREG"))
    # As in PSS/E, a swing bus is held by its own machines alone, and they hold no other.
    remote = (far >= 0) & (far != at) & ~(buses.swing | buses.isolated)[far] & ~buses.swing[at]
    return {
        "stored_mw": output_mw,
        "stored_mvar": np.where(fixed, by_factor, _number(raw, gen, "QG")),
        "setpoint_pu": np.where(fixed, np.nan, positive(_number(raw, gen, "VS", 1.0))),
        "regulated_bus": np.where(remote, buses.ids[far], ""),
        **reactive_limits(
            np.where(ranged, -np.abs(by_factor), least), np.where(ranged, np.abs(by_factor), most)
        ),
    }


def _tangent(power_factor: Floats) -> Floats:
    """Mvar for each MW, with the sign of the power factor. One of 0 is not given."""
    return np.where(power_factor == 0, 0.0, np.tan(np.arccos(np.clip(power_factor, -1, 1))))


def line_cells(raw: RawFile, branch: Records) -> Columns:
    fields = {"b_pu": "B", "g_from_pu": "GI", "b_from_pu": "BI", "g_to_pu": "GJ", "b_to_pu": "BJ"}
    return {column: _number(raw, branch, field) for column, field in fields.items()}


def magnetising_cells(raw: RawFile, head: Records, winding: Records, own_mva: Floats, kv: Floats) -> Columns:
    """At the bus of winding 1, whose voltage is `kv`."""
    first, second, nominal_kv = (
        _number(raw, head, "MAG1"),
        _number(raw, head, "MAG2"),
        _number(raw, winding, "NOMV"),
    )
    g, size = first / 1e6 / raw.base_mva, second * own_mva / raw.base_mva
    rebase = np.where((nominal_kv > 0) & (kv > 0), kv / nominal_kv, 1.0) ** 2
    measured: Complexes = (g - 1j * np.sqrt(np.maximum(size**2 - g**2, 0))) * rebase
    y = np.where(_number(raw, head, "CM", 1.0) == _LOSS_AND_CURRENT, measured, first + 1j * second)
    return {"g_from_pu": y.real, "b_from_pu": y.imag}


def star_cells(raw: RawFile, impedances: Records) -> Columns:
    return {
        "stored_voltage_pu": positive(_number(raw, impedances, "VMSTAR")),
        "stored_angle_deg": _number(raw, impedances, "ANSTAR", np.nan),
    }


def two_terminal_cells(raw: RawFile, scheduled_mw: Floats) -> Columns:
    fate = f"each converter draws {_COMMUTATION_MVAR_PER_MW:g} Mvar for each scheduled MW, a typical figure"
    raw.ac_log.note(len(scheduled_mw), "Two-terminal DC lines", fate)
    limits = (f"{end}_{limit}_mvar" for end in ("from", "to") for limit in ("qmin", "qmax"))
    return {"stored_mw": scheduled_mw} | dict.fromkeys(limits, -_COMMUTATION_MVAR_PER_MW * scheduled_mw)


def vsc_cells(raw: RawFile, ends: Sequence[Records], set_power: Sequence[Bools]) -> Columns:
    """DCSET is what a converter that controls the power feeds into its AC bus."""
    first, second = (_number(raw, end, "DCSET") * sets for end, sets in zip(ends, set_power, strict=True))
    sent_mw = np.where(set_power[0], -first, second)
    cells = {"stored_mw": sent_mw}
    for side, end, fed_mw in zip(("from_", "to_"), ends, (-sent_mw, sent_mw), strict=True):
        holds, setting = _number(raw, end, "MODE", 1.0) == _VOLTAGE_CONTROL, _number(raw, end, "ACSET", 1.0)
        limits = (
            np.where(holds, _number(raw, end, f, np.nan), fed_mw * _tangent(setting))
            for f in ("MINQ", "MAXQ")
        )
        cells[f"{side}setpoint_pu"] = np.where(holds, positive(setting), np.nan)
        cells |= reactive_limits(next(limits), next(limits), side)
    return cells
