"""The network that a fault sees. Each calculation method builds one; the oracles need nothing else."""

from dataclasses import dataclass

from ...base.arrays import Bools, Complexes, Floats


@dataclass(frozen=True, eq=False)
class Equivalent:
    """Per-unit data on the study's base, for one year's sources.

    A series element adds a·aᵀ/z to Y, with a = e_from/ratio − e_to. A fault at bus f draws
    voltage[f]/|Z_ff| from the machines, and the inverters add their share. NaN in `source_y` or
    `source_current` marks missing data, which is an error only for the faults that the source feeds.
    """

    answers: Bools  # by bus: the faults that this network is right for. A method's networks split the buses.
    voltage: Floats  # by bus: the equivalent source at the fault
    branch_z: Complexes  # by row of the study's branches, in service or not; zero for a coupler
    branch_ratio: Floats
    candidate_z: Complexes  # by row of the study's candidates; unused for DC links
    candidate_ratio: Floats
    source_y: Complexes  # by row of the study's generators: admittance to ground; zero if it feeds nothing
    source_current: Floats  # by row of the study's generators: an inverter's fault current, else zero
