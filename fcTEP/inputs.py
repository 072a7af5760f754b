"""The forms in which the public functions take a study and a plan."""

import os
from numbers import Integral
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .io.plan_file import read_plan
from .io.read import read_study
from .io.safe_text import csv_text
from .study import InputError, Plan, Problem, Purchase, Study, plan_of, schedule_of


def as_study(study: Any) -> Study:
    return study if isinstance(study, Study) else read_study(study)


def as_plan(plan: Any, study: Study) -> Plan:
    """A `Plan`, a plan file, a DataFrame with that file's columns, or pairs of a name and a year."""
    if isinstance(plan, str | os.PathLike):
        return read_plan(plan, study)
    if hasattr(plan, "itertuples"):
        with TemporaryDirectory() as folder:
            path = Path(folder) / "plan.csv"
            path.write_text(csv_text([list(plan.columns), *plan.itertuples(index=False)]), encoding="utf-8")
            return read_plan(path, study)
    try:
        purchases = tuple(p if isinstance(p, Purchase) else Purchase(*p) for p in plan)
    except TypeError:
        purchases = None
    if purchases is None or not all(isinstance(p.year, Integral) for p in purchases):
        cure = "Give a Plan, the path of a plan file, or pairs of a name and a whole year"
        raise InputError(Problem(f"This {type(plan).__name__} is not a plan", cure))
    return plan_of(study, schedule_of(study, Plan(purchases)))
