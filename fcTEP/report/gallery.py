"""A result's figures, by name."""

from collections.abc import Iterable
from numbers import Integral

from matplotlib.figure import Figure

from ..base.errors import InputError, Problem
from ..records.record import Record
from . import figures, highlights, hourly_figures
from .canvas import FORMATS, render
from .grid_figure import grid
from .hourly import View

_LEVELS = {"faults": "current", "peaks": "peak", "minimum": "minimum"}
_HOURLY = {
    "durations": hourly_figures.durations,
    "curtailment": hourly_figures.curtailment,
    "congestion": hourly_figures.congestion,
}


def figure_names(record: Record) -> list[str]:
    """The figures that this result has the data for."""
    has = {
        "grid": True,
        "faults": len(record.faults),
        "peaks": len(record.faults) and "peak" in record.study.topics,
        "minimum": len(record.faults) and "minimum" in record.study.topics,
        "costs": len(record.yearly_costs),
        "loading": record.flows["rating_mw"].notna().any(),
        "durations": len(record.durations),
        "curtailment": record.energy["curtailed_mwh"].notna().any(),
        "congestion": len(record.congestion),
        "scenarios": len(record.scenario_costs),
        "convergence": highlights.trace(record),
    }
    return [name for name, data in has.items() if data]


def figure_files(record: Record, formats: Iterable[str] = FORMATS) -> dict[str, bytes]:
    """Every figure of the result in every format, by file name."""
    endings = [formats] if isinstance(formats, str) else list(formats)
    if unknown := [ending for ending in endings if ending not in FORMATS]:
        raise InputError(Problem(f"Figures cannot be written as {unknown[0]!r}", f"Use {', '.join(FORMATS)}"))
    drawn = {name: figure(record, name) for name in figure_names(record)}
    return {f"{name}.{ending}": render(drawn[name], ending) for name in drawn for ending in endings}


def figure(record: Record, name: str, year: int | None = None) -> Figure:
    names, years = figure_names(record), highlights.years(record)
    if name not in names:
        raise InputError(Problem(f"This result has no figure {name!r}", f"Use one of: {', '.join(names)}"))
    study, given = record.study, year
    year = study.year_number(int(given)) if isinstance(given, Integral) else given
    if year is not None and year not in years:
        cure = f"Use a year {study.year_range(0)}" if len(years) > 1 else "With no plan, it has only year 0"
        raise InputError(Problem(f"This result has no year {given!r}", cure))
    if name == "grid":
        return grid(record, year)
    if name in _LEVELS:
        label = "With the plan, " + ("tightest year" if year is None else study.year_name(year))
        return figures.fault_currents({label: record}, year, kind=_LEVELS[name])
    if name in _HOURLY:
        if year == 0:
            raise InputError(
                Problem(f"The figure {name!r} has no year 0", f"Use a year {study.year_range()}")
            )
        return _HOURLY[name](View(record, year or study.years))
    if year is not None:
        raise InputError(Problem(f"The figure {name!r} covers all years", "Leave out the year"))
    charts = {"costs": figures.costs_by_year, "loading": figures.loading, "convergence": figures.convergence}
    return hourly_figures.scenario_costs(record) if name == "scenarios" else charts[name](record)
