"""The purchases that a fault limit calls for: without each, a bus would break its limit."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..faults import Oracle
from ..faults.audit import Audit


def cures(oracle: Oracle, checked: Audit) -> Iterator[dict[str, Any]]:
    """In the year of purchase, the limit that is then broken most, of those that the plan keeps."""
    study, items = checked.study, checked.study.investments
    # A circuit cures nothing but a bus that is too weak.
    useless = np.isin(items.kind, ("dc",) if "minimum" in study.topics else ("ac", "dc"))
    for year, state in enumerate(checked.states[1:], 1):
        anyway = {breach.limit for breach in checked.breaches(year)}
        for item in np.flatnonzero(state & ~checked.states[year - 1] & ~useless):
            without = oracle.breaches(state & (np.arange(len(state)) != item), year)
            new = (b for b in without if b.limit not in anyway and not (b.over and items.kind[item] == "ac"))
            for breach in islice(new, 1):
                yield {
                    "name": items.name[item],
                    "year": year,
                    "bus": study.buses.bus[breach.bus],
                    "current_ka": breach.current_ka,
                    "limit_ka": breach.limit_ka,
                    "duty": breach.criterion.duty,
                    "scenario": breach.criterion.scenario,
                }
