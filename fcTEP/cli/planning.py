"""The commands that optimise: solve, evaluate, compare and sweep."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Exit, Option

from ..base.errors import InputError, Problem
from . import parameters as p
from .display import load, progress_display, say, show, warn

if TYPE_CHECKING:
    from ..api.result import Result
    from ..api.result_sets import Comparison, Sweep
    from ..io.results.output import Output

NO_PLAN = 1


def solve(
    context: Context,
    study: p.StudyName,
    out: p.Out = None,
    strategy: p.Strategy = "cover",
    search: p.Search = "auto",
    oracle: p.Oracle = "auto",
    solver: p.Solver = "HIGHS",
    form: p.Form = "auto",
    gap: p.Gap = 1e-4,
    time_limit: p.TimeLimit = None,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in DIR.")] = False,
    regret: p.Regret = False,
    xlsx: p.Workbook = False,
    figures: p.Figures = False,
    overrides: p.Overrides = None,
    quiet: p.Quiet = False,
) -> None:
    """Find the cheapest plan."""
    output = output_for(out, xlsx, figures, resume)
    loaded = load(study, overrides)
    from ..api import planning

    with progress_display(quiet) as progress:
        result = planning.solve(
            loaded,
            strategy,
            **shared_options(context),
            out=output,
            resume=resume,
            progress=progress,
            regret=regret,
        )
    _finish(result, output)


def evaluate(
    context: Context,
    study: p.StudyName,
    plan: p.PlanFile,
    out: p.Out = None,
    oracle: p.Oracle = "auto",
    solver: p.Solver = "HIGHS",
    form: p.Form = "auto",
    time_limit: p.TimeLimit = None,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    regret: p.Regret = False,
    xlsx: p.Workbook = False,
    figures: p.Figures = False,
    overrides: p.Overrides = None,
) -> None:
    """Price someone's plan, and check its fault currents."""
    output = output_for(out, xlsx, figures)
    loaded = load(study, overrides)
    from ..api import planning

    result = planning.evaluate(loaded, plan or "", **shared_options(context), out=output, regret=regret)
    _finish(result, output)


def compare(
    context: Context,
    study: p.StudyName,
    out: p.Out = None,
    strategies: Annotated[
        list[str] | None, Option("--strategy", "--strategies", metavar="A,B", help="[default: all of them]")
    ] = None,
    searches: Annotated[
        list[str] | None, Option("--search", "--searches", metavar="A,B", help="[default: auto]")
    ] = None,
    oracle: p.Oracle = "auto",
    solver: p.Solver = "HIGHS",
    form: p.Form = "auto",
    gap: p.Gap = 1e-4,
    time_limit: p.TimeLimit = 600.0,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    overrides: p.Overrides = None,
    quiet: p.Quiet = False,
) -> None:
    """Run several strategies and searches side by side."""
    loaded = load(study, overrides)
    from ..api import batches

    output = output_for(out)
    comparison = batches.compare(
        loaded,
        split_lists(strategies) or None,
        split_lists(searches) or ["auto"],
        **shared_options(context),
        out=output,
        done=None if quiet else _announce,
    )
    _finish_set(comparison, output)


def sweep(
    context: Context,
    study: p.StudyName,
    limit_ka: Annotated[
        list[str], Option(metavar="A,B", help="The values of faults.limit_ka, as in 9.5,10,11.")
    ],
    out: p.Out = None,
    strategy: p.Strategy = "cover",
    search: p.Search = "auto",
    oracle: p.Oracle = "auto",
    solver: p.Solver = "HIGHS",
    form: p.Form = "auto",
    gap: p.Gap = 1e-4,
    time_limit: p.TimeLimit = None,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    overrides: p.Overrides = None,
    quiet: p.Quiet = False,
) -> None:
    """Show the cost against the fault limit."""
    try:
        limits = [float(limit) for limit in split_lists(limit_ka)]
    except ValueError:
        cure = "Give numbers with decimal points, as in 9.5,10,11"
        raise InputError(Problem(f"--limit-ka is {','.join(limit_ka)!r}", cure)) from None
    loaded = load(study, overrides)
    if own := sum(not isnan(limit) for limit in loaded.buses.fault_limit_ka):
        warn([f"Buses with a limit of their own ({own}): the sweep leaves it as it is."])
    from ..api import batches

    output = output_for(out)
    swept = batches.sweep(
        loaded, limits, strategy, **shared_options(context), out=output, done=None if quiet else _announce
    )
    _finish_set(swept, output)


def shared_options(context: Context) -> dict[str, Any]:
    """The options that a command hands on as they are, under the API's names."""
    names = ("search", "oracle", "solver", "form", "gap", "time_limit", "workers", "scheduler")
    return {name.replace("scheduler", "executor"): v for name, v in context.params.items() if name in names}


def output_for(
    out: Path | None, xlsx: bool = False, figures: bool = False, resume: bool = False
) -> "Output | None":
    from ..io.results.output import Output

    if out is None and (xlsx or figures or resume):
        raise InputError(Problem("--resume, --xlsx and --figures need an output folder", "Add --out DIR"))
    return None if out is None else Output(out, xlsx, figures)


def split_lists(values: Iterable[str] | None) -> list[str]:
    return [part.strip() for value in values or () for part in value.split(",") if part.strip()]


def _announce(result: "Result") -> None:
    limit = result.study.faults.limit_ka
    at = f" at {limit:g} kA" if limit else ""
    say(f"{result.strategy}, {result.search}{at}: {result.status} after {result.seconds:.1f} s")


def _finish(result: "Result", output: "Output | None") -> None:
    from ..report.terminal import summary

    show(summary(replace(result, reasons=())))  # the reasons are messages, and follow on standard error
    if result.reasons and sys.stderr.isatty():
        say("")
    for reason in result.reasons:
        say(f"no plan: {reason}")
    say_where(output)
    if result.objective is None:
        raise Exit(NO_PLAN)


def _finish_set(results: "Comparison | Sweep", output: "Output | None") -> None:
    from ..report.terminal import summary, table

    show(table(results.to_frame()))
    if any(result.stopped == "interrupted" for result in results.results):
        say("Interrupted: runs that had not started are left out")
    if output is not None and output.saved_in is None:  # then the screen is the only record of the plans
        for result in results.results:
            show(f"\nAt {result.study.faults.limit_ka:g} kA" if hasattr(results, "limits_ka") else "")
            show(summary(result))
    say_where(output)
    if all(result.objective is None for result in results.results):
        raise Exit(NO_PLAN)


def say_where(output: "Output | None") -> None:
    if output is None:
        return
    if output.saved_in is None:
        raise OSError("No result file could be written, so keep the summary above. Free some disk space.")
    say(f"Written to {output.saved_in}; open {output.saved_in / 'report.html'}")
