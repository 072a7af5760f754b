"""The look that all figures share, set on each one: matplotlib's global settings stay the user's."""

from collections.abc import Sequence
from functools import cache
from io import BytesIO
from itertools import cycle
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..base.names import shortened
from . import palette, phrases

WIDTH_IN = 7.0  # a journal's two columns
FONT_PT = 8

Entry = tuple[Any, ...]
"""A line of a legend: the artist, and its label."""

_LONGEST_NAME = 40
_EAST_ASIAN_FONTS = ("Noto Sans CJK KR", "NanumGothic", "Malgun Gothic", "AppleGothic", "Microsoft YaHei")
# Each format with its metadata. Without dates, the same result gives the same file.
FORMATS: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def canvas(height_in: float, x_label: str = "", y_label: str = "", grid: Any = "y") -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH_IN, height_in), layout="constrained", facecolor="white")
    return figure, _styled(figure.add_subplot(), x_label, y_label, grid)


def panels(height_in: float, count: int) -> tuple[Figure, list[Axes]]:
    """In two columns."""
    figure = Figure(figsize=(WIDTH_IN, height_in), layout="constrained", facecolor="white")
    shape = (count + 1) // 2, min(count, 2)
    return figure, [_styled(figure.add_subplot(*shape, at + 1), "", "", "y") for at in range(count)]


def _styled(axes: Axes, x_label: str, y_label: str, grid: Any) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=FONT_PT, length=2.5)
    axes.set_xlabel(x_label, fontsize=FONT_PT + 1)
    axes.set_ylabel(y_label, fontsize=FONT_PT + 1)
    axes.grid(axis=grid, color=palette.PALE, linewidth=0.5)
    axes.set_axisbelow(True)
    return axes


def as_written() -> dict[str, Any]:
    """Text properties for names from a study: no mathematics, and a font for East Asian scripts if any."""
    return {"parse_math": False, "usetex": False, "fontfamily": ["sans-serif", *_installed_fallbacks()]}


@cache
def _installed_fallbacks() -> tuple[str, ...]:
    installed = set(font_manager.get_font_names())
    return tuple(name for name in _EAST_ASIAN_FONTS if name in installed)


def short(name: str, most: int = _LONGEST_NAME) -> str:
    return shortened(phrases.printable(name), most)


def legend(figure: Figure, entries: Sequence[Entry], columns: int = 0) -> None:
    """A key above the axes, with as many columns as fit."""
    if not entries:
        return
    labels = [short(label, 70) for _, label in entries]
    columns = columns or max(1, min(len(labels), 125 // (max(map(len, labels)) + 7)))
    # Set afterwards, since matplotlib drops a label that starts with an underscore.
    key = figure.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize=FONT_PT,
        columnspacing=1.3,
        handletextpad=0.5,
    )
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set(text=label, **as_written())


def series_styles() -> Any:
    """Endless (colour, marker, dashes), of which the first 28 differ in colour or dashes."""
    return zip(cycle(palette.SERIES), cycle("os^Dv"), cycle(("-", "--", "-.", ":")))


def cost_axis(axis: Any, label: str, largest: float) -> None:
    """Label an axis of costs, in millions where they are that large."""
    unit = 1e6 if abs(largest) >= 1e6 else 1.0
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value / unit, 9) + 0.0:,.10g}"))
    axis.set_label_text(f"{label} (millions)" if unit > 1 else label)


def say(axes: Axes, message: str) -> None:
    """Explain why the axes are empty."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", fontsize=FONT_PT + 1)


def render(figure: Figure, file_format: str) -> bytes:
    """A figure as a PNG, SVG or PDF file."""
    file = BytesIO()
    # Publishers refuse the Type 3 fonts that matplotlib embeds by default; only this setting changes them.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "fcTEP"}):
        figure.savefig(file, format=file_format, dpi=200, metadata=FORMATS[file_format])
    return file.getvalue()
