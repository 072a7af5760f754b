"""Reading the labels of profiles as times, only to find their step and their holes."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ....base.arrays import Ints, Texts
from .headers import time_word

HOUR, DAY = 3600, 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EXCEL_START = date(1899, 12, 30).toordinal()
_LEAP_YEAR = 2000  # for dates that name none
# A date, a time of day and a zone. What follows, such as the end of an interval, is left.
_STAMP = re.compile(
    r"(?i)(.*?)[ T,_]*(?<![\d:])(\d\d?:\d\d(?::\d\d)?(?:\.\d+)? ?(?:[ap]m)?)"
    r" ?(z|utc|gmt)?([+-]\d\d:?(?:\d\d)?(?!\S))?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T :_]?(\d\d)(\d\d)?(?:\d\d)?Z?)?")


class Clock(NamedTuple):
    column: str  # the label that shows it
    seconds: Ints  # by row. A day's number is that of `date.toordinal`.
    dated: bool = True  # False for a time of day or a count, which may start again
    zoned: bool = False  # so that no change of clocks shows
    timed: bool = True  # False for a count of periods of unknown length

    @property
    def step(self) -> int:
        """The usual number of seconds from row to row, or 0 if the rows are not regular."""
        steps = np.diff(self.seconds)
        lengths, counts = np.unique(steps[(steps > 0) & (steps <= DAY)], return_counts=True)
        if not len(counts):
            return 0
        step, count = int(lengths[counts.argmax()]), int(counts.max())
        near = int((np.abs(steps) < DAY - step).sum())  # the others lead to another representative day
        return step if count >= 0.75 * near and 2 * count > len(steps) else 0


def clock_of(labels: Mapping[str, Texts]) -> Clock | None:
    """Of all the ways to read the labels, such as day first or month first, the most regular."""
    regular = [clock for clock in _readings(labels) if clock.step]

    def merit(clock: Clock) -> tuple[bool, bool, int, int]:
        even = int((np.diff(clock.seconds) == clock.step).sum())
        return clock.dated, clock.timed, even, -int(np.ptp(clock.seconds))

    return max(regular, key=merit, default=None)


def _readings(labels: Mapping[str, Texts]) -> Iterator[Clock]:
    counts: dict[str, tuple[str, Ints]] = {}
    days, times = [], []
    for name, texts in labels.items():
        word, found = time_word(name), []
        with suppress(ValueError, OverflowError):
            found = list(_stamps(name, texts))
        if not found and word:
            with suppress(ValueError):
                found = _numbered(name, word, texts.astype(float), counts)
        yield from found
        days += [clock for clock in found if clock.dated and not (clock.seconds % DAY).any()]
        times += [clock for clock in found if not clock.dated and clock.timed]
    if "month" in counts and "day" in counts:
        years = counts["year"][1] if "year" in counts else np.full(len(counts["day"][1]), _LEAP_YEAR)
        with suppress(ValueError, OverflowError):
            dates = map(
                cache(date), *(part.tolist() for part in (years, counts["month"][1], counts["day"][1]))
            )
            days.append(Clock(counts["day"][0], DAY * np.array([each.toordinal() for each in dates])))
            yield days[-1]
    minutes = 60 * counts["minute"][1] if "minute" in counts else 0
    if "period" in counts and np.ptp(periods := counts["period"][1]) + 1 in (24, 48, 96, 288):
        times.append(Clock(counts["period"][0], (periods - periods.min()) * (DAY // (np.ptp(periods) + 1))))
    for day in days:
        yield from (Clock(time.column, day.seconds + time.seconds + minutes) for time in times)


def _numbered(name: str, word: str, values: np.ndarray, counts: dict[str, tuple[str, Ints]]) -> list[Clock]:
    """A column of numbers: a spreadsheet's dates, or a count, which is added to `counts`."""
    if not (np.abs(values) < 1e11).all():
        return []
    if ("date" in word or "time" in word) and 20_000 < values.min() <= values.max() < 80_000:
        return [Clock(name, 60 * np.round((values + _EXCEL_START) * 1440).astype(np.int64))]
    if (values != np.round(values)).any():
        return []
    whole = values.astype(np.int64)
    counts[word] = name, whole
    if word.startswith("hour") or word in ("h", "hr", "he"):
        return [Clock(name, HOUR * whole, dated=False)]
    counting = word.startswith(("period", "step", "timestep", "snapshot", "interval")) or word == "t"
    return [Clock(name, HOUR * whole, dated=False, timed=False)] if counting else []


def _stamps(name: str, texts: Texts) -> Iterator[Clock]:
    """Raises `ValueError` for a column that holds anything else."""
    days, times, zones = [], [], set()
    time_of, day_of = cache(_time_of), cache(_day_of)
    rows = np.flatnonzero(texts != "")
    if 2 * len(rows) <= len(texts):
        return

    def of_all(seconds: Ints) -> Ints:
        """A row with no stamp lies between its neighbours."""
        return np.interp(np.arange(len(texts)), rows, seconds).round().astype(np.int64)

    for text in texts[rows]:
        if parts := _COMPACT.fullmatch(text):
            day, time = "-".join(parts.groups()[:3]), HOUR * int(parts[4] or 0) + 60 * int(parts[5] or 0)
        elif parts := _STAMP.match(text):
            day, time = parts[1], time_of(parts[2], parts[4])
            zones.add(bool(parts[3] or parts[4]))
        elif re.fullmatch(r"[\d.]*", text) and text.count(".") < 2:
            raise ValueError(text)
        else:
            day, time = text, 0
        days.append(day)
        times.append(time)
    if not any(days):
        yield Clock(name, of_all(np.array(times)), dated=False)
    for day_first in (True, False):
        read: Callable[[str], int] = partial(day_of, day_first=day_first)
        with suppress(ValueError):
            yield Clock(name, of_all(DAY * np.array(list(map(read, days))) + times), zoned=zones == {True})


def _time_of(text: str, offset: str | None) -> int:
    hour, minute, second = [*map(float, re.findall(r"[\d.]+", text)), 0][:3]
    if text[-1] in "mM":
        hour = hour % 12 + 12 * (text[-2] in "pP")
    digits = (offset or "+00").replace(":", "")
    east = int(digits[:3]) * 60 + int(digits[0] + (digits[3:] or "0"))
    return 60 * round(60 * hour + minute + second / 60 - east)


def _day_of(text: str, day_first: bool) -> int:
    parts = re.findall(r"\d+", text)
    named = [
        _MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text.lower()) if word[:3] in _MONTHS
    ]
    year = _LEAP_YEAR
    if len(parts) + len(named) == 3:
        year_first = len(parts[0]) == 4
        year = int(parts.pop(0 if year_first else -1))
        year, day_first = year + 2000 * (year < 100), day_first and not year_first
    numbers = [*map(int, parts), *named]
    day, month = numbers if named or day_first else numbers[::-1]
    return date(year, month, day).toordinal()
