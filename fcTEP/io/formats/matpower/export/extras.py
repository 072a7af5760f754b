"""The extra fields of an export: every cell of the study that its MATPOWER matrices do not give back."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .....base.names import unique_names
from .....study import Study
from .....study.table import Column
from ....tables.references import file_columns
from ...reading_log import ReadingLog
from ..case import Case
from ..extras import FORMAT, PREFIX, TABLES, escaped
from ..tables import network_of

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
            if not lost.any() or column in _IN_GENCOST:
                continue
            if cells.dtype != object:
                fields[f"{PREFIX}{name}_{column}"] = np.where(lost, cells, np.nan)[:, None]
            else:  # all names, since a default one depends on those before it
                kept = np.where(lost | (column == "name"), cells, "")
                fields[f"{PREFIX}{name}_{column}"] = [[escaped(text)] for text in kept]
    return fields


def _with_defaults_in_cells(study: Study) -> Study:
    """A case has no settings, so those that stand in for empty cells are written into those."""
    buses, gen, faults = study.buses, study.generators, study.faults
    by_settings = ~buses.internal & np.isfinite(study.ratings_ka())
    limit_ka = np.where(by_settings, study.ratings_ka(), buses.fault_limit_ka)
    buses = replace(buses, fault_limit_ka=limit_ka)
    gen = gen.with_default_reactance(faults.default_xdss_pu, study.base_mva)
    return replace(study, buses=buses, generators=gen)


def _differs(cells: Any, read: Any, spec: Column) -> Any:
    if cells.dtype == object:
        default = spec.default if spec.type == "text" and spec.default else ""
        return cells != (default if read is None else np.array(read, dtype=object))
    default = np.nan if spec.default is None else spec.default
    read = np.full(len(cells), np.nan) if read is None else np.asarray(read, dtype=float)
    return (cells != np.where(np.isnan(read), default, read)) & ~np.isnan(cells)
