"""Writing CSV tables into a user's folder: all of them or none, and over nothing but a bare header."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...base.errors import InputError, Problem
from .atomic import write_atomically

_HEADER_BYTES = 4096
_HEADER = re.compile(rb"([^,;\t\r\n={}]*[,;\t])+[^,;\t\r\n={}]*")
_NUMBER = re.compile(rb'(^|[,;\t])[ "]*[-+.]?\d[-+.\deE]*[ "]*($|[,;\t])')


def require_blank(path: Path) -> None:
    """The file must be new, empty or only a header, as `convert` leaves one to be filled in."""
    try:
        if not os.path.lexists(path):
            os.scandir(path.parent).close()
            return
        if path.is_file() and path.stat().st_size <= _HEADER_BYTES:
            line = path.read_bytes().strip()
            if not line or (_HEADER.fullmatch(line) and not _NUMBER.search(line)):
                return
    except OSError as error:
        raise _unwritable(path, error) from None
    raise InputError(Problem("This already has content", "Choose another file, or remove it", str(path)))


def write_tables(texts: Mapping[Path, str]) -> None:
    """After a failure or Ctrl-C, each file is as it was."""
    for path in texts:
        require_blank(path)
    before: dict[Path, bytes | None] = {}
    try:
        for path, text in texts.items():
            target = path.resolve()  # a link stays one
            before[target] = target.read_bytes() if target.exists() else None
            write_atomically(target, text)
        before.clear()
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        for target, data in before.items():
            with suppress(OSError):
                if data is None:
                    target.unlink()
                else:
                    write_atomically(target, data)


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(Problem(f"It cannot be written: {error.strerror}", "Choose another place", str(path)))
