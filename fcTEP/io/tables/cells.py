"""What one cell means: numbers, flags and names as people type them and spreadsheets save them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from .problem_log import quoted

Cell = str | float
"""A cell of a workbook may be a number; any other is text."""


class Spoilt(str):
    """A cell that holds no usable value. The text says why."""

    cure = "Type the value again, in a cell formatted as text if it is a name"


class Dated(Spoilt):
    """A spreadsheet's date or time, which is of use only as a label."""

    moment: str

    @classmethod
    def of(cls, moment: object) -> "Dated":
        cell = cls(f"The spreadsheet has made this cell a date ({moment})")
        cell.moment = str(moment)
        return cell


class CellError(ValueError):
    """Its two arguments are the message and the cure."""


CURRENCY = r"(?:US|R|A|C)?[$€£¥₩₹원]|USD|EUR|GBP|KRW|JPY|CNY|INR|BRL|CHF|CAD|AUD"

# A backslash is what code page 949 stores for the won sign.
_CURRENCY_SIGN = re.compile(rf"^([+-]?)\s?(?:{CURRENCY}|\\)\s?|\s?(?:{CURRENCY})$")
_SPACED_GROUPS = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|∞|unlimited)", re.IGNORECASE)
_WHOLE = re.compile(r"(-?\d+)[.,]0+")
_SCIENTIFIC = re.compile(r"\d(?:\.\d+)?E\+0\d")
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]+)?")
_INVISIBLE = {
    **dict.fromkeys([*range(32), 0x7F, 0x85, 0xA0, 0x202F, 0x2028, 0x2029], " "),
    **dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF, 0xFFFE, 0xFFFF], ""),
}
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", "1", "in", "closed", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "off", "0", "out", "open", "falsch", "faux"), 0.0),
}


def clean(text: str) -> str:
    """Text without the differences that cannot be seen."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def text_of(cell: Cell) -> str:
    """An id or a name. A spreadsheet's `101.0` or `1.01E+02` is `101`, while `007` stays as it is."""
    if not isinstance(cell, str):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    text = clean(cell)
    if "E+" in text and _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    whole = _WHOLE.fullmatch(text) if text.endswith("0") else None
    return whole[1] if whole else text


def choice_of(cell: Cell, choices: Iterable[str]) -> str:
    """The choice that a cell names, whatever its case, spaces and hyphens."""
    text = text_of(cell)
    for choice in choices:
        if letters(choice) == letters(text):
            return choice
    if text:
        raise CellError(f"{quoted(text)} is not a choice here", f"Use one of: {', '.join(choices)}")
    return ""


def letters(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def flag_of(cell: Cell) -> float:
    """1, 0, or NaN for an empty cell."""
    text = text_of(cell).casefold()
    if text and text not in _FLAGS:
        raise CellError(f"{quoted(cell)} is neither true nor false", "Write true or false")
    return _FLAGS.get(text, math.nan)


def number_of(cell: Cell, decimal_mark: str | None) -> float:
    """A number, or NaN for an empty cell. `decimal_mark` settles the likes of `1,250`, if it is known."""
    if not isinstance(cell, str):
        return cell
    if decimal_mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if not clean(cell):
        return math.nan
    text = _bare(cell)
    if _INFINITE.fullmatch(text):
        return -math.inf if text.startswith("-") else math.inf
    readings = _readings(text)
    if not readings:
        cure = "Write a plain number, with no unit, or leave the cell empty"
        raise CellError(f"{quoted(cell)} is not a number", cure)
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal_mark is None:
        small, large = sorted(readings.values(), key=abs)
        message = f"{quoted(cell)} is ambiguous: its separator may mark decimals ({small:g}) or thousands"
        raise CellError(f"{message} ({large:g})", "Leave out a thousands separator, or add a fourth decimal")
    return readings[decimal_mark]


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that the unambiguous numbers among some cells show."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readings = _readings(_bare(cell))
            if len(readings) == 1:
                marks.update(readings)
    return marks


def _bare(text: str) -> str:
    """A number without its currency sign and the spaces or apostrophes between its thousands."""
    text = unicodedata.normalize("NFKC", clean(text)).replace("−", "-").replace("–", "-")
    text = _CURRENCY_SIGN.sub(r"\1", text)
    return re.sub("[ '’]", "", text) if _SPACED_GROUPS.fullmatch(text) else text


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a number."""
    return {
        mark: float(text.replace(group, "").replace(mark, "."))
        for mark, group in (".,", ",.")
        if len(text) < 100 and _WITH_MARK[mark].fullmatch(text)
    }
