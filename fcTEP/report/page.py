"""`report.html` and the notebook view. The page is one file, which loads nothing and needs no matplotlib."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..base.names import counted
from ..records.record import Record
from ..study import Study
from . import forbidden, highlights, hourly, levels, naming, outages, palette, phrases, scenarios
from .assumptions import assumptions
from .drawing import drawing_of
from .page_data import page_data

_SCRIPTS = ("draw.js", "grid.js", "faults.js", "convergence.js", "durations.js", "report.js")
_LOADED_CIRCUITS = 12
_FULL = 1 - 1e-5  # of a rating: a solver stops this short of a bound
_EXPLAINED_BUSES = 6
_CONTRIBUTIONS_A_BUS = 8


def result_page(record: Record) -> str:
    buses = highlights.bus_margins(record)
    drawing, circuits = drawing_of(record, buses), highlights.loaded_circuits(record)
    script = "\n".join(map(_asset, _SCRIPTS))
    views = hourly.views(record)
    return _render(
        "result.html",
        record.study,
        **_answer(record, buses),
        years=highlights.years(record),
        drawing=drawing,
        data=page_data(record, drawing, buses, views),
        views=views,
        first_view=hourly.opening(views),
        contributions=_contributions(record, buses),
        circuits=list(circuits.head(_LOADED_CIRCUITS).itertuples()),
        full_circuits=int((circuits["share"] > _FULL).sum()),
        binding=outages.binding(record),
        yearly_costs=list(record.yearly_costs.itertuples()),
        ruled_out=forbidden.alternatives(record),
        why_none=forbidden.why_none(record),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )


def result_fragment(record: Record) -> str:
    """The answer as plain HTML, for a notebook."""
    return _render("notebook.html", record.study, **_answer(record, highlights.bus_margins(record)))


def set_page(
    study: Study,
    title: str,
    answer: phrases.Verdict,
    frame: pd.DataFrame,
    caption: str,
    svg: bytes,
    runs: Sequence[tuple[str, str, Record]],
) -> str:
    """The page of a comparison or sweep: its table and figure, and each run as (subfolder, label, record)."""
    frame, plot = phrases.without_blank_columns(frame), b64encode(svg).decode()
    return _render(
        "set.html", study, title=title, answer=answer, frame=frame, caption=caption, plot=plot, runs=runs
    )


def benchmark_page(heading: str, plots: Sequence[tuple[str, str, bytes]], **parts: Any) -> str:
    """Each plot is a caption, an explanation and an SVG file."""
    encoded = [(caption, explanation, b64encode(svg).decode()) for caption, explanation, svg in plots]
    return _render("benchmark.html", None, heading=heading, plots=encoded, **parts)


def ac_page(study: Study, **parts: Any) -> str:
    return _render("ac.html", study, **parts)


def set_fragment(study: Study, title: str, frame: pd.DataFrame) -> str:
    return _render("notebook_set.html", study, title=title, frame=phrases.without_blank_columns(frame))


def _answer(record: Record, buses: pd.DataFrame) -> dict[str, Any]:
    circuits = sum(purchase.kind in ("ac", "dc") for purchase in record.plan or ())
    return {
        "record": record,
        "fault_buses": len(buses),
        "limited": list(buses.dropna(subset="share").itertuples()),
        "inverters": list(highlights.weakest_inverters(record).itertuples()),
        "driving": outages.driving(record),
        "new_circuits": circuits,
        "new_measures": len(record.plan or ()) - circuits,
    }


def _contributions(record: Record, buses: pd.DataFrame) -> list[tuple[Any, list[Any], int]]:
    """For the tightest buses: the bus, its largest contributions with purchases first, and how many more."""
    table = record.contributions
    explained = []
    for bus in buses[buses["bus"].isin(table["bus"])].head(_EXPLAINED_BUSES).itertuples():
        rows = sorted(table[table["bus"] == bus.bus].itertuples(), key=lambda row: -abs(row.added_ka))
        bought = [row for row in rows if row.kind != "generator" and round(row.added_ka, 3)]
        machines = [row for row in rows if row.kind == "generator"]
        bought = bought[: max(_CONTRIBUTIONS_A_BUS // 2, _CONTRIBUTIONS_A_BUS - len(machines))]
        shown = (bought + machines)[:_CONTRIBUTIONS_A_BUS]
        explained.append((_as_explained(record, bus, rows[0]), shown, len(rows) - len(shown)))
    return explained


def _as_explained(record: Record, bus: Any, row: Any) -> Any:
    """The bus's reading in a contribution's year and duty, which may be another that is as tight."""
    if (bus.year, bus.kind) == (row.year, levels.kind_of(row)):
        return bus
    table = highlights.readings(record, levels.kind_of(row))
    return next(table[(table["bus"] == row.bus) & (table["year"] == row.year)].itertuples(), bus)


def _render(template: str, study: Study | None, **context: Any) -> str:
    html = _environment().get_template(template).render(study=study, **context)
    return html.encode(errors="replace").decode()  # a name taken from a path may not be valid Unicode


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("fcTEP.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    formats = (phrases.money, phrases.percent, phrases.kiloamps, phrases.megawatts, phrases.duration)
    environment.filters |= {
        function.__name__: function for function in (*formats, phrases.plain, phrases.whole)
    }
    environment.globals.update(phrases=phrases, highlights=highlights, outages=outages, palette=palette)
    environment.globals.update(naming=naming, levels=levels, hourly=hourly, scenarios=scenarios)
    environment.globals.update(counted=counted, assumptions=assumptions, style=Markup(_asset("report.css")))
    return environment


@cache
def _asset(name: str) -> str:
    return (files("fcTEP.report") / "assets" / name).read_text(encoding="utf-8")
