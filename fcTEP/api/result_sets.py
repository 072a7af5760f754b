"""Several results of one study: strategies side by side, and cost against the fault limit."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from ..base.names import counted, unique_names
from ..io.results.folder import Location, with_index
from ..io.results.output import write_result
from ..io.results.tables import frame_csv
from ..report import page, phrases, set_tables
from ..study import Study
from .result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _ResultSet(ABC):
    study: Study
    results: tuple[Result, ...]

    _stem: ClassVar[str]  # of its files
    _title: ClassVar[str]
    _caption: ClassVar[str]  # of its figure

    @abstractmethod
    def to_frame(self) -> pd.DataFrame: ...

    @abstractmethod
    def figure(self) -> "Figure": ...

    @abstractmethod
    def _labels(self) -> list[str]: ...

    @abstractmethod
    def _verdict(self) -> phrases.Verdict: ...

    def write(self, folder: Location) -> Path:
        """Write the table, the figure and `report.html`, and each run's own result in a subfolder."""
        return write_result(folder, self._files(), self.study)

    def _files(self) -> dict[str, bytes]:
        from ..report.canvas import FORMATS, render

        frame, figure, stem, labels = self.to_frame(), self.figure(), self._stem, self._labels()
        slugs = (re.sub(r"[^a-z0-9.]+", "-", label.lower())[:80].strip("-.") or "run" for label in labels)
        subfolders = unique_names(slugs, mark="-")
        runs = list(zip(subfolders, labels, self.results, strict=True))
        files = {
            f"{subfolder}/{name}": data
            for subfolder, _, result in runs
            for name, data in result._files().items()
        }
        files |= {f"{stem}.{ending}": render(figure, ending) for ending in FORMATS}
        files |= {f"{stem}.csv": frame_csv(frame), f"{stem}.md": set_tables.markdown(frame).encode()}
        files["report.html"] = page.set_page(
            self.study, self._title, self._verdict(), frame, self._caption, files[f"{stem}.svg"], runs
        ).encode()
        return with_index(files, f"{stem}.json", {"runs": subfolders})

    def _repr_html_(self) -> str:
        return page.set_fragment(self.study, self._title, self.to_frame())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.study.name!r}: {counted(len(self.results), 'run')}>"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(_ResultSet):
    """Strategies × searches on one study."""

    study: Study
    results: tuple[Result, ...]
    refused: tuple[tuple[str, str, str], ...] = ()  # strategy, search, and why the two could not run

    _stem = "compare"
    _title = "Comparison of strategies"
    _caption = "Gap against time"

    def to_frame(self) -> pd.DataFrame:
        """A row for each run, and then one for each refusal."""
        return set_tables.comparison_frame(self.results, self.refused)

    def figure(self) -> "Figure":
        """Each run's gap against time."""
        from ..report.figures import gap_against_time

        return gap_against_time(dict(zip(self._labels(), self.results, strict=True)))

    def _labels(self) -> list[str]:
        labels = (" / ".join(filter(None, (run.strategy, run.search))) for run in self.results)
        return unique_names(labels, mark="-")

    def _verdict(self) -> phrases.Verdict:
        return set_tables.comparison_verdict(self._labels(), self.results)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(_ResultSet):
    """One study solved at several fault limits: `results[i]` is the answer at `limits_ka[i]`."""

    study: Study
    limits_ka: tuple[float, ...]
    results: tuple[Result, ...]

    _stem = "sweep"
    _title = "Sweep of the fault limit"
    _caption = "Cost against the fault limit"

    def to_frame(self) -> pd.DataFrame:
        """A row for each limit."""
        return set_tables.sweep_frame(self.limits_ka, self.results)

    def figure(self) -> "Figure":
        """Cost against the limit."""
        from ..report.figures import cost_against_limit

        return cost_against_limit(self.limits_ka, self.results)

    def _labels(self) -> list[str]:
        return [f"Limit {limit:.10g} kA" for limit in self.limits_ka]

    def _verdict(self) -> phrases.Verdict:
        return set_tables.sweep_verdict(self.limits_ka, self.results)
