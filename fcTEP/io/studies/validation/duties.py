"""What earth faults, peak currents and minimum levels need. Data that a study does not use is not judged."""

import numpy as np

from ....base.arrays import Bools
from ....study import Branches, Candidates, Study
from ....study.windings import vector_group_of
from ....study.zero_sequence import ZeroSequence
from ...tables.raw_table import RawTable
from ..assemble import RawTables
from .grid import require, widest_islands


def check_duties(study: Study, raw_tables: RawTables) -> None:
    buses, raw = study.buses, raw_tables["buses"]
    raw.reject(
        buses.peak_limit_ka == 0, "peak_limit_ka", "A limit of 0 can never be met", "Leave the cell empty"
    )
    low = (
        np.isfinite(study.ratings_ka())
        & (buses.peak_limit_ka > 0)
        & (buses.peak_limit_ka < study.ratings_ka())
    )
    raw.warn(
        low, "Peak limits are below the limits on the r.m.s. current", "A peak rating is about 2.5 times that"
    )
    upgradable = np.isin(np.arange(len(buses)), study.measures.bus[study.measures.kind == "breaker"])
    crossed = (
        (study.minimums_mva > buses.mva_per_ka * study.limits_ka())
        & ~upgradable
        & ("3ph" in study.faults.types)
    )
    raw.warn(crossed, "Minimum fault levels are above the bus's limit, so no plan meets both")
    _check_measures(study, raw_tables["measures"])
    if "zero" not in study.topics:
        return
    island = widest_islands(study, through_dc=False)
    bound = np.isin(island, island[np.isfinite(study.limits_ka()) | np.isfinite(study.peak_limits_ka())])
    branches, new = study.branches, study.candidates
    _check_circuits(study, branches, raw_tables["branches"], branches.in_service, bound)
    possible = (new.kind == "ac") & (new.decision != "forbidden") & (new.max_circuits > 0)
    _check_circuits(study, new, raw_tables["candidates"], possible, bound)
    ideal, cure = (
        study.generators.in_service & (study.generators.x0_pu == 0),
        "Give it, or leave it empty if not earthed",
    )
    raw_tables["generators"].reject(ideal, "x0_pu", "No source has a zero-sequence reactance of 0", cure)


def _check_circuits(
    study: Study, circuits: Branches | Candidates, raw: RawTable, used: Bools, bound: Bools
) -> None:
    unknown = np.array([vector_group_of(text) is None for text in circuits.vector_group], dtype=bool)
    cure = "Write one such as YNyn0, YNd1 or Dyn11; each leg of a three-winding transformer has its own"
    raw.reject(used & unknown, "vector_group", "{} is not the vector group of two windings", cure)
    raw.reject(circuits.z0_from_share > 1, "z0_from_share", "{} is not a share", "Use a number from 0 to 1")
    zero = ZeroSequence.of(study, circuits)
    void = used & (zero.path != "open") & (zero.z == 0) & (circuits.x0_pu == 0) & (circuits.x_pu != 0)
    void &= circuits.kind != "winding"
    raw.reject(void, "x0_pu", "Only a coupler has no zero-sequence impedance", "Give it, or empty the cell")
    lacking, needs = used & zero.missing & bound[circuits.from_bus], "Earth faults have a limit, which needs"
    for rows, what in ((lacking & ~zero.transformer, "line"), (lacking & zero.transformer, "transformer")):
        cure = f"Give x0_pu and r0_pu, or state a typical ratio as faults.default_{what}_x0_ratio"
        require(raw, rows, "x0_pu", f"{needs} each {what}'s zero-sequence reactance", cure)


def _check_measures(study: Study, raw: RawTable) -> None:
    measures = study.measures
    if not (neutral := (measures.kind == "neutral-reactor") & (measures.branch >= 0)).any():
        return
    zero, at = ZeroSequence.of(study, study.branches), measures.branch
    earthed = (zero.path != "open") | (zero.earthed_star != "")
    cure = "Name a transformer with an earthed star, or give this one its vector_group"
    raw.reject(
        neutral & ~(zero.transformer & earthed)[at], "branch", "Branch {} has no earthed neutral", cure
    )
    message = "Neutral reactors change earth faults only, and none is checked"
    raw.warn(neutral & ("zero" not in study.topics), message, 'Add "1ph" to faults.types')
