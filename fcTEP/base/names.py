"""Telling rows of the same name apart."""

from collections import Counter
from collections.abc import Iterable


def unique_names(wanted: Iterable[str], existing: Iterable[str] = ()) -> list[str]:
    """The wanted names, with `#2`, `#3`, … on those that are taken."""
    taken, names = set(existing), []
    repeats: Counter[str] = Counter()
    for stem in wanted:
        name = stem
        while name in taken:
            repeats[stem] += 1
            name = f"{stem}#{repeats[stem] + 1}"
        taken.add(name)
        names.append(name)
    return names
