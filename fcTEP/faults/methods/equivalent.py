"""The network that a fault sees. Each calculation method builds one; the oracles need nothing else."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...base.arrays import Bools, Complexes, Floats
from ...study import Study
from ...study.offers import IN_A_BRANCH
from ..linear.series import Series, admittance, is_jumper
from ..linear.wiring import Wiring

Sequence = Literal["positive", "negative", "zero", "peak", "minimum"]
"""The last two are positive-sequence networks: at the equivalent frequency, and of the minimum case."""

EQUIVALENT_FREQUENCY = 0.4
"""Of IEC 60909's method C, over the grid's own: 20 Hz for 50, and 24 for 60."""


@dataclass(frozen=True, eq=False)
class Equivalent:
    """Per-unit data on the study's base, for one year's sources and one sequence.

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
    zero_shunts: bool = False  # whether charging and magnetising count in the zero sequence


def wiring_of(study: Study, equivalent: Equivalent, frequency: float = 1.0) -> Wiring:
    """Sort the elements into those that are fixed and those that the study's investments switch."""
    items, branches, candidates = study.investments, study.branches, study.candidates
    circuits, condensers = items.of_kind("ac"), items.of_kind("condenser")
    measures = items.of_kind(*IN_A_BRANCH)
    measures = measures[branches.in_service[study.measures.branch[items.row[measures]]]]
    corridor, measure = items.row[circuits], study.measures.take(items.row[measures])
    treated, place = np.unique(measure.branch, return_inverse=True)
    condenser = study.measures.take(items.row[condensers])

    def y_of(z: Complexes) -> Complexes:
        return admittance(z if frequency == 1 else z.real + 1j * frequency * z.imag)

    branch_y, open_y = y_of(equivalent.branch_z), np.zeros(len(candidates), dtype=complex)
    standing = Series(branches.from_bus, branches.to_bus, equivalent.branch_ratio, branch_y)
    unbuilt = Series(candidates.from_bus, candidates.to_bus, equivalent.candidate_ratio, open_y)
    lengthened_y = y_of(equivalent.branch_z[measure.branch] + 1j * np.nan_to_num(measure.x_pu))
    treated_y = np.where(measure.kind == "open", 0, lengthened_y)
    bought_y = np.concatenate(
        [y_of(equivalent.candidate_z[corridor]), treated_y, y_of(1j * condenser.x_pu.astype(complex))]
    )

    source_y = equivalent.source_y.astype(complex)
    if frequency != 1:
        feeding = np.isfinite(source_y) & (source_y != 0)
        source_y[feeding] = y_of(1 / source_y[feeding])
    typical_y = typical_of(np.concatenate([standing.y, bought_y, source_y]))
    unknown = ~np.isfinite(source_y) | ~np.isfinite(equivalent.source_current)
    switches = unbuilt.take(corridor) + standing.take(treated)
    return Wiring(
        buses=len(study.buses),
        fixed=standing.take(branches.in_service & ~np.isin(np.arange(len(branches)), treated)),
        switches=switches + Series.to_earth(condenser.bus, np.zeros(len(condenser), dtype=complex)),
        item=np.concatenate([circuits, measures, condensers]),
        switch=np.concatenate(
            [np.arange(len(circuits)), len(circuits) + place, len(switches) + np.arange(len(condenser))]
        ),
        bought_y=bought_y,
        typical_y=typical_y,
        source_bus=study.generators.bus,
        source_y=np.where(unknown, typical_y, source_y),
        source_current=np.where(unknown, 0.0, equivalent.source_current),
        unknown=unknown,
        contrary=np.zeros(len(bought_y), dtype=bool),
    )


def typical_of(y: Complexes) -> complex:
    """An admittance of the order of these. Its loss rules out a resonance."""
    sizes = np.abs(y)
    sizes = sizes[~is_jumper(sizes) & (sizes > 0)]
    return complex((np.median(sizes) if len(sizes) else 1.0) * np.exp(-1.2j))
