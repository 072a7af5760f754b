"""Profiles and scenarios against the rest of a study."""

from dataclasses import replace

import numpy as np

from ....study import Study
from ...settings.keys import Settings
from ...settings.scenarios import SCENARIOS
from ...settings.sources import key_of
from ...tables.problem_log import Place, ProblemLog, closest, quoted
from ...tables.raw_table import RawTable
from ...tables.spellings import PROFILES
from ..assemble import RawTables
from ..profiles.build import with_profiles
from ..sources import Source


def with_futures(
    study: Study, sources: list[Source], raw_tables: RawTables, settings: Settings, log: ProblemLog
) -> Study:
    """The study with its scenarios, and with the profiles of the highest source that has any."""
    sheets = [source.profiles for source in sources if source.profiles and len(source.profiles.numbers)]
    named = any(raw_tables[table].given("profile").any() for table in ("buses", "generators"))
    for empty in (s.profiles for s in sources if s.profiles and not len(s.profiles.numbers)):
        report = log.error if named and not sheets else log.warn
        report(
            Place(empty.file), "The profiles have no rows", "Give one for each block or hour, below a header"
        )
    if sheets:
        study = with_profiles(study, sheets[-1], raw_tables, log)
        for sheet in sheets[:-1]:
            log.warn(Place(sheet.file), f"These profiles were not read: {sheets[-1].file} takes their place")
        if "horizon.blocks" in settings.values:
            message = f"The study has both horizon.blocks and profiles ({sheets[-1].file})"
            cure = "Remove or unset horizon.blocks: the rows of the profiles take their place"
            log.error(settings.place("horizon.blocks"), message, cure)
    elif not any(PROFILES in source.unreadable for source in sources):
        for raw in (raw_tables["buses"], raw_tables["generators"]):
            message = "The study has no profiles, so the column `profile` has no effect"
            raw.warn(raw.given("profile"), message, "Add profiles.csv, or remove the column")
    study, raw = replace(study, scenarios=settings.get(SCENARIOS, ())), raw_tables["generators"]
    if not study.scenarios:
        message = "The study has no scenarios, so the column `scenarios` has no effect"
        raw.warn(raw.given("scenarios"), message, "Add [[scenarios]] to the settings, or remove the column")
        return study
    if study.years == 1 and any(scenario.load_growth is not None for scenario in study.scenarios):
        message = "A scenario's load_growth has no effect, since load grows from year 2"
        log.warn(settings.place(SCENARIOS), message, "Set horizon.years to 2 or more")
    return _with_scenarios_named(study, raw)


def _with_scenarios_named(study: Study, raw: RawTable) -> Study:
    """Each generator then spells its scenarios as the settings do."""
    names = {key_of(scenario.name): scenario.name for scenario in study.scenarios}
    lists = [
        [part.strip() for part in text.split("+") if part.strip()] for text in study.generators.scenarios
    ]
    unknown = [next((part for part in parts if key_of(part) not in names), "") for parts in lists]

    def explain(row: int) -> tuple[str, str]:
        meant = names.get(closest(key_of(unknown[row]), names) or "")
        cure = (
            f"Did you mean {quoted(meant)}"
            if meant
            else f"Join some of these by +: {', '.join(names.values())}"
        )
        return f"There is no scenario {quoted(unknown[row])}", cure

    raw.report((row for row, name in enumerate(unknown) if name), "scenarios", explain)
    spelt = ["+".join(names.get(key_of(part), part) for part in parts) for parts in lists]
    return replace(study, generators=replace(study.generators, scenarios=np.array(spelt, dtype=object)))
