"""Reads MATPOWER cases, with PowerModels' candidates."""

from pathlib import Path

from ..network_file import NetworkFile
from ..tally import Tally
from .m_file import parse_m_file
from .tables import network_of


def read_matpower(path: str | Path) -> NetworkFile:
    """The grid in a `.m` or `.mat` file."""
    path = Path(path)
    tally = Tally(str(path))
    return network_of(parse_m_file(path.read_text(errors="replace"), tally), path.stem)
