"""One run at a time in an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...base.errors import InputError, Problem

LOCK_NAME = ".fctep-lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the operating system's lock, which ends with the process. Where there is none, go on without."""
    from filelock import FileLock, Timeout

    path = folder.absolute() / LOCK_NAME
    # A lock that is a mere file would outlive a killed run.
    lock = FileLock(path, blocking=False, fallback_to_soft=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        cure = "Wait for it to end, or choose another folder"
        raise InputError(Problem("This folder is in use by another run", cure, str(folder))) from None
    except (OSError, NotImplementedError):
        pass
    try:
        yield
    finally:
        # Deleted while it is held, or the next run could lock a file that then loses its name.
        # Windows deletes no open file, so there the order is the reverse, and as safe.
        try:
            path.unlink()
        except OSError:
            lock.release()
            with suppress(OSError):
                path.unlink()
        else:
            lock.release()
