"""`propose_candidates`: a first list of candidates, for a grid that comes with none."""

from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.congestion import unconstrained_loading
from ..base.errors import InputError, Problem
from ..study import Candidates
from .arguments import as_study, checking_types

_COPIED = ("r_pu", "x_pu", "rating_mw", "tap", "shift_deg", "rated_mva", "rated_from_kv", "rated_to_kv")


@checking_types
def propose_candidates(
    study: Any, count: int = 20, *, cost: float = 0.0, cost_per_mw: float = 0.0, cost_per_ohm: float = 0.0
) -> pd.DataFrame:
    """Rows for `candidates.csv`: a copy of one circuit in each of the most congested corridors, worst first.

    Each costs `cost` + `cost_per_mw` · its rating + `cost_per_ohm` · its reactance (a stand-in for length).
    """
    study, rule = as_study(study), (cost, cost_per_mw, cost_per_ohm)
    if count < 1 or not any(rule) or not all(isfinite(part) and part >= 0 for part in rule):
        cure = "Give a count from 1, and a cost, a cost per MW or a cost per ohm above zero"
        raise InputError(Problem("Proposals need a count and a cost rule", cure))
    branches, buses = study.branches, study.buses
    loading = unconstrained_loading(study)
    plain = ~buses.internal[branches.from_bus] & ~buses.internal[branches.to_bus] & (branches.x_pu > 0)
    ranked = np.flatnonzero(plain & (branches.kind != "switch") & (loading > 0))
    ranked = ranked[np.argsort(-loading[ranked], kind="stable")]
    corridors = np.sort([branches.from_bus[ranked], branches.to_bus[ranked]], axis=0)
    chosen = branches.take(ranked[np.sort(np.unique(corridors, axis=1, return_index=True)[1])][:count])
    if not len(chosen):
        raise InputError(
            Problem("No branch with a rating carries any flow", "Give the branches their rating_mw")
        )

    kv = np.maximum(buses.kv[chosen.from_bus], buses.kv[chosen.to_bus])
    if cost_per_ohm and np.isnan(kv).any():
        raise InputError(
            Problem("A cost per ohm needs the kV of every bus", "Give the kV, or use another cost rule")
        )
    ohms = np.nan_to_num(chosen.x_pu * kv**2 / study.base_mva)
    declared = Candidates.columns()
    copied = {name: getattr(chosen, name) for name in _COPIED if name in declared}
    return pd.DataFrame(
        {
            "name": [f"second {name}" for name in chosen.name],
            "from_bus": buses.bus[chosen.from_bus],
            "to_bus": buses.bus[chosen.to_bus],
            **{
                name: values
                for name, values in copied.items()
                if repr(values.tolist()) != repr([declared[name].default] * len(chosen))
            },
            "cost": np.round(cost + cost_per_mw * chosen.rating_mw + cost_per_ohm * ohms, 2),
        }
    )
