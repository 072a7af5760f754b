"""Run a solver in a process of its own, which is kept for the next task.

There it can be stopped at any moment, its banners go nowhere, and it shares no state, lock or signal handler
with the caller's threads. It is a plain subprocess, because Dask's workers may start no other kind.
"""

import atexit
import os
import pickle
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread

from .backends import NOTHING, Reply, Task, backend

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.8  # for a solver to notice its time limit and hand in what it has
_GREETING = b"fcTEP solver\n"  # whatever start-up scripts print comes before it
_LICENCE = re.compile(r"licen[cs]|size.limit|too many rows", re.IGNORECASE)

_idle: list["_Process"] = []


def ask(task: Task, stopped: Callable[[], bool]) -> Reply:
    process = _take()
    answers: SimpleQueue[Reply | str] = SimpleQueue()
    Thread(target=lambda: answers.put(process.exchange(task)), daemon=True).start()
    answer = None
    try:
        while answer is None and time.time() < task.deadline + _GRACE_SECONDS:
            try:
                answer = answers.get(timeout=_POLL_SECONDS)
            except Empty:
                if stopped() and task.seconds > _GRACE_SECONDS:
                    break
    finally:
        if isinstance(answer, Reply):
            _idle.append(process)
        else:
            process.end()
    if isinstance(answer, str):
        raise RuntimeError(answer)
    return answer or NOTHING


class _Process:
    def __init__(self) -> None:
        self._owner = os.getpid()
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is the caller's to handle, on POSIX and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def usable(self) -> bool:
        """A fork of the owner must not share its pipes."""
        return self._owner == os.getpid() and self._child.poll() is None

    def exchange(self, task: Task) -> Reply | str:
        """The reply, or else what went wrong."""
        there, back = self._child.stdin, self._child.stdout
        assert there is not None and back is not None
        with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            pickle.dump(task, there)
            there.flush()
            if any(line.endswith(_GREETING) for line in back):
                return pickle.load(back)
        return f"{task.solver} crashed or was killed. Is the machine out of memory? If not, try HIGHS"

    def end(self) -> None:
        if self.usable:
            self._child.kill()
            self._child.wait()
        for pipe in filter(None, (self._child.stdin, self._child.stdout)):
            with suppress(OSError):
                pipe.close()


def _take() -> _Process:
    with suppress(IndexError):
        while not (process := _idle.pop()).usable:
            process.end()
        return process
    return _Process()


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def serve() -> None:
    """The child's side: answer tasks until the parent is gone."""
    back = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    tasks: SimpleQueue[Task] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    Thread(target=listen, daemon=True).start()
    while True:
        task = tasks.get()
        _die_with_pipe(True)
        answer = _answer(task)
        _die_with_pipe(False)
        back.write(_GREETING + pickle.dumps(answer))
        back.flush()


def _die_with_pipe(on: bool) -> None:
    """Some solvers let no other thread run. Linux can end them all the same, by SIGIO from a closed pipe."""
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(0, fcntl.F_SETFL, os.O_ASYNC if on else 0)


def _answer(task: Task) -> Reply | str:
    """A failure goes back as text, because solvers' own exceptions seldom survive pickling."""
    try:
        return backend(task.solver)(task) if task.seconds else NOTHING
    except Exception as error:
        said = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if _LICENCE.search(said):
            rows, columns = task.milp.matrix.shape
            return (
                f"{task.solver} has no licence for a problem of {rows:,} rows and {columns:,} columns "
                f"({said}). Install a full licence, or use the solver HIGHS, which needs none"
            )
        return f"{task.solver} failed ({said}). Try the solver HIGHS"
