"""Price a study's standing grid on every row of its profiles with PyPSA and HiGHS, and print it as JSON.

    python benchmarks/pypsa_year.py STUDY_FOLDER ROWS_AT_ONCE

It runs in an environment of its own, since PyPSA and pandapower need different versions of pandas. It reads
only what a study with `relaxed` dispatch, shedding, one year and no transformers' taps has.
"""

import json
import logging
import sys
import tomllib
from pathlib import Path
from time import perf_counter

import pandas as pd
import pypsa


def network_of(folder: Path, shedding_per_mwh: float) -> pypsa.Network:
    ids = dict.fromkeys(("bus", "from_bus", "to_bus", "name"), str)
    buses, lines, units, profiles = (
        pd.read_csv(folder / f"{table}.csv", dtype=ids)
        for table in ("buses", "branches", "generators", "profiles")
    )
    buses, lines, units = buses.set_index("bus"), lines.set_index("name"), units.set_index("name")
    network = pypsa.Network()
    network.set_snapshots(profiles.index)
    network.snapshot_weightings.loc[:, "objective"] = profiles["hours"].to_numpy()
    network.add("Bus", buses.index, v_nom=1.0)  # so that ohms are per unit
    network.add(
        "Line", lines.index, bus0=lines.from_bus, bus1=lines.to_bus, x=lines.x_pu, s_nom=lines.rating_mw
    )

    def shares(table: pd.DataFrame) -> pd.DataFrame:
        return profiles.assign(flat=1.0)[table["profile"].fillna("flat")].set_axis(table.index, axis=1)

    prices = units["cost_per_mwh"].fillna(0.0)
    network.add(
        "Generator",
        units.index,
        bus=units.bus,
        p_nom=units.pmax_mw,
        marginal_cost=prices,
        p_max_pu=shares(units),
    )
    loaded = buses[buses.load_mw > 0]
    network.add("Load", loaded.index, bus=loaded.index, p_set=shares(loaded) * loaded.load_mw)
    shed = loaded.rename(index="shed {}".format)
    network.add(
        "Generator",
        shed.index,
        bus=loaded.index.to_numpy(),
        p_nom=shed.load_mw,
        marginal_cost=shedding_per_mwh,
        p_max_pu=shares(shed),
    )
    return network


def main(folder: Path, at_once: int) -> None:
    logging.disable(logging.WARNING)
    settings = tomllib.loads((folder / "study.toml").read_text("utf-8"))
    network = network_of(folder, settings["operation"]["shedding_cost_per_mwh"])
    started, cost = perf_counter(), 0.0
    for first in range(0, len(network.snapshots), at_once):
        hours = network.snapshots[first : first + at_once]
        _, condition = network.optimize(
            hours, solver_name="highs", io_api="direct", output_flag=False, threads=1
        )
        if condition != "optimal":
            raise RuntimeError(f"PyPSA ended as {condition}")
        cost += network.objective
    discounted = cost / (1 + settings["horizon"]["discount_rate"])
    print(
        json.dumps(
            {"objective": discounted, "seconds": perf_counter() - started, "version": pypsa.__version__}
        )
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
