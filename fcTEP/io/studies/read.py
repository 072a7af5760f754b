"""Reading a study, from whatever holds one."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, Problem
from ...study import Faults, Investment, Operation, Study
from ..settings.keys import COMPANION_KEYS, PATH_KEYS, Settings, check_settings
from ..settings.sources import OVERRIDES, Entries, Overrides, overridden, read_overrides, read_toml
from ..tables.problem_log import Place, ProblemLog, quoted
from .assemble import RawTables, assemble
from .calendar import count_years
from .grid_units import doubt_bare_costs, finish_conversions
from .overlay import merge
from .sources import Source, network_source, read_source
from .unused_data import report_what_is_asked, without_faulty_columns
from .validation.duties import check_duties
from .validation.futures import with_futures
from .validation.grid import check_fault_data, check_grid, mend
from .validation.likely_slips import warn_of_slips
from .validation.offers import check_outages, check_purchases

EXAMPLES = Path(__file__).parents[2] / "examples"

_GRID = ("buses", "branches", "generators")


def read_study(source: Any, overrides: Overrides = ()) -> Study:
    """Raises `InputError` with every problem that was found."""
    log = ProblemLog()
    given = read_overrides(overrides, log)
    try:
        with log.collecting():
            study = checked_study(*_gather(source, given, log), log)
    except OSError as error:
        place = Place(str(error.filename or source))
        log.error(place, f"This cannot be read: {error.strerror}", "Check the path and its permissions")
    log.raise_errors()
    return study


def _gather(origin: Any, overrides: Entries, log: ProblemLog) -> tuple[list[Source], Settings, str]:
    """The sources from the lowest to the highest, the settings, and a name for a study that gives none."""
    toml: list[Path] = []
    if isinstance(origin, Mapping) and "bus" in origin:
        from ..formats.pandapower import read_pandapower

        folder, name = Path(), ""
        own = network_source(read_pandapower(origin), "pandapower network", log)
        entries = own.entries
    elif (path := _locate(origin)).suffix.lower() == ".toml":
        folder, name, toml = path.parent, path.resolve().parent.name, [path]
        own, entries = None, read_toml(path, log)
    else:
        folder, name = path.parent, path.stem
        typed = check_settings(overridden({}, overrides), ProblemLog())
        own = read_source(path, log, typed.get("encoding"), _companions(typed, folder, log))
        entries = own.entries

    # Problems with the settings are reported below, once those of a named workbook have joined them.
    first = check_settings(overridden(entries, overrides), ProblemLog())
    if "format" in first.entries and "format" not in first.values:
        check_settings({"format": first.entries["format"]}, log)
        log.raise_errors()  # the rest may mean something else in that format
    encoding = first.get("encoding")
    if own is None:
        own = read_source(folder, log, encoding)
        own.files[:0] = toml
    network, tables = (_named(key, first, folder, log) for key in PATH_KEYS)
    sources = [source for source in (network, own, tables) if source]
    if len({Path(source.label).resolve() for source in sources}) < len(sources):
        cure = "Remove `network` or `tables`: the study's own tables are read anyway"
        raise InputError(Problem("The same tables are named twice", cure, own.label))
    if sum(source.network is not None for source in sources) > 1:
        cure = "Name one network file, and give the rest as CSV files or a workbook"
        raise InputError(Problem("The study has two network files", cure, own.label))
    psse = any(source.label.lower().endswith((".raw", ".rawx")) for source in sources)
    for key in COMPANION_KEYS:
        if key in first.values and not psse:
            cure = "Set `network` to the RAW file that it belongs to, or remove the key"
            log.error(first.place(key), f"{key} is only for a PSS/E network", cure)
    paths = (*PATH_KEYS, *COMPANION_KEYS)
    inherited = {k: e for source in sources for k, e in source.entries.items() if k not in paths}
    return sources, check_settings(overridden(inherited | entries, overrides), log), name


def _locate(origin: Any) -> Path:
    """The file that a study starts from."""
    if not isinstance(origin, str | os.PathLike):
        cure = "Give a path, the name of an example, or a pandapower network"
        raise InputError(Problem(f"A study cannot be read from a {type(origin).__name__}", cure))
    path = Path(os.path.expanduser(origin))
    examples = sorted(file.parent.name for file in EXAMPLES.glob("*/study.toml"))
    if path.is_dir():
        for file in sorted(path.iterdir(), reverse=True):
            if file.name.lower() == "study.toml":
                return file
    elif path.exists():
        return path
    if os.fspath(origin) in examples:
        return EXAMPLES / origin / "study.toml"
    if path.is_dir():
        cure = "Add one, which may be as short as `format = 1`; or name a network file or workbook"
        raise InputError(Problem("The folder has no study.toml", cure, str(path)))
    cure = f"Give a study folder, a network file, a workbook, or an example: {', '.join(examples)}"
    raise InputError(Problem("There is no such file or folder", cure, str(path)))


def _named(key: str, settings: Settings, folder: Path, log: ProblemLog) -> Source | None:
    """The source that a key points to."""
    if key not in settings.values:
        return None
    path = _path_of(key, settings, folder, log)
    source = Source(str(path), unreadable=set(_GRID))
    if path.exists():
        with log.collecting():
            source = read_source(path, log, settings.get("encoding"), _companions(settings, folder, log))
    return source


def _companions(settings: Settings, folder: Path, log: ProblemLog) -> dict[str, Path]:
    paths = {key: _path_of(key, settings, folder, log) for key in COMPANION_KEYS if key in settings.values}
    return {key: path for key, path in paths.items() if path.exists()}


def _path_of(key: str, settings: Settings, folder: Path, log: ProblemLog) -> Path:
    named = Path(os.path.expanduser(settings.get(key).replace("\\", "/")))
    # An override is typed at the prompt, so its path may also start there.
    typed = settings.place(key) == OVERRIDES and not (folder / named).exists()
    path = named if typed else folder / named
    if not path.exists():
        cure = f"Give its path from {folder.resolve()}"
        log.error(settings.place(key), f"{key}: there is no file {quoted(settings.get(key))}", cure)
    return path


def checked_study(sources: list[Source], settings: Settings, name: str, log: ProblemLog) -> Study:
    """The study that some sources make together. It is only valid if no problem was logged."""
    network = next((source.network for source in sources if source.network), None)
    base_mva = settings.get("base_mva", float(network.base_mva) if network else 100.0)
    _put_on_base(sources, base_mva, "base_mva" in settings.values, log)
    unreadable = {table for source in sources for table in source.unreadable}
    if len(sources) > 1 and unreadable.intersection(_GRID):
        log.raise_errors()  # with nothing to lay the other tables over, each of their rows would look wrong
    doubt_bare_costs(sources, settings)
    raw_tables = merge(sources, log)
    finish_conversions(sources, raw_tables, base_mva)
    unreadable |= _missing_tables(raw_tables, unreadable, sources[-1], log)
    tables: dict[str, Any] = assemble(raw_tables, unreadable)
    study = Study(
        **tables,
        name=settings.get("name", (network.name if network else "") or name),
        base_mva=base_mva,
        horizon=settings.horizon,
        operation=Operation(**settings.section("operation")),
        faults=Faults(**settings.section("faults")),
        investment=Investment(**settings.section("investment")),
        files=tuple(dict.fromkeys(file.resolve() for source in sources for file in source.files)),
    )
    study = without_faulty_columns(study, raw_tables, log)
    report_what_is_asked(study, sources, log)
    study = replace(study, ac_notes=tuple(network.topic_notes.get("ac", ())) if network else ())
    study = mend(count_years(study, raw_tables), raw_tables)
    study = with_futures(study, sources, raw_tables, settings, log)
    check_grid(study, raw_tables)
    check_fault_data(study, raw_tables)
    check_duties(study, raw_tables)
    check_purchases(study, raw_tables)
    if not unreadable & {"branches", "candidates"}:
        check_outages(study, settings.place("operation.outages"), log)
    if not log.problems:
        warn_of_slips(study, raw_tables, settings, log)
    study = replace(study, conversions=tuple(dict.fromkeys(log.conversions)))
    return replace(study, warnings=tuple(dict.fromkeys(log.warnings)), refusals=tuple(log.refusals))


def _put_on_base(sources: list[Source], base_mva: float, stated: bool, log: ProblemLog) -> None:
    """A network file has a base of its own; the planner's tables are on the study's."""
    for source in sources:
        if not source.network:
            continue
        own, place = source.network.base_mva, Place(source.label)
        if own != base_mva:
            log.warn(place, f"Its impedances were converted from {own:g} MVA to base_mva, {base_mva:g}")
            for table in source.raw_tables.keys() & {"branches", "candidates"}:
                for column, values in source.raw_tables[table].values.items():
                    if column.endswith("_pu"):  # an admittance if it is a g or a b
                        values *= own / base_mva if column[0] in "gb" else base_mva / own
            if "generators" in source.raw_tables:
                mbase = source.raw_tables["generators"]["mbase_mva"]
                mbase[np.isnan(mbase) | (mbase == 0)] = own
        elif own != 100 and not stated and any(s.raw_tables for s in sources if s is not source):
            message = f"The other tables' impedances were taken to be on this file's base, {own:g} MVA"
            log.warn(place, message, "Set base_mva to the base that they are on")


def _missing_tables(raw_tables: RawTables, unreadable: set[str], source: Source, log: ProblemLog) -> set[str]:
    missing = set()
    for name in _GRID:
        raw = raw_tables[name]
        # A grid that is yet to be built has a table of branches with no rows.
        if not len(raw) and name not in unreadable and (name != "branches" or not raw.file):
            place = Place(raw.file or source.label)
            log.error(place, f"The study has no {name}", source.table_cure.format(name))
            missing.add(name)
    return missing
