"""A state's price on every row of the profiles, shared out among the workers where that pays."""

import numpy as np

from ...base.arrays import Bools, Ints
from ...master.flows.limits import Pair
from ...records.options import Options
from ...runtime.clock import Clock, Stopped
from ...runtime.workers import Workers
from ...study import Study
from .by_rows import ByRows, Rows

_FIRST_ROWS, _MOST_ENTRIES = 16, 2_000_000  # of one task; entries are rows × (buses + branches + generators)
_TASK_SECONDS, _MOST_PAIRS = 0.3, 100
_WORTH_WORKERS = 4.0  # seconds of pricing, done and to come. Worker processes take a second or two to start.


class EveryRow:
    def __init__(self, study: Study, options: Options, workers: Workers | None = None) -> None:
        bare = Study(
            **{name: getattr(study, name) for name in Study.__dataclass_fields__}
        )  # without its caches
        self.study, self.workers, self._rows = study, workers, ByRows(bare, options)
        self.pairs: list[Pair] = []
        self.seconds: list[float] = []  # of each task
        self.tasks_apart = 0
        self._row_seconds: float | None = None
        self._most = max(_MOST_ENTRIES // (len(study.buses) + len(study.branches) + len(study.generators)), 1)

    def price(self, state: Bools, year: int, clock: Clock) -> Rows:
        """Raises `Stopped` if time runs out."""
        waiting, parts = np.arange(len(self.study.conditions)), list[Rows]()
        # Without duals a row that is not served is dear to find, so the first will do.
        while len(waiting) and not (parts and parts[-1].unserved and np.isnan(parts[-1].slopes).any()):
            if self.workers is not None and self._worth(self.workers, len(waiting)):
                parts += self._apart(self.workers, (state, year), waiting, clock)
                break
            clock.check()
            blocks, waiting = self._next(waiting)
            parts.append(self._noted(self._rows.price(state, year, blocks, self.pairs, clock)))
        return Rows.together(parts)

    def _worth(self, workers: Workers, rows: int) -> bool:
        """The first task is done here, to learn the pace. Busy workers are the search's."""
        if self._row_seconds is None or workers.busy:
            return False
        ahead = rows * self._row_seconds
        return workers.given or (
            workers.count > 1 and ahead > 2 * _TASK_SECONDS and ahead + sum(self.seconds) > _WORTH_WORKERS
        )

    def _apart(self, workers: Workers, what: tuple[Bools, int], waiting: Ints, clock: Clock) -> list[Rows]:
        parts = []
        try:
            while len(waiting) or workers.busy:
                clock.check()
                while len(waiting) and workers.busy <= workers.count:
                    blocks, waiting = self._next(waiting)
                    workers.submit_large(
                        None, ByRows.price_apart, self._rows, *what, blocks, self.pairs, clock.left
                    )
                    self.tasks_apart += 1
                for _, rows in workers.finished():
                    if rows is None:
                        raise Stopped
                    parts.append(self._noted(rows))
        finally:
            workers.abandon()
        return parts

    def _next(self, waiting: Ints) -> tuple[Ints, Ints]:
        """The rows of one task, and the rest. Neighbouring hours are alike, so each starts the next well."""
        count = _FIRST_ROWS if self._row_seconds is None else max(int(_TASK_SECONDS / self._row_seconds), 1)
        return waiting[: min(count, self._most)], waiting[min(count, self._most) :]

    def _noted(self, rows: Rows) -> Rows:
        self.seconds.append(rows.seconds)
        self._row_seconds = rows.seconds / max(len(rows.blocks) + len(rows.unserved), 1)
        self.pairs = list(dict.fromkeys([*rows.pairs, *self.pairs]))[: max(len(rows.pairs), _MOST_PAIRS)]
        return rows
