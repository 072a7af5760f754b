"""Units as planners write them, and the unit that a column's name gives it."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from .cells import clean


class Unit(NamedTuple):
    """`factor` of it make one MW, Mvar, kA, kV, pu, ohm, km, degree, year, hour or unit of currency."""

    kind: str  # `scale` for a bare multiple, such as "thousands"
    factor: float = 1.0
    text: str = ""
    per: str = ""  # MWh, MW, h, km or year
    base: float | Literal["system", "own"] | None = None  # the MVA of a per-unit value, if it is stated

    def same_as(self, other: "Unit") -> bool:
        bases = self.base is None or other.base is None or self.base == other.base
        return (self.kind, self.per) == (other.kind, other.per) and bases and self.has_factor(other.factor)

    def has_factor(self, factor: float) -> bool:
        return math.isclose(self.factor, factor)

    @property
    def bare_currency(self) -> bool:
        return self.kind == "money" and self.factor == 1 and not self.per


PERCENT = Unit("ratio", 0.01, "%")
LENGTH = "length"
"""A column that any table of circuits may have, for values that are given a km."""

_MILE, _FOOT = 1.609344, 0.0003048
_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}


def _prefixed(kind: str, size: float, names: str) -> dict[str, tuple[str, float]]:
    return {p + name: (kind, factor / size) for name in names.split() for p, factor in _PREFIXES.items()}


def _named(kind: str, factor: float, names: str) -> dict[str, tuple[str, float]]:
    return dict.fromkeys(names.split(), (kind, factor))


_SIMPLE = {
    **_prefixed("power", 1e6, "w va watt watts"),
    **_prefixed("reactive", 1e6, "var vars"),
    **_named("current", 1e-3, "a amp amps ampere amperes ampère ampères"),
    **_named("current", 1, "ka kamp kamps kiloamp kiloamps kiloampere kiloamperes"),
    **_named("voltage", 1e-3, "v volt volts"),
    **_named("voltage", 1, "kv kilovolt kilovolts"),
    **_named("ratio", 1, "pu perunit fraction"),
    **_named("ratio", 0.01, "% percent pct percentage"),
    **_named("ohm", 1, "ω ohm ohms"),
    **_named("ohm", 1e-3, "mω mohm mohms milliohm milliohms"),
    **_named("length", 1, "km kms kilometre kilometres kilometer kilometers"),
    **_named("length", 1e-3, "metre metres meter meters"),
    **_named("length", _MILE, "mi mile miles"),
    **_named("length", _FOOT, "ft feet"),
    **_named("length", 1000 * _FOOT, "kft"),
    **_named("angle", 1, "° deg degree degrees"),
    **_named("angle", 180 / math.pi, "rad radian radians"),
    **_named("years", 1, "y yr yrs year years"),
    **_named("years", 1 / 12, "month months"),
    **_named("hours", 1, "h hr hrs hour hours"),
}
_PER = {
    **{name: ("km", size) for name, (kind, size) in _SIMPLE.items() if kind == "length"},
    **{name: ("MW", size) for name, (kind, size) in _SIMPLE.items() if kind == "power"},
    "m": ("km", 1e-3),
    "100km": ("km", 100.0),
    "1000ft": ("km", 1000 * _FOOT),
    "kwh": ("MWh", 1e-3),
    "mwh": ("MWh", 1.0),
    "gwh": ("MWh", 1e3),
    **_named("h", 1, "h hr hour"),
    **_named("year", 1, "a y yr year annum"),
    **_named("", 1, "circuit ckt unit item phase"),
}
_SCALES = {
    name: factor
    for factor, names in {
        1e3: "k thousand thousands thous tsd tausend milliers miles migliaia milhares tys tis tusen duizend"
        " тыс 000 000s 1000 1000s 103 1e3 천 千",
        1e4: "만 万 萬",
        1e5: "lakh lakhs",
        1e6: "m mm mn mln mio mill million millions millionen millones milioni milhões miljoen miljoner"
        " millioner млн 1000000 106 1e6 백만 百万 百萬",
        1e7: "crore crores cr",
        1e8: "100million 억 億 亿",
        1e9: "b bn bln g billion billions mrd md mds mld milliard milliards milliarden miliardi bilhões млрд"
        " 109 1e9 십억",
    }.items()
    for name in names.split()
}
_CURRENCY = (
    r"(?:us|au|nz|ca|hk|[racs])?\$(?:us)?|[€£¥₩₹원円元]|(?:us)?dollars?|euros?|pounds?|won|yen|yuan|rupees?"
    r"|usd|eur|gbp|krw|jpy|cny|rmb|inr|brl|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|ron|zar|mxn|clp|cop|sar|aed"
    r"|idr|thb|vnd|myr|php|sgd|twd|hkd|pkr|egp|ngn|rub|uah|rs|kr|zł|kč|руб"
)
_SCALE = "|".join(sorted(_SCALES, key=len, reverse=True))
_MONEY = re.compile(
    rf"(?:[x×*]?({_SCALE})(?:of|d[ei]?)?)?(?:{_CURRENCY})+(?:in|[x×*])?({_SCALE})?(?:{_CURRENCY})?"
)
_FILLER = re.compile(
    r"^(?:in|en)\b|\b(?:19|20)\d\d\b(?! ?mva)|\b(?:real|nominal|constant|prices|rms|sym|symmetrical|each)\b"
    r"|\b(?:ex|in)cl\w*\.? vat\b"
)
_BASE = re.compile(
    r"(?:\bon\b|\bat\b|@|,)? ?(?:\b(?:a|the) )?(?:base (?:of )?)?"
    r"(?:(\d+(?:\.\d+)?) ?mva(?: base)?|(system|machine|own) (?:mva )?base)$"
)
HINT = re.compile(
    rf"(?i)(?<![^\W\d_])(?:[km]?(?:{_CURRENCY})[km]?|(?:thousand|[mb]illion|trillion|hundred|ohm)s?"
    r"|mio|per km)(?![^\W\d_])"
)
"""Finds what shows that some words are about a unit, even if they are not understood."""
MULTIPLE = re.compile(
    r"(?i)(?<![^\W\d_])(?:mil|(?:m|b|tr)il[lhjy]?i?[oóöõ]n?\w{0,4}|mil[lhjy]?i?ar\w*|tisíc\w*|tysi\w+|hundert"
    r"|ezer|ribu|juta|triệu|tỷ|тыс\w*|мл\w+|милл\w+)(?![^\W\d_])|[十百千万萬億亿兆]|[천만억조] ?원"
)
"""Finds what may be a multiple in some language. `mil` is a thousand in some, and a million in others."""


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    """The unit that the whole of a text spells, such as `kA`, `[Ω/km]` or `in thousands of euros`."""
    shown = clean(text)
    if shown[:1] in "([" and shown[-1:] in ")]":
        shown = shown[1:-1].strip()
    if not 0 < len(shown) <= 60:
        return None
    words = re.sub(r"[_()\[\]\s]+", " ", unicodedata.normalize("NFKC", shown).casefold())
    words = re.sub(r"per[ -]?(unit|cent)\b", r"per\1", _FILLER.sub("", words).strip(), count=1)
    words = re.sub(r"(?<=[%$€£]) ?(?:p\.? ?a\.?|a year)$", "/year", words)
    base: float | Literal["system", "own"] | None = None
    if (stated := _BASE.search(words)) and stated.start():
        base = float(stated[1]) if stated[1] else "system" if stated[2] == "system" else "own"
        words = words[: stated.start()]
    top, *below = (re.sub(r"[ .,'’^]", "", part) for part in re.split(r"/|\bper\b", words))
    found = _SIMPLE.get(top) or _money("cent" if top == "c" and below else top)
    divisors = [_PER.get(part) for part in below if _PER.get(part) != ("", 1)]
    per = divisors[0] if divisors else ("", 1.0)
    if not found or not per or divisors[1:] or (base is not None and (found[0] != "ratio" or not base)):
        return None
    return Unit(found[0], found[1] / per[1], re.sub(r"(?i)^in ", "", shown), per[0], base)


def _money(word: str) -> tuple[str, float] | None:
    if scale := _SCALES.get(word.lstrip("x×*")):
        # A number alone is a value, unless it is written as a multiple.
        return None if word.isdigit() and word != "000" else ("scale", scale)
    if word in ("ct", "€ct", "¢", "cent", "cents"):
        return "money", 0.01
    if word in ("teur", "t€", "tchf", "tusd", "tkr", "tsek", "tnok", "tdkk"):
        return "money", 1e3
    match = _MONEY.fullmatch(word)
    if not match or (match[1] and match[2]):
        return None
    return "money", _SCALES.get(match[1] or match[2], 1.0)


_BY_ENDING = {
    r"_ka(_by_kv.*)?": Unit("current", 1, "kA"),
    "_per_mwh": Unit("money", 1, "currency a MWh", "MWh"),
    "_per_h": Unit("money", 1, "currency an hour", "h"),
    "_(cost|budget|budget_per_year)": Unit("money", 1, "currency"),
    "_mw": Unit("power", 1, "MW"),
    "_mva": Unit("power", 1, "MVA"),
    "_mvar": Unit("reactive", 1, "Mvar"),
    "_kv": Unit("voltage", 1, "kV"),
    "_pu": Unit("ratio", 1, "pu"),
    "_percent": PERCENT,
    "_deg": Unit("angle", 1, "degrees"),
    "_years?": Unit("years", 1, "years"),
    "_hours": Unit("hours", 1, "hours"),
    f"_({LENGTH}|km)": Unit("length", 1, "km"),
}
PLAIN = Unit("ratio", 1, "a plain number")


@lru_cache(maxsize=1024)
def own_unit(name: str) -> Unit:
    """The unit of a column or a setting, which the end of its name gives."""
    name = "_" + name.replace(".", "_")
    return next((unit for ending, unit in _BY_ENDING.items() if re.search(f"{ending}$", name)), PLAIN)


def is_impedance(column: str) -> bool:
    return bool(re.fullmatch(r"[rxz][a-z\d]*_pu", column))


def as_unit_of(column: str, unit: Unit) -> Unit | None:
    """What a unit means in a column, or None if the column's values cannot be had from it."""
    own = own_unit(column)
    if unit.kind == "scale":
        if own.kind == "length":
            return Unit("length", 1e-3, unit.text) if unit.text == "m" else None
        unit = unit._replace(kind="money", per=unit.per or own.per)
    if column in ("x", "y"):  # only a drawing's coordinates
        return PLAIN if unit.kind in ("length", "angle") or unit.text == "m" else None
    if unit.per == "year" and column.endswith(("_per_year", "growth", "_rate", "hours")):
        unit = unit._replace(per="")
    if unit.bare_currency:
        unit = unit._replace(per=own.per)
    if unit.per != own.per and not (unit.per == "km" and (is_impedance(column) or column == "cost")):
        return None
    if unit.base is not None and not is_impedance(column):
        return None
    by_voltage = {
        "ohm": is_impedance(column),
        "current": column.endswith(("rating_mw", "sc_mva", "fault_mva")),
        "power": column.endswith("limit_ka") and "." not in column and "peak" not in column,
    }
    if unit.kind == "power" and own.kind == "current" and "va" not in unit.text.casefold():
        return None  # a breaker may be rated in MVA, but not in MW
    return unit if unit.kind == own.kind or by_voltage.get(unit.kind) else None
