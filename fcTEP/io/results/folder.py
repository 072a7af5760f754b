"""An output folder: checked before a solve, and replaced without harm to the study or to other files.

The JSON file of a result, comparison or sweep lists the files written with it, and their checksums. That
list tells the next run which files are stale, and tells a reader whether the folder is whole.
"""

import errno
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from ...base.errors import InputError, Problem
from ...records.record import TABLE_COLUMNS
from ...study import Study
from ..tables.atomic import write_atomically
from .document import to_json

Location = str | os.PathLike[str]

SNAPSHOT = "study-snapshot"
"""The subfolder with the study that a result answers."""

_INDEXES = ("result.json", "compare.json", "sweep.json")
_NAMES = (
    *_INDEXES,
    *(f"{table}.csv" for table in ("plan", *TABLE_COLUMNS)),
    *(f"{stem}.{ending}" for stem in ("compare", "sweep") for ending in ("csv", "md", "png", "svg", "pdf")),
    "checkpoint.json",
    "report.html",
    "result.xlsx",
    f"{SNAPSHOT}/study.toml",
)


def prepare_folder(folder: Location, study: Study) -> Path:
    """Make the folder, and raise InputError if a result could not go there or would harm the study."""
    folder = Path(folder)
    with _writing(folder):
        _check_targets([folder / name for name in (*_NAMES, *_earlier_files(folder))], study)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for place in (folder, *filter(os.path.lexists, [folder / SNAPSHOT])):
                # Not `tempfile`, which on Windows tries name after name in a folder that it may not use.
                (place / ".probe").touch()
                (place / ".probe").unlink(missing_ok=True)
        except OSError as error:
            # The place is right, and by the end of a run there may be room, here or elsewhere.
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
    return folder


def with_index(files: Mapping[str, bytes], name: str, content: Mapping[str, Any]) -> dict[str, bytes]:
    """The files, followed by the JSON file that holds `content` and lists them."""
    listed = {file: checksum(data) for file, data in files.items()}
    return {**files, name: to_json({**content, "files": listed}).encode(errors="replace")}


def checksum(data: bytes) -> str:
    """SHA-256, blind to line ends, which version control and mail may change."""
    return sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def replace_result(folder: Location, files: Mapping[str, bytes], study: Study) -> Path:
    """Write the files of `with_index`, and delete those of an earlier result that nobody has edited."""
    folder = prepare_folder(folder, study)
    with _writing(folder):
        stale = [
            Path(name)
            for name, digest in _earlier_files(folder).items()
            if name not in files and (name in _INDEXES or checksum((folder / name).read_bytes()) == digest)
        ]
    write_files({folder / name: data for name, data in files.items()}, study, [folder / n for n in stale])
    _remove_empty(folder / parent for name in stale for parent in name.parents[:-1])
    return folder


def write_files(files: Mapping[Path, bytes], study: Study, stale: Collection[Path] = ()) -> None:
    """Write the files and delete the `stale` ones, all or nothing, unless any of them belongs to the study.

    The new files, and copies of the old, first reach the disk under other names. So a full disk changes
    nothing, and if a file cannot be replaced, as one that is open in Excel, those before it are put back.
    """
    _check_targets(files, study)
    paths = [*stale, *files]
    new = {path: path.with_name(f".new-{path.name}") for path in files}
    # The last step needs no way back.
    old = {path: path.with_name(f".old-{path.name}") for path in paths[:-1] if os.path.lexists(path)}
    missing = {parent for path in files for parent in path.parents if not os.path.lexists(parent)}
    staged = False
    try:
        for path in paths:
            with _writing(path):
                if path in new:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    write_atomically(new[path], files[path])
                if path in old:
                    old[path].unlink(missing_ok=True)
                    shutil.copy2(path, old[path], follow_symlinks=False)
        staged = True
        for path in paths:
            with _writing(path):
                if path in new:
                    new[path].replace(path)
                else:
                    path.unlink()
    except BaseException:
        # The disk says which steps were taken, since Ctrl-C can come between a step and any note of it.
        changed = [path for path in paths if staged and not os.path.lexists(new.get(path, path))]
        for path in changed if len(changed) < len(paths) else ():
            with suppress(OSError):
                if path in old:
                    old.pop(path).replace(path)  # if even this fails, the copy stays
                else:
                    path.unlink()
        raise
    finally:
        for path in (*new.values(), *old.values()):
            with suppress(OSError):
                path.unlink()
        _remove_empty(missing)


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in sorted(set(folders), reverse=True):
        with suppress(OSError):
            folder.rmdir()


def _earlier_files(folder: Path) -> dict[str, Any]:
    """The files inside the folder that its indexes list, with their checksums, and then those indexes."""
    listed: dict[str, Any] = {}
    for index in _INDEXES:
        # A file of that name that is not one of ours lists nothing.
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            if (folder / index).is_file():
                listed |= json.loads((folder / index).read_bytes())["files"] | {index: None}
    inside = folder.resolve()
    return {
        name: digest
        for name, digest in listed.items()
        if os.path.isfile(folder / name) and (folder / name).resolve().is_relative_to(inside)
    }


def _check_targets(paths: Iterable[Path], study: Study) -> None:
    problems = []
    for path in dict.fromkeys(filter(os.path.exists, paths)):
        if any(own.exists() and path.samefile(own) for own in study.files):
            message = "The output would replace this file, which is an input"
            problems.append(Problem(message, "Choose another place for the output", str(path)))
        elif not path.is_file():
            message = "The output needs this name for a file, and it is something else"
            problems.append(Problem(message, "Move it, or choose another place for the output", str(path)))
    if problems:
        raise InputError(problems)


@contextmanager
def _writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a file stands where a folder is needed" if in_the_way else error.strerror or error
        cure = "Choose a folder that you can write to"
        if isinstance(error, PermissionError) and os.path.isfile(place):
            cause, cure = f"{cause} (is it open in another program?)", "Close it, or choose another folder"
        raise InputError(Problem(f"The output cannot be written here: {cause}", cure, str(place))) from error
