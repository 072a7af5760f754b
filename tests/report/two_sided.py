"""Two buses on which 1 pu is 1 kA and 100 MVA, with no resistance, so that every figure is done by hand.

| bus | Z1 = Z2 | Z0 | three-phase | single-phase | peak, with κ = 2 | minimum level |
| near | 0.1 | 0.05 | 10 | 12 of 15 | 33.94 of 30 | 1,000 |
| far | 0.25 | 0.5 | 4 of 15 | 3 | 11.31 of 30 | 400 of 500 |
"""

from functools import cache

import pandas as pd

import fcTEP


@cache
def study():
    generators = [
        {"name": "G", "bus": "near", "pmax_mw": 100, "xdss_pu": 0.1, "x0_pu": 0.05},
        {"name": "wind", "bus": "far", "pmax_mw": 160, "kind": "inverter", "current_factor": 0},
    ]
    measures = [
        {"kind": "condenser", "bus": "far", "x_pu": 0.5, "cost": 10},
        {"kind": "breaker", "bus": "far", "limit_ka": 20, "cost": 4},
        {"kind": "breaker", "bus": "near", "limit_ka": 20, "cost": 5},
    ]
    return fcTEP.make_study(
        buses=pd.DataFrame({"bus": ["near", "far"], "kv": 100 / 3**0.5, "min_fault_mva": [None, 500]}),
        branches=pd.DataFrame([{"from_bus": "near", "to_bus": "far", "r_pu": 0, "x_pu": 0.15}]),
        generators=pd.DataFrame(generators),
        measures=pd.DataFrame(measures),
        settings={
            "faults.limit_ka": 15,
            "faults.types": ["3ph", "1ph"],
            "faults.peak_factor": 2,
            "faults.default_line_x0_ratio": 3,
        },
    )


@cache
def two_sided():
    """With nothing bought."""
    return fcTEP.evaluate(study(), fcTEP.Plan())
