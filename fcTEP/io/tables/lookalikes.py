"""Columns under a name of their own that may hold the limit, rating, cost or load that a table lacks."""

import re
from typing import Literal, NamedTuple

from .units import Unit, as_unit_of, own_unit


class _Signs(NamedTuple):
    sure: str  # words that name the quantity
    doubtful: str  # words of something akin, which must not be taken for it
    other: str  # words of something else
    kinds: tuple[str, ...]  # a unit of these kinds is a sign by itself
    akin: str = "$^"  # words that are a sign, but do not name the quantity


_FAULT = (
    r"(?<!de)fault|short ?circuit|\b(?:i ?sc|ik|ikss|icc|scc|sc|sk|ssc|k?aic)\b|duty"
    r"|kurzschluss|ausschalt|court circuit|coupure|cortocircuito"
)
_NO_QUANTITY = (
    r"\b(?:ids?|codes?|zones?|cent(?:re|er)s?|age|bays?|banks?|sag|risk|designation)\b"
    r"|(?:peak hour|month|temperature)$"
)
_OTHER_STATUS = r"permit|consent|approv|review|\bdata\b|maint|\bland\b|forced|planned outage"
_BREAKER = _Signs(
    r"limit|\brat(?:ing|ed)|\bcb\b|break|switchgear|interrupt|withstand|capab|ruptur|allow|permiss|design"
    r"|\bi(?:cu|cw|cs)\b|차단",
    r"peak|making|\bmin|contin|normal|thermal|busbar|earth|ground|\b1 ?ph|single|new|future|margin",
    r"volt|\bv ?m(?:in|ax)|\bkv\b|cost|year|date|count|number|load|transformer|gen|export|import"
    r"|(?:existing|present|actual|calculated|computed|\bmin\w*) (?:fault|short|i)",
    ("current",),
    rf"{_FAULT}|max current|\bi ?max",
)
_COST = r"cost|price|capex|invest|kosten|coût|비용|공사비"
_COST_WORDS = {
    *("cost", "costs", "price", "capex", "investment", "budget", "estimate", "amount", "estimated", "est"),
    *("total", "project", "capital", "construction", "build", "installed", "overnight", "line", "of"),
}
_SIGNS = {
    "fault_limit_ka": _BREAKER,
    "limit_ka": _BREAKER._replace(doubtful=r"peak|making|contin|normal|old|existing|present"),
    "rating_mw": _Signs(
        r"\brat(?:e|ing)|limit|capa[cb]|ampacity|thermal|\b[isp]? ?max|summer|winter|normal|contin|^$|용량",
        r"emerg|short|\b[ls]te\b|conting|overload|\brat(?:e|ing) ?[bc23]\b|\bmin|fault|break",
        r"^(?!.*(?:max|limit|rat)).*flow|loss|loading|angle|volt|\bkv\b|cost|year|date|circuits|tap|base|charging|outage|failure"
        r"|temp|interest|discount|capacitance",
        ("power", "current"),
        r"\b(?:cap|ttc|ntc|[si] ?nom|f ?max)\b",
    ),
    "cost": _Signs(
        rf"{_COST}|estimate|budget|amount|^$",
        r"annual|year|o ?m\b|opex|operat|maint|loss|land|salvage",
        r"date|index",
        ("money",),
    ),
    "cost_per_mwh": _Signs(
        rf"{_COST}|srmc|\bmc\b|\bbid|offer|tariff|^$",
        r"o ?m\b|\bvom\b|co2|carbon|emission",
        r"start|shut|decommission|capital|capex|invest|fixed|no ?load|build",
        (),
    ),
    "load_mw": _Signs(
        r"load|demand|consumption|^last$|^carga$|^charge$|\bpeak|^p?$|부하",
        r"\bmin|off ?peak|light|average|mean",
        r"react|\bq\b|factor|growth|shed|zone|area|profile|type|gen|fault|short|break|limit|rating",
        (),
    ),
    "pmax_mw": _Signs(r"capacity|\bmax|installed|rating|rated|nameplate|size|\bp ?nom", r"\bmin", r"\bq", ()),
}
SOUGHT = (*_SIGNS, "in_service")


def likeness(column: str, name: str, unit: Unit | None) -> Literal["plain", "unclear", None]:
    """How a header, parted into its name and its unit, compares with a column."""
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()).strip()
    if re.search(_OTHER_STATUS if column == "in_service" else _NO_QUANTITY, words):
        return None
    if column == "in_service":
        if re.search(r"\bout\b|retired|offline|outage$", words):
            return "unclear"
        return "plain" if re.search(r"status|\bstate?\b|service|active|online|operating", words) else None
    signs, own = _SIGNS[column], own_unit(column)
    fits = unit is not None and as_unit_of(column, unit) is not None
    sure = re.search(signs.sure, words) and (words or fits)
    by_unit = unit and (unit.kind in signs.kinds or (own.per and unit.per == own.per))
    if re.search(signs.other, words) or not (sure or by_unit or re.search(signs.akin, words)):
        return None
    if unit and not fits and unit.kind in ("voltage", "reactive", "angle", "years", "ratio", "length"):
        return None
    if column == "cost" and (unit is None or unit.bare_currency):
        fits = _COST_WORDS.issuperset(words.split())  # any other word might be a multiple
    elif column == "cost" and unit and not unit.per:
        fits = fits and not re.search(r"\bper\b|unit cost", words)
    elif unit is None:
        fits = False
    elif own.kind == "current" and not unit.same_as(own):
        # In amperes or MVA, a switchgear's rating may as well be the load that it carries.
        fits = fits and bool(re.search(rf"{_FAULT}|interrupt|breaking|ruptur", words))
    elif own.per:
        fits = fits and unit.per == own.per
    elif column == "pmax_mw":
        fits = fits and "va" not in unit.text.casefold()
    return "plain" if sure and fits and not re.search(signs.doubtful, words) else "unclear"
