"""Where a run's files go: the folder that was asked for or, if that fails at the end, a spare one."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ...base.errors import InputError
from ...study import Study
from .folder import Location, prepare_folder, replace_result, write_files
from .folder_lock import locked

_log = logging.getLogger(__name__)


@dataclass
class Output(os.PathLike[str]):
    """A run's `out`. The commands make their own, to ask for more files and to learn where they went."""

    folder: Path
    workbook: bool = False
    figures: bool = False
    saved_in: Path | None = None

    @staticmethod
    def of(out: "Location | Output") -> "Output":
        return out if isinstance(out, Output) else Output(Path(out))

    def __fspath__(self) -> str:
        return str(self.folder)

    def save(self, files: Mapping[str, bytes], study: Study, extra: Mapping[str, bytes] = {}) -> list[str]:
        """Write a result, and `extra` files that are no part of it. Gives what went wrong, and logs it."""
        problem, unsaved = None, {}
        try:
            write_files({self.folder / name: data for name, data in extra.items()}, study)
        except InputError as error:
            problem, unsaved = error.problems[0], dict(extra)
        try:
            self.saved_in = replace_result(self.folder, files, study)
        except InputError as error:
            problem, unsaved = error.problems[0], {**extra, **files}
        if problem is None:
            return []
        spare = _save_elsewhere(self.folder, unsaved, study)
        what = ", ".join(extra) if self.saved_in else "The new result"
        where = f"is saved in {spare} instead" if spare else "could not be saved anywhere else either"
        self.saved_in = self.saved_in or spare
        message = f"{problem.file}: {problem.message}. {what} {where}"
        _log.warning("%s", message)
        return [message]


@contextmanager
def claiming(out: "Location | Output | None", study: Study) -> Iterator[Output | None]:
    """Test a run's folder, and keep other runs out of it."""
    if out is None:
        yield None
        return
    output = Output.of(out)
    with locked(output.folder):
        prepare_folder(output.folder, study)
        yield output


def write_result(folder: Location, files: Mapping[str, bytes], study: Study) -> Path:
    """For a caller who holds the result, and so can try another place: a failure is an InputError."""
    with claiming(folder, study):
        return replace_result(folder, files, study)


def _save_elsewhere(folder: Path, files: Mapping[str, bytes], study: Study) -> Path | None:
    """Write to a new folder beside this one, or else in the temporary or the home folder."""
    folder = Path(os.path.abspath(folder))
    places: tuple[Callable[[], Location], ...] = (lambda: folder.parent, tempfile.gettempdir, Path.home)
    for place in places:
        with suppress(OSError, InputError, RuntimeError):  # the last, where there is no home
            spare = _new_folder(Path(place()), f"{folder.name[:100] or 'result'}-rescued")
            try:
                write_files({spare / name: data for name, data in files.items()}, study)
            except BaseException:
                spare.rmdir()
                raise
            return spare
    return None


def _new_folder(parent: Path, stem: str) -> Path:
    folder, number = parent / stem, 1
    while True:
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        number += 1
        folder = parent / f"{stem}-{number}"
