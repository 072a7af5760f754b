"""The paper's Figure 5: does the valid inequality (Eq. 41) speed up the embedded model (Eq. 27–31)?"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from experiments.grids import rts96
from experiments.lab import Lab, launch, millions, parser_for
from fcTEP.report.figures import gap_against_time

STRATEGIES = ("embedded", "embedded+valid-inequality", "valid-inequality", "cover")


def run(
    lab: Lab, strategies: Sequence[str], corridors: int, years: int, dispatch: Any, time_limit: float
) -> None:
    study, size = rts96(corridors, years), f"{corridors}x{years}-{dispatch}"
    study = replace(study, operation=replace(study.operation, dispatch=dispatch))
    runs, rows = {}, []
    for strategy in strategies:
        label = f"{size} {strategy}"
        runs[strategy] = result = lab.solve(
            label, study, strategy, search="branch-and-cut", time_limit=time_limit
        )
        rows.append(
            {"Strategy": strategy}
            | lab.outcome(label, result)
            | {"Clock (s)": round(result.seconds, 1), "Bound (M$)": millions(result.bound)}
            | {"Nodes": result.effort.nodes, "Cuts": len(result.cuts)}
        )
    lab.table(size, rows)
    lab.figure(size, gap_against_time(runs))


if __name__ == "__main__":
    parser = parser_for("figure5", __doc__)
    parser.add_argument("--strategies", nargs="+", default=STRATEGIES, help="one curve for each")
    parser.add_argument("--corridors", type=int, default=25, help="how many of Table A3's are on offer")
    parser.add_argument("--years", type=int, default=5, help="length of the horizon")
    parser.add_argument(
        "--dispatch", choices=("commitment", "relaxed"), default="commitment", help="of generators"
    )
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each solve")
    launch(run, parser)
