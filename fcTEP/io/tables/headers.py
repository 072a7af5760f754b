"""Which column each header stands for, and in which unit. Says what was not understood."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ...study.table import Column
from .cells import Cell, CellError, Spoilt, letters, number_of, text_of
from .conversion import changes, marks_of, unfit
from .lookalikes import SOUGHT, likeness
from .notes import Label, apply_notes
from .problem_log import Place, ProblemLog, closest, quoted, quoted_names
from .spellings import ASKING, REMARKS, column_spellings, header_key
from .unit_phrases import Stated, readings_of, unknown_unit_in
from .units import LENGTH, PLAIN, Unit, as_unit_of, own_unit, unit_of
from .words import status_of

NUMBERS = ("number", "integer")
NO_UNIT = re.compile(r"(?i)[(\[]?(?:[-–—#]*|n/?a|text|id|no\.?|nr\.?|number|name|units?:?|y/n|1/0|0/1)[)\]]?")
"""What a row of units holds under a column that has none."""

_LENGTHS = re.compile(r"(?:line|route|circuit|total)?(?:length|len|distance|länge)|l")
_UNIT_COLUMN = re.compile(r"(?:.*units?|uom|currency)?")
_SENTENCE = re.compile(r"(?i)\w\W* (?:in|are) \S|^(?:all|units?|currency)\b.* ")
_OTHER_RATING = re.compile(r"(?i)rat(?:e|ing)[\W_]*[bc](?![a-z])")
_SKIP = "skip the column by starting its name with #"


@dataclass
class Heading:
    """The labels of one column of a file, from the top."""

    above: list[Label] = field(default_factory=list)
    own: list[Label] = field(default_factory=list)

    @property
    def text(self) -> str:
        return " ".join(label.text for label in self.own or self.above[-1:])


@dataclass
class Columns:
    """What was found among a table's headings."""

    positions: dict[str, int] = field(default_factory=dict)
    units: dict[str, list[Stated]] = field(default_factory=dict)
    unit_positions: dict[str, int] = field(default_factory=dict)  # columns that give another's unit by row
    respelt: frozenset[str] = frozenset()  # those that go by another name than their own


class Names:
    """The spellings of some columns."""

    def __init__(self, columns: tuple[str, ...]) -> None:
        self.spellings = column_spellings(columns)
        self.exact = {letters(column) for column in columns}
        self._each = {column: column_spellings([column]) for column in columns}

    def column(self, name: str, unit: Unit | None = None) -> str | None:
        """The unit tells `Load (MW)` from `Load (Mvar)`."""
        key = header_key(name)
        usual = self.spellings.get(key)
        if unit is None or usual is None:
            return usual
        named = [column for column, spellings in self._each.items() if key in spellings]
        return next((column for column in named if own_unit(column).kind == unit.kind), usual)

    def read(self, header: str) -> tuple[str | None, Unit | None]:
        """The column that one cell names, and the unit that it gives."""
        readings = readings_of(header)
        whole = self.column(header)
        for name, unit in readings:
            column = self.column(name, unit)
            if column and as_unit_of(column, unit) and whole in (None, column):
                return column, unit
        if whole:  # `kV` or `ratingmw` states its unit as well
            own = own_unit(whole)
            stated = own is not PLAIN and header_key(header).endswith(letters(own.per or own.text))
            return whole, own if stated else None
        return None, None

    def part(self, header: str) -> tuple[str, Unit | None]:
        """A cell's words without its unit, unless they need it to name their column, as `Base kV` does."""
        column, unit = self.read(header)
        readings = readings_of(header)
        if column is None:
            return readings[0] if readings else (header, None)
        return next((r for r in readings if r[1] == unit and self.column(*r) == column), (header, unit))


@lru_cache(maxsize=64)
def _names(columns: tuple[str, ...]) -> Names:
    return Names(columns)


def names_of(columns: Collection[str]) -> Names:
    return _names(tuple(columns))


class _Reading(NamedTuple):
    column: str | None
    rank: int  # 0 for a column's own name, 1 for a usual spelling, 2 in another unit, and 3 by the km
    name: str  # the heading's words, without units
    units: list[Stated]


def read_headings(
    headings: Sequence[Heading],
    cells: Callable[[int], Sequence[Cell]],
    notes: Sequence[Label],
    columns: Mapping[str, Column],
    place: Place,
    log: ProblemLog,
) -> Columns:
    """Where each known column is, and the units that its labels and the table's notes give it."""
    names = names_of(columns)
    lettered = any(_OTHER_RATING.search(heading.text) for heading in headings)
    readings = [_read(heading, names, lettered) for heading in headings]
    found, unknown = _match(headings, readings, place, log)
    doubted = _take_lookalikes(found, unknown, headings, readings, cells, columns, place, log)
    found.respelt = frozenset(name for name, i in found.positions.items() if readings[i].rank)
    numeric = {name: i for name, i in found.positions.items() if columns[name].type in NUMBERS}
    lengths = [i for i in unknown if _is_length(readings[i])]
    for name, position in [*numeric.items(), *((LENGTH, i) for i in lengths[:1])]:
        found.units[name] = list(_own_units(name, headings[position], readings[position], place, log))
    notes = [*notes, *_stray_labels(found, headings, cells)]
    apply_notes(notes, found.units, "mbase_mva" in columns, place, log)
    _take_unit_columns(found, unknown, headings, cells, list(numeric), place, log)
    by_km = any(stated.unit.per == "km" for units in found.units.values() for stated in units)
    carriers = [*numeric.values(), *found.unit_positions.values()]
    if len(lengths) == 1 and (by_km or any(_by_km(cells(i)) for i in carriers)):
        found.positions[LENGTH] = lengths[0]
        unknown.remove(lengths[0])
    else:
        found.units.pop(LENGTH, None)
    for position in unknown:
        if not headings[position].text and any(map(text_of, cells(position))):
            log.warn(place, f"Column {position + 1} has no header, and was not read")
    # A header that only resembles an AC column must not stop a plan, which needs none.
    sought = {name for name, spec in columns.items() if spec.serves != "ac"} - found.positions.keys()
    absent = {key: name for key, name in names.spellings.items() if name in sought}
    unread = [headings[i] for i in unknown if headings[i].text]
    asking = [name for name in ASKING if "kv" in columns and name not in found.positions]
    unread = [heading for heading in unread if not _hints_at_a_duty(heading, asking, place, log)]
    _report_unknown(unread, doubted, absent, place, log)
    return found


def _is_length(reading: _Reading) -> bool:
    """By its name, or by a header that is only a unit, such as `km`."""
    if reading.name:
        return bool(_LENGTHS.fullmatch(letters(reading.name)))
    return any(stated.unit.kind == "length" for stated in reading.units)


def _is_by_km(reading: _Reading) -> bool:
    return any(stated.unit.per == "km" for stated in reading.units)


def _match(
    headings: Sequence[Heading], readings: Sequence[_Reading], place: Place, log: ProblemLog
) -> tuple[Columns, list[int]]:
    """The known columns, and the positions of the unknown ones."""
    found, unknown = Columns(), []
    # A column's own name goes before a synonym, so `type` beside `kind` is only an extra column.
    for position in sorted(range(len(headings)), key=lambda i: readings[i].rank):
        header, (name, rank, _, _) = headings[position].text, readings[position]
        if header_key(header) in REMARKS or (header.startswith("#") and not (name and position == 0)):
            continue
        if name and name not in found.positions:
            found.positions[name] = position
        elif name and rank == readings[found.positions[name]].rank:
            first = headings[found.positions[name]].text
            message = f"{quoted(first)} and {quoted(header)} are both the column {name}"
            log.error(place, message, "Remove or rename one of them")
        else:
            unknown.append(position)
    return found, sorted(unknown)


def _stray_labels(
    found: Columns, headings: Sequence[Heading], cells: Callable[[int], Sequence[Cell]]
) -> Iterator[Label]:
    """Notes that stand among the headers: labels whose unit no column has taken, and texts to the side."""
    taken = {stated.where for units in found.units.values() for stated in units}
    read = set(found.positions.values())
    for position, heading in enumerate(headings):
        sentences = [label for label in (*heading.above, *heading.own) if _SENTENCE.search(label.text)]
        if position in read:
            labels = [label for label in heading.above if label in sentences or not label.shared]
        elif any(map(text_of, cells(position))):
            labels = [label for label in sentences if label in heading.above and heading.own]
            labels += [] if heading.text else _asides(cells(position), position)
        else:
            labels = sentences if heading.own else heading.above
        yield from (label._replace(shared=False) for label in labels if label.where not in taken)


def _asides(cells: Sequence[Cell], position: int) -> list[Label]:
    """A note or two in a column with no header. More of them are remarks on their own rows."""
    texts = [text for text in map(text_of, cells) if text]
    return [Label(t, f"column {position + 1}") for t in texts if len(texts) < 3 and _SENTENCE.search(t)]


def _by_km(cells: Sequence[Cell]) -> bool:
    """Whether a column's first cells give their own unit, a km or a mile."""
    texts = (getattr(cell, "display", (cell,))[0] for cell in cells[:50])
    return any(isinstance(text, str) and re.search(r"(?:/|per )(?:km|mi)", text) for text in texts)


def _read(heading: Heading, names: Names, lettered: bool) -> _Reading:
    """With `lettered`, the ratings come in sets A, B and C, so that A is not amperes."""
    words: list[str] = []
    units = []
    for label in (*heading.above, *heading.own):
        own = label in heading.own
        name, unit = names.part(label.text)
        sentence = _SENTENCE.search(label.text)
        if lettered and unit and unit.text in ("A", "B"):
            name, unit = label.text, None
        if unit:
            binding, aside = own or not (label.shared or sentence), not own or bool(names.column(label.text))
            units.append(Stated(unit, label.where, label.row, binding, aside))
        filler = words and label in heading.own[1:] and NO_UNIT.fullmatch(name)
        if name and not (filler and not names.column(words[-1] + name)):
            words.append(name)
    unit = units[-1].unit if units else None
    lowest = words[-1:] if words and (heading.own or not heading.above[-1].shared) else []
    pairs = [joined for upper, lower in pairwise(words) for joined in (upper + lower, lower + upper)]
    tried = [*pairs[-2:], *lowest]
    column = next(filter(None, (names.column(name, unit) for name in tried)), None)
    firm = [stated.unit for stated in units if stated.firm and stated.unit.kind != "scale"]
    if column and firm and not as_unit_of(column, firm[-1]) and not names.column(heading.text):
        column = None  # as `Load (Mvar)` is not the load in MW
    key = header_key(heading.text)
    rank = 0 if key in names.exact else 1 if names.spellings.get(key) == column else 2
    if column and firm and changes(column, firm[-1]):
        rank = 3 if firm[-1].per == "km" else 2
    elif column and (usual := names.column(heading.text)) and usual != column:
        rank = 1
    own_words = words[-len(heading.own) :] if _LENGTHS.fullmatch(letters("".join(lowest))) else words
    return _Reading(column, rank, " ".join(own_words), units)


def _own_units(
    name: str, heading: Heading, reading: _Reading, place: Place, log: ProblemLog
) -> Iterator[Stated]:
    """A label over several columns gives its unit to those that it suits."""
    for stated in reading.units:
        suits = as_unit_of(name, stated.unit) and not (
            own_unit(name) is PLAIN and stated.unit.kind == "ratio"
        )
        if stated.firm or suits:
            yield stated._replace(firm=stated.firm or not stated.unit.bare_currency)
    vague = all(stated.unit.bare_currency for stated in reading.units)
    if vague and own_unit(name) is not PLAIN and name != LENGTH:
        for label in heading.above:
            text = unknown_unit_in(label.text)
            if text and (not label.shared or own_unit(name).kind == "money"):
                message, cure = unfit(name, text, label.where).args
                log.forbid_solving(place._replace(row=label.row), message, cure)


def _take_unit_columns(
    found: Columns,
    unknown: list[int],
    headings: Sequence[Heading],
    cells: Callable[[int], Sequence[Cell]],
    numeric: list[str],
    place: Place,
    log: ProblemLog,
) -> None:
    """A column of units is for the column on its left, or else for the only one that they suit."""
    for position in [i for i in unknown if _UNIT_COLUMN.fullmatch(letters(headings[i].text))]:
        units = [unit for text in set(map(text_of, cells(position))) if (unit := unit_of(text))]
        suited = [name for name in numeric if any(as_unit_of(name, unit) for unit in units)]
        left = [name for name in suited if found.positions[name] == position - 1]
        if not left and all(len(unit.text) == 1 for unit in units):
            continue  # a plant's units A and B
        if left or len(suited) == 1:
            found.unit_positions[(left or suited)[0]] = position
            unknown.remove(position)
        elif any(changes(name, unit) for name in suited for unit in units):
            message = f"The units in column {position + 1} may be those of {' or '.join(suited)}"
            log.forbid_solving(place, message, "Put each unit in its column's header")


def _take_lookalikes(
    found: Columns,
    unknown: list[int],
    headings: Sequence[Heading],
    readings: Sequence[_Reading],
    cells: Callable[[int], Sequence[Cell]],
    columns: Mapping[str, Column],
    place: Place,
    log: ProblemLog,
) -> list[Heading]:
    """Read the one plain stand-in for a column that is lacking; refuse to solve if there are others."""
    doubted = []
    for name in SOUGHT:
        if name not in columns or columns[name].type == "text" or not unknown:
            continue
        held = found.positions.get(name)
        given = held is not None and any(map(text_of, cells(held)))
        if held is not None and given and not _is_by_km(readings[held]):
            continue
        alike = {}
        for i in unknown:
            unit = readings[i].units[-1].unit if readings[i].units else None
            verdict = headings[i].text and likeness(name, readings[i].name, unit)
            if verdict and _holds(name, cells(i)):
                alike[i] = verdict if _is_readable(name, cells(i)) else "unclear"
        if given:  # a price a km gives way only to the whole cost
            alike = {i: v for i, v in alike.items() if v == "plain" and not _is_by_km(readings[i])}
        shown = quoted_names((f"{headings[i].text}" for i in alike), 10)
        if list(alike.values()) == ["plain"]:
            (found.positions[name],) = alike
            unknown.remove(*alike)
            log.warn(place, f"The column {shown} was read as {name}", f"If it is something else, {_SKIP}")
        elif alike:
            unit_text = "" if name == "in_service" else f", with its values in {own_unit(name).text}"
            cure = f"Name the right one {name}{unit_text}; or {_SKIP}"
            where = ", ".join(label.where for i in alike for label in headings[i].own[:1])
            message = f"The table has no {name}, and {shown} ({where}) may hold it"
            (log.error if columns[name].default is None else log.forbid_solving)(place, message, cure)
            doubted += [headings[i] for i in alike]
    return doubted


def _holds(name: str, cells: Sequence[Cell]) -> bool:
    """Whether a column has values of the sort that `name` has."""
    texts = set(map(text_of, cells)) - {""}
    if name != "in_service":
        return any(re.match(r"\W{0,3}(?:[A-Z]{3} ?)?\d", text) for text in texts)
    for text in texts:
        with suppress(CellError):
            # A word, since `IN` is also a state of the USA, and 1 a count.
            if status_of(text) >= 0 and (len(text) > 2 or texts <= {"0", "1", "Y", "N"}):
                return True
    return False


def _is_readable(name: str, cells: Sequence[Cell]) -> bool:
    """Whether each cell gives a value, unlike `TBD` or `Planned`."""

    def reads(cell: Cell, mark: str) -> bool:
        with suppress(CellError):
            return (status_of(cell) if name == "in_service" else number_of(cell, mark)) is not None
        return False

    distinct = set(marks_of(cells)[0])
    return all(not isinstance(cell, Spoilt) and (reads(cell, ".") or reads(cell, ",")) for cell in distinct)


def _hints_at_a_duty(heading: Heading, asking: list[str], place: Place, log: ProblemLog) -> bool:
    """Warn of a column that would ask for a duty, if it had that duty's name."""
    keys = [header_key(name) for name in (heading.text, re.split(r"[(\[]", heading.text)[0])]
    name = next(filter(None, map(column_spellings(asking).get, keys)), None)
    if name:
        cure = f"If plans must keep to it, name it {name}, with its values in {own_unit(name).text}"
        log.warn(place, f"The column {quoted(heading.text)} was not read, and sets no limit", cure)
    return bool(name)


def _report_unknown(
    headings: list[Heading], doubted: list[Heading], absent: dict[str, str], place: Place, log: ProblemLog
) -> None:
    """An error where a column that is absent was probably meant, and otherwise a warning."""
    ignored = []
    # `Max fault (MVA)` is no slip for `min_fault_mva`, so the columns that ask for a duty need a closer one.
    asking = [key for key, name in absent.items() if name in ASKING]
    near = [key for key in absent if key not in asking]
    for heading in headings:
        header, labels = heading.text, heading.own or heading.above
        stem, *rest = re.split(r"[(\[]", labels[0].text, maxsplit=1)
        named = absent.get(header_key(stem))
        key = header_key(header)
        meant = absent.get(closest(key, near, 0.8) or closest(key, asking, 0.9) or "")
        if named and (rest or labels[1:]) and not (heading in doubted and labels[0].shared):
            label = labels[-1]
            text = label.text if labels[1:] else rest[0].strip(")] ")
            message, cure = unfit(named, text, label.where).args
            message = f"The column {quoted(header)} looks like {named}, but {message}"
            log.error(place._replace(row=label.row), message, f"{cure}; or {_SKIP}")
        elif meant and not _OTHER_RATING.match(header):
            cure = f"Use that name, with the values in its unit; or {_SKIP}"
            log.error(place, f"The column {quoted(header)} is not known, but looks like {meant}", cure)
        elif heading not in doubted:
            ignored.append(header)
    if ignored:
        log.warn(place, f"Unknown columns were not read: {quoted_names(ignored, 20)}")
