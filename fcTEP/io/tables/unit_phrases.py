"""Finding the units among other words: in a header, in a title or a note, and after a number."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from .cells import CURRENCY, clean
from .units import HINT, MULTIPLE, Unit, as_unit_of, is_impedance, own_unit, unit_of


class Stated(NamedTuple):
    """A unit that a file gives for a column, and where."""

    unit: Unit
    where: str  # such as "cell G2"
    row: int | None
    firm: bool = True  # otherwise it holds only if nothing else gives one
    aside: bool = True  # the table can be read without it, unlike one that is part of a header or a value


class Phrase(NamedTuple):
    """What a title says of some quantity. With no `unit`, its `text` was not understood."""

    subject: str
    unit: Unit | None
    text: str


_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CUT = re.compile(r"[\s_,:/-]+|(?<=\w)(?=[%$€£(\[])|^%|(?<=[a-jln-z])(?=[A-Z]{3})")
_PER_WORD = re.compile(r"(?i)(?:[ _]per[ _]|/) ?(km|mile|mi|[km]wh|h|hr|hour)\s*$")
_WORD = re.compile(r"[^\s()\[\]:;=,（）：，]+(?:,\d{3}[^\s()\[\]:;=,]*)*")
_QUANTITY = re.compile(rf"([+\-−]?)\s?((?:{CURRENCY})?)\s?((?:\d[\d.,'’ ]*)?\.?\d(?:[eE][+-]?\d+)?)\s?(\D.*)")
_UNIT_FIRST = re.compile(r"([^\d+-]+)(\d[\d.,]*)")
_NO_UNITS = re.compile(
    r"(?i)summer|winter|spring|autumn|fall|peak|normal|emergency|total|est\w*|approx\w*|real|nominal|new|base"
    r"|existing|draft|final|optional|required|max\w*|min\w*|net|gross|service|use|brief|detail|order|full"
    r"|bold|italics|red|blue|green|yellow|grey|gray|brackets|forecast|planned|rated|continuous|series|ac|dc"
    r"|force|effect|place|operation|assumed|default|typical|tb[acd]"
)
_NOT_THE_UNIT = re.compile(
    r"(?i)(?:\b(?:from|not|than|instead of|the|by|(?:was|were|originally|formerly) in)|\w [x×*])\s*$"
)
_OTHER_RATIOS = r"growth|interest|discount|inflation|loading|losses|margin|contingenc|share|\bvat\b|\btax"
_PLACES = ("VA", "CT", "MN", "CR")  # in a title, as likely a state or a country as a unit
_MONEY_WORDS = r"cost|price|capex|invest|budget|amount|monetary|money|kosten|coût|custo|koszt"
_FAULT_WORDS = r"fault|short.?circuit|breaker|switchgear|interrupt"
_SUBJECTS = {
    _MONEY_WORDS: "cost|budget",
    r"impedance|reactance|resistance|\b[rxz]\b": r"^[rxz][a-z\d]*_pu$",
    r"rating|capacit|limit|current|thermal": "rating_mw|limit_ka|pmax_mw",
    r"\bloads?\b|demand": "^load_m",
    r"power|output|generation|capacit": "_mw$",
    r"voltage": "kv$",
    r"length|distance": "^length$",
    r"angle": "_deg$",
}


@lru_cache(maxsize=4096)
def readings_of(header: str) -> tuple[tuple[str, Unit], ...]:
    """The ways to part a header into a name and a unit. Brackets mark the unit, if they hold one."""
    header = clean(header)[:200]
    if unit := unit_of(header):
        return (("", unit),)
    readings = []
    for match in reversed(list(_BRACKETS.finditer(header))):
        name = f"{header[: match.start()]} {header[match.end() :]}".strip()
        if (per := _PER_WORD.search(name)) and (unit := unit_of(f"{match[1]}/{per[1]}")):
            return ((name[: per.start()], unit),)
        if unit := unit_of(match[1]):
            return ((name, unit),)
    cuts = [match.end() for match in _CUT.finditer(header)]
    for cut in cuts:
        # A letter alone may be part of the name: RATE_A is in MVA.
        marked = header[cut:].casefold() not in "abvyhg" or re.search(r"(?: in |, ?)$", header[:cut])
        if marked and (unit := unit_of(header[cut:])):
            readings.append((re.sub(r"(?i)[ _]in[ _]$", "", header[:cut]), unit))
    for cut in reversed(cuts):
        start = header[:cut].strip(" _,:/-")
        if (unit := unit_of(start)) and (len(start) > 1 or start == "%"):
            readings.append((header[cut:], unit))
    return tuple(readings)


def unknown_unit_in(label: str) -> str:
    """What stands in a label as a unit would, if it is not one that is known."""
    if readings := readings_of(label):
        return label if readings[0][1].bare_currency and MULTIPLE.search(readings[0][0]) else ""
    for match in _BRACKETS.finditer(label):
        word = match[1].strip()
        if HINT.search(word) or (re.fullmatch(r"[^\W\d][\w/²]*", word) and not _NO_UNITS.fullmatch(word)):
            return word
    return label if HINT.search(label) or MULTIPLE.match(label) else ""


def quantity_of(text: str) -> tuple[str, Unit] | None:
    """The number and the unit of a text such as `1,200 A` or `$51m`."""
    if not 0 < len(text) < 100:
        return None
    if (led := _UNIT_FIRST.fullmatch(clean(text))) and (money := unit_of(led[1])) and money.kind == "money":
        return None if money.bare_currency else (led[2], money)
    match = _QUANTITY.fullmatch(clean(text))
    if not match or not re.search(r"[^\d\s.,'’eE+-]", match[4]):
        return None
    unit = unit_of(match[2] + match[4]) or (unit_of(match[4]) if match[2] else None)
    return (match[1] + match[3], unit) if unit else None


def phrases_of(note: str) -> Iterator[Phrase]:
    """The units that a title or a note gives. An amount, such as `345 kV` or `500 M$`, gives none."""
    note = clean(note)[:1000]
    words, start, i = list(_WORD.finditer(note)), 0, 0
    while i < len(words):
        before = note[start : words[i].start()]
        unit, last = _longest_unit(note, words, i)
        if unit:
            end = words[last].end()
            if _is_amount(unit, before, note[end:]) or _is_disowned(unit, before, note[end:]):
                start = end
            elif _is_meant(unit, words[i][0], before, note[end:]):
                yield _phrase(unit, before, note[end:])
                start = end
            elif len(unit.text) > 2:
                start = end  # part of a name, and so no sign of a unit that is not known
            i = last
        i += 1
    rest = note[start:]
    unknown = re.search(r"(?:^|\s)in ([^\W\d]\S*?)[\s).]*$", rest)
    hints = [*HINT.finditer(rest), *(m for m in MULTIPLE.finditer(rest) if _follows_in(rest[: m.start()]))]
    if hint := next((m for m in hints if not _is_name_or_amount(rest, m)), None):
        yield Phrase(rest[: hint.start()], None, rest.strip())
    elif unknown and not unknown[1].istitle() and not _NO_UNITS.fullmatch(unknown[1]):
        subject = rest[: unknown.start()]
        if re.search(r"(?i)(?:cost|rating|limit|ance|load|price)s?(?: are)?$", subject):
            yield Phrase(subject, None, unknown[1])


def _is_amount(unit: Unit, before: str, after: str) -> bool:
    """Whether a number other than a year goes with the unit."""
    if re.search(r"(?i)units? ?(?:=|:|of|is) ?1 $", before):
        return False
    if re.search(r"(?<![\d.,])(?!(?:19|20)\d\d\s)\d[\d.,]*[ -]?$", before):
        return True
    counted = unit.text[0].isdigit() and not re.search(r"(?i)(?:\bin|[(\[:=]|^)\s*$", before)
    year = re.match(r"(?:19|20)\d\d\s", unit.text)
    return bool(re.match(r" ?(?!(?:19|20)\d\d\b)\d", after) or (counted and not year))


def _is_disowned(unit: Unit, before: str, after: str) -> bool:
    """Whether the values are not in it, as after `converted from`, or in a formula."""
    found = _NOT_THE_UNIT.search(before)
    multiplied = found and unit.kind in ("money", "scale") and found[0].strip()[-1] in "x×*"
    converted = re.match(r"(?i),? (?:and |then |but )*(?:(?:were|are) )?converted (?:in)?to", after)
    return bool(converted or (found and not multiplied) or re.match(r"(?i)(?:result|report)s? ", before))


def _follows_in(before: str) -> bool:
    return bool(re.search(r"(?i)(?:\b(?:in|en|em)\s|[(\[:：]\s*)$", before))


def _is_meant(unit: Unit, first_word: str, before: str, after: str) -> bool:
    """Whether a word stands as a unit, unlike those of `in A corridor` or `in Thousand Oaks`."""
    letter = len(unit.text) == 1
    following = re.match(r"(?i) (?!(?:and|or|of|per|for|at|on|unless|except)\b)([^\W\d]\w*)", after)
    if unit.text == "a" or (following and letter and unit.text.isalpha()):
        return False
    about_values = bool(re.search(rf"(?i){'|'.join(_SUBJECTS)}|values|figures|unit", before))
    worded = re.fullmatch(r"[A-Z][a-z]+ [A-Z][a-z]+|[A-Z]\. [A-Z][a-z]+", unit.text)
    in_a_name = following and following[1].istitle() and (unit.kind == "scale" or worded)
    if unit.text in _PLACES or in_a_name or (worded and unit.text[1] == "." and not _follows_in(before)):
        return about_values
    led = re.search(r"(?i)(?:\bin|\ben|\bas|\bare|[(\[:=]|^,)\s*$", before) or unit.text != first_word
    last = not re.search(r"\w", after) and not (letter and before)
    last = last and (unit.kind != "scale" or about_values or not before)
    return bool(led or last or HINT.search(unit.text))


def _phrase(unit: Unit, before: str, after: str) -> Phrase:
    subject = re.split(r";|\.\s", before)[-1]
    beyond = re.match(r"(?i)\s*(?:/|per\b|of\b)\s*\S+", after)
    next_clause = after.startswith(" / ") and beyond and re.search("|".join(_SUBJECTS), beyond[0].casefold())
    if unit.kind != "scale" and beyond and not next_clause:
        return Phrase(subject, None, unit.text + beyond[0])
    near = [*before.split()[-2:], unit.text, *after.split()[:1]]
    if unit.bare_currency and any(map(MULTIPLE.match, (word.strip("([") for word in near))):
        return Phrase(subject, None, " ".join(near))
    if multiple := re.search(r"(?i)(?:hundreds?|tens) of\s*$", before):
        return Phrase(subject, None, multiple[0] + unit.text)
    return Phrase(subject, None if unit.text in _PLACES else unit, unit.text)


def _is_name_or_amount(text: str, match: re.Match[str]) -> bool:
    """As in `EUR-Lex`, `Hundred Mile House` and `1.1 USD/EUR`."""
    before, after = text[: match.start()], text[match.end() :]
    named = re.match(r"-[A-Z][a-z]", after) or (match[0].istitle() and re.match(r" [A-Z][a-z]", after))
    return bool(
        (named and not _follows_in(before))
        or re.search(r"\d.?(?:\w+/)?$", before)
        or re.match(r".?\d", after)
    )


def _longest_unit(note: str, words: list[re.Match[str]], first: int) -> tuple[Unit | None, int]:
    if words[first][0].casefold() not in ("in", "en"):
        for last in reversed(range(first, min(first + 7, len(words)))):
            text = note[words[first].start() : words[last].end()]
            if ";" not in text and (unit := unit_of(text.rstrip(".*"))):
                return unit, last
    return None, first


def columns_meant(phrase: Phrase, columns: list[str]) -> tuple[list[str], bool]:
    """The columns that a phrase is about, and whether it names their quantity."""
    subject = phrase.subject.casefold()
    patterns = [names for words, names in _SUBJECTS.items() if re.search(words, subject)]
    if re.search(r"\b(?:fuel|gas|coal|energy|carbon|co2) (?:cost|price)", subject):
        columns = [column for column in columns if not own_unit(column).bare_currency]
    if re.search(_FAULT_WORDS, subject) and not (phrase.unit and phrase.unit.kind in ("money", "scale")):
        patterns = ["_ka$", "sc_mva", "fault_mva", *(p for p in patterns if "_pu" in p or "cost" in p)]
    unit, named = phrase.unit, [c for c in columns if any(re.search(pattern, c) for pattern in patterns)]
    if unit is None:
        return named or [c for c in columns if not patterns and own_unit(c).kind == "money"], bool(patterns)
    fitting = [column for column in columns if as_unit_of(column, unit)]
    if meant := [column for column in named if column in fitting]:
        native = [column for column in meant if own_unit(column).kind == unit.kind]
        return native or meant, True
    if unit.kind == "money":  # even under "Line ratings (M$)", it can only be the cost
        return fitting or [c for c in named if own_unit(c).kind == "money"], bool(named) and not fitting
    if patterns:
        # A unit that suits no column at all is wrong for those that are named, unless it is an aside.
        asides = ("ratio", "years", "hours", "length", "voltage")
        return ([] if fitting or unit.kind in asides else named), True
    if len(unit.text) == 1 and unit.text.isascii() and not re.search(r"value|unit|\bin\s*$|^, *$", subject):
        return [], False  # "Option (A)"
    if unit.kind == "ratio":
        return [c for c in fitting if is_impedance(c) and not re.search(_OTHER_RATIOS, subject)], False
    return [c for c in fitting if unit.kind != "power" or own_unit(c).kind == "power"], False
