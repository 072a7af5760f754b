"""What the titles and notes around a table say about the units of its columns."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .conversion import changes, unfit
from .problem_log import Place, ProblemLog, quoted
from .unit_phrases import Stated, columns_meant, phrases_of
from .units import Unit, as_unit_of, is_impedance, own_unit

_MVA = r"(\d+(?:,\d{3})*(?:\.\d+)?)"
_BASE = re.compile(
    rf"(?i){_MVA}[ -]?MVA (?:system )?base|(?:\bs_?|\b)base\b\D{{0,12}}{_MVA} ?MVA"
    rf"|(?:base[ _]?\(?MVA\)?|MVA base)[ :=]*{_MVA}|\bon {_MVA} ?MVA(?! (?:is|are)\b)"
)


class Label(NamedTuple):
    """A cell of a header, or a title or a note."""

    text: str
    where: str
    row: int | None = None
    shared: bool = False  # it stands over other columns too; or, as a note, is about a whole workbook


def apply_notes(
    notes: Iterable[Label], units: dict[str, list[Stated]], machines: bool, place: Place, log: ProblemLog
) -> None:
    """Add to the `units` of each column. `machines` have bases of their own, which a general note leaves."""
    notes = sorted(dict.fromkeys(notes), key=lambda note: note.shared)
    for note in notes:
        names = [name for name in units if not (machines and note.shared and is_impedance(name))]
        _apply(note, {name: units[name] for name in names}, place, log)
    for note in notes:
        if not machines and (base := _BASE.search(note.text)):
            _set_base(note, float(base[base.lastindex or 0].replace(",", "")), units)


def _apply(note: Label, units: dict[str, list[Stated]], place: Place, log: ProblemLog) -> None:
    """A note about a whole workbook gives way to what a table says."""
    yields = note.shared or re.search(r"(?i)unless|except", note.text)
    for phrase in phrases_of(note.text):
        meant, named = columns_meant(phrase, list(units))
        for name in meant:
            if yields and any(stated.where != note.where and stated.firm for stated in units[name]):
                continue
            if phrase.unit and as_unit_of(name, phrase.unit):
                if note.shared and not named and own_unit(name).kind != "money":
                    continue
                firm = named and not yields and not phrase.unit.bare_currency
                units[name].append(Stated(phrase.unit, note.where, note.row, firm))
                if note.shared and changes(name, phrase.unit):
                    message = f"{name} was taken to be in {quoted(phrase.unit.text)}, by {note.where}"
                    log.warn(place, message, "Give the unit in the column's header")
            elif not units[name] and not note.shared:
                message, cure = unfit(name, phrase.text, note.where).args
                log.forbid_solving(place._replace(row=note.row), message, cure)
            elif not units[name] and named and not own_unit(name).per:
                message = unfit(name, phrase.text, note.where).args[0]
                log.forbid_solving(place, message, f"Give the unit of {name} in its header")


def _set_base(note: Label, mva: float, units: dict[str, list[Stated]]) -> None:
    """A title's `200 MVA base` holds for the impedances that name no base themselves."""
    for name in filter(is_impedance, units if mva else ()):
        said = units[name] or [Stated(Unit("ratio", 1, "pu"), note.where, note.row, firm=False)]
        if all(stated.unit.kind == "ratio" and stated.unit.base is None for stated in said):
            units[name] = [
                stated._replace(
                    unit=stated.unit._replace(base=mva, text=f"{stated.unit.text} on {mva:g} MVA")
                )
                for stated in said
            ]
