"""An AC check as rich renderables."""

from rich.console import Group, RenderableType
from rich.text import Text

from ..records.ac_record import AcRecord
from . import ac_tables
from .terminal import _STYLES, _table, _text

_MOST_ROWS = 10


def ac_summary(record: AcRecord) -> RenderableType:
    verdict = ac_tables.verdict(record)
    parts: list[RenderableType] = [
        Group(_text(verdict.headline, _STYLES[verdict.tone]), _text(verdict.detail))
    ]
    for table in (ac_tables.by_year(record), *ac_tables.details(record, _MOST_ROWS)):
        parts.append(
            _table(table.title, table.columns, table.rows, table.columns[table.words :], table.total)
        )
    for title, lines in (("Findings", ac_tables.findings(record)), ("Assumed", record.assumptions)):
        if lines:
            parts.append(Group(Text(title, "bold"), *(_text(f"- {line}") for line in lines)))
    spaced = [each for part in parts for each in (part, Text())]
    return Group(*spaced, _text(ac_tables.scope(record), "dim"))
