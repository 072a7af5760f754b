"""Eq. 41 assumes that a further circuit never lowers a fault current. How often does it, at what cost?"""

import sys
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from experiments.grids import random_state, rts96
from experiments.lab import Lab, canvas, launch, parser_for
from fcTEP import Study, make_oracle, random_study

ADDITIONS_A_GRID = 20  # then the resistances are drawn again
RATIO = "Greatest R/X"
FALLS = {"Any fall (%)": 1e-9, "Over 0.01% (%)": 1e-4, "Over 0.1% (%)": 1e-3}


def run(lab: Lab, ratios: list[float], additions: int, studies: int) -> None:
    printed = rts96()
    drawn = pd.DataFrame([{RATIO: ratio} | falls(printed, ratio, additions) for ratio in ratios])
    lab.table("falls", [{RATIO: "as printed"} | falls(printed, None, additions), *drawn.to_dict("records")])
    lab.figure("falls", falls_against_ratio(drawn))
    lab.table("costs", [{RATIO: ratio} | losses(lab, ratio, studies) for ratio in ratios])


def falls(study: Study, ratio: float | None, additions: int) -> dict[str, float]:
    """Add a circuit to random plans of up to seven, and see how often the current falls at some bus."""
    rng, items, largest = np.random.default_rng(0), study.investments, []
    for addition in range(additions):
        if addition % ADDITIONS_A_GRID == 0:
            oracle = make_oracle(study if ratio is None else with_resistance(study, ratio, rng), "woodbury")
        after = random_state(study, int(rng.integers(1, 9)), rng)
        before = after.copy()
        before[np.flatnonzero(after & (items.row == rng.choice(items.row[after])))[-1]] = False
        largest.append(np.max(1 - oracle.currents_ka(after, 1) / oracle.currents_ka(before, 1)))
    shares = {name: round(100 * np.mean(np.array(largest) > least), 1) for name, least in FALLS.items()}
    return shares | {"Largest fall (%)": round(100 * max(0.0, *largest), 3)}


def with_resistance(study: Study, ratio: float, rng: np.random.Generator) -> Study:
    """Each branch and candidate gets an R/X of its own, uniform from 0 to `ratio`."""
    tables = {name: study.table(name) for name in ("branches", "candidates")}
    for table in tables.values():
        table["r_pu"] = table["x_pu"] * rng.uniform(0, ratio, len(table))
    return study.with_tables(**tables)


def losses(lab: Lab, ratio: float, studies: int) -> dict[str, Any]:
    """Of small random studies, solve both ways those in which Eq. 41 could remove a safe plan."""
    extra = []
    for seed in range(studies):
        study = random_study(seed, max_r_over_x=ratio)
        if building_more_can_cure(study):
            exact, printed = (
                lab.solve(f"ratio {ratio} seed {seed} {strategy}", study, strategy, gap=1e-9).objective
                for strategy in ("cover", "valid-inequality")
            )
            assert exact is not None  # these studies may shed load, and are safe with nothing built
            extra.append(np.inf if printed is None else printed / exact - 1)
    return {
        "Studies": studies,
        "Eq. 41 can remove a safe plan": len(extra),
        "Eq. 41 misses the optimum": sum(share > 1e-6 for share in extra),
        "Greatest extra cost (%)": round(100 * max([0.0, *extra]), 2),
    }


def building_more_can_cure(study: Study) -> bool:
    """Whether some safe state holds all the circuits of an unsafe one, by brute force."""
    oracle, items = make_oracle(study, "woodbury"), study.investments
    every = np.array(list(product((False, True), repeat=len(items))))
    states = every[[items.consistent(state) for state in every]]
    safe = np.array([not len(oracle.overcurrents(state, 1)) for state in states])
    return bool((states[~safe, None] <= states[safe]).all(axis=2).any())


def falls_against_ratio(table: pd.DataFrame) -> Figure:
    figure, axes = canvas(2.9, RATIO, "Additions that lower a current (%)")
    for name in FALLS:
        axes.plot(
            [f"{ratio:g}" for ratio in table[RATIO]], table[name], ms=4, label=name.removesuffix(" (%)")
        )
    return figure


if __name__ == "__main__":
    parser = parser_for("eq41_assumption", __doc__)
    parser.add_argument("--ratios", type=float, nargs="+", default=[0, 0.1, 0.3, 1, 3, 10], help="of R/X")
    parser.add_argument("--additions", type=int, default=500, help="circuits added, for each ratio")
    parser.add_argument("--studies", type=int, default=300, help="small random studies, for each ratio")
    launch(run, parser)
