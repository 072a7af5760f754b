"""Which rows of a grid are titles, which are the header, and which are footnotes."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ...study.table import Column
from .cell_grid import CellGrid
from .cells import Cell, Spoilt, text_of
from .headers import NO_UNIT, NUMBERS, Heading, names_of
from .notes import Label
from .unit_phrases import phrases_of
from .units import unit_of

_MOST_ROWS = 3  # of a header, on either side of its main row
_NUMBER = re.compile(r"(?i)\W{0,3}(?:[a-z]{3} ?)?\d.*|[+-]?(?:inf|infinity|∞|unlimited)")
_FOOTNOTE = re.compile(r"(?i)\*+ ?\w+ \w|(?:notes?|sources?|n\.?b\.?) ?:")


class Layout(NamedTuple):
    headings: list[Heading]
    notes: list[Label]
    body: range


def find_header(rows: Iterable[Sequence[Cell]], columns: Collection[str]) -> tuple[int, int]:
    """How many columns the likeliest header names, and its position."""
    names = names_of(columns)
    words = ([cell for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]", cell)] for row in rows)
    named = [len({names.read(word)[0] for word in row} - {None}) for row in words] or [0]
    return max(named), named.index(max(named))


def layout_of(grid: CellGrid, main: int, columns: Mapping[str, Column]) -> Layout:
    """The layout around the header's main row."""
    first, last, end = main, main, len(grid.rows)
    while first > max(main - _MOST_ROWS, 0) and not _is_title(grid, first - 1, main):
        first -= 1
    while last < min(main + _MOST_ROWS, end - 1) and _continues(grid, last + 1, main, columns):
        last += 1
    while end > last + 1 and _is_footnote(grid, end - 1, main):
        end -= 1
    notes = [note_of(grid, row) for row in (*range(first), *range(end, len(grid.rows)))]
    return Layout(_headings(grid, range(first, last + 1), main), notes, range(last + 1, end))


def note_of(grid: CellGrid, row: int) -> Label:
    """A row as one text, as of `Costs in:` beside `M$`."""
    cells = grid.filled(row)
    texts = {i: text_of(cell) for i, cell in cells.items() if not isinstance(cell, Spoilt)}
    position = next((i for i, text in texts.items() if any(phrases_of(text))), min(cells, default=0))
    return Label(" ".join(texts.values()), grid.where(row, position), grid.numbers[row])


def _is_title(grid: CellGrid, row: int, main: int) -> bool:
    """A title starts at the table's left edge, or is a sentence. Other labels are for the columns below."""
    cells, left = grid.filled(row), min(grid.filled(main))
    texts = [text_of(cell) for cell in cells.values()]
    if not texts or texts[0].startswith("# "):
        return True
    if len(texts) == 1:
        sentence = len(texts[0].split()) > 3 and not unit_of(texts[0])
        return min(cells) <= left or sentence
    pair = list(cells) == [min(cells), min(cells) + 1] and (row, max(cells) + 1) not in grid.merged
    return pair and (texts[0].endswith(":") or (min(cells) <= left and not unit_of(texts[1])))


def _continues(grid: CellGrid, row: int, main: int, columns: Mapping[str, Column]) -> bool:
    """Whether a row below the main one holds units or further names, and nothing that could be data."""
    if any(grid.origin(row, i)[0] <= main for i in range(len(grid.rows[row]))):
        return True
    names, header, cells = names_of(columns), grid.rows[main], grid.filled(row)
    telling = len(cells) > 1 and not any(text_of(cell).strip("-–—") for cell in cells.values())
    for position, cell in cells.items():
        text, upper = text_of(cell), text_of(header[position]) if position < len(header) else ""
        column = names.read(upper)[0]
        if isinstance(cell, Spoilt) or (_NUMBER.fullmatch(text) and not unit_of(text)):
            if not NO_UNIT.fullmatch(text):
                return False
        elif column and columns[column].type not in NUMBERS:
            if not (NO_UNIT.fullmatch(text) or names.column(text) or names.column(upper + text)):
                return False
        elif not NO_UNIT.fullmatch(text):
            telling = telling or bool(column or unit_of(text) or names.read(text)[0])
    return telling


def _is_footnote(grid: CellGrid, row: int, main: int) -> bool:
    cells = list(grid.filled(row).values())
    if len(cells) != 1 or type(text := cells[0]) is not str or len(grid.filled(main)) == 1:
        return False
    gives_unit = len(text.split()) > 1 and any(phrase.unit for phrase in phrases_of(text))
    return gives_unit or bool(_FOOTNOTE.match(text.strip()))


def _headings(grid: CellGrid, band: range, main: int) -> list[Heading]:
    width = max(len(grid.rows[row]) for row in band)
    texts = {row: [*map(_label_text, grid.rows[row]), *[""] * width][:width] for row in band}
    for row in range(band.start, main):
        texts[row] = _with_units_marked(texts[row])
    headings = [Heading() for _ in range(width)]
    for row in band:
        lower = [
            [texts[r][i] for r in band if grid.origin(r, i)[0] > row and texts[r][i]] for i in range(width)
        ]
        for position in grid.filled(row):
            if not (text := texts[row][position]) or grid.origin(row, position)[0] != row:
                continue
            span = _span(grid, row, position, texts[row], lower)
            label = Label(text, grid.where(row, position), grid.numbers[row], shared=len(span) > 1)
            # One that is merged down into the main row is that row's own.
            own = row >= main or grid.origin(main, position) == (row, position)
            for i in span:
                (headings[i].own if own and not label.shared else headings[i].above).append(label)
    return headings


def _with_units_marked(texts: list[str]) -> list[str]:
    """In a row that is mostly units, a word that is not known stands for a unit too, and gets brackets."""
    others = [text for text in texts if not (unit_of(text) or NO_UNIT.fullmatch(text))]
    if sum(bool(unit_of(text)) for text in texts) <= len(others):
        return texts
    return [f"({text})" if text in others and text.isalpha() else text for text in texts]


def _label_text(cell: Cell) -> str:
    return "" if isinstance(cell, Spoilt) else text_of(cell)


def _span(grid: CellGrid, row: int, position: int, texts: list[str], lower: list[list[str]]) -> list[int]:
    """The columns under a label. A CSV file keeps no merging, so there it runs on over empty cells."""
    merged = [i for i in range(position + 1, len(texts)) if grid.origin(row, i) == (row, position)]
    if merged or unit_of(texts[position]) or not lower[position]:
        return [position, *(i for i in merged if lower[i])]
    end = position + 1
    while end < len(texts) and not texts[end] and lower[end]:
        end += 1
    return list(range(position, end))
