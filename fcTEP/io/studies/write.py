"""Writing a study as a folder or a workbook that reads back as the same study."""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, Problem
from ...study import Block, Horizon, Investment, Study
from ...study.years import YEAR_COLUMNS
from ..settings.keys import FORMAT, KEYS
from ..settings.scenarios import FIELDS, SCENARIOS
from ..settings.sources import SECTIONS
from ..tables.atomic import write_atomically
from ..tables.references import file_columns
from ..tables.safe_text import csv_of_columns, csv_text, workbook_bytes
from ..tables.spellings import PROFILES, TABLES
from .profiles.sheet import profile_columns
from .sources import table_files

# The tables that are written even with no rows, each with the header that it then has.
_TEMPLATES = {
    "branches": ("from_bus", "to_bus", "r_pu", "x_pu", "rating_mw", "name"),
    "candidates": ("from_bus", "to_bus", "r_pu", "x_pu", "cost", "rating_mw", "life_years", "max_circuits"),
}
_CELL_CHARACTERS = 32_767


def write_study(study: Study, folder: str | os.PathLike[str]) -> None:
    """Write a study folder, or one workbook if the path ends in `.xlsx`. Nothing is overwritten."""
    if not isinstance(study, Study) or not isinstance(folder, str | os.PathLike):
        given = f"{type(study).__name__} and {type(folder).__name__}"
        raise InputError(Problem(f"The arguments' types are {given}", "Give a Study and a path"))
    if unread := [refusal.problem for refusal in study.refusals if refusal.table]:
        raise InputError(unread)  # the copy would not show the fault, and so would be solved
    target = Path(folder)
    if target.suffix.lower() == ".xlsx":
        sheets = {"study": _settings_rows(study), **_tables(study), **_future_sheets(study)}
        files = {target: workbook_bytes(sheets)}
    else:
        files = {target / name: data for name, data in study_files(study).items()}
    written: list[Path] = []
    try:
        # Any table of an earlier study would be read as a part of this one.
        tables = table_files(target) if target.is_dir() else []
        if taken := [path for path in (*reversed(files), *tables) if os.path.lexists(path)]:
            cure = "Choose a new folder or file name, or remove what is there"
            message = "Writing the study would overwrite or mix with this"
            raise InputError(Problem(message, cure, str(taken[0])))
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data)
            written.append(path)
    except OSError as error:
        message = f"The study cannot be written: {error.strerror}"
        raise InputError(Problem(message, "Choose another place", str(target))) from error
    finally:
        if len(written) < len(files):
            for path in written:
                path.unlink()


def study_files(study: Study) -> dict[str, bytes]:
    """The files of a study folder by name. `study.toml`, which makes the folder a study, comes last."""
    files = {f"{name}.csv": csv_text(rows).encode() for name, rows in _tables(study).items()}
    if study.profiles is not None:
        files[f"{PROFILES}.csv"] = csv_of_columns(profile_columns(study.profiles)).encode()
    return files | {"study.toml": _toml(study).encode()}


def stated_settings(study: Study) -> dict[str, Any]:
    """The settings that are not at their defaults, by dotted key."""
    stated: dict[str, Any] = {"name": study.name, "base_mva": study.base_mva}
    for section in SECTIONS:
        values = getattr(study, section)
        for key in fields(values) if values else ():
            if getattr(values, key.name) != key.default:
                stated[f"{section}.{key.name}"] = getattr(values, key.name)
    return stated | ({SCENARIOS: study.scenarios} if study.scenarios else {})


def _tables(study: Study) -> dict[str, list[Any]]:
    """The header and rows of each table, without the columns that hold only their default."""
    tables: dict[str, list[Any]] = {}
    for name in TABLES:
        table, columns, cells = getattr(study, name), {}, file_columns(study, name)
        for column, spec in table.columns().items():
            values = cells[column] if (name, column) in YEAR_COLUMNS else getattr(table, column)
            empty = isinstance(spec.default, float) and math.isnan(spec.default)
            default = np.isnan(values) if empty else values == spec.default
            if spec.type == "number":
                cells[column] = np.where(default & np.isinf(values), np.nan, values)
            if not default.all() or column == "kv":
                columns[column] = cells[column].tolist()
        if len(table):
            tables[name] = [list(columns), *zip(*columns.values(), strict=True)]
        elif name in _TEMPLATES:
            tables[name] = [_TEMPLATES[name]]
    return tables


def _future_sheets(study: Study) -> dict[str, list[Any]]:
    sheets: dict[str, list[Any]] = {}
    if study.profiles is not None:
        columns = profile_columns(study.profiles)
        sheets[PROFILES] = [list(columns), *zip(*(cells.tolist() for cells in columns.values()), strict=True)]
    if study.scenarios:
        sheets[SCENARIOS] = [FIELDS, *map(astuple, study.scenarios)]
    return sheets


def _settings(study: Study) -> Iterator[tuple[str, Any]]:
    """Each key that describes a study, with None where it is not set."""
    yield from {"format": FORMAT, "name": study.name, "base_mva": study.base_mva}.items()
    for section in SECTIONS:
        values = getattr(study, section)
        if values == Investment():
            continue  # so that releases without this section read the study
        for name in vars(values or Horizon(1)):
            if name != "blocks" or study.profiles is None:
                yield f"{section}.{name}", getattr(values, name, None)


def _toml(study: Study) -> str:
    lines = ["# An fcTEP study. Its tables are the CSV files in this folder.", ""]
    section = ""
    for key, value in _settings(study):
        heading, _, name = key.rpartition(".")
        if heading != section:
            section = heading
            static = "# Without a horizon the study is static: peak load, and construction cost only.\n# "
            lines += ["", f"{'' if getattr(study, section) else static}[{section}]"]
        unset = value is None
        setting = f"# {name} = {_literal(KEYS[key].example)}" if unset else f"{name} = {_literal(value)}"
        lines.append(f"{setting:<34}  # {KEYS[key].doc}")
    for scenario in study.scenarios:
        given = (f"{key} = {_literal(value)}" for key, value in asdict(scenario).items() if value is not None)
        lines += ["", f"[[{SCENARIOS}]]", *given]
    return "\n".join(lines) + "\n"


def _settings_rows(study: Study) -> list[tuple[Any, ...]]:
    rows = [(key, _literal(v) if isinstance(v, tuple) else v, KEYS[key].doc) for key, v in _settings(study)]
    if long := [key for key, value, _ in rows if len(str(value)) > _CELL_CHARACTERS]:
        message = f"{long[0]} is too long for a workbook's cell"
        raise InputError(Problem(message, "Write the study as a folder"))
    return [("key", "value", "note"), *rows]


def _literal(value: Any) -> str:
    """A value as TOML."""
    if isinstance(value, Block):
        return "{ " + ", ".join(f"{key} = {_literal(part)}" for key, part in asdict(value).items()) + " }"
    if isinstance(value, tuple) and value and isinstance(value[0], tuple):
        return "{ " + ", ".join(f'"{_literal(key)}" = {_literal(part)}' for key, part in value) + " }"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return repr(float(value)).removesuffix(".0")
