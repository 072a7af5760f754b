"""A network file as a study folder."""

import os
from collections.abc import Mapping
from typing import Any

from ...study import Study
from ..settings.sources import Overrides
from .read import read_study
from .write import write_study


def convert(
    file: Any,
    folder: str | os.PathLike[str],
    tables: str | os.PathLike[str] | None = None,
    overrides: Overrides = (),
) -> Study:
    """Write what `read_study` reads from `file` as a study folder, or as a workbook if that ends in `.xlsx`.

    `tables` is a workbook or a folder of CSV files to merge in. The study that is returned has the warnings.
    """
    if tables is not None and isinstance(overrides, Mapping):
        overrides = {**overrides, "tables": os.path.abspath(tables)}
    elif tables is not None:
        overrides = [*overrides, f"tables={os.path.abspath(tables)}"]
    study = read_study(file, overrides)
    write_study(study, folder)
    return study
