"""The places that tables come from: a folder of CSV files, a workbook, or a network file."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ...base.errors import InputError, Problem
from ...study.table import Column
from ..formats.network_file import NetworkFile
from ..settings.scenarios import FIELDS, SCENARIOS, read_scenario_table
from ..settings.sources import Entries, read_settings_sheet, title_rows
from ..tables import limits
from ..tables.cell_grid import CellGrid
from ..tables.cells import letters
from ..tables.csv_file import delimiter_of, read_csv, read_grid
from ..tables.layout import note_of
from ..tables.notes import Label
from ..tables.problem_log import Place, ProblemLog, closest, quoted_names
from ..tables.raw_table import RawTable, parse_sheet
from ..tables.sheet import Sheet, sheet_of
from ..tables.spellings import PROFILES, TABLE_NAMES, TABLE_SPELLINGS, TABLES
from ..tables.unit_phrases import readings_of
from ..tables.workbook import WORKBOOK_SUFFIXES, read_workbook
from .profiles.sheet import ProfileSheet, read_profile_csv, sheet_of_grid

NETWORK_SUFFIXES = (".m", ".mat", ".raw", ".rawx", ".json")

_NOTE_SHEETS = {"notes", "note", "readme", "cover", "info", "about", "units", "legend", "assumptions"}
_NOTE_ROWS = 200


@dataclass
class Source:
    """The tables of one place."""

    label: str
    raw_tables: dict[str, RawTable] = field(default_factory=dict)
    unreadable: set[str] = field(default_factory=set)  # tables that are there, and whose errors are reported
    files: list[Path] = field(default_factory=list)
    entries: Entries = field(default_factory=dict)  # a workbook's settings
    network: NetworkFile | None = None
    profiles: ProfileSheet | None = None
    table_cure: str = "List them in {0}.csv or a sheet named {0}, or set `network` to a file that has them"

    def add(self, name: str, file: str, read: Callable[[dict[str, Column]], Sheet], log: ProblemLog) -> None:
        """Add the table that `read` finds, given its declared columns. If that fails, it is unreadable."""
        if name in self.raw_tables or name in self.unreadable:
            log.error(Place(file), f"This is a second table of {name}", "Keep one of them")
            return
        self.unreadable.add(name)
        earlier = len(log.refusals)
        with log.collecting():
            self.raw_tables[name] = parse_sheet(read(TABLES[name].columns()), TABLES[name].columns(), log)
            self.unreadable.remove(name)
        log.refusals[earlier:] = [refusal._replace(table=name) for refusal in log.refusals[earlier:]]

    def add_profiles(self, file: str, read: Callable[[], ProfileSheet], log: ProblemLog) -> None:
        if self.profiles or PROFILES in self.unreadable:
            log.error(Place(file), "This is a second table of profiles", "Keep one of them")
            return
        self.unreadable.add(PROFILES)
        with log.collecting():
            self.profiles = read()
            self.unreadable.remove(PROFILES)

    def add_settings(self, entries: Entries, log: ProblemLog) -> None:
        if SCENARIOS in entries and SCENARIOS in self.entries:
            log.error(entries[SCENARIOS].place, "The scenarios are given twice", "Keep one list of them")
        self.entries |= entries


def read_source(
    path: Path, log: ProblemLog, encoding: str | None = None, companions: Mapping[str, Path] | None = None
) -> Source:
    """Whichever kind of source is at a path. `companions` are a PSS/E network's further files, by key."""
    if path.is_dir():
        return _read_folder(path, log, encoding)
    suffix = path.suffix.lower()
    if suffix in WORKBOOK_SUFFIXES:
        return _read_book(path, log)
    limits.check_file(path)
    if suffix not in NETWORK_SUFFIXES:
        cure = {
            ".csv": "Name the folder that holds it",
            ".xls": "Save it as .xlsx",
            ".ods": "Save it as .xlsx",
            ".sav": "Export the case from PSS/E as a RAW file",
            ".seq": "Name the RAW file, and set `sequence` to this one",
            ".dyr": "Name the RAW file, and set `dynamics` to this one",
        }.get(suffix, f"Use a study folder, or a file that ends in .xlsx, {', '.join(NETWORK_SUFFIXES)}")
        raise InputError(Problem("This kind of file is not read", cure, str(path)))
    source = network_source(_read_network(path, encoding, companions or {}), str(path), log)
    source.files.append(path)
    return source


def network_source(network: NetworkFile, label: str, log: ProblemLog) -> Source:
    source = Source(label, network=network)
    log.warnings.extend(f"{label}: {note}" for note in network.notes)
    for path, notes in network.companions.items():
        source.files.append(path)
        log.warnings.extend(f"{path}: {note}" for note in notes)
    for name, columns in network.tables.items():
        rows = max(map(len, columns.values()), default=0)
        limits.check_table(rows, len(columns), Place(f"{label}, {name}"))
        lines = network.lines.get(name)
        numbers = [None] * rows if lines is None else np.asarray(lines).tolist()
        sheet = Sheet(label if lines is not None else f"{label}, {name}", dict(columns), numbers)
        source.raw_tables[name] = parse_sheet(sheet, TABLES[name].columns(), log)
    return source


def table_files(folder: Path) -> list[Path]:
    """A folder's CSV files that are named for a table, in any letter case."""
    files = (path for path in folder.iterdir() if path.suffix.lower() == ".csv" and path.name[0].isalpha())
    return sorted(path for path in files if _table_named(path.stem) not in (None, "study"))


def _table_named(title: str) -> str | None:
    return TABLE_SPELLINGS.get(letters(title))


def _read_network(path: Path, encoding: str | None, companions: Mapping[str, Path]) -> NetworkFile:
    # Imported here, so that a study of CSV files waits for none of them.
    if path.suffix.lower() == ".json":
        from ..formats.pandapower import read_pandapower

        return read_pandapower(path)
    if path.suffix.lower() in (".raw", ".rawx"):
        from ..formats.psse import read_psse

        return read_psse(path, encoding, **companions)
    from ..formats.matpower import read_matpower

    return read_matpower(path, encoding)


def _read_folder(folder: Path, log: ProblemLog, encoding: str | None) -> Source:
    source = Source(str(folder), files=table_files(folder))
    for path in source.files:
        name = TABLE_SPELLINGS[letters(path.stem)]
        if name == PROFILES:
            source.add_profiles(str(path), partial(read_profile_csv, path, log, encoding), log)
        elif name == SCENARIOS:
            with log.collecting():
                grid = read_grid(path, partial(delimiter_of, columns=FIELDS), log, encoding)
                source.add_settings(read_scenario_table(grid, log), log)
        else:
            source.add(name, str(path), partial(read_csv, path, log=log, encoding=encoding), log)
    present = {_table_named(path.stem) for path in source.files}
    absent = [name for name in TABLE_NAMES if name not in present]
    for path in sorted(folder.iterdir()):
        tabular = path.suffix.lower() in (".csv", ".tsv", ".txt", ".xls", ".xlsx") and path.name[0].isalpha()
        tabular &= not path.name.startswith("ac_")  # the tables of an AC check
        if tabular and (meant := closest(letters(path.name.partition(".")[0]), absent, cutoff=0.8)):
            cure = f"If it is that table, save it as {meant}.csv"
            log.warn(Place(str(path)), f"The file was not read, but its name is like {meant}", cure)
    return source


def _read_book(path: Path, log: ProblemLog) -> Source:
    source = Source(str(path), files=[path])
    sheets = read_workbook(path, lambda title: bool(_sheet_named(title)) or letters(title) in _NOTE_SHEETS)
    plain = {_table_named(title) for title in sheets}
    names = {t: _table_named(t) or (None if _sheet_named(t) in plain else _sheet_named(t)) for t in sheets}
    notes = list(_general_notes(sheets))
    for title, grid in sheets.items():
        name, own = names[title], [] if _table_named(title) else [Label(title, "the sheet's name")]
        if name == "study" and grid:
            source.add_settings(read_settings_sheet(grid, log, [*own, *notes]), log)
        elif name == SCENARIOS and grid:
            source.add_settings(read_scenario_table(grid, log), log)
        elif name == PROFILES and grid and grid.rows:
            source.add_profiles(grid.file, partial(sheet_of_grid, grid, log), log)
        elif name and grid and grid.rows:
            source.add(name, grid.file, partial(sheet_of, grid, log=log, notes=[*own, *notes]), log)
    others = [title for title, name in names.items() if name is None]
    cure = f"The sheets that are read are named {', '.join(['study', *TABLE_NAMES, SCENARIOS])}"
    if len(others) == len(sheets):
        raise InputError(Problem(f"None of the sheets is a study's: {quoted_names(others)}", cure, str(path)))
    if others:
        log.warn(Place(str(path)), f"Some sheets were not read: {quoted_names(others, 20)}", cure)
    return source


def _sheet_named(title: str) -> str | None:
    """A sheet's name may carry a unit, as in `Candidates (M$)`."""
    return next(filter(None, map(_table_named, (title, *(name for name, _ in readings_of(title))))), None)


def _general_notes(sheets: Mapping[str, CellGrid | None]) -> Iterator[Label]:
    """The titles of the settings and the rows of a sheet of notes, which may give a unit for every table."""
    for title, grid in sheets.items():
        settings = _sheet_named(title) == "study"
        if grid and (settings or letters(title) in _NOTE_SHEETS):
            for row in title_rows(grid) if settings else range(min(len(grid.rows), _NOTE_ROWS)):
                note = note_of(grid, row)
                yield Label(note.text, f"{note.where} of sheet {title}", shared=True)
