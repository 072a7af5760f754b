"""Reads pandapower networks, from JSON or from memory. It does not need pandapower itself."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from ....study.table import Topic
from ...tables.problem_log import LISTED_ROWS
from ..ac_data import without_absurd_numbers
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
    logs: dict[Topic, ReadingLog] = defaultdict(lambda: ReadingLog(Path(net.file)))
    for (what, fate, topic), count in grid.counts.items():
        logs[topic].note(count, what, fate)
    return NetworkFile(
        net.header.text("name") or Path(net.file).stem,
        grid.base_mva,
        without_absurd_numbers(tables_of(grid)),
        notes=tuple(logs[""].warnings),
        topic_notes={topic: log.warnings for topic, log in logs.items() if topic},
        topic_problems={topic: found[:LISTED_ROWS] for topic, found in grid.problems.items()},
    )
