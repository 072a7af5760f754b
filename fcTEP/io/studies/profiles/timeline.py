"""What the time stamps of profiles say about their hours, and about rows that are missing or repeated."""

from datetime import date

import numpy as np

from ....base.arrays import Floats
from ....base.names import counted
from ...tables.problem_log import Place, ProblemLog, quoted
from .sheet import ProfileSheet
from .stamps import DAY, HOUR, Clock
from .values import texts_of

_YEAR_HOURS = (8736, 8760, 8784)  # from 52 weeks to a leap year
_DENSE = 0.9  # of the time from the first row to the last: rows that cover less are a sample of it


def make_a_year(hours: float) -> bool:
    return _YEAR_HOURS[0] <= round(hours, 3) <= _YEAR_HOURS[-1]


def warn_of_total(sheet: ProfileSheet, hours: Floats, log: ProblemLog) -> None:
    total = float(hours.sum())
    if not make_a_year(total):
        message = f"The rows add up to {total:,.10g} hours, and a year has 8760"
        scale = f". If they stand for one year, multiply `hours` by {8760 / total:.6g}" if total else ""
        log.warn(Place(sheet.file), message, f"Each year's operating cost counts those hours{scale}")


def implied_hours(sheet: ProfileSheet, clock: Clock | None, log: ProblemLog) -> Floats:
    """For a table with no `hours`: the step of its time stamps, or 1 if it has the rows of a year."""
    rows, place = len(sheet.numbers), Place(sheet.file)
    if clock and clock.timed:
        each, reason = clock.step / HOUR, f"the step of {quoted(clock.column)}"
    elif rows in _YEAR_HOURS:
        each, reason = 1.0, f"since there are {rows:,}"
    else:
        cure = "Add it: the hours a year that each row stands for, such as 1"
        log.error(place, "The column hours is missing, and no regular time stamps tell a row's length", cure)
        return np.zeros(rows)
    message = f"There is no column hours, so each row counts for {each:g} h, {reason}"
    log.warn(place, message, "Add the column if a row stands for more or less of a year")
    return np.full(rows, each)


def check_timeline(sheet: ProfileSheet, position: int, clock: Clock, hours: Floats, log: ProblemLog) -> None:
    """Report holes and repeats. Where the hours weight the rows to a whole year, those are only warned of."""
    seconds, step = clock.seconds, clock.step
    steps = np.diff(seconds)
    weighted = not np.allclose(hours, step / HOUR if clock.timed else 1, rtol=1e-3)
    unbroken = not weighted and len(seconds) * step >= _DENSE * np.ptp(seconds)
    faults, changes = [], set[tuple[int, int]]()
    for row in (np.flatnonzero(steps != step) + 1).tolist():
        before, after = int(seconds[row - 1]), int(seconds[row])
        if after > before and np.isclose(hours[row - 1] * HOUR, after - before):
            continue  # a longer row
        if not clock.dated:
            fine = after < before and after == seconds.min()
        elif abs(after - before) >= DAY - step and after != before:
            fine = not unbroken or _skips_leap_day(before + step, after)
        else:
            change = _day(after).year, after - before - step
            fine = not clock.zoned and change not in changes and _changes_clocks(before + step, after)
            changes.update([change] * fine)
        if not fine and not (not clock.dated and _may_change_clocks(before + step, after, seconds)):
            faults.append(row)

    def explain(row: int) -> tuple[str, str]:
        before, after = map(quoted, texts_of(sheet.columns[position][row - 1 : row + 1]))
        if steps[row - 1] <= 0:
            fault = "repeats the row above" if steps[row - 1] == 0 else f"goes back in time from {before}"
            return f"{after} {fault}", "Remove the rows that are there twice, or correct the time"
        absent, rest = divmod(int(steps[row - 1]), step)
        size = "the usual step is broken" if rest else f"there is a gap of {counted(absent - 1, 'row')}"
        return f"Between {before} and {after} {size}", "Add what is missing, or correct the time"

    if faults and weighted and make_a_year(hours.sum()):
        log.warn(sheet.place(faults[0], position), *explain(faults[0]))
    else:
        log.error_in_rows(faults, lambda row: sheet.place(row, position), explain)


def _day(seconds: int) -> date:
    return date.fromordinal(min(max(seconds // DAY, 1), date.max.toordinal()))


def _skips_leap_day(due: int, found: int) -> bool:
    middle = _day((due + found) // 2)
    return found - due == DAY and (middle.month, middle.day) == (2, 29)


def _changes_clocks(due: int, found: int) -> bool:
    """Clocks move by an hour, in a night from Friday to Sunday, in spring or autumn."""
    day = _day(due + HOUR)
    in_season = day.month in (2, 3, 4, 9, 10, 11) and day.weekday() >= 4
    return abs(found - due) == HOUR and in_season and (due + HOUR) % DAY <= 5 * HOUR


def _may_change_clocks(due: int, found: int, seconds: np.ndarray) -> bool:
    """With times of day alone, only the hour can tell, and only in a table of many days."""
    many_days = np.ptp(seconds) <= DAY and len(seconds) > 24 * 28
    return bool(many_days and abs(found - due) == HOUR and HOUR <= due <= 4 * HOUR)
