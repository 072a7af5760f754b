"""When a run must stop: at its time limit, or on Ctrl-C."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from math import inf
from pathlib import Path
from tempfile import gettempdir
from typing import Literal
from uuid import uuid4

_ECHO_SECONDS = 0.5  # `timeout` and the like send one signal twice: to the process, and to its group


class Interrupt:
    """Whether Ctrl-C was pressed inside `catching_interrupts`."""

    def __init__(self) -> None:
        self._since = inf

    @property
    def pressed(self) -> bool:
        return self._since < inf

    def __call__(self, *_: object) -> None:
        if time.monotonic() > self._since + _ECHO_SECONDS:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self._since = min(self._since, time.monotonic())


class Relay(Interrupt):
    """Passes Ctrl-C on to its copies in this machine's other threads and processes, by way of a file."""

    def __init__(self) -> None:
        super().__init__()
        self._flag = Path(f"fctep-stop-{uuid4().hex}").absolute()
        with suppress(OSError):  # with every disk full, there is no temporary folder
            self._flag = Path(gettempdir(), self._flag.name)

    @property
    def pressed(self) -> bool:
        if not super().pressed and os.path.exists(self._flag):
            self._since = time.monotonic()
        return super().pressed

    @contextmanager
    def passing_on(self) -> Iterator[None]:
        self._since = time.monotonic()
        with suppress(OSError):
            self._flag.touch()
        try:
            yield
        finally:
            self._flag.unlink(missing_ok=True)


@contextmanager
def catching_interrupts() -> Iterator[Interrupt]:
    """Turn Ctrl-C into a flag that searches poll. Nested uses share the outermost one."""
    before = signal.getsignal(signal.SIGINT)
    if isinstance(before, Interrupt):
        yield before
    elif threading.current_thread() is not threading.main_thread() or before is None:
        yield Interrupt()
    else:
        signal.signal(signal.SIGINT, interrupt := Interrupt())
        try:
            yield interrupt
        finally:
            signal.signal(signal.SIGINT, before)


class Stopped(Exception):
    """Ends a step that has nothing to hand in, such as building a model, when its clock stops."""


class Clock:
    """The clocks of a run's phases are made from the run's own, and count from the same start."""

    def __init__(self, time_limit: float | None = None, interrupt: Interrupt | None = None) -> None:
        self._started = time.perf_counter()
        self._limit = inf if time_limit is None else time_limit
        self._interrupt = interrupt or Interrupt()
        self._spared: Callable[[], float] = float
        self._done: Callable[[], bool] = bool
        self._grace, self._heard = 0.0, [inf]  # how long it runs on after Ctrl-C, and when that was noticed

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def left(self) -> float:
        return 0.0 if self._done() else max(self._limit - self._spared() - self.elapsed, 0.0)

    @property
    def stopped(self) -> Literal["time-limit", "interrupted"] | None:
        if self._interrupt.pressed:
            self._heard[0] = min(self._heard[0], self.elapsed)
            if self.elapsed >= self._heard[0] + self._grace:
                return "interrupted"
        return None if self.left else "time-limit"

    def check(self) -> None:
        if self.stopped:
            raise Stopped

    def within(self, seconds: float) -> "Clock":
        """One that stops this many seconds from now, if this one has not."""
        phase = copy(self)
        phase._limit, phase._spared = self.elapsed + min(seconds, self.left), float
        return phase

    def share(self, share: float, least_seconds: float) -> "Clock":
        """One that stops after a share of the time so far, or after some seconds if that is longer."""
        return self.within(max(share * self.elapsed, least_seconds))

    def sparing(self, seconds: Callable[[], float]) -> "Clock":
        """One that stops earlier, by however many seconds are then asked for."""
        phase = copy(self)
        phase._spared = seconds
        return phase

    def until(self, done: Callable[[], bool]) -> "Clock":
        """One that also stops once this is so."""
        phase = copy(self)
        phase._done = done
        return phase

    def with_grace(self, seconds: float) -> "Clock":
        """One that runs on for this long after this one has stopped, or from now if it already has."""
        phase = self.until(bool)
        phase._limit = self.elapsed + phase.left + self._spared() + seconds
        phase._grace, phase._heard = seconds, [inf]
        return phase
