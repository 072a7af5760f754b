"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyName = Annotated[
    str,
    Argument(metavar="STUDY", help="A study folder, its study.toml, a workbook, a network file, or rts96."),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a setting of study.toml. Repeatable."),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the result files and report.html here.")]
PlanFile = Annotated[Path | None, Option("--plan", metavar="PLAN.csv", help="The purchases: name and year.")]
Strategy = Annotated[
    str,
    Option(
        metavar="NAME",
        help="cover, benders, no-good, valid-inequality, embedded, embedded+valid-inequality, linearized, "
        "none, a plug-in's name, file.py:Class or package.module:Class.",
    ),
]
Search = Annotated[str, Option(metavar="NAME", help="auto, by-year, monolithic or branch-and-cut.")]
Oracle = Annotated[str, Option(metavar="NAME", help="auto, cholesky, woodbury or direct.")]
Solver = Annotated[str, Option(metavar="NAME", help="Any installed CVXPY solver for integer problems.")]
Form = Annotated[str, Option(metavar="NAME", help="The master's load flow: auto, angles, factors or cuts.")]
Gap = Annotated[float, Option(help="Stop once the plan is proved to be within this share of the optimum.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop a run with the best plan so far.")]
Workers = Annotated[int | None, Option(metavar="N", help="Solves at a time. [default: one for each core]")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Solve on the Dask cluster at this address.")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
Regret = Annotated[
    bool, Option("--regret", help="Also solve each scenario alone, and show what the plan costs more.")
]
Workbook = Annotated[bool, Option("--xlsx", help="Also write the tables as DIR/result.xlsx.")]
Figures = Annotated[bool, Option("--figures", help="Also write DIR/figures, as PNG, SVG and PDF.")]
