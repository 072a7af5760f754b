"""What `solve` and `evaluate` return: a record, with the ways to show and store it."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.names import counted
from ..io.results.folder import Location, write_files
from ..io.results.output import write_result
from ..io.results.store import read_record_fields, result_files
from ..io.results.tables import result_workbook
from ..records.record import Record
from ..report import page, phrases
from .study import Study, public_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Record):
    """The answer to a study. Its tables are DataFrames, and its figures matplotlib Figures."""

    study: Study

    def write(self, folder: Location, *, workbook: bool = False, figures: bool = False) -> Path:
        """Write `result.json`, the tables, `report.html` and the study, in place of any earlier result.

        `workbook` adds `result.xlsx` and `figures` adds `figures/`; the next result replaces these too.
        """
        return write_result(folder, self._files(workbook, figures), self.study)

    def _files(self, workbook: bool = False, figures: bool = False) -> dict[str, bytes]:
        views = {"report.html": page.result_page(self).encode()}
        if workbook:
            views["result.xlsx"] = result_workbook(self)
        if figures:
            from ..report import gallery

            views |= {f"figures/{name}": data for name, data in gallery.figure_files(self).items()}
        return result_files(self, views)

    def write_workbook(self, path: Location) -> Path:
        """Write a summary and the tables as an Excel workbook."""
        write_files({Path(path): result_workbook(self)}, self.study)
        return Path(path)

    def figure(self, name: str, year: int | None = None) -> "Figure":
        """The figure `grid`, `faults`, `peaks`, `minimum`, `costs`, `loading` or `convergence`.

        Profiles and scenarios add `durations`, `curtailment`, `congestion` and `scenarios`. All but `costs`,
        `loading`, `convergence` and `scenarios` take a year, counted from 1 or by the calendar.
        """
        from ..report import gallery

        return gallery.figure(self, name, year)

    def write_figures(self, folder: Location, formats: Iterable[str] = ("png", "svg", "pdf")) -> list[Path]:
        """Write each figure that this result has the data for, as `NAME.FORMAT`."""
        from ..report import gallery

        files = {Path(folder) / name: data for name, data in gallery.figure_files(self, formats).items()}
        write_files(files, self.study)
        return list(files)

    def _repr_html_(self) -> str:
        return page.result_fragment(self)

    def __repr__(self) -> str:
        facts = [self.status if self.exact or self.strategy is None else f"{self.status} (not exact)"]
        if self.objective is not None:
            facts.append(f"cost {phrases.money(self.objective)}")
        if self.plan is not None:
            facts += [counted(len(self.plan), "purchase"), counted(len(self.violations), "violation")]
        return f"<Result of {self.study.name!r}: {', '.join(facts)}>"


def read_result(folder: Location) -> Result:
    """Read back what `Result.write` wrote, with its study."""
    stored = read_record_fields(folder)
    return Result(study=public_study(stored.pop("study")), **stored)
