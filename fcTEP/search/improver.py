"""The local search, a step at a time, so that it can go on beside the proof."""

from collections.abc import Iterator
from contextlib import suppress

from ..runtime.clock import Stopped
from .local_search import LocalSearch
from .run import Run

IMPROVING = "improving the plan"

_SHARE = 0.4  # of the time left, where nothing can run beside it


def search_locally(run: Run, *, improving: bool = True) -> None:
    """Give the run a plan, improve it for a share of the time, and tell the master what mattered."""
    run.prices.expect(run.master.watched)
    if (run.best or LocalSearch(run).start()) and improving:
        improver, run.activity = Improver(run), IMPROVING
        with suppress(Stopped), run.timed_by(run.clock.within(_SHARE * run.clock.left)):
            while improver.pending:
                improver.step()
    run.share_ratings()


class Improver:
    """Its tasks, by urgency: move single purchases, follow the trees' latest wishes, and swap purchases."""

    def __init__(self, run: Run) -> None:
        self._run, self._search = run, LocalSearch(run)
        self._following: Iterator[None] | None = None
        self._moving: Iterator[None] | None = None
        self._swapping: Iterator[None] | None = None
        self._cost = self._moved = self._swapped = float("inf")  # the best plan's when each last ended

    @property
    def pending(self) -> bool:
        run = self._run
        return bool(
            run.wishes or self._following or self._moving or self._swapping or run.best.cost < self._swapped
        )

    def step(self) -> None:
        """It prices about one state."""
        run, search, started = self._run, self._search, self._run.clock.elapsed
        if run.best.cost < self._cost:
            search.catch_up()
        if not run.best:
            search.start(run.wishes.pop()[1])
        elif self._following is None and (self._moving is not None or run.best.cost < self._moved):
            self._moving = _advanced(self._moving or search.descend(swapping=False))
            self._moved = self._moved if self._moving else run.best.cost
        elif self._following is not None or run.wishes:
            self._following = _advanced(self._following or search.follow(*run.wishes.pop()))
        else:
            self._swapping = _advanced(self._swapping or search.descend(swapping=True))
            self._swapped = self._swapped if self._swapping else run.best.cost
            self._moved = run.best.cost
        self._cost = run.best.cost
        run.journal.local_search_seconds += run.clock.elapsed - started
        run.report()


def _advanced(steps: Iterator[None]) -> Iterator[None] | None:
    """None once there are no more."""
    for _ in steps:
        return steps
    return None
