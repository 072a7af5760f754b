"""`export_grid`: the way back out, for AC studies in other tools."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Complexes
from ..base.errors import InputError, Problem
from ..io.formats.exporting import standing_islands, unwritten_controls
from ..study import Plan, Study
from ..study.built import as_built, peak_block
from .arguments import as_plan, as_study, checking_types, guarding


@checking_types
def export_grid(
    study: Any,
    path: str | os.PathLike[str],
    plan: Any = None,
    year: int | None = None,
    *,
    scenario: str | None = None,
) -> None:
    """Write the grid of one year (by default the last), with a plan built.

    The file's ending picks the format: `.m` or `.mat` for MATPOWER, `.json` for pandapower. What the format
    cannot show is given as a `UserWarning`. A study with scenarios needs the name of one. With profiles,
    the loads are those of the year's peak row.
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
    study = study if scenario is None else study.in_scenario(scenario)
    built = _at_peak(
        study, Plan() if plan is None else as_plan(plan, study), study.years if year is None else year
    )
    notes = [*built.warnings, *unwritten_controls(built, inverters_hold=ending != ".json")]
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


def _at_peak(study: Study, plan: Plan, year: int) -> Study:
    """With profiles, the outputs keep within what the peak row allows. Nameplates stay, for faults."""
    from ..io.formats.matpower.export.dispatch import starting_dispatch

    built, number = as_built(study, plan, year), study.year_number(year)
    if study.profiles is None or not number:
        return built
    block = peak_block(study, number)
    built = as_built(study, plan, year, block)
    units, own = built.generators, len(study.generators)
    least_mw, most_mw = (
        np.pad(mw[:, 0], (0, len(units) - own)) for mw in study.output_limits_mw(np.array([block]))
    )
    hour = replace(built, generators=replace(units, pmin_mw=least_mw, pmax_mw=most_mw))
    output_mw, sent_mw = starting_dispatch(hour, standing_islands(hour))
    return replace(
        built, generators=replace(units, stored_mw=output_mw), links=replace(built.links, stored_mw=sent_mw)
    )


def _earthing(study: Study) -> Complexes | None:
    """Each generator's admittance to earth as `calc_sc` needs it: with IEC 60909's corrections."""
    from ..faults.methods import iec60909

    earthed = (study.generators.x0_pu > 0).any() or study.faults.default_machine_x0_ratio
    return iec60909.equivalents(study, 0, "zero")[0].source_y if earthed else None
