"""Data for duties that a study does not have. A fault in it stops nothing until they are asked for."""

import re
from dataclasses import replace

import numpy as np

from ...base.errors import Problem
from ...study import Study
from ..tables.problem_log import Place, ProblemLog
from ..tables.raw_table import RawTable
from ..tables.units import LENGTH
from .assemble import RawTables
from .sources import Source


def report_what_is_asked(study: Study, sources: list[Source], log: ProblemLog) -> None:
    """Report what the network file's reader kept back for the topics of this study."""
    for source in sources:
        if network := source.network:
            for topic in sorted(study.topics):
                log.problems += network.topic_problems.get(topic, ())
                log.warnings += (f"{source.label}: {note}" for note in network.topic_notes.get(topic, ()))


def without_faulty_columns(study: Study, raw_tables: RawTables, log: ProblemLog) -> Study:
    """An unused column with a problem is left out whole, with a warning in place of the problem."""
    for name, raw in raw_tables.items() if log.problems or log.refusals else ():
        table = getattr(study, name)
        for column, spec in table.columns().items():
            if not spec.serves or spec.serves in study.topics:
                continue
            refused = [refusal.problem for refusal in log.refusals]
            if not (found := _about(raw, column, [*log.problems, *refused])):
                continue
            said = tuple(str(problem).rstrip(".") for problem in found)
            log.problems = [problem for problem in log.problems if problem not in found]
            log.refusals = [refusal for refusal in log.refusals if refusal.problem not in found]
            log.warnings = [warning for warning in log.warnings if not warning.startswith(said)]
            unneeded = "Only the AC check" if spec.serves == "ac" else "No duty of this study"
            message = f"{found[0].message}. {unneeded} needs {column}, so the column was left out"
            log.warn(Place(found[0].file, found[0].row, column), message, found[0].cure)
            table = replace(table, **{column: np.full(len(table), spec.default)})
            study = replace(study, **{name: table})
    return study


def _about(raw: RawTable, column: str, problems: list[Problem]) -> list[Problem]:
    """A problem with a header or a length has no column of its own, and names the one that it is about."""
    files = {raw.file, *(file for file, _ in raw.places), *(place.file for place in raw.replaced.values())}
    named = re.compile(rf"^{column} is in|(?:units of|the column|unit for|looks like|Give) {column}\b")

    def concerns(problem: Problem) -> bool:
        if problem.column in ("", LENGTH):
            return bool(named.search(f"{problem.message}. {problem.cure}"))
        return problem.column == column or f" gives {column} in " in problem.message

    return [problem for problem in problems if problem.file in files and concerns(problem)]
