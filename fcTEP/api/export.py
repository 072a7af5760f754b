"""`export_grid`: the way back out, for AC studies in other tools."""

import os
import warnings
from pathlib import Path
from typing import Any

from ..base.arrays import Complexes
from ..base.errors import InputError, Problem
from ..study import Plan, Study
from ..study.built import as_built
from .arguments import as_plan, as_study, checking_types, guarding


@checking_types
def export_grid(study: Any, path: str | os.PathLike[str], plan: Any = None, year: int | None = None) -> None:
    """Write the grid of one year (by default the last), with a plan built.

    The file's ending picks the format: `.m` or `.mat` for MATPOWER, `.json` for pandapower. What the format
    cannot show is given as a `UserWarning`.
    """
    study, target = guarding(as_study(study), plan), Path(path)
    ending = target.suffix.lower()
    if ending not in (".m", ".mat", ".json"):
        cure = "End the name in .m or .mat for MATPOWER, or in .json for pandapower"
        raise InputError(Problem("The file's ending names no grid format", cure, str(target)))
    if target.exists() and any(file.exists() and target.samefile(file) for file in study.files):
        raise InputError(
            Problem("This is a file of the study or the plan", "Choose another name", str(target))
        )
    built = as_built(
        study, Plan() if plan is None else as_plan(plan, study), study.years if year is None else year
    )
    notes = list(built.warnings)
    try:
        if ending == ".json":
            from ..io.formats.pandapower.export import write_pandapower
            from ..io.formats.pandapower.export.sequence import unwritten_duties

            write_pandapower(built, target, _earthing(built))
            notes += unwritten_duties(built)
        else:
            from ..io.formats.matpower.export import write_matpower

            write_matpower(built, target)
    except OSError as error:
        message = f"It cannot be written: {error.strerror}"
        raise InputError(Problem(message, "Choose another place", str(target))) from error
    for note in notes:
        if note not in study.warnings:
            warnings.warn(note, stacklevel=3)


def _earthing(study: Study) -> Complexes | None:
    """Each generator's admittance to earth as `calc_sc` needs it: with IEC 60909's corrections."""
    from ..faults.methods import iec60909

    earthed = (study.generators.x0_pu > 0).any() or study.faults.default_machine_x0_ratio
    return iec60909.equivalents(study, 0, "zero")[0].source_y if earthed else None
