"""Reads PSS/E RAW files of versions 29 to 36, and RAWX files, with their SEQ and DYR files."""

from pathlib import Path

from ...tables.decoding import read_text
from ..network_file import NetworkFile
from ..reading_log import ReadingLog
from .raw_file import parse_raw
from .rawx_file import parse_rawx
from .sequence_file import read_sequence_file
from .tables import network_of


def read_psse(
    path: str | Path, encoding: str | None = None, sequence: Path | None = None, dynamics: Path | None = None
) -> NetworkFile:
    """The grid in a RAW or RAWX file. `encoding` is for a file that is not Unicode."""
    log = ReadingLog(Path(path))
    parse = parse_rawx if log.path.suffix.lower() == ".rawx" else parse_raw
    raw = parse(read_text(log.path, log, encoding), log)
    seq = read_sequence_file(sequence, raw, encoding) if sequence else None
    return network_of(raw, log.path.stem, seq, dynamics, encoding)
