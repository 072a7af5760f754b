"""Reads PSS/E RAW files of versions 29 to 36, and RAWX files."""

from pathlib import Path

from ...tables.decoding import read_text
from ..network_file import NetworkFile
from ..reading_log import ReadingLog
from .raw_file import parse_raw
from .rawx_file import parse_rawx
from .tables import network_of


def read_psse(path: str | Path, encoding: str | None = None) -> NetworkFile:
    """The grid in a RAW or RAWX file. `encoding` is for a file that is not Unicode."""
    log = ReadingLog(Path(path))
    parse = parse_rawx if log.path.suffix.lower() == ".rawx" else parse_raw
    return network_of(parse(read_text(log.path, log, encoding), log), Path(path).stem)
