"""What the header of a column of profiles says: its name, its unit, and whether it tells the time."""

import re
from typing import NamedTuple

from ....study.futures import DEFAULT_PROFILE
from ...tables.cells import letters

HOURS = "hours"

_HOURS = {"hours", "hrs", "hoursperyear", "hoursayear", "duration", "durationh", "durationhours"}
_UNITS = {
    "percent": r"%|pct|percent|per cent",
    "share": r"p\.?u\.?|per unit|share|-",
    "power": r"[kmg]w(?:h|e)?|[km]va",
}
_ENDINGS = {
    unit: re.compile(rf"(?i)(.+?)(?:\s*[(\[]\s*(?:in )?(?:{signs})(?: of [^)\]]+)?\s*[)\]]{bare})")
    for unit, signs in _UNITS.items()
    for bare in [rf"|[ _]+(?:in )?(?:{signs})" * (unit != "share") + "|%" * (unit == "percent")]
}
_AMOUNT = re.compile(r"(?i)[ _][\d.]+(?:%| ?[kmg]w)$")  # part of a name, as in `Farm 300 MW`
_TIME_WORDS = re.compile(
    r"(?:utc|local|start|end)?(?:year|month|week|day|weekday|hour|hr|he|minute|period|season|block|step|slot|"
    r"interval|snapshot|time|date|datetime|timestamp|timestep|datum|zeit|index|row|id|t|h|n|no|unnamed)"
    r"(?:of(?:day|week|year)|ending|beginning|start|end|utc|local|index|number|no|id|\d*)"
)


class Header(NamedTuple):
    name: str
    unit: str = ""  # percent, share or power


def read_header(text: str) -> Header:
    name, unit = text, ""
    for kind, pattern in _ENDINGS.items():
        if not unit and not _AMOUNT.search(text) and (parts := pattern.fullmatch(text)):
            name, unit = parts[1].strip(), kind
    if not unit and letters(re.sub(r"(?i)[(\[](?:h|hrs?|hours)(?:/\w+)?[)\]]", "", name)) in _HOURS:
        return Header(HOURS)
    return Header(DEFAULT_PROFILE if name.casefold() == DEFAULT_PROFILE else name, unit)


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"(?i)[(\[]?(?:{'|'.join(_UNITS.values())}|h|hours)[)\]]?", text))


def time_word(header: str) -> str:
    """The header's letters if it names a time or a count of rows, as `Hour of day` does; or else ""."""
    word = letters(re.sub(r"[(\[].*", "", header))
    return word if _TIME_WORDS.fullmatch(word) else ""


def loosely(name: str) -> str:
    """A name whatever its case, with `_` for a space."""
    return re.sub(r"[\s_]+", " ", name.casefold())
