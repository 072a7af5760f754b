"""The conversions that need more than one table: amperes and ohms at a bus's voltage, and other bases."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...base.arrays import Floats
from ...study.windings import vector_group_of
from ..settings.keys import Settings
from ..tables.cells import CellError
from ..tables.problem_log import LISTED_ROWS, Place, quoted
from ..tables.raw_table import RawTable
from ..tables.references import Index, default_names, fill_names
from ..tables.unit_phrases import Stated
from ..tables.units import own_unit
from .assemble import RawTables
from .sources import Source


def finish_conversions(sources: Sequence[Source], raw_tables: RawTables, base_mva: float) -> None:
    """Convert, in the merged tables, the cells that their own table left in kA, MVA, ohms or on a base."""
    for name, raw in raw_tables.items():
        layers = (source.raw_tables[name] for source in sources if name in source.raw_tables)
        if pending := {place: stated for layer in layers for place, stated in layer.on_grid.items()}:
            kv = _voltages(name, raw_tables)
            for column in sorted({place.column for place in pending}):
                _convert(raw, name, column, pending, _at_neutrals(raw, column, kv, raw_tables), base_mva)


def _at_neutrals(raw: RawTable, column: str, kv: Floats, raw_tables: RawTables) -> Floats:
    """A neutral's ohms are at the voltage of the winding that it earths."""
    if column in ("rn_pu", "xn_pu"):
        texts, rows = raw["vector_group"], np.ones(len(raw), dtype=bool)
    elif column == "x_pu" and "branch" in raw.values:
        branches = raw_tables["branches"]
        texts = np.append(branches["vector_group"], "")[Index("branch", branches["name"]).find(raw["branch"])]
        rows = raw["kind"] == "neutral-reactor"
    else:
        return kv
    groups = map(vector_group_of, texts)
    at_to = [bool(group and (group.path == "to" or group.start not in ("YN", "ZN"))) for group in groups]
    return np.where(rows[:, None], np.where(at_to, kv[:, 1], kv[:, 0])[:, None], kv)


def _voltages(name: str, raw_tables: RawTables) -> Floats:
    """The kV at both ends of each row: NaN where a bus has none, and -1 where there is no such bus."""
    raw, buses = raw_tables[name], Index.of_buses(raw_tables["buses"])
    kv = np.append(np.where(raw_tables["buses"]["kv"] > 0, raw_tables["buses"]["kv"], np.nan), -1)
    ends = ("from_bus", "to_bus") if "from_bus" in raw.values else ("bus", "bus")
    found = np.stack([kv[buses.find(raw.values.get(end, [""] * len(raw)))] for end in ends], axis=1)
    if "branch" in raw.values:
        branches = raw_tables["branches"]
        fill_names(branches, default_names("branches", branches, buses))
        rows = Index("branch", branches["name"]).find(raw["branch"])
        found[rows >= 0] = _voltages("branches", raw_tables)[rows[rows >= 0]]
    return found


def _convert(
    raw: RawTable, table: str, column: str, pending: Mapping[Place, Stated], kv: Floats, base_mva: float
) -> None:
    faults: dict[int, tuple[str, str]] = {}
    unbased = np.zeros(len(raw), dtype=bool)
    for row in range(len(raw)):
        stated, value = pending.get(raw.place(row, column)), raw[column][row]
        if stated is None or not 0 < abs(value) < math.inf:
            continue
        try:
            raw[column][row] = value * _factor(raw, row, column, stated, kv[row], base_mva)
        except CellError as error:
            said = f"{column} is in {quoted(stated.unit.text)} by {stated.where}"
            faults[row] = (f"{said}, {error.args[0]}", error.args[1])
        percent = stated.unit.kind == "ratio" and stated.unit.base is None
        unbased[row] = percent and "from_bus" in raw.values and _is_transformer(raw, row, kv[row])
    aside = [row for row in faults if pending[raw.place(row, column)].aside]
    for row in aside[:LISTED_ROWS]:
        raw.log.forbid_solving(raw.place(row, column), *faults[row], table)
    raw.report(sorted(faults.keys() - aside), column, faults.__getitem__)
    if unbased.any():
        message = f"Transformers' {column} in percent was taken to be on {base_mva:g} MVA, not on their own"
        cure = "Name the base, as in `X (% on 100 MVA)`, or `X (% on own base)` with rated_mva"
        raw.log.warn(raw.place(int(unbased.argmax()), column), message, cure)


def _is_transformer(raw: RawTable, row: int, kv: Floats) -> bool:
    return bool(abs(kv[0] - kv[1]) > 1e-6 * kv[0]) or raw["kind"][row] in ("transformer", "winding")


def _factor(raw: RawTable, row: int, column: str, stated: Stated, kv: Floats, base_mva: float) -> float:
    unit, cure = stated.unit, f"Give it in {own_unit(column).text}"
    machine = "mbase_mva" in raw.values
    target_mva = float(raw["mbase_mva"][row] if machine and raw["mbase_mva"][row] > 0 else base_mva)
    if unit.kind == "ratio":
        if unit.base == "own" and not machine:
            if "rated_mva" not in raw.values or not raw["rated_mva"][row] > 0:
                raise CellError("but the row has no rated_mva", f"{cure} on base_mva, or give rated_mva")
            return target_mva / float(raw["rated_mva"][row])
        if isinstance(unit.base, float):
            return target_mva / unit.base
        return target_mva / base_mva if unit.base == "system" else 1.0
    if "from_bus" in raw.values and raw["kind"][row] == "dc":
        raise CellError("which is not converted for a DC link", cure)
    if (kv < 0).any():
        return 1.0  # the unknown bus is reported by itself
    if np.isnan(kv).any():
        raise CellError("which needs the voltage of its bus", f"{cure}, or give the bus its kv")
    if not math.isclose(kv[0], kv[1], rel_tol=1e-6):
        raise CellError(f"which may be at {kv[0]:g} kV or at {kv[1]:g} kV", f"{cure} for a transformer")
    if unit.kind == "ohm":
        rated_kv = raw["rated_kv"][row] if machine and raw["rated_kv"][row] > 0 else kv[0]
        return target_mva / float(rated_kv) ** 2
    mva_per_ka = math.sqrt(3) * float(kv[0])
    return mva_per_ka if unit.kind == "current" else 1 / mva_per_ka


def doubt_bare_costs(sources: Sequence[Source], settings: Settings) -> None:
    """Beside costs in millions, a tiny cost or budget with no unit is most likely in millions too."""
    tables = [(name, raw) for s in sources for name, raw in s.raw_tables.items() if "cost" in raw.values]
    tables = [(name, raw) for name, raw in tables if (raw["cost"] > 0).any()]
    scaled = [raw for _, raw in tables if "cost" in raw.units and raw.units["cost"].factor > 1]
    if not scaled:
        return
    log, least = scaled[0].log, min(raw["cost"][raw["cost"] > 0].min() for raw in scaled)
    beside = f"while the costs in {scaled[0].file} are in {quoted(scaled[0].units['cost'].text)}"
    for name, raw in tables:
        if "cost" not in raw.units and 1000 * np.nanmax(raw["cost"]) < least:
            cure = "Give the unit in the header, as in `Cost (M$)` or `Cost ($)`"
            log.forbid_solving(Place(raw.file), f"The costs are tiny and have no unit, {beside}", cure, name)
    for key, value in settings.values.items():
        if own_unit(key).bare_currency and 0 < 100 * value < least:
            cure = f"Write it in full or with its unit, as in `{value:g} M$`; or write 0"
            log.forbid_solving(settings.place(key), f"{key} is only {value:g}, {beside}", cure, key)
