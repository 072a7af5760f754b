"""The `Study` that users hold, and the two ways to get one: from files and from DataFrames."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import study as plain
from ..io.settings.sources import Overrides
from ..io.studies import read
from ..io.studies.frames import check_table_names, study_of_frames
from ..io.studies.profiles.headers import HOURS
from ..io.studies.profiles.sheet import profile_columns
from ..io.tables.references import file_columns
from ..io.tables.spellings import PROFILES

if TYPE_CHECKING:
    from pandas import DataFrame


class Study(plain.Study):
    """Checked, immutable input: the grid, its future, what may be bought, and the limits to keep.

    `read_study` and `make_study` make one. Its `warnings` say what was assumed or looks like a slip, and
    its `fingerprint` is the same for studies of the same content.
    """

    def table(self, name: str) -> "DataFrame":
        """A new DataFrame of one table, such as `"candidates"`, with every column of its file.

        Names and defaults are filled in. Buses are given by their ids, which are text, and branches and
        generators by their names. NaN or `""` is a value that was not given, and infinity is no limit.
        """
        from pandas import DataFrame

        check_table_names(name)
        if name == PROFILES:
            columns = {HOURS: np.zeros(0)} if self.profiles is None else profile_columns(self.profiles)
            return DataFrame(columns, copy=True)
        return DataFrame(file_columns(self, name), copy=True)

    def with_tables(self, **tables: "DataFrame | None") -> "Study":
        """A new study in which each given DataFrame takes the place of that whole table. None empties it.

        The keywords are the tables of `make_study`. Raises `InputError` with every problem that was found,
        among them the rows of other tables that refer to a row which is gone.
        """
        return public_study(study_of_frames(tables, None, self))

    def with_settings(self, settings: Mapping[str, Any]) -> "Study":
        """A new study with some settings changed, as in `{"faults.margin": 0.05}`.

        Keys are those of `study.toml`, dotted or nested. None resets a key or a whole section. Raises
        `InputError` with every problem that was found.
        """
        return public_study(study_of_frames({}, settings, self))


def read_study(source: Any, overrides: Overrides = ()) -> Study:
    """Read and check a study.

    `source` is a study folder or its `study.toml`, the name of a bundled example, a workbook, a MATPOWER,
    PSS/E or pandapower file, or a pandapower network in memory. `overrides` changes settings: strings such as
    `"faults.limit_ka=11"`, or a mapping such as `{"faults.limit_ka": 11}`. An empty value or None unsets.

    Raises `InputError` with every problem that was found.
    """
    return public_study(read.read_study(source, overrides))


def make_study(
    *,
    buses: "DataFrame | None" = None,
    branches: "DataFrame | None" = None,
    generators: "DataFrame | None" = None,
    candidates: "DataFrame | None" = None,
    measures: "DataFrame | None" = None,
    costs: "DataFrame | None" = None,
    links: "DataFrame | None" = None,
    loads: "DataFrame | None" = None,
    profiles: "DataFrame | None" = None,
    settings: Mapping[str, Any] | None = None,
) -> Study:
    """Make a study from DataFrames, which are checked as files are and never changed.

    Each table has the columns of its file; `buses`, `branches` and `generators` are required. Whole numbers
    serve as bus ids, a missing value is an empty cell, and a named index may hold a column. `settings` has
    the keys of `study.toml`, dotted or nested, as in `{"horizon.years": 5, "faults": {"limit_ka": 40}}`,
    and `"scenarios"` is a list of mappings. The index of `profiles` may hold its time stamps.

    Raises `InputError` with every problem that was found, each with its table, row and column.
    """
    grid = {"buses": buses, "branches": branches, "generators": generators, "costs": costs, "links": links}
    future = {"candidates": candidates, "measures": measures, "loads": loads, "profiles": profiles}
    return public_study(study_of_frames(grid | future, settings))


def public_study(study: plain.Study) -> Study:
    """The same study, with the methods that users call."""
    if isinstance(study, Study):
        return study
    return Study(**{part.name: getattr(study, part.name) for part in fields(study)})
