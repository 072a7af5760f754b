"""Planners' words for whether equipment is in service, and for what it is."""

import re

from .cells import Cell, CellError, choice_of, flag_of, letters, text_of
from .problem_log import closest, quoted

_IN = (
    "inservice is insvc inoperation operating operational active existing online energised energized"
    " connected running commissioned available enabled inuse live normallyclosed nc inbetrieb ein enservice"
    " ja oui 운전"
)
_OUT = (
    "outofservice oos notinservice outofoperation inactive offline deenergised deenergized disconnected"
    " retired decommissioned dismantled removed mothballed unavailable disabled normallyopen opened shutdown"
    " ausserbetrieb aus horsservice nein non 정지 폐지"
)
_STATUS = dict.fromkeys(_IN.split(), 1.0) | dict.fromkeys(_OUT.split(), 0.0)

_KINDS = {
    "dc": r"\b(?:[hm]v ?dc|dc link|vsc|lcc)\b|direct current|back to back",
    "ac": r"\b(?:hv)?ac\b",
    "transformer": r"transformer|\b(?:trafo|xfmr|xfr|gsu)\b|^t[rx]$",
    "switch": r"\b(?:switch|coupler|breaker)\b",
    "line": r"\b(?:line|cable|ohl|overhead)\b",
    "inverter": r"\b(?:inverter|converter|ibr)\b",
    "feeder": r"\b(?:feeder|infeed|(?:external|ext) grid)\b",
    "motor": r"^(?:induction |asynchronous )?motors?$",
    "synchronous": r"\bsync(?:hronous)?\b",
    "breaker": r"^(?:circuit breaker|cb|switchgear|breaker (?:upgrade|replacement))$",
    "reactor": r"^(?:series|current limiting) reactor$",
    "limiter": r"^(?:s?fcl|fault current limiter)$",
}
INVERTER_FUELS = re.compile(r"(?i)wind|solar|photovolt|\bpv\b|batter|\bb?ess\b|hvdc|statcom")


def status_of(cell: Cell) -> float:
    """1 for in service, 0 for out, or NaN for an empty cell."""
    if (known := _STATUS.get(letters(text_of(cell)))) is not None:
        return known
    try:
        return flag_of(cell)
    except CellError:
        message = f"{quoted(cell)} is neither true nor false: it does not say whether this is in service"
        raise CellError(message, "Write `in service` or `out of service`") from None


def kind_of(cell: Cell, choices: tuple[str, ...], may_describe: bool) -> str:
    """The kind that a cell names. With `may_describe`, a fuel or a conductor is let pass, and names none."""
    try:
        return choice_of(cell, choices)
    except CellError:
        words = re.sub(r"[\W_]+", " ", text_of(cell).casefold()).strip()
        # A link is no branch, and among other words DC also stands for "double circuit".
        link = re.search(_KINDS["dc"], words)
        if ("line" in choices and link) or (not link and re.search(r"\bdc\b", words)):
            raise
        for kind, pattern in _KINDS.items():
            if kind in choices and (re.search if may_describe else re.fullmatch)(pattern, words):
                return kind
        if may_describe and not closest(words, [choice for choice in choices if len(choice) > 4], 0.85):
            return ""
        raise
