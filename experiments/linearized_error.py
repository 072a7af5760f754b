"""How wrong is the linearised model (Eq. 6–9) at each bus, and how often does it misjudge a plan?"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from experiments.grids import random_state, rts96
from experiments.lab import COLOURS, Lab, canvas, launch, parser_for
from fcTEP import Oracle, get_strategy, make_oracle

MOST_CIRCUITS = 8  # the paper's plans have 7 or 8

LINEARIZED: Any = get_strategy("linearized")


def run(lab: Lab, plans: int, seed: int) -> None:
    study, rng = rts96(), np.random.default_rng(seed)
    oracle, sizes = make_oracle(study), np.arange(1, MOST_CIRCUITS + 1).repeat(plans)
    states = [random_state(study, size, rng) for size in sizes.tolist()]
    true_ka = np.array([oracle.currents_ka(state, 1) for state in states])
    estimate_ka = np.array([LINEARIZED.estimated_currents_ka(oracle, state, 1) for state in states])

    error = 100 * (estimate_ka / true_ka - 1)
    limits_ka = study.limits_ka()
    over, flagged = true_ka > limits_ka, estimate_ka > limits_ka
    by_bus = pd.DataFrame(
        {
            "Bus": study.buses.bus,
            "Mean error (%)": error.mean(axis=0),
            "Lowest (%)": error.min(axis=0),
            "Highest (%)": error.max(axis=0),
            "Overcurrents": over.sum(axis=0),
            "Missed": (over & ~flagged).sum(axis=0),
            "False alarms": (~over & flagged).sum(axis=0),
        }
    )
    lab.table("buses", by_bus.round(2))
    lab.figure("buses", errors_by_bus(by_bus))

    lab.table("corridors", rises_by_corridor(oracle))

    safe, passed = over.sum(axis=1) == 0, flagged.sum(axis=1) == 0
    groups = {str(size): sizes == size for size in np.unique(sizes)} | {"all": sizes > 0}
    lab.table(
        "verdicts",
        [
            {"Circuits": name, "Median error (%)": round(np.median(np.abs(error[rows])), 1)}
            | verdicts(safe[rows], passed[rows])
            for name, rows in groups.items()
        ],
    )


def rises_by_corridor(oracle: Oracle) -> Iterator[dict[str, Any]]:
    """What one circuit alone adds to the current at each of its ends."""
    study, items = oracle.study, oracle.study.investments
    standing_ka = oracle.currents_ka(np.zeros(len(items), dtype=bool), 1)
    for item in np.flatnonzero(items.circuit == 0):
        state, row = np.arange(len(items)) == item, items.row[item]
        true_ka, estimate_ka = (
            oracle.currents_ka(state, 1),
            LINEARIZED.estimated_currents_ka(oracle, state, 1),
        )
        for bus in (study.candidates.from_bus[row], study.candidates.to_bus[row]):
            yield {
                "Corridor": items.name[item],
                "Bus": study.buses.bus[bus],
                "True rise (kA)": round(true_ka[bus] - standing_ka[bus], 2),
                "Estimated rise (kA)": round(estimate_ka[bus] - standing_ka[bus], 2),
            }


def verdicts(safe: np.ndarray, passed: np.ndarray) -> dict[str, Any]:
    return {
        "Unsafe plans": np.sum(~safe),
        "Unsafe, but passed": np.sum(~safe & passed),
        "Safe plans": np.sum(safe),
        "Safe, but rejected": np.sum(safe & ~passed),
    }


def errors_by_bus(table: pd.DataFrame) -> Figure:
    figure, axes = canvas(3.0, "Bus", "Error (% of true current)")
    axes.use_sticky_edges = False
    axes.margins(x=0.01)
    x, lowest = np.arange(len(table)), table["Lowest (%)"]
    axes.bar(x, table["Highest (%)"] - lowest, 0.6, lowest, color=COLOURS[4], label="Lowest to highest")
    axes.plot(x, table["Mean error (%)"], "ko", ms=3, label="Mean")
    axes.axhline(0, color="black", linewidth=0.7)
    axes.set_xticks(x, table["Bus"], rotation=90, fontsize=7)
    return figure


if __name__ == "__main__":
    parser = parser_for("linearized_error", __doc__)
    parser.add_argument("--plans", type=int, default=250, help="random plans of each size")
    parser.add_argument("--seed", type=int, default=0, help="of the random plans")
    launch(run, parser)
