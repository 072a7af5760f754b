"""What a fault current needs and the study does not give."""

import numpy as np

from ...base.arrays import Bools, Complexes, Ints
from ...base.errors import Problem
from ...base.names import listed
from ...study import Study
from ...study.zero_sequence import ZeroSequence
from ..linear.wiring import Wiring

_MACHINE_CURE = "Give xdss_pu in generators.csv, or set faults.default_xdss_pu"
_INVERTER_CURE = "Give each one's fault current over its rated current as current_factor in generators.csv"
_NEEDS = {  # by kind of source: what to call them, the column, and the cure
    "synchronous": ("generators", "xdss_pu", _MACHINE_CURE),
    "motor": ("motors", "xdss_pu", _MACHINE_CURE),
    "feeder": ("feeders", "sc_mva", "Give each one's short-circuit power as sc_mva in generators.csv"),
    "inverter": ("inverters", "current_factor", _INVERTER_CURE),
}


def missing_data(study: Study, wiring: Wiring, switch_y: Complexes, buses: Ints) -> list[Problem]:
    """The gaps in the data on which the currents at these buses depend, in one state."""
    units, island = study.generators, wiring.islands(switch_y)
    feeding = wiring.unknown & np.isin(island[units.bus], island[buses])
    problems = []
    for kind, (what, column, cure) in _NEEDS.items():
        if len(names := units.name[feeding & (units.kind == kind)]):
            message = f"Fault currents need {column}, which these {what} lack: {listed(names)}"
            problems.append(Problem(message, cure, file="generators.csv", column=column))
    fed = np.isin(island[buses], island[(wiring.shunt_y != 0) | (wiring.injection > 0)])
    unrated = buses[fed & ~(study.buses.kv[buses] > 0) & ~study.buses.internal[buses]]
    if len(unrated):
        message = f"Currents in kA need kv, which these buses lack: {listed(study.buses.bus[unrated])}"
        problems.append(Problem(message, "Give each one's nominal voltage", file="buses.csv", column="kv"))
    return problems


def missing_zero_sequence(study: Study, state: Bools, near: Bools) -> list[Problem]:
    """The circuits in service in a state that lack it, among those at the buses that are `near`."""
    items, problems = study.investments, []
    built = np.isin(np.arange(len(study.candidates)), items.row[state & (items.kind == "ac")])
    for table, used in (("branches", study.branches.in_service), ("candidates", built)):
        circuits = getattr(study, table)
        zero = ZeroSequence.of(study, circuits)
        for what, kind in (("line", ~zero.transformer), ("transformer", zero.transformer)):
            if len(names := circuits.name[used & kind & zero.missing & near[circuits.from_bus]]):
                message = f"Earth faults need x0_pu, which these {what}s lack: {listed(names)}"
                cure = f"Give x0_pu and r0_pu, or state a typical ratio as faults.default_{what}_x0_ratio"
                problems.append(Problem(message, cure, file=f"{table}.csv", column="x0_pu"))
    return problems
