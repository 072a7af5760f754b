"""Telling rows of the same name apart, and listing and counting things in a sentence."""

from collections import Counter
from collections.abc import Iterable


def unique_names(wanted: Iterable[str], existing: Iterable[str] = (), mark: str = "#") -> list[str]:
    """The wanted names, with `#2`, `#3`, … on those that are taken."""
    taken, names = set(existing), []
    repeats: Counter[str] = Counter()
    for stem in wanted:
        name = stem
        while name in taken:
            repeats[stem] += 1
            name = f"{stem}{mark}{repeats[stem] + 1}"
        taken.add(name)
        names.append(name)
    return names


def listed(names: Iterable[object], most: int = 8, conjunction: str | None = None) -> str:
    """As in `a, b and 3 more`. Where all fit: `a, b, c`, or with a conjunction `a, b or c`."""
    texts = [str(name) for name in names]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    if conjunction and len(texts) > 1:
        return f"{', '.join(texts[:-1])} {conjunction} {texts[-1]}"
    return ", ".join(texts)


def counted(number: int, one: str, many: str = "") -> str:
    """As in `1 bus` and `3 buses`. `many` is for a plural that is not regular."""
    plural = many or one + ("es" if one.endswith(("s", "ch")) else "s")
    return f"{number:,} {one if number == 1 else plural}"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
