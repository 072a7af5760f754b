"""What the fault limits ruled out, in words: each cheaper plan as its changes to the one that was chosen."""

from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from ..records.record import Record, RuledOut
from . import phrases


class Change(NamedTuple):
    verb: str
    name: str
    number: int
    when: str = ""

    def __str__(self) -> str:
        return f"{self.verb} {phrases.times(self.number, self.name)} {self.when}".rstrip()


class Alternative(NamedTuple):
    changes: list[Change]
    failure: RuledOut
    saving: float | None
    one_year: bool  # the changes and the saving are those of the failure's year alone


def alternatives(record: Record) -> list[Alternative]:
    """The greatest saving first."""
    found = [
        Alternative(list(_of_plan(record, other)), other, other.total_saving, False)
        if other.adds or other.drops
        else Alternative(_of_state(record, other), other, other.saving, record.study.years > 1)
        for other in record.ruled_out
    ]
    return sorted(found, key=lambda other: (other.saving is None, -(other.saving or 0), other.failure.year))


def why_none(record: Record) -> str:
    """What an empty list means. Empty where there was nothing to look for."""
    searched = record.strategy is not None and record.plan is not None and not record.violations
    if record.ruled_out or not searched or not phrases.has_limits(record):
        return ""
    if (most := record.could_save_without_limits) is None:
        return (
            "A short look found no cheaper plan that only a limit forbids, but there may be one. "
            "The strategy none gives the cheapest plan without limits."
        )
    if most <= 1e-9 * abs(record.objective or 0.0):
        return "Nothing: without the limits, no plan would be cheaper."
    return f"No cheaper plan was found. Without the limits, one could save at most {phrases.money(most)}."


def _of_plan(record: Record, other: RuledOut) -> Iterator[Change]:
    study, changes = record.study, Counter[tuple[str, str, str]]()
    for name in dict.fromkeys(purchase.name for purchase in (*other.adds, *other.drops)):
        new, old = (
            [study.year_name(year) for year in sorted(p.year for p in purchases if p.name == name)]
            for purchases in (other.adds, other.drops)
        )
        for to, since in zip_longest(new, old):
            if to and since:
                changes["move", name, f"from {since} to {to}"] += 1
            else:
                changes["build" if to else "drop", name, f"in {to or since}" * (study.years > 1)] += 1
    return (Change(verb, name, number, when) for (verb, name, when), number in changes.items())


def _of_state(record: Record, other: RuledOut) -> list[Change]:
    planned, wanted = Counter(p.name for p in record.plan or () if p.year <= other.year), Counter(other.names)
    differences = {"build": wanted - planned, "drop": planned - wanted}
    return [Change(verb, *counted) for verb, names in differences.items() for counted in names.items()]
