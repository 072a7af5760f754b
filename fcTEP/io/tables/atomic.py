"""Writing a file so that a reader, or a crash, never meets half of it."""

import os
import uuid
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], data: bytes | str) -> None:
    """Replace the file at `path` in one step. Text is written as UTF-8, with its line ends as they are.

    An `OSError` leaves the old file as it was, and nothing else behind.
    """
    target = Path(path)
    # Not `tempfile`, whose files only their owner may read.
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as stream:
            stream.write(data.encode() if isinstance(data, str) else data)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from error
    finally:
        if partial.exists():
            partial.unlink()
