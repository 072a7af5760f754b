"""How does the time to a proof grow with the candidates and with the years?"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from experiments.grids import ieee118, rts96
from experiments.lab import Lab, canvas, launch, parser_for

GRIDS = {"rts96": rts96, "ieee118": ieee118}
# Pairs of corridors and years, along each axis.
SIZES = {
    "Corridors": {"rts96": [(n, 3) for n in (5, 10, 15, 25)], "ieee118": [(n, 3) for n in (10, 20, 40, 80)]},
    "Years": {"rts96": [(25, t) for t in (1, 2, 3, 4, 5)], "ieee118": [(20, t) for t in (1, 3, 5, 10)]},
}


def run(lab: Lab, grids: list[str], points: int, time_limit: float) -> None:
    for axis, sizes in SIZES.items():
        rows = []
        for grid in grids:
            for corridors, years in sizes[grid][:points]:
                label = f"{grid} {corridors} corridors {years} years"
                result = lab.solve(label, GRIDS[grid](corridors, years), "cover", time_limit=time_limit)
                rows.append(
                    {"Grid": grid, "Corridors": len(result.study.candidates), "Years": years}
                    | lab.outcome(label, result)
                    | {"Built": len(result.plan or ()), "Cuts": len(result.cuts)}
                )
        lab.table(axis.lower(), rows)
        lab.figure(axis.lower(), time_against(axis, pd.DataFrame(rows)))


def time_against(axis: str, table: pd.DataFrame) -> Figure:
    figure, axes = canvas(2.6, axis, "CPU time (s)")
    for grid, runs in table.groupby("Grid"):
        axes.plot(runs[axis], runs["CPU (s)"], ms=5, label=grid)
    if len(unproved := table[table["Status"] != "optimal"]):
        axes.plot(unproved[axis], unproved["CPU (s)"], "ko", mfc="white", ms=6, label="Not proved")
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


if __name__ == "__main__":
    parser = parser_for("scaling", __doc__)
    parser.add_argument("--grids", nargs="+", choices=GRIDS, default=list(GRIDS), help="grids to run")
    parser.add_argument("--points", type=int, default=5, help="how many sizes on each curve, smallest first")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each solve")
    launch(run, parser)
