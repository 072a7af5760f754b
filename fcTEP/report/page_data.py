"""The numbers that the page's scripts draw, bounded so that the file stays small on any grid."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..records.record import Record
from ..study.duty_words import DUTIES
from . import highlights, levels, palette, phrases
from .drawing import Drawing
from .hourly import Curve, View

_MOST_BUSES = 2_500
_MOST_CURRENTS = 30_000  # buses × years × kinds of limit
_MOST_MOMENTS = 400


def page_data(
    record: Record, drawing: Drawing, margins: pd.DataFrame, views: Sequence[View]
) -> dict[str, Any]:
    return {
        "buses": _buses(record, drawing, margins),
        "grid": _grid(record, drawing),
        "trace": _trace(record),
        "durations": [list(map(_curve, view.curves())) for view in views],
        "years": [record.study.year_name(year) for year in highlights.years(record)]
        if record.study.horizon
        else None,
        "limits": {kind: levels.KINDS[kind]._asdict() for kind in levels.kinds(record.study)},
        "duties": DUTIES if record.study.topics else None,
        "types": levels.types(record.study).capitalize(),
        "kinds": phrases.KINDS,
        "letters": palette.MEASURE_LETTERS,
        "bands": palette.SHARE_BANDS,
    }


def _buses(record: Record, drawing: Drawing, margins: pd.DataFrame) -> list[dict[str, Any]]:
    """The tightest buses and those in the drawing, in the study's order, with values and limits by year."""
    buses, years = record.study.buses, highlights.years(record)
    kinds = levels.kinds(record.study)
    most = min(_MOST_BUSES, _MOST_CURRENTS // (len(years) * len(kinds)))
    faults = record.faults
    wanted = {*margins["bus"].head(most), *buses.bus[drawing.buses]}
    faults = faults[faults["bus"].isin(wanted)].set_index(["bus", "year"])
    wanted &= set(faults.index.unique("bus"))
    rows = [i for i, bus in enumerate(buses.bus) if bus in wanted]
    if not rows:
        return []

    def by_year(column: str) -> pd.DataFrame:
        return faults[column].unstack().reindex(index=buses.bus[rows], columns=years)

    # Currents keep ten decimals: one that breaks its limit by a hair must still do so on the page.
    series = {kind: [_numbers(by_year(column), 10) for column in levels.COLUMNS[kind]] for kind in kinds}
    types = by_year("fault_type").fillna("").to_numpy().tolist() if record.study.topics else None
    kv = _numbers(buses.kv[rows], 3)
    return [
        {"id": buses.bus[i], "name": buses.own_name(i), "kv": kv[k]}
        | {kind: [values[k], limits[k]] for kind, (values, limits) in series.items()}
        | ({"types": types[k]} if types else {})
        for k, i in enumerate(rows)
    ]


def _grid(record: Record, drawing: Drawing) -> dict[str, Any]:
    buses = record.study.buses
    places = _numbers(np.column_stack([drawing.xy, drawing.label_angles]), 4)
    ids = [None if buses.internal[i] else buses.bus[i] for i in drawing.buses]
    names = [record.study.buses.own_name(i) for i in drawing.buses]
    nodes = [
        {"id": bus, "name": name, "x": x, "y": y, "angle": angle, "notable": notable}
        for bus, name, (x, y, angle), notable in zip(
            ids, names, places, drawing.notable.tolist(), strict=True
        )
    ]
    return {"nodes": nodes, "strokes": list(map(asdict, drawing.strokes)), "geographic": drawing.geographic}


def _trace(record: Record) -> dict[str, Any] | None:
    trace = highlights.trace(record)
    if len(trace) < 2 or record.status == "infeasible":
        return None
    kept = np.unique(np.linspace(0, len(trace) - 1, _MOST_MOMENTS).round().astype(int))
    points = [(trace[i].seconds, trace[i].incumbent, trace[i].bound) for i in kept]
    return {"points": _numbers(points, 6), "window": highlights.cost_window(trace)}


def _curve(curve: Curve) -> dict[str, Any]:
    """Four digits are finer than any screen."""
    lines = {
        case: [[float(f"{hours:.4g}"), float(f"{value:.4g}")] for hours, value in points.tolist()]
        for case, points in curve.lines.items()
    }
    return curve._asdict() | {"lines": lines}


def _numbers(values: Any, decimals: int) -> Any:
    """Nested lists for JSON, with None for what is not finite."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isfinite(values), values.round(decimals).astype(object), np.array(None)).tolist()
