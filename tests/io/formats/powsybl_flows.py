"""Prints PowSyBl's DC flows and loads for RAW files, as JSON.

It runs as a program, so that its Java runtime stays out of the process that tests signals.
"""

import json
import re
import sys
from collections import Counter

import pypowsybl
from pypowsybl import loadflow


def solved(path):
    network = pypowsybl.network.load(path)
    every = loadflow.ComponentMode.ALL_CONNECTED
    results = loadflow.run_dc(network, loadflow.Parameters(distributed_slack=False, component_mode=every))
    assert results[0].status.name == "CONVERGED", path
    flows, loads = [], Counter()
    for table in (network.get_lines(), network.get_2_windings_transformers()):
        flows += [(*name.split("-")[1:3], mw) for name, mw in table.p1.fillna(0).items()]
    stars = Counter()
    for name, legs in network.get_3_windings_transformers()[["p1", "p2", "p3"]].fillna(0).iterrows():
        ends = name.split("-")[1:4]
        stars[star := "-".join(ends)] += 1
        star += f"#{stars[star]}" if stars[star] > 1 else ""
        flows += [(end, f"{star} star", mw) for end, mw in zip(ends, legs, strict=True)]
    for name, load in network.get_loads().iterrows():
        loads[re.match(r"B(\d+)", name)[1]] += load.p0 * load.connected
    return {"flows": flows, "loads": loads}


if __name__ == "__main__":
    print(json.dumps({path: solved(path) for path in sys.argv[1:]}))
