"""The measures that a fault limit calls for: without each, a bus would break its limit."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..faults import Oracle
from ..faults.audit import Audit
from .breaches import breaches_of


def cures(oracle: Oracle, checked: Audit) -> Iterator[dict[str, Any]]:
    """In the year of purchase, the limit that is then broken most, of those that the plan keeps."""
    study, items = checked.study, checked.study.investments
    for year, state in enumerate(checked.states[1:], 1):
        bought = np.flatnonzero(state & ~checked.states[year - 1] & ~np.isin(items.kind, ("ac", "dc")))
        anyway = {breach[:2] for breach in breaches_of(oracle, state, year)} if len(bought) else set()
        for item in bought:
            without = breaches_of(oracle, state & (np.arange(len(state)) != item), year)
            for breach in islice((breach for breach in without if breach[:2] not in anyway), 1):
                yield {
                    "name": items.name[item],
                    "year": year,
                    "bus": study.buses.bus[breach.bus],
                    "current_ka": breach.current_ka,
                    "limit_ka": breach.limit_ka,
                }
