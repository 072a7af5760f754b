"""Ratings and outages inside a tree, in the form `cuts`. It all runs where the tree does, on a worker too."""

from contextlib import suppress
from dataclasses import replace

from ..base.arrays import Floats, Ints
from ..master.flow_cuts import FlowSeparator
from ..master.flows.limits import Undetermined
from ..master.model import CompiledModel
from ..runtime import threads
from ..solvers import solving
from ..solvers.milp import Job, Outcome, Rows

# Per unit over a limit: just above what the tree lets pass, and what is worth a row at a fractional point.
_BROKEN, _WORTH_A_ROW = 2e-6, 2e-3
_SCREENING_GAP = 2.0  # all losses are screened at ever longer intervals, and for each whole solution


class LazyFlows:
    """A `Separate` for one job of `width` columns. What it misses is caught when a solution is handed in."""

    def __init__(self, separator: FlowSeparator, model: CompiledModel, width: int, *, at_root: bool) -> None:
        self._separator, self._width = separator, width
        self._layouts = [model.layout(year) for year in model.years]
        self._calls, self._next_screening = 0, 0.0 if at_root else 100.0

    def __call__(self, solution: Floats, thorough: bool) -> Rows:
        self._calls += 1
        rows = self._rows(solution, thorough)
        if not rows and len(self._separator.outages) and (thorough or self._calls >= self._next_screening):
            self._next_screening = _SCREENING_GAP * self._calls
            if self._screen(solution):
                return self._rows(solution, thorough)
        return rows

    def solve_apart(self, job: Job, known: Ints) -> tuple[Outcome, Ints]:
        """On a worker, which is told of the limits that have mattered, and tells of those that it knows."""
        self._separator.note(known.tolist())
        return solving.solve(replace(job, separate=self)), self._separator.known

    def _rows(self, solution: Floats, thorough: bool) -> Rows:
        rows, separator = Rows.none(self._width), self._separator
        for layout in self._layouts:
            flows, by = separator.flows(layout, solution), _BROKEN if thorough else _WORTH_A_ROW
            rows = rows.then(
                separator.rows(separator.cuts(solution[layout.x], flows, by)[0], layout, self._width)
            )
        return rows

    def _screen(self, solution: Floats) -> bool:
        new = False
        for layout in self._layouts:
            state, flows = solution[layout.x] > 0.5, self._separator.flows(layout, solution)
            with suppress(Undetermined):
                if self._separator.consistent(state):
                    new |= self._separator.note(self._separator.worst_losses(state, flows, threads.check))
        return new
