"""The commands that read, check and write studies: faults, check, convert, propose and export."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..base.errors import InputError, Problem
from ..io.tables.safe_text import csv_of_columns, csv_text
from ..study import Study
from . import parameters as p
from .display import emit, load, say, show, warn


def faults(
    study: p.StudyName,
    plan: p.PlanFile = None,
    csv: Annotated[bool, Option("--csv", help="Print bus,year,current_ka,limit_ka.")] = False,
    oracle: p.Oracle = "auto",
    overrides: p.Overrides = None,
) -> None:
    """Print the fault currents: of the grid as it stands, and of each year of a plan."""
    from ..api.currents import audit_plan

    checked = audit_plan(load(study, overrides), plan, oracle)
    warn(checked.remarks())
    columns = checked.columns()
    if csv:
        emit(csv_of_columns(columns))
    else:
        import pandas as pd

        from ..report.terminal import table

        frame, buses = pd.DataFrame(columns), checked.study.buses
        if any(buses.name):
            frame.insert(1, "name", frame["bus"].map(dict(zip(buses.bus, buses.name, strict=True))))
        show(table(frame))


def check(study: p.StudyName, overrides: p.Overrides = None) -> None:
    """Say what was read, and every problem with it."""
    import numpy as np

    from ..api.currents import audit_plan

    loaded = load(study, overrides)
    if np.isfinite(loaded.limits_ka()).any():
        warn(audit_plan(loaded, None, "direct").remarks())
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
    warn(converted.warnings)
    _describe(converted)
    say(f"Written to {folder}")


def propose(
    study: p.StudyName,
    count: Annotated[int, Option(help="How many corridors.")] = 20,
    cost: Annotated[float, Option(help="The fixed cost of a circuit.")] = 0.0,
    cost_per_mw: Annotated[float, Option(help="Added for each MW of its rating.")] = 0.0,
    cost_per_ohm: Annotated[
        float, Option(help="Added for each ohm of its reactance, a stand-in for length.")
    ] = 0.0,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write here instead of printing.")] = None,
    overrides: p.Overrides = None,
) -> None:
    """Propose a parallel circuit for each of the most congested corridors, as candidates.csv."""
    from ..api.proposals import propose_candidates
    from ..io.tables.atomic import write_atomically

    # The header-only file that `convert` leaves is there to be filled in.
    if out is not None and out.exists() and (out.is_dir() or len(out.read_bytes().strip().splitlines()) > 1):
        raise InputError(Problem("This already has content", "Choose another file, or remove it", str(out)))
    frame = propose_candidates(
        load(study, overrides), count, cost=cost, cost_per_mw=cost_per_mw, cost_per_ohm=cost_per_ohm
    )
    text = csv_text([list(frame.columns), *frame.itertuples(index=False)])
    if out is None:
        emit(text)
        return
    try:
        write_atomically(out, text)
    except OSError as error:
        raise InputError(
            Problem(f"It cannot be written: {error.strerror}", "Choose another place", str(out))
        ) from None
    say(f"{len(frame)} candidates written to {out}")


def export(
    study: p.StudyName,
    file: Annotated[
        Path, Argument(metavar="FILE", help="Ends in .m or .mat for MATPOWER, .json for pandapower.")
    ],
    plan: p.PlanFile = None,
    year: Annotated[int | None, Option(help="[default: the last]")] = None,
    overrides: p.Overrides = None,
) -> None:
    """Write the grid of one year, with a plan built, for AC studies elsewhere."""
    from ..api.export import export_grid

    with warnings.catch_warnings(record=True) as caught:
        export_grid(load(study, overrides), file, plan, year)
    warn(warning.message for warning in caught if warning.category is UserWarning)
    say(f"Written to {file}")


def _describe(study: Study) -> None:
    from ..io.studies.summary import describe

    lines = describe(study)
    width = max(len(label) for label, _ in lines)
    for label, text in lines:
        print(f"{label:<{width}}  {text}")
