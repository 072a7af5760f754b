"""The paper's Figure 5: does the valid inequality (Eq. 41) speed up the embedded model (Eq. 27–31)?"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from experiments.grids import rts96
from experiments.lab import Lab, canvas, launch, millions, parser_for
from fcTEP import Result

STRATEGIES = ("embedded", "embedded+valid-inequality", "valid-inequality", "cover")


def run(
    lab: Lab, strategies: Sequence[str], corridors: int, years: int, dispatch: Any, time_limit: float
) -> None:
    study, size = rts96(corridors, years), f"{corridors}x{years}-{dispatch}"
    study = study.with_settings({"operation.dispatch": dispatch})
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


def gap_against_time(runs: dict[str, Result]) -> Figure:
    figure, axes = canvas(3.4, "Time (s)", "Optimality gap (%)")
    for label, run in runs.items():
        points: list[Any] = [*run.trace, run]
        gaps = [float("nan") if point.gap is None else 100 * point.gap for point in points]
        remark = " (no gap known)" if run.gap is None else " (time limit)" if run.stopped else ""
        axes.step([p.seconds for p in points], gaps, where="post", markevery=[-1], label=label + remark)
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter("{x:g}")
    return figure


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
