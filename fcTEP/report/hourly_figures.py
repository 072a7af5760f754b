"""Charts of a study with profiles or scenarios, before and after the plan."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from matplotlib.figure import Figure

from ..records.record import Record
from . import palette
from .canvas import FONT_PT, as_written, canvas, cost_axis, legend, panels, say, short
from .hourly import CASES, Pair, View

_STYLES = {"before": (palette.ORANGE, "--"), "after": (palette.BLUE, "-")}
_MOST_BARS = 15


def durations(view: View) -> Figure:
    """The cost of an hour, curtailment, and the loading of the most congested corridors."""
    curves, entries = view.curves(), {}
    figure, every = panels(0.6 + 1.7 * ceil(len(curves) / 2), len(curves))
    for axes, curve in zip(every, curves, strict=True):
        for case, points in curve.lines.items():
            colour, dashes = _STYLES[case]
            (entries[case],) = axes.plot(*points.T, color=colour, ls=dashes, lw=1.3)
        axes.set_title(short(curve.title, 55), fontsize=FONT_PT + 1, loc="left", **as_written())
        axes.margins(x=0)
        axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
        axes.yaxis.set_major_formatter("{x:,.10g}")
    figure.supxlabel(f"Hours at or above the value: {view.title}", fontsize=FONT_PT + 1, **as_written())
    legend(figure, [(line, CASES[case].capitalize()) for case, line in entries.items()])
    return figure


def curtailment(view: View) -> Figure:
    return _bars(view.plants(), f"Curtailed energy (MWh): {view.title}", "Nothing is curtailed in this year.")


def congestion(view: View) -> Figure:
    return _bars(view.corridors(), f"Hours at the limit: {view.title}", "Nothing is congested in this year.")


def scenario_costs(record: Record) -> Figure:
    """The plan's cost in each scenario, beside that of building nothing and of the scenario's own plan."""
    table = record.scenario_costs.head(2 * _MOST_BARS)
    series = [
        ("Nothing built", table["building_nothing"], palette.ORANGE),
        ("With the plan", table["cost"], palette.BLUE),
        ("With its own plan", record.regret["best_cost"].head(len(table)), palette.GREEN),
    ]
    figure = _grouped(list(table["scenario"]), [(n, v.to_numpy(float), c) for n, v, c in series], "")
    cost_axis(
        figure.axes[0].xaxis, "Discounted cost" if record.study.horizon else "Cost", table["cost"].max()
    )
    return figure


def _bars(pairs: Sequence[Pair], label: str, if_none: str) -> Figure:
    pairs = pairs[:_MOST_BARS]
    series = [
        (name.capitalize(), np.array([getattr(pair, case) for pair in pairs]), _STYLES[case][0])
        for case, name in CASES.items()
    ]
    figure = _grouped([pair.name + " (new)" * (pair.kind in ("ac", "dc")) for pair in pairs], series, label)
    if not pairs:
        say(figure.axes[0], if_none)
    return figure


def _grouped(names: list[str], series: Sequence[tuple[str, np.ndarray, str]], label: str) -> Figure:
    known, y = [each for each in series if np.isfinite(each[1]).any()], np.arange(len(names))
    figure, axes = canvas(1.1 + (0.1 + 0.08 * len(known)) * len(names), grid="x")
    height = 0.76 / max(len(known), 1)
    entries = [
        (axes.barh(y - 0.38 + (at + 0.5) * height, values, height, color=colour), name)
        for at, (name, values, colour) in enumerate(known)
    ]
    axes.set_yticks(y, list(map(short, names)), **as_written())
    axes.set_ylim(len(y) - 0.4, -0.6)
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.set_xlabel(label, fontsize=FONT_PT + 1, **as_written())
    legend(figure, entries)
    return figure
