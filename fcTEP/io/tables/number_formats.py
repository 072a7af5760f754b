"""What a workbook cell's number format says about its unit."""

import re
from functools import lru_cache
from typing import NamedTuple


class Display(NamedTuple):
    """A cell shows its value times `scale`, with `text` beside it."""

    text: str
    scale: float  # 100 in a percent cell, and a thousandth for each comma after the digits


class Formatted(float):
    """A number whose format has a unit or a scale."""

    display: Display

    def __eq__(self, other: object) -> bool:
        return float(self) == other and self.display == getattr(other, "display", None)

    def __hash__(self) -> int:
        return hash((float(self), self.display))


# Quoted text, an escaped sign, a currency, a colour or condition, padding, and anything else.
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(?i:general|e[+-])|(.)')


def formatted(value: float, number_format: str) -> float:
    display = _display_of(number_format)
    if display is None:
        return value
    cell = Formatted(value)
    cell.display = display
    return cell


@lru_cache(maxsize=1024)
def _display_of(number_format: str) -> Display | None:
    """By the format's first section, which is for positive numbers."""
    text, code = "", ""
    for token in _TOKEN.finditer(number_format):
        quoted, escaped, currency, sign = token.groups()
        if sign == ";":
            break
        if sign and sign in "0#?.,%@":
            code += sign
        else:
            text += quoted or escaped or ("$" if currency else "") or sign or ""
    text = text.strip(" ()-+*~\xa0")
    if "%" in code:
        return Display(f"%{text}", 100.0)
    commas = sum(len(run) for run in re.findall(r"(?<=[0#?.]),+(?![0#?,])", code))
    return Display(text, 1000.0**-commas) if text or commas else None
