"""The commands that read, check and write studies: faults, check, convert, propose, export and ac-check."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..base.errors import InputError, Problem
from ..base.names import counted
from ..io.tables.safe_text import csv_of_columns, csv_text
from ..study import Study
from . import parameters as p
from .display import emit, load, say, show, warn


def faults(
    study: p.StudyName,
    plan: p.PlanFile = None,
    csv: Annotated[bool, Option("--csv", help="Print bus,year,current_ka,limit_ka.")] = False,
    every: Annotated[bool, Option("--all", help="Add fault_type, peak_ka and minimum_mva.")] = False,
    oracle: p.Oracle = "auto",
    overrides: p.Overrides = None,
) -> None:
    """Print the fault currents: of the grid as it stands, and of each year of a plan."""
    from ..api.currents import audit_plan

    loaded = load(study, overrides)
    margins = bool(loaded.topics) and not csv
    checked = audit_plan(loaded, plan, oracle, every=every or margins)
    warn(checked.remarks())
    columns = checked.columns(duties=every, margins=margins)
    if csv:
        emit(csv_of_columns(columns))
    else:
        import pandas as pd

        from ..report.terminal import faults_table

        show(faults_table(loaded, pd.DataFrame(columns), every))


def check(study: p.StudyName, overrides: p.Overrides = None) -> None:
    """Say what was read, and every problem with it."""

    from ..api.currents import audit_plan

    loaded = load(study, overrides)
    if loaded.limited.any():
        warn(audit_plan(loaded, None, "direct", every=bool(loaded.topics)).remarks())
    _describe(loaded)


def convert(
    file: Annotated[
        str, Argument(metavar="FILE", help="A MATPOWER, PSS/E or pandapower file, or any study.")
    ],
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The new study folder, or a workbook ending in .xlsx.")
    ],
    tables: Annotated[
        Path | None,
        Option(
            metavar="BOOK.xlsx", help="A workbook or CSV folder of candidates, limits and costs to merge in."
        ),
    ] = None,
    overrides: p.Overrides = None,
) -> None:
    """Write a network file as a study folder."""
    from ..io.studies import convert as converter

    converted = converter.convert(file, folder, tables, overrides or ())
    warn((*converted.warnings, *converted.ac_notes))
    _describe(converted)
    say(f"Written to {folder}")


def propose(
    study: p.StudyName,
    count: Annotated[int, Option(help="How many corridors, besides those that a plan needs.")] = 20,
    cost: Annotated[float, Option(help="The fixed cost of a circuit.")] = 0.0,
    cost_per_mw: Annotated[float, Option(help="Added for each MW of its rating.")] = 0.0,
    cost_per_ohm: Annotated[
        float, Option(help="Added for each ohm of its reactance, a stand-in for length.")
    ] = 0.0,
    breaker_cost: Annotated[float, Option(help="Offer breakers where a limit binds, at this cost.")] = 0.0,
    reactor_cost: Annotated[float, Option(help="Offer reactors where a limit binds, at this cost.")] = 0.0,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write here instead of printing.")] = None,
    overrides: p.Overrides = None,
) -> None:
    """Propose parallel circuits as candidates.csv, and on request breakers and reactors as measures.csv."""
    from ..api.proposals import CostRule, proposal, propose_measures
    from ..io.tables.new_tables import require_blank, write_tables

    rule, measure_costs = CostRule(cost, cost_per_mw, cost_per_ohm), (breaker_cost, reactor_cost)
    files = {"measures" if any(measure_costs) and not any(rule) else "candidates": out}
    if any(measure_costs) and any(rule):
        if out is None or out.name.lower() in ("", "measures.csv"):
            cure = "Name the candidates' file with --out: measures.csv is written beside it"
            raise InputError(Problem("Circuits and measures make two files", cure))
        files["measures"] = out.with_name("measures.csv")
    for path in filter(None, files.values()):
        require_blank(path)
    loaded = load(study, overrides)
    if "candidates" in files:
        found = proposal(loaded, count, rule, *measure_costs)
        frames = {"candidates": found.candidates, "measures": found.measures}
        warn(found.warnings)
    else:
        frames = {"measures": propose_measures(loaded, breaker_cost=breaker_cost, reactor_cost=reactor_cost)}
    texts = {name: csv_text([list(frames[name]), *frames[name].itertuples(index=False)]) for name in files}
    if out is None:
        emit(*texts.values())
        return
    write_tables({path: texts[name] for name, path in files.items() if path})
    for name in files:
        say(f"{counted(len(frames[name]), name.removesuffix('s'))} written to {files[name]}")


def export(
    study: p.StudyName,
    file: Annotated[
        Path, Argument(metavar="FILE", help="Ends in .m or .mat for MATPOWER, .json for pandapower.")
    ],
    plan: p.PlanFile = None,
    year: Annotated[int | None, Option(help="[default: the last]")] = None,
    scenario: Annotated[str | None, Option(metavar="NAME", help="Needed if the study has scenarios.")] = None,
    overrides: p.Overrides = None,
) -> None:
    """Write the grid of one year, with a plan built, for AC studies elsewhere."""
    from ..api.export import export_grid

    with warnings.catch_warnings(record=True) as caught:
        export_grid(load(study, overrides), file, plan, year, scenario=scenario)
    warn(warning.message for warning in caught if warning.category is UserWarning)
    say(f"Written to {file}")


def ac_check(
    study: p.StudyName,
    plan: p.PlanFile = None,
    dispatch: Annotated[
        str,
        Option(
            metavar="NAME",
            help="planned: the DC dispatch of each year's peak. stored: the network file's own outputs.",
        ),
    ] = "planned",
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the ac_*.csv files and ac_report.html here.")
    ] = None,
    overrides: p.Overrides = None,
) -> None:
    """Run an AC load flow of each year's peak: voltages, MVA loadings, losses and the DC flows' error."""
    from ..api.ac import ac_check as check_in_ac
    from ..report.ac_terminal import ac_summary

    show(ac_summary(check_in_ac(load(study, overrides), plan, dispatch=dispatch, out=out)))
    if out is not None:
        say(f"Written to {out}")


def _describe(study: Study) -> None:
    from ..io.studies.summary import describe

    lines = describe(study)
    width = max(len(label) for label, _ in lines)
    for label, text in lines:
        print(f"{label:<{width}}  {text}")
