"""Reads MATPOWER cases, with PowerModels' candidates."""

from pathlib import Path

import numpy as np

from ...tables.decoding import read_text
from ..network_file import NetworkFile
from ..reading_log import ReadingLog
from .m_file import parse_m_file
from .mat_file import parse_mat_file
from .tables import network_of


def read_matpower(path: str | Path, encoding: str | None = None) -> NetworkFile:
    """The grid in a `.m` or `.mat` file. `encoding` is for a `.m` file that is not Unicode."""
    path = Path(path)
    log = ReadingLog(path)
    binary = path.suffix.lower() == ".mat"
    case = parse_mat_file(log) if binary else parse_m_file(read_text(log.path, log, encoding), log)
    # Absurd numbers overflow to infinity, which the study's own checks refuse with the row.
    with np.errstate(all="ignore"):
        return network_of(case, path.stem)
