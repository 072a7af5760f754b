"""The classical method: 1.0 pu before the fault, series impedances and subtransient reactances only."""

import numpy as np

from ...study import Study
from .equivalent import Equivalent


def equivalents(study: Study, year: int) -> tuple[Equivalent, ...]:
    """The one network that answers for every bus in a year."""
    units = study.generators.with_default_reactance(study.faults.default_xdss_pu, study.base_mva)
    branches, candidates = study.branches, study.candidates
    active, inverter = units.active(year), units.kind == "inverter"
    has_base = units.mbase_mva > 0

    xdss_pu = np.where(units.xdss_pu > 0, units.xdss_pu, np.nan)
    with np.errstate(invalid="ignore"):
        machine_y = np.where(has_base, units.mbase_mva / study.base_mva, 1.0) / (units.r_pu + 1j * xdss_pu)
        feeder_y = units.sc_mva / study.base_mva * np.hypot(units.rx_ratio, 1) / (units.rx_ratio + 1j)
    rated_pu = np.where(has_base, units.mbase_mva, np.abs(units.pmax_mw)) / study.base_mva

    equivalent = Equivalent(
        answers=np.ones(len(study.buses), dtype=bool),
        voltage=np.ones(len(study.buses)),
        branch_z=branches.r_pu + 1j * branches.x_pu,
        branch_ratio=np.ones(len(branches)),
        candidate_z=candidates.r_pu + 1j * candidates.x_pu,
        candidate_ratio=np.ones(len(candidates)),
        source_y=np.where(active & ~inverter, np.where(units.kind == "feeder", feeder_y, machine_y), 0),
        source_current=np.where(active & inverter, units.current_factor * rated_pu, 0.0),
    )
    return (equivalent,)


def assumptions(study: Study) -> tuple[str, ...]:
    return ()
