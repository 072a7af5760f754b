"""Run tasks in this process, in local worker processes, or on any `concurrent.futures.Executor`."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from multiprocessing import Pipe, resource_tracker
from typing import Any, Self

import loky

from ..base.errors import InputError, Problem
from .parcels import Lacking, Parcel

_TRIES = 3  # for a task whose worker dies
_MOST_ON_WINDOWS = 60  # it waits on at most 63 handles, and a pool has some of its own
_POLL_SECONDS = 0.1
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}  # what a worker keeps is no leak


@dataclass
class _Task:
    tag: Any
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    tries: int = 0
    parcel: Parcel | None = None
    enclosed: frozenset[bytes] = frozenset()  # the pieces that go with it


class Workers:
    """`executor` is an Executor, a Dask client or a Dask scheduler's address. By default: local processes.

    Local processes start with the first task, so a run that needs none pays for none.
    """

    def __init__(self, count: int | None = None, executor: Any = None) -> None:
        self._exit = ExitStack()
        self._tasks: dict[Future[Any], _Task] = {}
        self._sent: set[bytes] = set()
        self.given = executor is not None
        if isinstance(executor, str):
            executor = self._exit.enter_context(_dask_client(executor))
        if hasattr(executor, "get_executor"):
            count = count or sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        if self.given and not hasattr(executor, "submit"):
            cure = "Give a concurrent.futures.Executor, a Dask client or a Dask scheduler's address"
            raise InputError(Problem(f"This {type(executor).__name__} is not an executor", cure))
        self._executor: Executor | None = executor
        self.count: int = count or loky.cpu_count()
        if sys.platform == "win32" and not self.given:
            self.count = min(self.count, _MOST_ON_WINDOWS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.abandon()
        self._stop_local_processes()
        self._exit.close()

    @property
    def busy(self) -> int:
        return len(self._tasks)

    def submit(self, tag: Any, function: Callable[..., Any], *arguments: Any) -> None:
        self._send(_Task(tag, function, arguments))

    def submit_large(self, tag: Any, function: Callable[..., Any], *arguments: Any) -> None:
        """For plain data of which earlier tasks had much: a worker gets only what it lacks."""
        parcel = Parcel(function, arguments)
        new = frozenset(parcel.pieces.keys() - self._sent)
        self._sent |= new
        self._send(_Task(tag, function, (), parcel=parcel, enclosed=new))

    def finished(self, seconds: float = _POLL_SECONDS) -> list[tuple[Any, Any]]:
        """Wait a moment, and give the tags and results of the tasks that have ended."""
        done = wait(self._tasks, seconds, FIRST_COMPLETED).done
        lost = list(filter(_is_lost, done))
        results = [(self._tasks.pop(future), future.result()) for future in done if future not in lost]
        if lost:
            self._restart()
        for task, result in results:
            if isinstance(result, Lacking):  # another worker may take it next, and lack others
                self._send(replace(task, enclosed=task.enclosed | result.names, tries=task.tries - 1))
        return [(task.tag, result) for task, result in results if not isinstance(result, Lacking)]

    def abandon(self) -> None:
        """Give up the running tasks."""
        if self._tasks:
            self._stop_local_processes()
            for future in self._tasks:
                future.cancel()
            self._tasks.clear()

    def _send(self, task: _Task) -> None:
        if task.tries >= _TRIES:
            raise RuntimeError(f"A worker died {_TRIES} times on one task. Is the machine out of memory?")
        task.tries += 1
        if self._executor is None:
            watched, held = Pipe(duplex=False)
            self._exit.enter_context(watched)
            self._exit.enter_context(held)
            self._executor = loky.ProcessPoolExecutor(
                self.count, initializer=_prepare_worker, initargs=(watched,), env=_ENVIRONMENT
            )
        call = task.parcel.call(task.enclosed) if task.parcel else (task.function, *task.arguments)
        try:
            with nullcontext() if self.given else _holding_signals():
                self._tasks[self._executor.submit(*call)] = task
        except BrokenExecutor:
            self._restart()
            self._send(task)

    def _restart(self) -> None:
        """One death breaks a whole process pool: start another, and send it every unfinished task."""
        if self.given:
            raise RuntimeError("The executor has broken down: its workers were killed, or it is out of reach")
        tasks, self._tasks = list(self._tasks.values()), {}
        self._stop_local_processes()
        for task in tasks:
            self._send(task)

    def _stop_local_processes(self) -> None:
        if not self.given and isinstance(self._executor, loky.ProcessPoolExecutor):
            self._executor.shutdown(kill_workers=True)
            self._executor = None


def _is_lost(future: Future[Any]) -> bool:
    """Dask cancels a task when its scheduler is gone, and has its own error for workers that keep dying."""
    if future.cancelled():
        return True
    error = future.exception()
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


@contextmanager
def _holding_signals() -> Iterator[None]:
    """A process that starts in here inherits the mask, so Ctrl-C cannot hit it while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker(parent: Any) -> None:
    """Leave Ctrl-C and SIGTERM to the parent, and do not outlive it.

    `parent` is a pipe whose other end only the parent holds, and which any system closes when it dies.
    """

    def follow_parent() -> None:
        with suppress(EOFError, OSError):
            parent.recv_bytes()
        os._exit(1)

    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(Problem("A scheduler needs Dask", "Install fcTEP with its extra `dask`")) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Start one with `dask scheduler`, and give the address that it prints"
        raise InputError(Problem(f"No Dask scheduler answers at {address} ({error})", cure)) from None
