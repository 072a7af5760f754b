"""The grid as something to draw: buses with positions, and what joins them. Page and figure share it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ..base.arrays import Bools, Floats, Ints
from ..records.record import Record
from ..study import Study
from . import highlights, layout

MOST_BUSES = 150
"""A larger grid is cut down to the neighbourhood of the plan and of the tightest buses.

A plan with many purchases may take up to twice as many.
"""

_TIGHTEST_BUSES = 8
_RINGS = 3
_MOST_LANES = 3  # more parallel circuits than this move closer together


@dataclass(frozen=True)
class Stroke:
    """A branch, a link or a purchase, between two of the drawing's buses. Both may be the same bus."""

    start: int
    end: int
    kind: str  # "branch", "link" or a purchase's kind
    name: str
    year: int  # in place from this year on
    lane: float  # its place among parallel circuits, or among the kinds of measure there, from the middle


@dataclass(frozen=True, eq=False)
class Drawing:
    buses: Ints  # positions in the study
    xy: Floats  # the longer side is 1
    label_angles: Floats
    notable: Bools  # among the tightest, or touched by the plan
    strokes: tuple[Stroke, ...]
    geographic: bool
    purchases_left_out: int


def drawing_of(record: Record, margins: pd.DataFrame | None = None) -> Drawing:
    """`margins` are the record's `bus_margins`, if they are at hand."""
    study = record.study
    position = {bus: i for i, bus in enumerate(study.buses.bus)}
    bought = [
        (position[p.from_bus], position[p.to_bus or p.from_bus], p.kind, p.name, p.year)
        for p in record.plan or ()
    ]
    tight = (highlights.bus_margins(record) if margins is None else margins).dropna(subset="share")
    tight = tight["bus"][tight["over"] | (tight.index < _TIGHTEST_BUSES)].map(position).tolist()
    notable = [*tight[:_TIGHTEST_BUSES], *(end for item in bought for end in item[:2]), *tight]

    items = _existing(study) + bought
    ends = np.array([item[:2] for item in items], dtype=np.int64).reshape(-1, 2)
    size = len(study.buses)
    graph = csr_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(size, size))
    graph = graph + graph.T
    buses = np.arange(size) if size <= MOST_BUSES else _neighbourhood(graph, notable)

    local = np.full(size, -1)
    local[buses] = np.arange(len(buses))
    shown = local[ends].min(axis=1) >= 0
    graph = graph[buses][:, buses]
    xy, geographic = layout.positions(graph, np.column_stack([study.buses.x, study.buses.y])[buses])
    return Drawing(
        buses=buses,
        xy=xy,
        label_angles=layout.label_angles(graph, xy),
        notable=np.isin(buses, notable),
        strokes=_strokes([items[i] for i in np.flatnonzero(shown)], local),
        geographic=geographic,
        purchases_left_out=int(np.sum(~shown[len(items) - len(bought) :])),
    )


_Item = tuple[int, int, str, str, int]


def _existing(study: Study) -> list[_Item]:
    return [
        (int(table.from_bus[row]), int(table.to_bus[row]), kind, table.name[row], 0)
        for kind, table in (("branch", study.branches), ("link", study.links))
        for row in np.flatnonzero(table.in_service & (table.from_bus != table.to_bus))
    ]


def _neighbourhood(graph: csr_array, notable: list[int]) -> Ints:
    """The notable buses, most important first, then ring after ring of their neighbours while room lasts."""
    chosen = dict.fromkeys(notable or [int(np.diff(graph.indptr).argmax())])
    most = int(np.clip(2.5 * len(chosen), MOST_BUSES, 2 * MOST_BUSES))
    for _ in range(_RINGS):
        for bus in list(chosen)[:most]:
            chosen |= dict.fromkeys(graph.indices[graph.indptr[bus] : graph.indptr[bus + 1]].tolist())
    return np.sort(list(chosen)[:most])


def _strokes(items: list[_Item], local: Ints) -> tuple[Stroke, ...]:
    """Give parallel circuits a lane each. A measure lies in the middle of its corridor."""
    corridors = [(int(min(local[a], local[b])), int(max(local[a], local[b]))) for a, b, *_ in items]
    is_circuit = [kind in ("branch", "link", "ac", "dc") for _, _, kind, _, _ in items]
    width = Counter(corridor for corridor, circuit in zip(corridors, is_circuit, strict=True) if circuit)
    used: Counter[tuple[int, int]] = Counter()
    measures: dict[tuple[int, int], list[str]] = {}
    for corridor, circuit, (_, _, kind, _, _) in zip(corridors, is_circuit, items, strict=True):
        if not circuit and kind not in measures.setdefault(corridor, []):
            measures[corridor].append(kind)
    strokes = []
    for corridor, circuit, (_, _, kind, name, year) in zip(corridors, is_circuit, items, strict=True):
        if circuit:
            lane = (used[corridor] - (width[corridor] - 1) / 2) * min(1, _MOST_LANES / width[corridor])
            used[corridor] += 1
        else:
            lane = measures[corridor].index(kind) - (len(measures[corridor]) - 1) / 2
        strokes.append(Stroke(*corridor, kind, name, year, lane))
    return tuple(strokes)
