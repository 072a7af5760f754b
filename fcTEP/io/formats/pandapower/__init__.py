"""Reads pandapower networks, from JSON or from memory. It does not need pandapower itself."""

from pathlib import Path
from typing import Any

from ..network_file import NetworkFile
from ..reading_log import ReadingLog
from .carried import restore
from .net import load_net
from .tables import gather, tables_of


def read_pandapower(source: Any) -> NetworkFile:
    """The grid in a file that `pandapower.to_json` wrote, or in a `pandapowerNet`."""
    net = load_net(source)
    grid = gather(net)
    restore(grid)
    log = ReadingLog(Path(net.file))
    for (what, fate), count in grid.counts.items():
        log.note(count, what, fate)
    name = net.header.text("name") or Path(net.file).stem
    return NetworkFile(name, grid.base_mva, tables_of(grid), notes=tuple(log.warnings))
