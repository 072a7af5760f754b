"""A study from DataFrames and settings, alone or in place of parts of another study."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...base.errors import InputError, Problem
from ...study import Study
from ..settings.keys import FILE_KEYS, Settings, check_settings
from ..settings.sources import Entries, Entry, overridden, read_overrides
from ..tables.problem_log import Place, ProblemLog, quoted
from ..tables.raw_table import parse_sheet
from ..tables.references import Index, file_columns
from ..tables.sheet import Sheet
from ..tables.spellings import PROFILES, TABLE_NAMES, TABLES
from .profiles.sheet import sheet_of_profiles
from .read import checked_study
from .sources import Source
from .write import stated_settings

_SETTINGS = "settings"  # stands for the file in messages


def check_table_names(*names: Any) -> None:
    cure = f"The tables are: {', '.join(TABLE_NAMES)}"
    if unknown := [name for name in names if not isinstance(name, str) or name not in TABLE_NAMES]:
        raise InputError(Problem(f"A study has no table {quoted(name)}", cure) for name in unknown)


def study_of_frames(frames: Mapping[str, Any], settings: Any, base: Study | None = None) -> Study:
    """Check frames and settings as files are checked. `base` gives the rest; a frame of None is no table."""
    log = ProblemLog()
    with log.collecting():
        check_table_names(*frames)
    study = _checked(frames, settings, base, log)
    log.raise_errors()
    if base is None:
        return study
    warnings = _current_warnings(base, study, frames)
    if study.base_mva != base.base_mva:
        message = "base_mva was changed, and the impedances were not converted"
        warnings.append(str(Problem(message, "Check that they are on the new base", _SETTINGS)))
    renewed = {"", *frames, *read_overrides(settings, ProblemLog())}
    refusals = (*(kept for kept in base.refusals if kept.table not in renewed), *study.refusals)
    replaced = tuple(f"{name}{mark}" for name in frames for mark in (":", ", by position"))
    conversions = [conversion for conversion in base.conversions if not conversion.startswith(replaced)]
    study = replace(study, conversions=(*conversions, *study.conversions))
    return replace(study, files=base.files, warnings=tuple(dict.fromkeys(warnings)), refusals=refusals)


def _checked(frames: Mapping[str, Any], settings: Any, base: Study | None, log: ProblemLog) -> Study:
    source = Source("", table_cure="Give a DataFrame of them as `{0}`")
    for name, kind in TABLES.items():
        if frames.get(name) is not None:
            from ..tables.frame import sheet_of_frame  # loads pandas

            source.add(name, name, partial(sheet_of_frame, frames[name], name, log=log), log)
        elif base is not None and name not in frames:
            sheet = Sheet(name, file_columns(base, name), range(len(getattr(base, name))))
            source.raw_tables[name] = parse_sheet(sheet, kind.columns(), log)
    if frames.get(PROFILES) is not None:
        from .profiles.frame import sheet_of_profile_frame

        source.add_profiles(PROFILES, partial(sheet_of_profile_frame, frames[PROFILES], PROFILES), log)
        if source.profiles and not len(source.profiles.numbers):
            source.profiles = None  # as `table` gives for a study that has none
    elif base is not None and base.profiles is not None and PROFILES not in frames:
        source.profiles = sheet_of_profiles(base.profiles, PROFILES)
    if "buses" in frames and "buses" in source.raw_tables and source.raw_tables["buses"].given("bus").any():
        _check_kept_references(source, frames)
    return checked_study([source], _settings(settings, base, log), "", log)


def _check_kept_references(source: Source, frames: Mapping[str, Any]) -> None:
    """A kept table holds ids, so a bus that is gone must not be found again under another's name."""
    ids = Index("bus", source.raw_tables["buses"]["bus"])
    for name, raw in source.raw_tables.items():
        for column, spec in TABLES[name].columns().items():
            if spec.type == "bus" and name not in frames:
                ids.resolve(raw, column)


def _settings(given: Any, base: Study | None, log: ProblemLog) -> Settings:
    place = Place(_SETTINGS)
    changes: Entries = {}
    if isinstance(given, Mapping):
        changes = read_overrides(given, log, place)
    elif given is not None:
        cure = 'Give a dictionary such as {"faults.limit_ka": 40}'
        log.error(place, f"This {type(given).__name__} is not a mapping of settings", cure)
    for key in FILE_KEYS:
        if key in changes and changes.pop(key).value is not None:
            log.error(place, f"{key} is only for a study in files", "Leave it out, or use read_study")
    kept = {key: Entry(value, place) for key, value in stated_settings(base).items()} if base else {}
    return check_settings(overridden(kept, changes), log)


def _current_warnings(base: Study, study: Study, frames: Mapping[str, Any]) -> list[str]:
    """What was said on reading the parts that remain, and what the checks say now.

    A warning is only text, also in a stored result, so those of the checks are found by checking again.
    """
    replaced = tuple(f"{name}{mark}" for name in frames for mark in (":", ", row", ", by position"))
    kept = [warning for warning in base.warnings if not warning.startswith(replaced)]
    first_wording = {}  # which may name a file and its row
    for warning in _checked({}, None, base, ProblemLog()).warnings if kept else ():
        subject = re.split(r" \(\d", warning.partition(": ")[2])[0]
        if earlier := next((text for text in kept if subject in text), None):
            kept.remove(earlier)
            first_wording[warning] = earlier
    return kept + [first_wording.get(warning, warning) for warning in study.warnings]
