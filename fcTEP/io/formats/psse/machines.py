"""Each machine's impedances: those of the RAW file, or those that a SEQ or DYR file has in their place."""

from dataclasses import dataclass, replace

import numpy as np

from ....base.arrays import Bools, Floats, Texts
from .buses import Columns
from .dynamics import Dynamics
from .records import RawFile, Records
from .sequence_file import OPEN_PU, Matched, is_open, keys_of, paired

_OHMS = 2  # CZG; 1 is per unit on MBASE
_LEAST_X_PU = 1e-9


@dataclass(frozen=True)
class Machines:
    """On MBASE, and without the step-up transformer that a machine's record may hold."""

    r_pu: Floats
    x_pu: Floats
    kind: Texts
    further: Columns  # with that transformer


def machines_of(
    gen: Records, zx: Floats, kv: Floats, on: Bools, seq: RawFile | None, dyr: Dynamics | None
) -> Machines:
    machines = Machines(gen.number("ZR", 0.0), zx, np.full(len(gen), "", dtype=object), {})
    if dyr:
        differs = on & (np.abs(dyr.xdss_pu - zx) > 1e-3 * zx)
        dyr.log.note(
            differs, "Machines whose X″d differs from the RAW file's ZX", "it takes the place of that"
        )
        x_pu = np.where(np.isnan(dyr.xdss_pu), zx, dyr.xdss_pu)
        further = {"kind": dyr.kind, "current_factor": dyr.current_factor}
        machines = Machines(machines.r_pu, x_pu, dyr.kind, further)
    return _with_sequences(machines, gen, zx, kv, on, seq) if seq else machines


def _with_sequences(
    given: Machines, gen: Records, zx: Floats, kv: Floats, on: Bools, seq: RawFile
) -> Machines:
    def section(kind: str) -> Matched:
        records = seq.records(kind)
        return Matched(
            records, paired(records, keys_of(records, "I", "ID"), keys_of(gen, "I", "ID"), "machines")
        )

    if seq.version >= 33:
        positive = negative = zero = section("machine sequence")
    else:
        positive, negative, zero = (section(f"{name} machine") for name in ("positive", "negative", "zero"))
    log, converter = seq.log, given.kind == "inverter"
    x1, x2 = positive.number("ZXPPDV"), negative.number("ZXNEGDV")
    for matched, field in ((positive, "ZXPPDV"), (negative, "ZXNEGDV"), (zero, "ZX0DV"), (zero, "ZR0")):
        matched.refuse(matched.number(field) < 0, field, "{} is negative", "Give it in pu of MBASE")

    # PSS/E fills an unknown X″d with ZX, and an unknown X₂ with that, so such a value adds nothing.
    own = (x1 > 0) & ~np.isclose(x1, zx, rtol=1e-4)
    overruled = on & own & (given.x_pu != zx) & ~np.isclose(x1, given.x_pu, rtol=1e-3)
    log.note(overruled, "Machines whose X″d differs from the DYR file's", "this file's holds")
    x_pu = np.where(own, x1, given.x_pu)
    r_pu = np.where(x1 > 0, positive.number("ZRPOS", given.r_pu), given.r_pu)
    x2 = np.where((x2 > 0) & ~np.isclose(x2, np.where(x1 > 0, x1, zx), rtol=1e-4), x2, np.nan)

    unstated = zero.found & np.isnan(zero.number("ZX0DV"))
    z0 = zero.number("ZR0", r_pu) + 1j * zero.number("ZX0DV", x_pu)
    neutral, in_ohms = zero.z("ZRG", "ZXG"), zero.code("CZG", _OHMS) == _OHMS
    message = "The grounding impedance is in ohms, but the bus has no BASKV"
    zero.refuse(in_ohms & (neutral != 0) & ~(kv > 0), "CZG", message, "Give the bus its voltage")
    unearthed = (z0.imag == 0) | is_open(z0) | (is_open(neutral) & ~in_ohms) | (converter & unstated)
    mbase_mva = gen.number("MBASE", 0.0)
    per_ohm = np.where(mbase_mva > 0, mbase_mva, seq.base_mva) / kv**2
    z0 = z0 + 3 * np.where(in_ohms & (neutral != 0), neutral * per_ohm, neutral)
    step_up = gen.number("RT", 0.0) + 1j * gen.number("XT", 0.0)
    stepped = step_up.imag > 0
    z0, unearthed = np.where(stepped, step_up, z0), unearthed & ~stepped

    fate = "they are not earthed, unless faults.default_machine_x0_ratio is set"
    log.note(on & ~zero.found & ~stepped, "Machines with no zero-sequence record", fate)
    fate = "as in PSS/E, they are earthed, and it is their X″d"
    log.note(on & unstated & ~unearthed & ~stepped, "Machines with an empty zero-sequence reactance", fate)
    fate = "as in PSS/E, that is a YNd, and earths the bus"
    log.note(on & stepped, "Machines with a step-up transformer in their RAW record", fate)
    further = {
        "x2_pu": np.where(x2 >= OPEN_PU, np.inf, x2 + step_up.imag),
        "x0_pu": np.where(unearthed, np.inf, np.maximum(z0.imag, _LEAST_X_PU)),
        "r0_pu": np.where(unearthed, np.nan, z0.real),
    }
    return replace(given, r_pu=r_pu, x_pu=x_pu, further=given.further | further)
