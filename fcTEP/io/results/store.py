"""A record as the files of a folder, and back."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...base.errors import InputError, Problem
from ...records.record import TABLE_COLUMNS, Record
from ...study import Study
from ..studies.read import read_study
from ..studies.write import study_files
from ..tables import limits
from .document import FORMAT, document, record_fields, typed
from .folder import SNAPSHOT, Location, checksum, with_index
from .tables import read_table, table_files

_RESTORE = "Restore the folder from a copy, or run the study again"


def result_files(record: Record, views: dict[str, bytes]) -> dict[str, bytes]:
    """Every file of a result by its relative path, `result.json` last. `views` are never read back."""
    snapshot = {f"{SNAPSHOT}/{name}": data for name, data in study_files(record.study).items()}
    files = snapshot | table_files(record) | views
    return with_index(files, "result.json", document(record))


def read_record_fields(source: Location) -> dict[str, Any]:
    """The keywords of a `Record`, from a result's folder or its `result.json`."""
    index = Path(source) if Path(source).is_file() else Path(source) / "result.json"
    limits.check_file(index)
    try:
        content = typed(json.loads(index.read_bytes()), dict[str, Any], "its content")
        version = typed(content.get("format"), int, "format")
        if version <= FORMAT:
            fields = record_fields(content)
            listed = typed(content.get("files"), dict[str, str], "files")
            about = typed(content.get("study"), dict[str, Any], "study")
            name = typed(about.get("name"), str, "study.name")
            warnings = typed(about.get("warnings"), tuple[str, ...], "study.warnings")
    except (ValueError, RecursionError, OverflowError) as error:
        message = f"This is not a result of fcTEP, or it is damaged: {error}"
        raise InputError(Problem(message, _RESTORE, str(index))) from error
    if version > FORMAT:
        message = f"The result has format {version}, and this release reads up to {FORMAT}"
        raise InputError(Problem(message, "Upgrade fcTEP", str(index)))

    stored = _checked_files(index.parent, listed)
    tables = {table: read_table(table, stored.get(f"{table}.csv")) for table in TABLE_COLUMNS}
    study = replace(_snapshot(index.parent, stored), name=name, warnings=warnings)
    ids = set(study.buses.bus)
    if not all({p.from_bus, p.to_bus or p.from_bus} <= ids for p in fields["plan"] or ()):
        raise InputError(Problem("The plan does not fit the stored study", _RESTORE, str(index)))
    return fields | tables | {"study": study}


def _checked_files(folder: Path, listed: dict[str, str]) -> dict[str, bytes]:
    """The tables and the study's files. The plan is in `result.json`, so `plan.csv` is free to be edited."""
    tables = {f"{table}.csv" for table in TABLE_COLUMNS}
    needed = [name for name in listed if name in tables or Path(name).parent == Path(SNAPSHOT)]
    stored, problems = {}, []
    for name in dict.fromkeys(["faults.csv", f"{SNAPSHOT}/study.toml", *needed]):
        try:
            stored[name] = (folder / name).read_bytes()
        except OSError as error:
            message = f"This part of the result cannot be read: {error.strerror}"
        else:
            if checksum(stored[name]) == listed.get(name):
                continue
            message = "This is not the file that was written with result.json: it was changed or cut short"
        problems.append(Problem(message, _RESTORE, str(folder / name)))
    if problems:
        raise InputError(problems)
    return stored


def _snapshot(folder: Path, stored: dict[str, bytes]) -> Study:
    """The stored study. It claims no files, so that the result can be written over itself."""
    study = read_study(folder / SNAPSHOT)
    if added := [file for file in study.files if f"{SNAPSHOT}/{file.name}" not in stored]:
        message = "This file was not written with the result, and would change its study"
        raise InputError(Problem(message, "Move it elsewhere", str(file)) for file in added)
    return replace(study, files=())
