"""The measures that a fault limit calls for: without each, a bus would be over its limit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..faults import Oracle
from ..faults.audit import Audit


def cures(oracle: Oracle, checked: Audit) -> Iterator[dict[str, Any]]:
    """In the year of purchase, the bus that is then farthest over, of those that the plan keeps within."""
    study, criterion = checked.study, oracle.criteria[0]
    items = study.investments
    for year, state in enumerate(checked.states[1:], 1):
        for item in np.flatnonzero(state & ~checked.states[year - 1] & ~np.isin(items.kind, ("ac", "dc"))):
            without = state & (np.arange(len(state)) != item)
            over = criterion.violations(without, year)
            for bus in over[~checked.over[year, over]][:1]:
                yield {
                    "name": items.name[item],
                    "year": year,
                    "bus": study.buses.bus[bus],
                    "current_ka": criterion.currents_ka(without, year, np.array([bus]))[0],
                    "limit_ka": criterion.limits_ka(without)[bus],
                }
