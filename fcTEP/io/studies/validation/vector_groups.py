"""Candidates that would join buses which transformers have turned against each other."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from ....base.arrays import Floats, Ints
from ....base.graph import first_of_each, islands
from ....study import Study
from ...tables.raw_table import RawTable

_HOUR, _CLOCK = 30.0, 12  # degrees, and hours


def warn_of_missing_shifts(study: Study, raw: RawTable) -> None:
    """Only in islands whose own loops all close, so that their shifts are vector groups."""
    branches, new = study.branches.take(study.branches.in_service), study.candidates
    if not len(new) or not (hours := _hours(branches.shift_deg)).any():
        return
    tail, head, count = branches.from_bus, branches.to_bus, len(study.buses)
    island = islands(count, tail, head)
    lag = _lags(count, tail, head, hours, first_of_each(island))
    open_loops = island[tail[(lag[head] - lag[tail] - hours) % _CLOCK != 0]]
    needed = (lag[new.to_bus] - lag[new.from_bus] + _CLOCK // 2) % _CLOCK - _CLOCK // 2
    closes = (new.kind == "ac") & (island[new.from_bus] == island[new.to_bus])
    wrong = (
        closes & ~np.isin(island[new.from_bus], open_loops) & ((needed - _hours(new.shift_deg)) % _CLOCK != 0)
    )
    for each in np.unique(needed[wrong]).tolist():
        message = f"Candidates that close a loop over a shift of {each * _HOUR:g}° lack that shift themselves"
        raw.warn(wrong & (needed == each), message, f"Give them shift_deg = {each * _HOUR:g}")


def _hours(shift_deg: Floats) -> Ints:
    return np.round(np.nan_to_num(shift_deg).clip(-720, 720) / _HOUR).astype(np.int64)


def _lags(count: int, tail: Ints, head: Ints, hours: Ints, roots: Ints) -> Ints:
    """By how many hours each bus is behind its island's root."""
    ends = np.append(tail, np.full(len(roots), count)), np.append(head, roots)
    graph = sp.csr_array((np.ones(len(ends[0])), ends), shape=(count + 1, count + 1))
    order, before = breadth_first_order(graph, count, directed=False)
    step = {}
    for a, b, turn in zip(tail.tolist(), head.tolist(), hours.tolist(), strict=True):
        step[a, b], step[b, a] = turn, -turn
    lag = np.zeros(count + 1, dtype=np.int64)
    for bus in order[1:].tolist():
        lag[bus] = lag[before[bus]] + step.get((before[bus], bus), 0)
    return lag
