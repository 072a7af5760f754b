"""The grid in one year, as a matplotlib figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ..records.record import Record
from . import highlights, naming, palette, phrases
from .canvas import FONT_PT, WIDTH_IN, Entry, as_written, canvas, legend, short
from .drawing import Drawing, drawing_of

_LANE = 0.007  # between parallel circuits, in widths of the drawing
_LETTER = 0.01  # a label's width for each, likewise
_LABEL_ALL_BUSES = 70
_CIRCUITS = {
    "branch": ("Existing", palette.GREY, 0.7, "-"),
    "link": ("Existing DC link", palette.GREY, 0.9, "--"),
    "ac": ("New circuit", palette.BLUE, 1.8, "-"),
    "dc": ("New DC link", palette.BLUE, 1.8, "--"),
}


def grid(record: Record, year: int | None = None) -> Figure:
    """What the plan has in place in a year (by default the last), and each bus's share of its limit."""
    if year is None:
        year = highlights.years(record)[-1]
    drawing = drawing_of(record)
    width, height = drawing.xy.max(axis=0)
    figure, axes = canvas(1.2 + min(WIDTH_IN * height / max(width, 1e-9), WIDTH_IN - 1))
    axes.set_axis_off()
    axes.set(aspect="equal", xlim=(-0.05, width + 0.05), ylim=(-0.05, height + 0.05))
    legend(
        figure,
        _strokes(axes, drawing, year) + _buses(axes, drawing, record, year),
        columns=4 if record.study.topics else 5,
    )
    caption = record.study.year_name(year).capitalize() if record.study.horizon else "With the plan"
    caption = caption if year else "As it stands"
    if (shown := len(drawing.buses)) < len(record.study.buses):
        caption += f": {shown} of {len(record.study.buses):,} buses, around the plan and the tightest"
    figure.supxlabel(caption, fontsize=FONT_PT)
    return figure


def _strokes(axes: Axes, drawing: Drawing, year: int) -> list[Entry]:
    entries: list[Entry] = []
    in_place = [stroke for stroke in drawing.strokes if stroke.year <= year]
    for kind, (label, colour, weight, dashes) in _CIRCUITS.items():
        segments = []
        for stroke in (s for s in in_place if s.kind == kind):
            ends = drawing.xy[[stroke.start, stroke.end]]
            dx, dy = ends[1] - ends[0]
            segments.append(ends + stroke.lane * _LANE * np.array([-dy, dx]) / (np.hypot(dx, dy) or 1))
        if segments:
            lines = LineCollection(segments, colors=colour, linewidths=weight, linestyles=dashes, zorder=1)
            entries.append((axes.add_collection(lines), label))
    for kind, letter in palette.MEASURE_LETTERS.items():
        strokes = [s for s in in_place if s.kind == kind]
        for stroke in strokes:
            away = np.exp(1j * (drawing.label_angles[stroke.start] + np.pi))
            offset = away * (9 + 10j * stroke.lane) if stroke.start == stroke.end else 9 * stroke.lane + 0j
            axes.annotate(
                letter,
                drawing.xy[[stroke.start, stroke.end]].mean(axis=0),
                (offset.real, offset.imag),
                textcoords="offset points",
                bbox={"boxstyle": "square,pad=0.2", "color": palette.GREEN},
                ha="center",
                va="center",
                color="white",
                size=6,
                weight="bold",
            )
        if strokes:
            square = Line2D([], [], ls="none", marker="s", color=palette.GREEN)
            entries.append((square, f"{letter}: {phrases.KINDS[kind]}"))
    return entries


def _buses(axes: Axes, drawing: Drawing, record: Record, year: int) -> list[Entry]:
    ids, real = record.study.buses.bus[drawing.buses], ~record.study.buses.internal[drawing.buses]
    share = highlights.bus_margins(record, year).set_index("bus")["share"].reindex(ids).to_numpy()
    labels = [f"{label} of limit".capitalize() for *_, label in palette.SHARE_BANDS] + ["Over the limit"]
    if "minimum" in record.study.topics:
        labels = [f"Margin {label}" for label in palette.MARGIN_LABELS] + ["Fails a limit"]
    bands = [(colour, "o", label) for (_, colour, _), label in zip(palette.SHARE_BANDS, labels, strict=False)]
    bands += [(palette.OVER, "D", labels[-1]), (palette.NO_LIMIT, "o", "Bus with no limit")]
    band = np.searchsorted([top for top, *_ in palette.SHARE_BANDS], share) + np.isnan(share)
    few = len(ids) <= _LABEL_ALL_BUSES
    entries: list[Entry] = []
    for number, (colour, marker, label) in enumerate(bands):
        if (rows := real & (band == number)).any():
            style: dict[str, Any] = {"mfc": colour, "mec": palette.INK, "mew": 0.5, "ms": 7 if few else 4.5}
            entries.append((*axes.plot(*drawing.xy[rows].T, marker, **style), label))

    labels = [short(naming.bus(record.study, bus, 22)) for bus in ids]
    named = any(record.study.buses.own_name(row) for row in drawing.buses)
    placed = np.empty((0, 4))  # each label's middle, and half its width and height
    for bus in np.lexsort((-np.nan_to_num(share), ~drawing.notable)):
        dx, dy = np.cos(drawing.label_angles[bus]), np.sin(drawing.label_angles[bus])
        reach = np.array([_LETTER * (len(labels[bus]) + 1) / 2, _LETTER])
        spot = drawing.xy[bus] + (0.012 * dx + reach[0] * np.sign(dx) * (abs(dx) > 0.4), 0.018 * dy)
        clear = not (np.abs(placed[:, :2] - spot) < placed[:, 2:] + reach).all(axis=1).any()
        if real[bus] and ((few and not named) or (clear and (few or drawing.notable[bus]))):
            placed = np.vstack([placed, [*spot, *reach]])
            axes.annotate(
                labels[bus],
                drawing.xy[bus],
                (5 * dx, 8 * dy),
                textcoords="offset points",
                ha="left" if dx > 0.4 else "right" if dx < -0.4 else "center",
                va="center",
                fontsize=FONT_PT - 1.5,
                path_effects=[withStroke(linewidth=1.5, foreground="white")],
                **as_written(),
            )
    return entries
