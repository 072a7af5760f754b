"""The loads and machines of a RAW file."""

from collections.abc import Callable, Hashable

import numpy as np

from ....base.arrays import Bools, Floats
from . import ac
from .buses import Columns, RawBuses
from .dynamics import Dynamics
from .machines import machines_of
from .records import RawFile
from .sequence_file import keys_of

_DEFAULT_ZX = 1.0
_NO_LIMIT_MW = 9999.0  # the default of PT, and of -PB
_NO_MINIMUM_MW = -9000.0  # programs write that default as anything from -9900 to -99999
_OPEN_CIRCUIT_ZX = 99.0  # converters are given such a ZSORCE to keep them out of the admittance matrix


def read_load_mw(raw: RawFile, buses: RawBuses) -> Floats:
    """Each bus's load at 1.0 pu."""
    load, log = raw.records("load"), raw.log
    at = buses.find(load, "I")
    on = buses.in_service(load.code("STAT", 1, 1), at)
    by_voltage = (load.number("IP", 0.0) + load.number("YP", 0.0)) * on
    fate = f"their {by_voltage.sum():.6g} MW at 1.0 pu is in the load"
    log.note(by_voltage != 0, "Loads of constant current or admittance", fate)
    embedded = np.zeros(len(load))
    if raw.version >= 34:
        embedded = load.number("DGENP", 0.0) * on * (load.number("DGENF", 0.0) != 0)
        fate = f"their {embedded.sum():.6g} MW of generation is taken off the load, and feeds no fault"
        log.note(embedded != 0, "Loads with distributed generation", fate)
    if raw.version <= 30:
        drawn = buses.records.number("GL", 0.0) * ~buses.isolated
    else:
        shunt = raw.records("fixed shunt")
        drawn = shunt.number("GL", 0.0) * buses.in_service(shunt.code("STAT", 1, 1), buses.find(shunt, "I"))
    log.note(drawn != 0, "Shunt conductances", f"their {drawn.sum():.6g} MW is not in the load")
    load_mw = np.zeros(len(buses))
    np.add.at(load_mw, at, load.number("PL", 0.0) * on + by_voltage - embedded)
    return load_mw + _induction_load_mw(raw, buses)


def _induction_load_mw(raw: RawFile, buses: RawBuses) -> Floats:
    """PSET is positive for a motor. Where it is the shaft's power, the machine's losses are not known."""
    machine = raw.records("induction machine")
    at = buses.find(machine, "I")
    on = buses.in_service(machine.code("STAT", 1, 1), at)
    drawn = machine.number("PSET", 0.0) * on
    fate = f"their {drawn.sum():.6g} MW is in the load, but they feed no fault until generators.csv has them"
    raw.log.note(on, "Induction machines", f"{fate} as motors")
    load_mw = np.zeros(len(buses))
    np.add.at(load_mw, at, drawn)
    return load_mw


def read_generators(
    raw: RawFile,
    buses: RawBuses,
    seq: RawFile | None,
    dynamics: Callable[[list[Hashable], Bools], Dynamics | None],
) -> Columns:
    gen, log = raw.records("generator"), raw.log
    at = buses.find(gen, "I")
    on = buses.in_service(gen.code("STAT", 1, 1), at)
    fate = "PSS/E ignores them, so they are out of service; in_service in generators.csv overrides that"
    log.note(on & buses.only_load[at], "Machines at a bus of type 1", fate)
    on &= ~buses.only_load[at]
    dyr = dynamics(keys_of(gen, "I", "ID"), on)
    machines = machines_of(gen, gen.number("ZX", _DEFAULT_ZX), buses.kv[at], on, seq, dyr)
    zx = np.where(machines.kind == "inverter", np.nan, machines.x_pu)
    pmax, pmin = gen.number("PT", _NO_LIMIT_MW), gen.number("PB", -_NO_LIMIT_MW)
    no_minimum = pmin <= _NO_MINIMUM_MW
    rt, xt = gen.number("RT", 0.0), gen.number("XT", 0.0)
    renewable = (gen.number("WMOD", 0.0) != 0) & (machines.kind == "")
    as_inverter = "for a converter's current, set kind to inverter and a current_factor in generators.csv"
    which = "All machines have" if np.all(zx[on] == _DEFAULT_ZX) else "Machines with"
    fate = "that is the RAW default and hardly their X″d, so fault currents are likely to be too low"
    log.note(on & (zx == _DEFAULT_ZX), f"{which} ZX = 1.0", f"{fate}; give xdss_pu in generators.csv")
    fate = "they have no reactance until generators.csv gives xdss_pu"
    log.note(on & (zx == 0), "Machines with ZX = 0", fate)
    fate = f"they feed no fault to speak of; {as_inverter}"
    log.note(on & (zx >= _OPEN_CIRCUIT_ZX), "Machines with ZX of 99 or more", fate)
    fate = f"they feed faults through their ZSORCE; {as_inverter}"
    log.note(on & renewable & (zx < _OPEN_CIRCUIT_ZX), "Wind or other renewable machines", fate)
    fate = "RT and XT are part of the machine's r_pu and xdss_pu, and must be of any that replace those"
    log.note(on & ((rt != 0) | (xt != 0)), "Step-up transformers in machine records", fate)
    fate = "their least output is 0, or PG if that is lower"
    log.note(on & no_minimum, "Machines with PB = -9999, the RAW default, or the like", fate)
    fate = "give their pmax_mw in generators.csv"
    log.note(on & (pmax == _NO_LIMIT_MW), "Machines with PT = 9999, the RAW default", fate)
    fate = "they run free unless generators.csv has one"
    log.note(on, "Machines with no cost, since RAW files hold none", fate)
    return machines.further | {
        "line": gen.lines,
        "bus": buses.ids[at],
        "name": [f"{bus} G{unit or 1}" for bus, unit in zip(buses.ids[at], gen.text("ID"), strict=True)],
        "pmax_mw": pmax,
        "pmin_mw": np.where(no_minimum, np.minimum(gen.number("PG", 0.0), np.minimum(pmax, 0.0)), pmin),
        "mbase_mva": gen.number("MBASE", 0.0),
        "r_pu": machines.r_pu + rt,
        "xdss_pu": np.where(zx == 0, np.nan, zx + xt),
        "in_service": on,
        **ac.generator_cells(raw, buses, gen, at),
    }
