"""The extra fields of an export: every cell of the study that its MATPOWER matrices do not give back."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .....base.arrays import Floats
from .....base.names import unique_names
from .....study import Branches, Candidates, Generators, Study
from .....study.table import Column
from .....study.zero_sequence import ZeroSequence
from ....tables.references import file_columns
from ...reading_log import ReadingLog
from ..case import Case
from ..extras import FORMAT, PREFIX, TABLES, escaped
from ..tables import network_of

_Circuits = TypeVar("_Circuits", Branches, Candidates)
_IN_GENCOST = ("cost_per_mwh", "no_load_cost_per_h")


def extra_fields(study: Study, standard: dict[str, Any], path: Path) -> dict[str, Any]:
    study = _with_defaults_in_cells(study)
    without_costs = {name: value for name, value in standard.items() if name != "gencost"}
    read_back = network_of(Case(ReadingLog(path), without_costs), "").tables
    fields: dict[str, Any] = {f"{PREFIX}format": np.array([[FORMAT]], dtype=float)}
    if study.name:
        fields[f"{PREFIX}name"] = escaped(study.name)
    for name in TABLES:
        given = dict(read_back.get(name, {}))
        if "from_bus" in given:
            given["name"] = unique_names(map("-".join, zip(given["from_bus"], given["to_bus"], strict=True)))
        for column, cells in file_columns(study, name).items():
            lost = _differs(cells, given.get(column), TABLES[name].columns()[column])
            if not lost.any() or column in (*_IN_GENCOST, "slack"):
                continue
            if cells.dtype != object:
                fields[f"{PREFIX}{name}_{column}"] = np.where(lost, cells, np.nan)[:, None]
            else:  # all names, since a default one depends on those before it
                kept = np.where(lost | (column == "name"), cells, "")
                fields[f"{PREFIX}{name}_{column}"] = [[escaped(text)] for text in kept]
    return fields


def _with_defaults_in_cells(study: Study) -> Study:
    """A case has no settings, so those that stand in for empty cells are written into those."""
    buses, measures = study.buses, study.measures

    def rated(ratings_ka: Floats, own_ka: Floats) -> Floats:
        return np.where(~buses.internal & np.isfinite(ratings_ka), ratings_ka, own_ka)

    limits_ka, peaks_ka = study.ratings_ka(), study.peak_ratings_ka()
    breaker_ka = np.where(study.breaker_peaks_ka > 0, study.breaker_peaks_ka, measures.peak_limit_ka)
    return replace(
        study,
        buses=replace(
            buses,
            fault_limit_ka=rated(limits_ka, buses.fault_limit_ka),
            peak_limit_ka=rated(peaks_ka, buses.peak_limit_ka),
        ),
        branches=_with_typical_ratios(study, study.branches),
        candidates=_with_typical_ratios(study, study.candidates),
        generators=_with_default_reactances(study),
        measures=replace(measures, peak_limit_ka=breaker_ka),
    )


def _with_typical_ratios(study: Study, circuits: _Circuits) -> _Circuits:
    zero = ZeroSequence.of(study, circuits)
    known = (zero.by_ratio | np.isfinite(circuits.x0_pu)) & (zero.z.real != 0)
    return replace(
        circuits,
        r0_pu=np.where(known, zero.z.real, circuits.r0_pu),
        x0_pu=np.where(zero.by_ratio, zero.z.imag, circuits.x0_pu),
    )


def _with_default_reactances(study: Study) -> Generators:
    given, ratio = study.generators, study.faults.default_machine_x0_ratio or np.nan
    gen = given.with_default_reactance(study.faults.default_xdss_pu, study.base_mva)
    old_mva, new_mva = (np.where(each.mbase_mva > 0, each.mbase_mva, study.base_mva) for each in (given, gen))
    rebase, unstated = new_mva / old_mva, np.isnan(gen.x0_pu)
    return replace(
        gen,
        x2_pu=gen.x2_pu * rebase,
        r0_pu=gen.r0_pu * rebase,
        x0_pu=np.where(unstated & (gen.kind == "synchronous"), ratio * gen.xdss_pu, gen.x0_pu * rebase),
        x0_ratio=np.where(unstated & (gen.kind == "feeder") & np.isnan(gen.x0_ratio), ratio, gen.x0_ratio),
    )


def _differs(cells: Any, read: Any, spec: Column) -> Any:
    if cells.dtype == object:
        default = spec.default if spec.type == "text" and spec.default else ""
        return cells != (default if read is None else np.array(read, dtype=object))
    default = np.nan if spec.default is None else spec.default
    read = np.full(len(cells), np.nan) if read is None else np.asarray(read, dtype=float)
    return (cells != np.where(np.isnan(read), default, read)) & ~np.isnan(cells)
