"""Calendar years in a study's tables."""

from dataclasses import replace

from ...study import Study
from ...study.years import YEAR_COLUMNS, counted_from, is_calendar
from ..tables.problem_log import quoted
from .assemble import RawTables


def count_years(study: Study, raw_tables: RawTables) -> Study:
    """The study with its calendar years counted from 1. If it names no start, it cannot be solved."""
    written = {}
    for (name, column), earliest in YEAR_COLUMNS.items():
        table, raw = getattr(study, name), raw_tables[name]
        years = getattr(table, column)
        if not (calendar := is_calendar(years)).any():
            continue
        if study.start_year is None:
            row = int(calendar.argmax())
            message = (
                f"{quoted(float(years[row]))} is a calendar year, and the study does not say when it starts"
            )
            key = "horizon.start_year" if study.horizon else "horizon.years and horizon.start_year"
            cure = f"Set {key}, as in --set horizon.start_year=2027, or count years from 1"
            raw.log.forbid_solving(raw.place(row, column), message, cure)
        else:
            written[name, column] = years
            counted = counted_from(study.start_year, years, earliest)
            study = replace(study, **{name: replace(table, **{column: counted})})
    return replace(study, written_years=written)
