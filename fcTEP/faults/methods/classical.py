"""The classical method: 1.0 pu before the fault, series impedances and subtransient reactances only."""

import numpy as np

from ...base.arrays import Complexes, Floats
from ...study import Branches, Candidates, Study
from ...study.zero_sequence import ZeroSequence
from .equivalent import Equivalent, Sequence

INVERTERS_HAVE_KAPPA = True
"""The peak is κ·√2 times the whole current, which errs on the safe side."""


def equivalents(study: Study, year: int, sequence: Sequence = "positive") -> tuple[Equivalent, ...]:
    """The one network that answers for every bus in a year."""
    units = study.generators.with_default_reactance(study.faults.default_xdss_pu, study.base_mva)
    active, inverter = units.active(year), units.kind == "inverter"
    rated_pu = np.where(units.mbase_mva > 0, units.mbase_mva, np.abs(units.pmax_mw)) / study.base_mva
    injects = active & inverter & (sequence == "positive")

    def z_of(circuits: Branches | Candidates) -> Complexes:
        return (
            ZeroSequence.of(study, circuits).z if sequence == "zero" else circuits.r_pu + 1j * circuits.x_pu
        )

    with np.errstate(invalid="ignore", divide="ignore"):
        source_y = _source_y(study, sequence)
    equivalent = Equivalent(
        answers=np.ones(len(study.buses), dtype=bool),
        voltage=np.ones(len(study.buses)),
        branch_z=z_of(study.branches),
        branch_ratio=np.ones(len(study.branches)),
        candidate_z=z_of(study.candidates),
        candidate_ratio=np.ones(len(study.candidates)),
        source_y=np.where(active, source_y, 0),
        source_current=np.where(injects, units.current_factor * rated_pu, 0.0),
    )
    return (equivalent,)


def assumptions(study: Study) -> tuple[str, ...]:
    return ()


def stated_reactance(study: Study, sequence: Sequence) -> Floats:
    """By generator: the reactance of this sequence that its row gives in so many words, or NaN."""
    units = study.generators
    x_pu = {"negative": units.x2_pu, "zero": units.x0_pu}.get(sequence, np.full(len(units), np.nan))
    return np.where(x_pu > 0, x_pu, np.nan)


def _source_y(study: Study, sequence: Sequence) -> Complexes:
    given, feeder = study.generators, study.generators.kind == "feeder"
    units = given.with_default_reactance(study.faults.default_xdss_pu, study.base_mva)
    sc_mva, rx_ratio = units.sc_mva, units.rx_ratio
    if sequence == "minimum":
        sc_mva = np.where(np.isnan(units.min_sc_mva), sc_mva, units.min_sc_mva)
        rx_ratio = np.where(np.isnan(units.min_rx_ratio), rx_ratio, units.min_rx_ratio)

    def own_base(mbase_mva: Floats) -> Floats:
        return np.where(mbase_mva > 0, mbase_mva / study.base_mva, 1.0)

    xdss_pu = np.where(units.xdss_pu > 0, units.xdss_pu, np.nan)
    machine_y = own_base(units.mbase_mva) / (units.r_pu + 1j * xdss_pu)
    feeder_y = sc_mva / study.base_mva * np.hypot(rx_ratio, 1) / (rx_ratio + 1j)
    y = np.where(units.kind == "inverter", 0, np.where(feeder, feeder_y, machine_y))
    if sequence == "minimum":
        return np.where(units.in_minimum_case, y, 0)
    r_pu = given.r_pu
    if sequence == "zero":
        r_pu = np.where(np.isnan(given.r0_pu), r_pu, given.r0_pu)
        ratio = np.where(
            feeder & (units.x0_ratio > 0), units.x0_ratio, study.faults.default_machine_x0_ratio or np.nan
        )
        x0, earthed = (1 / y).imag * ratio, (feeder | (units.kind == "synchronous")) & np.isfinite(ratio)
        feeder_r0 = x0 * np.where(np.isnan(units.r0x0_ratio), rx_ratio, units.r0x0_ratio)
        y = np.where(
            earthed, 1 / (np.where(feeder, feeder_r0, r_pu / own_base(given.mbase_mva)) + 1j * x0), 0
        )
    x_pu = stated_reactance(study, sequence)
    stated_y = own_base(given.mbase_mva) / (r_pu + 1j * np.where(np.isfinite(x_pu), x_pu, 1.0))
    return np.where(np.isnan(x_pu), y, np.where(np.isinf(x_pu), 0, stated_y))
