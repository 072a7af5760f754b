"""From a sheet of profiles to a study's, once the buses and generators have said which columns they use."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Floats, Texts
from ....base.names import counted
from ....study import Study
from ....study.futures import DEFAULT_PROFILE, Profiles
from ...tables import limits
from ...tables.cells import decimal_marks
from ...tables.problem_log import Place, ProblemLog, closest, quoted, quoted_names
from ..assemble import RawTables
from .headers import HOURS, Header, loosely, read_header, time_word
from .sheet import ProfileSheet
from .stamps import clock_of
from .timeline import check_timeline, implied_hours, warn_of_total
from .values import Numbers, from_percent, numbers_of, texts_of

_GAP = "The cell has no value, which leaves a gap"
_HIGH_SHARE = 1.5


def with_profiles(study: Study, sheet: ProfileSheet, raw_tables: RawTables, log: ProblemLog) -> Study:
    """Buses and generators then name each column exactly. A column that holds no shares is a label."""
    labelled = [read_header(text) for text in sheet.headers]
    stamped = {i for i, header in enumerate(labelled) if not header.name}
    study, used = _with_references(study, sheet, labelled, raw_tables, log)
    hours, shares, unused = None, {}, []
    labels: dict[str, Texts] = {}
    places: dict[str, int] = {}
    for position, (text, header) in enumerate(zip(sheet.headers, labelled, strict=True)):
        name, cells = header.name, sheet.columns[position]
        if name == HOURS:
            hours = _hours(sheet, position, log)
        elif position in used:
            shares[name] = _shares(sheet, position, header, log)
        elif not (position in stamped or time_word(name)) and _holds_shares(sheet, position, header):
            shares[name] = _shares(sheet, position, header, ProblemLog())
            unused.append(text)
        else:
            texts = texts_of(cells)
            if not text and not any(texts):
                continue
            name = text or _name_for(texts, [*sheet.headers, *labels])
            labels[name] = texts
            if text and not time_word(text) and not np.isnan(numbers_of(cells[:50]).values).all():
                unused.append(text)
        if places.setdefault(name, position) != position:
            log.error(Place(sheet.file, None, text), f"Two columns are named {quoted(name)}", "Rename one")
    if unused:
        message = f"No bus or generator uses the columns {quoted_names(unused, 10)}"
        log.warn(Place(sheet.file), message, "Name one in the column `profile` of buses or generators")
    clock = clock_of(labels)
    if hours is None:
        hours = implied_hours(sheet, clock, log)
    if clock:
        check_timeline(sheet, places[clock.column], clock, hours, log)
    if study.horizon:
        warn_of_total(sheet, hours, log)
    for values in (hours, *shares.values(), *labels.values()):
        values.flags.writeable = False
    return replace(study, profiles=Profiles(hours, shares, labels))


def _name_for(texts: Texts, taken: list[str]) -> str:
    """For a column with no header, as pandas writes its index."""
    stem = "time" if np.isnan(numbers_of(texts[:1].tolist()).values[0]) else "row"
    return next(name for n in range(len(taken) + 1) if (name := f"{stem}{n or ''}") not in taken)


def _with_references(
    study: Study, sheet: ProfileSheet, headers: list[Header], raw_tables: RawTables, log: ProblemLog
) -> tuple[Study, set[int]]:
    """The study with each `profile` spelt as its column is, and the positions of those columns."""
    # Of `wind (MW)` and `wind (pu)`, the name `wind` means the second.
    order = sorted(range(len(headers)), key=lambda i: headers[i].unit == "power")
    order = [i for i in order if headers[i].name not in ("", HOURS)]
    known = [headers[i].name for i in order if not time_word(headers[i].name)]

    def find(name: str) -> int | None:
        exact = (i for i in order if name in (sheet.headers[i], headers[i].name))
        loose = (i for i in order if loosely(name) in map(loosely, (sheet.headers[i], headers[i].name)))
        return next(exact, next(loose, None))

    def cure(names: Texts, row: int) -> str:
        meant = closest(names[row], known, cutoff=0.6)
        return f"Did you mean {quoted(meant)}" if meant else f"Add it. There are: {quoted_names(known, 20)}"

    used, changes = set[int](), dict[str, Any]()
    for table in ("buses", "generators"):
        names = getattr(study, table).profile
        found = {name: at for name in set(names) - {""} if (at := find(name)) is not None}
        missing = np.array([bool(name) and name not in found for name in names], dtype=bool)
        message = "The profiles have no column {}"
        raw_tables[table].reject(missing, "profile", message, partial(cure, names))
        spelt = [headers[found[name]].name if name in found else name for name in names]
        changes[table] = replace(getattr(study, table), profile=np.array(spelt, dtype=object))
        used.update(found.values())
    loaded = study.buses.load_mw != 0
    loaded[study.loads.bus[(study.loads.load_mw != 0) & (study.loads.bus >= 0)]] = True
    relying = raw_tables["buses"].labels[loaded & (study.buses.profile == "")]
    if len(relying) and (default := find(DEFAULT_PROFILE)) is not None:
        used.add(default)
    elif len(relying):
        spare = [headers[i].name for i in order if i not in used]
        meant = closest(DEFAULT_PROFILE, spare, cutoff=0.6) or next(
            (name for name in spare if "demand" in name.casefold() or "load" in name.casefold()), None
        )
        message = f"The column load is missing, and buses with load name no other: {quoted_names(relying)}"
        first = f"If {quoted(meant)} is meant, rename it" if meant else "Add it, as a share of the peak"
        log.error(Place(sheet.file), message, f"{first}; or give each such bus a `profile`")
    return replace(study, **changes), used


def _holds_shares(sheet: ProfileSheet, position: int, header: Header) -> bool:
    """The first rows spare a column of text the full check."""
    for rows in (slice(5), slice(None)):
        trial, columns = ProblemLog(), [cells[rows] for cells in sheet.columns]
        _shares(replace(sheet, columns=columns), position, header, trial)
        if trial.problems:
            return False
    return True


def _shares(sheet: ProfileSheet, position: int, header: Header, log: ProblemLog) -> Floats:
    place, text = Place(sheet.file, None, sheet.headers[position]), sheet.headers[position]
    numbers = numbers_of(sheet.columns[position])
    values = _checked(sheet, position, numbers, "Fill it in, with 0 if there is no load or output", log)
    divide = "the bus's peak load or the generator's pmax_mw"
    if header.unit == "power":
        log.error(place, "The header gives a power, where a share is due", f"Divide the column by {divide}")
        return values
    if header.unit == "percent" and (bare := ~numbers.percent).any():
        if 0 < values[bare].max() <= 1:
            message = "The column is headed as percent, and so was divided by 100, but it never exceeds 1"
            log.warn(place, message, "If it holds shares, take the unit out of its header")
        values[bare] = list(map(from_percent, values[bare].tolist()))
        log.converted(place, f"{text} from percent to shares ({counted(int(bare.sum()), 'value')})")
    if len(high := np.flatnonzero(values > limits.SHARE)):
        others = f", nor are {counted(len(high) - 1, 'later value')}, up to {values.max():g}" * (
            len(high) > 1
        )
        percent = f"If the column is in percent, head it `{header.name} (%)`. " * bool(values.max() <= 150)
        cure = f"{percent * (not header.unit)}If it is in MW, divide it by {divide}"
        log.error(sheet.place(high[0], position), f"{values[high[0]]:g} is not a share{others}", cure)
    elif values.max() > _HIGH_SHARE:
        message = f"A share of {values.max():g} is far above 1"
        log.warn(sheet.place(int(values.argmax()), position), message, f"Check that it is one of {divide}")
    return values


def _hours(sheet: ProfileSheet, position: int, log: ProblemLog) -> Floats:
    """`2.760` is thousands only in a table whose decimals are marked by commas."""
    marks = decimal_marks(cell for cells in sheet.columns for cell in cells[:200])
    cells = sheet.columns[position]
    mark = "," if marks == {","} or ("," in marks and sheet.delimiter == ";") else "."
    hours = _checked(
        sheet, position, numbers_of(cells, mark), "Give the hours a year that it stands for", log
    )
    if len(hours) > 3 and hours[0] <= 1 and (np.diff(hours[:24]) == 1).all():
        message = "The column counts the rows, where the hours that each stands for are due"
        log.error(sheet.place(0, position), message, "Name it `hour`, which makes it a label")
    cure = "Give the hours a year that the row stands for"
    rows = np.flatnonzero(hours > limits.BLOCK_HOURS).tolist()
    log.error_in_rows(
        rows, lambda i: sheet.place(i, position), lambda i: (f"{hours[i]:g} is too large", cure)
    )
    return hours


def _checked(sheet: ProfileSheet, position: int, numbers: Numbers, gap_cure: str, log: ProblemLog) -> Floats:
    """The values, with 0 for each that is reported."""
    values = numbers.values

    def explain(row: int) -> tuple[str, str]:
        if np.isnan(values[row]):
            return numbers.faults.get(row, (_GAP, gap_cure))
        if values[row] < 0:
            return f"{values[row]:g} is negative", "Use 0 or more"
        return "The value is infinite", "Write a plain number"

    wrong = ~np.isfinite(values) | (values < 0)
    log.error_in_rows(np.flatnonzero(wrong).tolist(), lambda row: sheet.place(row, position), explain)
    return np.where(wrong, 0.0, values)
