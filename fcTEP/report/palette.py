"""Colours that colour-blind readers can tell apart. Shape or lightness repeats whatever a hue says."""

from ..study.limits import tolerated

# The hues are Okabe and Ito's.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
INK = "#1c2430"
GREY = "#9aa3ad"
PALE = "#d5dae0"

SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)

OVER = "#c1121f"
NO_LIMIT = "#c3c9d0"
SHARE_BANDS = (
    (0.7, "#fffdf0", "up to 70%"),
    (0.9, "#fedb6e", "70–90%"),
    (0.98, "#fe9929", "90–98%"),
    (tolerated(1), "#7a3004", "98–100%"),
)
"""A bus's colour by its share of the limit: (greatest share, colour, label), each darker than the last."""

MARGIN_LABELS = ("over 30%", "10–30%", "2–10%", "0–2%")
"""The same bands by what is left, which also suits a minimum."""

MEASURE_LETTERS = {
    "breaker": "B",
    "reactor": "R",
    "limiter": "L",
    "open": "O",
    "condenser": "C",
    "neutral-reactor": "N",
}
