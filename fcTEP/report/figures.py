"""Charts of one run or of several, as matplotlib figures that are never registered with pyplot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..records.record import Record
from . import highlights, levels, naming, palette, phrases
from .canvas import FONT_PT, Entry, as_written, canvas, cost_axis, legend, say, series_styles, short

_LEAST_GAP_PERCENT = 1e-3  # below it the gap's axis is linear, so that zero has a place


def fault_currents(
    plans: Mapping[str, Record], year: int | None = None, most_buses: int = 50, kind: str = "current"
) -> Figure:
    """The paper's Figure 4: each bus's current today and under each labelled plan, against its limit.

    A plan's bus is shown in `year`, or else in its tightest year. Of many buses, the tightest are shown.
    Where limits differ, the scale is each bus's own. Buses with no limit are shown only if none has one.
    """
    study, words = next(iter(plans.values())).study, levels.KINDS[kind]
    title = words.title
    if kind == "current" and (types := study.faults.types) != ("3ph",):
        title = "Greatest fault current" if len(types) > 1 else f"{levels.types(study).capitalize()} current"
    figure, axes = canvas(3.3, "Bus", f"{title} ({words.unit})")
    margins = {label: _in_own_unit(run, year, kind) for label, run in plans.items()}
    rows = pd.concat([m for m in margins.values() if len(m)] or [pd.DataFrame()])
    if rows.empty:
        say(axes, "No fault currents were calculated.")
        return figure
    every, limited = rows.index.nunique(), rows["limit_ka"].notna()
    rows = rows[limited] if limited.any() else rows
    ranked = rows.sort_values(["share", "current_ka"], ascending=False, kind="stable").index.unique()
    in_order = pd.Index(np.concatenate([record.study.buses.bus for record in plans.values()])).unique()
    buses = ranked[:most_buses] if len(ranked) > most_buses else in_order[in_order.isin(ranked)]
    x, first = np.arange(len(buses)), rows.groupby(level=0).first().reindex(buses)
    relative = rows.loc[buses, ["limit_ka", "standing_limit_ka"]].melt()["value"].round(9).nunique() > 1

    standing = first["standing_ka"] * (100 / first["standing_limit_ka"] if relative else 1)
    entries: list[Entry] = [(axes.bar(x, standing, 0.72, color=palette.PALE), "As it stands")]
    shifts = np.linspace(-0.25, 0.25, len(plans) + 2)[1:-1]
    styles = series_styles()
    for (label, table), (colour, marker, _), shift in zip(margins.items(), styles, shifts, strict=False):
        table = table.reindex(buses)
        limit, current = table["limit_ka"].to_numpy(float), table["current_ka"].to_numpy(float)
        if relative:
            limit, current = 100 * limit / limit, 100 * current / limit
        axes.hlines(limit, x - 0.5, x + 0.5, color=palette.INK, linewidth=1)
        if (table["year"] > 0).any():
            entries.append((*axes.plot(x + shift, current, marker, color=colour, ms=3.4, mew=0), label))
        over = table["over"].eq(True).to_numpy()
        (ring,) = axes.plot(
            x[over] + shift, current[over], "o", ms=7.5, mfc="none", mec=palette.OVER, mew=0.9
        )
    if limited.any():
        entries.append((Line2D([], [], color=palette.INK, linewidth=1), words.limit.capitalize()))
    if rows["over"].any():
        entries.append((ring, words.failing.capitalize()))

    names = [short(naming.bus(study, bus, 24)) for bus in buses]
    if kind == "current" and len(study.faults.types) > 1 and len(plans) == 1:
        names = [f"{name}, {duty}" for name, duty in zip(names, first["duty"], strict=True)]
    if relative:
        axes.yaxis.set_label_text(f"{title} (% of own {words.limit})")
    if relative and len(plans) == 1:
        names = [
            f"{name}, {limit:.{5 if kind == 'minimum' else 4}g} {words.unit}"
            for name, limit in zip(names, first["limit_ka"], strict=True)
        ]
        axes.xaxis.set_label_text(f"Bus and its {words.limit}")
    longest = max(map(len, names))
    upright = len(names) * (longest + 1) > 90
    figure.set_figheight(figure.get_figheight() + 0.055 * max(longest - 6, 0) * upright)
    axes.set_xticks(x, names, rotation=90 * upright, fontsize=FONT_PT - 1, **as_written())
    axes.set(xlim=(-0.7, len(buses) - 0.3), ylim=(0, 1.07 * axes.dataLim.y1 or 1))
    if every > len(buses):
        axes.xaxis.set_label_text(f"{axes.get_xlabel()} (the {len(buses)} tightest of {every:,})")
    legend(figure, entries)
    return figure


def _in_own_unit(record: Record, year: int | None, kind: str) -> pd.DataFrame:
    """`bus_margins` by bus. For a minimum level the columns in kA hold MVA."""
    table, buses = highlights.bus_margins(record, year, kind).set_index("bus"), record.study.buses
    if kind != "minimum":
        return table
    mva_per_ka = buses.mva_per_ka[pd.Index(buses.bus).get_indexer(table.index)]
    return table.assign(**{name: table[name] * mva_per_ka for name in table if name.endswith("_ka")})


def gap_against_time(runs: Mapping[str, Record]) -> Figure:
    """The paper's Figure 5: each labelled run's gap, from when it has both a plan and a bound."""
    figure, axes = canvas(3.2 + 0.08 * len(runs), "Time (s)", "Optimality gap")
    entries, times = [], []
    for (label, record), (colour, marker, dashes) in zip(runs.items(), series_styles(), strict=False):
        points = [(p.seconds, 100 * p.gap) for p in highlights.trace(record) if p.gap is not None]
        seconds, gaps = np.array(points).reshape(-1, 2).T
        style: dict[str, Any] = {"marker": marker, "markevery": [-1] if points else None, "ms": 5}
        style |= {"mfc": colour if record.status == "optimal" else "white", "clip_on": not points}
        (line,) = axes.step(seconds, gaps, where="post", color=colour, ls=dashes, lw=1.3, **style)
        remarks = [record.stopped.replace("-", " ")] if record.stopped else []
        remarks += [] if points else ["no plan" if record.plan is None else "no bound"]
        entries.append((line, f"{label} ({', '.join(remarks)})" if remarks else label))
        times += seconds[seconds > 0].tolist()
    legend(figure, entries)
    if not times:
        say(axes, "No run had both a plan and a bound.")
        return figure
    axes.set_yscale("symlog", linthresh=_LEAST_GAP_PERCENT, linscale=0.5)
    axes.set_ylim(0, max(2 * axes.dataLim.y1, 1.0))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}%"))
    if max(times) > 100 * min(times):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    else:
        axes.set_xlim(0, 1.04 * max(times))
    return figure


def convergence(record: Record) -> Figure:
    """The best plan's cost and the lower bound against time."""
    figure, axes = canvas(2.8, "Time (s)")
    trace = highlights.trace(record)
    seconds, best, bound = np.array([(p.seconds, p.incumbent, p.bound) for p in trace], dtype=float).T
    lines = ((best, palette.BLUE, "-", "Best plan"), (bound, palette.ORANGE, "--", "Lower bound"))
    style: dict[str, Any] = {"where": "post", "marker": "o", "markevery": [-1], "ms": 4}
    entries = [
        (*axes.step(seconds, values, color=colour, ls=dashes, **style), label)
        for values, colour, dashes, label in lines
        if np.isfinite(values).any()
    ]
    low, high = highlights.cost_window(trace)
    axes.set(xlim=(0, None), ylim=(low, high))
    cost_axis(axes.yaxis, "Cost", high)
    legend(figure, entries)
    return figure


def costs_by_year(record: Record) -> Figure:
    """The three terms of Eq. 1 in each year, with salvage below the axis."""
    figure, axes = canvas(2.8, "Year")
    year = np.array(naming.years(record.study, record.yearly_costs["year"].tolist()))
    operation, investment, salvage = (
        record.yearly_costs[["operation", "investment", "salvage"]].to_numpy(float).T
    )
    terms = (
        ("Operation", operation, 0, palette.GREY),
        ("Investment", investment, operation.clip(0), palette.BLUE),
        ("Salvage, in the year of purchase", -salvage, operation.clip(max=0), palette.ORANGE),
    )
    entries = [(axes.bar(year, cost, 0.6, bottom=on, color=colour), name) for name, cost, on, colour in terms]
    axes.use_sticky_edges = bool(not salvage.any())
    axes.axhline(0, color=palette.INK, linewidth=0.7)
    axes.set_xlim(year.min() - 0.6, year.max() + 0.6)
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    cost_axis(axes.yaxis, "Discounted cost" if record.study.horizon else "Cost", max(operation + investment))
    legend(figure, entries)
    return figure


def loading(record: Record, most: int = 15) -> Figure:
    """The most loaded circuits, each in its worst year and block."""
    circuits = highlights.loaded_circuits(record).head(most)
    figure, axes = canvas(1.1 + 0.18 * len(circuits), "Greatest flow (% of rating)", grid="x")
    y, new = np.arange(len(circuits)), circuits["kind"].isin(["ac", "dc"]).to_numpy()
    entries: list[Entry] = [
        (axes.barh(y[rows], 100 * circuits["share"][rows], 0.68, color=colour), label)
        for rows, colour, label in ((~new, palette.GREY, "Existing"), (new, palette.BLUE, "New"))
        if rows.any()
    ]
    entries.append((axes.axvline(100, color=palette.INK, linewidth=1), "Rating"))
    study, names = record.study, []
    for circuit in circuits.itertuples():
        where = short(naming.whereabouts(study, circuit.name))
        when = f", {study.year_name(circuit.year)}" * bool(study.horizon)
        names.append(short(circuit.name) + f" ({where})" * bool(where) + when)
    axes.set_yticks(y, names, **as_written())
    axes.set_ylim(len(y) - 0.4, -0.6)
    legend(figure, entries)
    return figure


def cost_against_limit(limits_ka: Sequence[float], records: Sequence[Record]) -> Figure:
    """A sweep. A run that is not proved shows the range down to its bound."""
    figure, axes = canvas(3.0, "Fault limit (kA)")
    order = np.argsort(limits_ka)
    limit, runs = np.array(limits_ka, dtype=float)[order], [records[i] for i in order]
    cost, bound = np.array([(run.objective, run.bound) for run in runs], dtype=float).T
    status = np.array([run.status for run in runs])
    planned, unsafe = np.isfinite(cost), np.array([bool(run.violations) for run in runs])
    proved = (status == "optimal") & [run.exact for run in runs]

    axes.plot(limit[planned], cost[planned], ":", color=palette.GREY, linewidth=1)
    unproved = planned & ~proved
    axes.vlines(limit[unproved], bound[unproved], cost[unproved], color=palette.BLUE)
    floor: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": palette.OVER}
    top = np.full(len(runs), 0.95)
    marks: tuple[tuple[str, Any, Any, str, dict[str, Any]], ...] = (
        ("Proved optimal", planned & proved, cost, "o", {"color": palette.BLUE}),
        ("Not proved, down to its bound", unproved, cost, "o", {"color": palette.BLUE, "mfc": "white"}),
        (
            "Fails a limit" if runs[0].study.topics else "Over the limit",
            planned & unsafe,
            cost,
            "o",
            {"color": palette.OVER, "mfc": "none", "ms": 11},
        ),
        ("Infeasible", status == "infeasible", top, "x", floor),
        ("No plan found", status == "no-plan-found", top, "$?$", floor),
    )
    entries = [
        (*axes.plot(limit[rows], y[rows], ls="none", marker=marker, **style), label)
        for label, rows, y, marker, style in marks
        if rows.any()
    ]
    axes.margins(y=0.18)
    cost_axis(axes.yaxis, "Cost of the plan", np.abs(cost[planned]).max(initial=0))
    if not planned.any():
        axes.set_yticks([])
    if len(limit) <= 12:
        axes.set_xticks(limit, [phrases.plain(value) for value in limit])
    legend(figure, entries)
    return figure
