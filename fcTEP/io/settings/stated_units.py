"""A setting's unit: after its number, after its key, in its cell's format, beside it, or in a title."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..tables.cells import CellError, number_of
from ..tables.conversion import Mark, changes, factor_to, marks_of, times, unfit, unit_of_cell
from ..tables.notes import Label
from ..tables.problem_log import Place, ProblemLog, quoted
from ..tables.unit_phrases import Stated, columns_meant, phrases_of, unknown_unit_in
from ..tables.units import PLAIN, as_unit_of, own_unit, unit_of

_YEARLY = re.compile(r"p\.? ?a\.?|1? ?/ ?(?:a|yr|year)|per (?:year|annum)")
_LEAST_PERCENT = 0.2  # a rate below it, with "%" beside it, is as likely a fraction


def in_own_unit(
    key: str,
    value: Any,
    place: Place,
    log: ProblemLog,
    where: str = "",
    units: Sequence[Label] = (),
    remarks: Sequence[Label] = (),
    titles: Iterable[Label] = (),
) -> Any:
    """The value in the unit that the key's name gives. `units` must be units; `remarks` may hold one."""
    own, where = own_unit(key), where or quoted(value)
    (bare,), by_row = marks_of([value])
    marks = by_row.get(0, [])
    if own is PLAIN and ("." not in key or (type(value) is str and marks and "%" not in value)):
        return bare if isinstance(value, float) else value  # a name may be `345 kV`
    try:
        number = number_of(bare, None) if isinstance(bare, str | int | float | Mapping) else None
    except CellError:
        number = None
    if number is None or isinstance(number, bool):
        return value
    try:
        marks += [Mark(unit.text, where=unit.where) for unit in units if not _YEARLY.fullmatch(unit.text)]
        marks += [Mark(text, where=remark.where) for remark in remarks for text in _units_in(key, remark)]
        stated = unit_of_cell(key, None if marks else _by_title(key, titles), marks, where)
        if stated is None or not changes(key, stated.unit):
            return number if marks else value
        if own is PLAIN and stated.aside and isinstance(number, float) and 0 < abs(number) < _LEAST_PERCENT:
            message = (
                f"{number:g} beside {quoted(stated.unit.text)} in {stated.where} may be {100 * number:g}%"
            )
            raise CellError(message, f"Write `{100 * number:g}%` or `{number:g}%` as the value")
        if isinstance(number, Mapping):
            message = f"{quoted(stated.unit.text)} stands beside a table of values in {where}"
            raise CellError(message, f"Give them in {own.text}")
    except CellError as error:
        aside = all(mark.aside for mark in marks)
        log.reject_unit(place, error.args[0], error.args[1], aside, key)
        return number if aside else None
    factor = factor_to(key, stated.unit)
    said = f"{key} from {quoted(stated.unit.text)} in {stated.where} to {own.text}"
    log.converted(place, f"{said} (× {factor:,.12g})")
    return times(number, factor)


def _units_in(key: str, remark: Label) -> Iterable[str]:
    text = remark.text
    if unit_of(text):
        yield text
    elif len(text.split()) == 1 and own_unit(key) is not PLAIN and (unknown := unknown_unit_in(text)):
        yield unknown
    else:
        for phrase in phrases_of(text):
            if phrase.unit and as_unit_of(key, phrase.unit):
                yield phrase.unit.text
            elif not phrase.unit and own_unit(key).kind == "money":
                raise unfit(key, phrase.text, remark.where)


def _by_title(key: str, titles: Iterable[Label]) -> Stated | None:
    """A title's currency holds for a budget. Every other setting's name says its unit."""
    for title in titles if own_unit(key).bare_currency else ():
        for phrase in phrases_of(title.text):
            if phrase.unit and columns_meant(phrase, [key])[0] and (unit := as_unit_of(key, phrase.unit)):
                return Stated(unit, title.where, title.row)
    return None
