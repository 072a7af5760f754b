"""Results as rich renderables. Every cell is a `Text`, so that no name is read as markup."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from ..base.names import listed
from ..records.record import Record
from ..study import Study
from . import forbidden, highlights, hourly, levels, naming, outages, phrases, scenarios
from .phrases import money

_STYLES = {"good": "bold green", "caution": "bold yellow", "bad": "bold red"}
_NEAREST_BUSES = 5
_MOST_ROWS = 15
_MOST_OUTAGES = 8
_MOST_RULED_OUT = 3
_MOST_YEARS, _MOST_PAIRS = 5, 5


def summary(record: Record) -> RenderableType:
    """The answer, the plan by year, its costs, and what comes nearest to a limit."""
    parts: list[RenderableType] = []
    for section in (_answer, _plan, _scenarios, _hours, _limits, _inverters, _ruled_out, _outages, _remarks):
        for part in section(record):
            parts += [part, Text()]
    return Group(*parts[:-1])


def table(frame: pd.DataFrame) -> RenderableType:
    """Any of the package's tables, with costs, gaps and currents formatted by their column's name."""
    return _Frame(phrases.without_blank_columns(frame.rename(columns=str)))


def faults_table(study: Study, frame: pd.DataFrame, every: bool) -> RenderableType:
    """The columns of `faults.csv` that the study has a limit for, and the values of `every` duty if asked."""
    unused = [] if every or len(study.faults.types) > 1 else ["fault_type"]
    for kind in levels.KINDS.keys() - levels.kinds(study):
        unused += levels.COLUMNS[kind][every:]
    unused += ["lower_margin"] * ("minimum" not in study.topics) + ["duty"] * (len(levels.kinds(study)) == 1)
    order = ["bus", "year", "calendar_year", "fault_type" * bool(study.topics)]
    order += [column for pair in levels.COLUMNS.values() for column in pair] * bool(study.topics)
    frame = frame[[c for c in dict.fromkeys([*order, *frame]) if c in frame and c not in unused]].copy()
    if any(study.buses.name):
        frame.insert(1, "name", frame["bus"].map(dict(zip(study.buses.bus, study.buses.name, strict=True))))
    return table(frame)


@dataclass(frozen=True)
class _Frame:
    """A table that goes on below itself where the terminal is too narrow, rather than fold its numbers."""

    frame: pd.DataFrame

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        frame = self.frame
        cells = pd.DataFrame(phrases.cells(frame), columns=frame.columns)
        widths = {name: 2 + max(map(cell_len, [phrases.heading(name), *cells[name]])) for name in frame}
        keys = [name for name in frame if name in ("strategy", "search", "bus", "year")] or list(
            frame.columns[:1]
        )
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
    """It names the buses, and under N-1 or further duties what each purchase answers, beside it or below."""

    record: Record

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        study, numeric = self.record.study, ("year", "number", "cost")
        answers = outages.answers(self.record) if study.operation.security != "none" or study.topics else {}
        rows = [
            {
                "year": naming.year(study, p.year),
                "build": p.name,
                "kind": phrases.KINDS.get(p.kind, p.kind),
                "number": str(number),
                "cost": money(number * p.cost),
                "without it": answers.get((p.name, p.year), ""),
                "where": naming.between(study, p.from_bus, p.to_bus) if naming.adds_to(study, p) else "",
            }
            for p, number in highlights.plan_lines(self.record)
        ]
        columns = [column for column in rows[0] if any(row[column] for row in rows)]
        widths = {c: 2 + max(map(cell_len, [c, *(row[c] for row in rows)])) for c in columns}
        below: list[str] = []
        while columns[-1] != "cost" and sum(map(widths.__getitem__, columns)) > options.max_width:
            below.insert(0, columns.pop())
        yield _table("Plan", columns, [[row[c] for c in columns] for row in rows], numeric)
        for column in below:
            shown = (*columns[:2], column)
            cells = [[row[c] for c in shown] for row in rows if row[column]]
            yield from (Text(), _table("", shown, cells, numeric))


def _answer(record: Record) -> Iterator[RenderableType]:
    lines = [_text(record.study.name, "bold")] if record.study.name else []
    for verdict in phrases.verdicts(record):
        lines.append(_text(f"{verdict.headline}. ", _STYLES[verdict.tone]) + _text(verdict.detail))
    facts = {"status": record.status, "strategy": record.strategy, "search": record.search}
    run = ", ".join(f"{key} {value}" for key, value in facts.items() if value)
    if record.study.varied and record.effort.group_rounds:
        lines.append(_text(phrases.groups(record), "dim"))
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
        title = ("Expected cost" if record.study.scenarios else "Cost") + ", discounted" * bool(
            record.study.horizon
        )
        yield _table(title, columns, [split], columns)


def _scenarios(record: Record) -> Iterator[RenderableType]:
    frames = {
        "Cost in each scenario": scenarios.costs(record),
        "Their own plans": scenarios.own_plans(record),
    }
    for title, frame in frames.items():
        if len(frame):
            numeric, rows = (
                [c for c in frame if c not in scenarios.WORDS],
                frame.head(_MOST_ROWS).to_numpy().tolist(),
            )
            yield _table(title, list(frame), rows, numeric, len(frame))
    yield from map(_text, scenarios.remarks(record))


def _hours(record: Record) -> Iterator[RenderableType]:
    if not len(record.yearly_operation):
        return
    study, headings = record.study, hourly.headings(record)
    rows = [
        (naming.year(study, year), grid, *cells) for year, grid, cells in hourly.by_year(record, _MOST_YEARS)
    ]
    title = "Operation" + ", expected over the scenarios" * bool(study.scenarios)
    yield _table(title, ("year", "grid", *headings), rows, ("year", *headings))
    views = hourly.views(record)
    view, cases = views[hourly.opening(views)], tuple(hourly.CASES.values())
    for title, what, pairs in (
        ("Hours of congestion", "corridor", view.corridors()),
        ("Curtailed MWh", "generator", view.plants()),
    ):
        if pairs:
            cells = [
                (
                    p.name + " (new)" * (p.kind in ("ac", "dc")),
                    phrases.whole(p.before),
                    phrases.whole(p.after),
                )
                for p in pairs[:_MOST_PAIRS]
            ]
            yield _table(f"{title} in {view.title}", (what, *cases), cells, cases, len(pairs))
    if len(view.plants()) > 1:
        yield _text("Curtailment could as well move between generators of equal cost.", "dim")


def _limits(record: Record) -> Iterator[RenderableType]:
    buses = highlights.bus_margins(record).dropna(subset="share")
    over, within = buses[buses["over"]], buses[~buses["over"]].head(_NEAREST_BUSES)
    when = "" if (buses["year"] > 0).any() else ", as the grid stands"
    study, failing = record.study, "that fail" if "minimum" in record.study.topics else "over"
    columns = ("bus", "year", *levels.headings(study), *levels.margin_headings(study).values())
    for title, rows in ((f"Buses {failing} their limits", over), ("Buses nearest their limits", within)):
        if len(rows):
            cells = [
                (*_at(record, b), *phrases.margins(study, b)) for b in rows.head(_MOST_ROWS).itertuples()
            ]
            yield _table(title + when, columns, cells, _numeric(columns[1:]), len(rows))


def _at(record: Record, row: Any) -> tuple[str, ...]:
    """The cells for a bus, a year, and `levels.headings`."""
    place = naming.bus(record.study, row.bus), naming.year(record.study, row.year)
    return (*place, *levels.cells(record.study, row))


def _numeric(columns: Sequence[str]) -> list[str]:
    return [column for column in columns if column not in levels.WORDS]


def _inverters(record: Record) -> Iterator[RenderableType]:
    if len(weakest := highlights.weakest_inverters(record)):
        columns = ("inverter", "bus", "year", "minimum MVA", "inverters MW", "ratio")
        rows = [
            (
                row.name,
                naming.bus(record.study, row.bus),
                naming.year(record.study, row.year),
                *map(phrases.megawatts, (row.minimum_mva, row.inverters_mw)),
                phrases.ratio(row.ratio),
            )
            for row in weakest.head(_NEAREST_BUSES).itertuples()
        ]
        yield _table("Least short-circuit ratios", columns, rows, columns[2:], len(weakest))


def _ruled_out(record: Record) -> Iterator[RenderableType]:
    if found := forbidden.alternatives(record):
        columns = ("change", "fails at", "year", *levels.headings(record.study), "saving")
        rows = [
            (
                listed(a.changes, 3) or "build nothing",
                *_at(record, a.failure),
                money(a.saving) + " that year" * a.one_year,
            )
            for a in found[:_MOST_RULED_OUT]
        ]
        shown = len(columns) - (record.plan is None)
        cells = [row[:shown] for row in rows]
        yield _table("Ruled out by a fault limit", columns[:shown], cells, _numeric(columns[2:]), len(found))


def _outages(record: Record) -> Iterator[RenderableType]:
    if driving := outages.driving(record):
        rows = [
            (
                _circuit(record, o.outage),
                phrases.overload(record.study, o.worst),
                listed(o.purchases, 3),
                money(o.price),
            )
            for o in driving[:_MOST_OUTAGES]
        ]
        columns = ("loss of", "would leave", "but for", "cost")
        yield _table("Outages that drive the plan", columns, rows, ("cost",), len(driving))
    if binding := outages.binding(record):
        rows = [
            (
                _circuit(record, o.outage),
                listed(o.circuits, 3),
                phrases.spans(naming.years(record.study, o.years)),
                phrases.plain(o.hours),
            )
            for o in binding[:_MOST_OUTAGES]
        ]
        shown = ("loss of", "fills", "years", "hours")[: 4 if record.study.horizon else 2]
        yield _table("Binding outages", shown, [row[: len(shown)] for row in rows], shown[2:], len(binding))


def _circuit(record: Record, name: str) -> str:
    where = naming.whereabouts(record.study, name)
    return f"{name} ({where})" if where else name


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
