"""Results as rich renderables. Every cell is a `Text`, so that no name is read as markup."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from ..base.names import listed
from ..records.record import Record
from . import highlights, outages, phrases
from .phrases import kiloamps, money

_STYLES = {"good": "bold green", "caution": "bold yellow", "bad": "bold red"}
_NEAREST_BUSES = 5
_MOST_ROWS = 15
_MOST_OUTAGES = 8


def summary(record: Record) -> RenderableType:
    """The answer, the plan by year, its costs, and what comes nearest to a limit."""
    parts: list[RenderableType] = []
    for part in (*_answer(record), *_plan(record), *_limits(record), *_outages(record), *_remarks(record)):
        parts += [part, Text()]
    return Group(*parts[:-1])


def table(frame: pd.DataFrame) -> RenderableType:
    """Any of the package's tables, with costs, gaps and currents formatted by their column's name."""
    return _Frame(phrases.without_blank_columns(frame.rename(columns=str)))


@dataclass(frozen=True)
class _Frame:
    """A table that goes on below itself where the terminal is too narrow, rather than fold its numbers."""

    frame: pd.DataFrame

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        frame = self.frame
        cells = pd.DataFrame(phrases.cells(frame), columns=frame.columns)
        widths = {name: 2 + max(map(cell_len, [phrases.heading(name), *cells[name]])) for name in frame}
        keys = [name for name in frame if name in ("strategy", "search")] or list(frame.columns[:1])
        parts: list[list[str]] = [[]]
        for name in frame:
            width = sum(widths[column] for column in (*parts[-1], name))
            if len(parts[-1]) > len(keys) and width > options.max_width:
                parts.append(keys.copy())
            parts[-1].append(name)
        numeric = list(map(phrases.heading, phrases.numeric_columns(frame)))
        for part in parts:
            if part is not parts[0]:
                yield Text()
            yield _table("", list(map(phrases.heading, part)), cells[part].to_numpy().tolist(), numeric)


@dataclass(frozen=True)
class _Plan:
    """Under N-1 it says what each purchase answers: beside it if there is room, or in a second table."""

    record: Record

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines, numeric = highlights.plan_lines(self.record), ("year", "number", "cost")
        columns = ("year", "build", "kind", "number", "cost", "without it")
        answers = outages.answers(self.record) if self.record.study.operation.security != "none" else {}
        rows = [
            (
                *(
                    str(p.year),
                    p.name,
                    phrases.KINDS.get(p.kind, p.kind),
                    str(number),
                    money(number * p.cost),
                ),
                answers.get((p.name, p.year), ""),
            )
            for p, number in lines
        ]
        width = sum(2 + max(map(cell_len, cells)) for cells in zip(columns, *rows, strict=True))
        shown = len(columns) - (not answers or width > options.max_width)
        yield _table("Plan", columns[:shown], [row[:shown] for row in rows], numeric)
        if answers and shown < len(columns):
            why = [(*row[:2], row[-1]) for row in rows if row[-1]]
            yield from (Text(), _table("", (*columns[:2], columns[-1]), why, numeric))


def _answer(record: Record) -> Iterator[RenderableType]:
    lines = [_text(record.study.name, "bold")] if record.study.name else []
    for verdict in filter(None, (phrases.verdict(record), phrases.safety(record), phrases.stakes(record))):
        lines.append(_text(f"{verdict.headline}. ", _STYLES[verdict.tone]) + _text(verdict.detail))
    facts = {"status": record.status, "strategy": record.strategy, "search": record.search}
    run = ", ".join(f"{key} {value}" for key, value in facts.items() if value)
    yield Group(*lines, _text(f"{run}, {phrases.duration(record.seconds)}", "dim"))


def _plan(record: Record) -> Iterator[RenderableType]:
    if record.plan:
        yield _Plan(record)
    elif record.plan is not None:
        yield _text("The plan builds nothing.")
    if record.costs is not None:
        costs = record.costs
        split = [money(v) for v in (costs.operation, costs.investment, costs.salvage, record.objective)]
        columns = ("operation", "+ investment", "- salvage", "= total")
        yield _table("Cost, discounted" if record.study.horizon else "Cost", columns, [split], columns)


def _limits(record: Record) -> Iterator[RenderableType]:
    buses = highlights.bus_margins(record).dropna(subset="share")
    over, within = buses[buses["over"]], buses[~buses["over"]].head(_NEAREST_BUSES)
    when = "" if (buses["year"] > 0).any() else ", as the grid stands"
    for title, rows in (("Buses over their limits", over), ("Buses nearest their limits", within)):
        if len(rows):
            columns: tuple[str, ...] = ("bus", "year", "current kA", "limit kA", "margin")
            cells = [
                (b.bus, str(b.year), kiloamps(b.current_ka), kiloamps(b.limit_ka), phrases.margin(b.share))
                for b in rows.head(_MOST_ROWS).itertuples()
            ]
            yield _table(title + when, columns, cells, columns[1:], len(rows))


def _outages(record: Record) -> Iterator[RenderableType]:
    if driving := outages.driving(record):
        rows = [
            (o.outage, phrases.overload(o.worst), listed(o.purchases, 3), money(o.price))
            for o in driving[:_MOST_OUTAGES]
        ]
        columns = ("loss of", "would leave", "but for", "cost")
        yield _table("Outages that drive the plan", columns, rows, ("cost",), len(driving))
    if binding := outages.binding(record):
        rows = [
            (o.outage, listed(o.circuits, 3), phrases.spans(o.years), phrases.plain(o.hours))
            for o in binding[:_MOST_OUTAGES]
        ]
        shown = ("loss of", "fills", "years", "hours")[: 4 if record.study.horizon else 2]
        yield _table("Binding outages", shown, [row[: len(shown)] for row in rows], shown[2:], len(binding))


def _remarks(record: Record) -> Iterator[RenderableType]:
    for title, remarks in (("Why", record.reasons), ("Notes", phrases.notes(record))):
        if remarks:
            bullets = Table.grid(padding=(0, 1))
            for remark in remarks:
                bullets.add_row(Text(" -"), _text(remark))
            yield Group(Text(title, "bold"), bullets)


def _table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str], total: int = 0
) -> RenderableType:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="", collapse_padding=True)
    for name in columns:
        grid.add_column(_text(name), justify="right" if name in numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(_text, row))
    above = [Text(title, "bold")] if title else []
    below = [Text(f" and {total - grid.row_count:,} more", "dim")] if total > grid.row_count else []
    return Group(*above, grid, *below)


def _text(content: str, style: str = "") -> Text:
    return Text(phrases.printable(content), style)
