"""Reads PSS/E RAW files of versions 32 to 35."""

from pathlib import Path

from ...tables.decoding import read_text
from ..network_file import NetworkFile
from ..reading_log import ReadingLog
from .raw_file import parse_raw
from .tables import network_of


def read_psse(path: str | Path, encoding: str | None = None) -> NetworkFile:
    """The grid in a RAW file. `encoding` is for a file that is not Unicode."""
    log = ReadingLog(Path(path))
    return network_of(parse_raw(read_text(log.path, log, encoding), log), Path(path).stem)
