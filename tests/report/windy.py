"""Wind behind one line, small enough to work out by hand.

Rows of 1,000, 3,000 and 4,760 h have loads of 100, 80 and 40 MW at the town, and 200, 60 and 20 MW of wind at
the coast. The line carries 50 MW, its twin as much again for 1 M, and gas at the town costs 50 a MWh.
"""

from dataclasses import replace

import numpy as np

from fcTEP.study import Branches, Buses, Candidates, Generators, Horizon, Operation, Profiles, Scenario, Study

TWIN = [("twin", 1)]


def windy(*, gas_mw=200, years=1, wind="wind", **operation):
    shares = {"load": np.array([1, 0.8, 0.4]), "wind": np.array([1, 0.3, 0.1])}
    line = {"from_bus": [0], "to_bus": 1, "r_pu": 0.0, "x_pu": 0.1, "rating_mw": 50}
    return Study(
        buses=Buses.of(bus=["coast", "town"], kv=100.0, load_mw=[0, 100]),
        branches=Branches.of(**line, name="line"),
        generators=Generators.of(
            bus=[0, 1],
            name=[wind, "gas"],
            pmax_mw=[200, gas_mw],
            cost_per_mwh=[0, 50],
            profile=["wind", ""],
            xdss_pu=0.2,
            mbase_mva=100,
        ),
        candidates=Candidates.of(**line, name="twin", cost=1e6, life_years=1),
        horizon=Horizon(years, 0.0, 0.0),
        operation=Operation(dispatch="relaxed", **operation),
        profiles=Profiles(
            np.array([1000.0, 3000, 4760]), shares, {"time": np.array(["May", "June", "July"], object)}
        ),
    )


def in_doubt(calm="calm", **changes):
    """The wind farm is built with a probability of a half."""
    study = windy(**changes)
    units = replace(study.generators, scenarios=np.array(["windy", ""], dtype=object))
    return replace(study, generators=units, scenarios=(Scenario(calm, 0.5), Scenario("windy", 0.5)))
