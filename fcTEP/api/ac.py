"""`ac_check`: how a plan fares in an AC load flow."""

import os
from pathlib import Path
from typing import Any

from ..analysis.ac.check import check
from ..analysis.ac.newton import pandapower
from ..base.errors import InputError, Problem
from ..io.results.folder import write_files
from ..io.results.folder_lock import locked
from ..io.tables.safe_text import csv_of_columns
from ..records.ac_record import COLUMNS, DISPATCHES, AcRecord
from ..report import ac_tables, page
from ..study import Plan
from .arguments import as_plan, as_study, checking_types, guarding


@checking_types
def ac_check(
    study: Any, plan: Any = None, *, dispatch: str = "planned", out: str | os.PathLike[str] | None = None
) -> AcRecord:
    """Run an AC load flow of each year's peak, with reactive limits enforced. It needs the extra `ac`.

    `planned` takes the DC dispatch with the plan built, and `stored` the network file's own outputs on the
    grid as it stands. The result has the DataFrames `years`, `buses`, `branches` and `generators`, and
    `findings`, `assumptions` and `within_limits`. No convergence is a finding, and raises nothing.
    """
    if dispatch not in DISPATCHES:
        raise InputError(Problem(f"There is no dispatch {dispatch!r}", f"Choose {' or '.join(DISPATCHES)}"))
    if dispatch == "stored" and plan is not None:
        cure = "Leave out the plan, or use the planned dispatch"
        raise InputError(Problem("The stored dispatch is for the grid as it stands, with no plan", cure))
    study = guarding(as_study(study), plan)
    study.require_solvable()
    purchases = Plan() if plan is None else as_plan(plan, study)
    pandapower()
    record = check(study, purchases, dispatch)
    if out is not None:
        # No index lists these names, so they and a solve's files in one folder leave each other alone.
        with locked(Path(out)):
            write_files({Path(out) / name: text.encode() for name, text in _files(record).items()}, study)
    return record


def _files(record: AcRecord) -> dict[str, str]:
    files = {
        f"ac_{name}.csv": csv_of_columns({c: v.to_numpy() for c, v in getattr(record, name).items()})
        for name in COLUMNS
    }
    return files | {"ac_report.html": page.ac_page(record.study, record=record, ac=ac_tables)}
