"""The few losses that matter among many: those that the plan answers, and those that still bind."""

from collections import defaultdict
from typing import Any, NamedTuple

from ..records.record import Record
from . import naming, phrases


class DrivingOutage(NamedTuple):
    outage: str
    purchases: list[str]  # the worst overload first
    price: float  # of them all
    worst: Any  # a row of `drivers`


class BindingOutage(NamedTuple):
    outage: str
    circuits: list[str]  # the one that is full for longest first
    years: list[int]
    hours: float


def driving(record: Record) -> list[DrivingOutage]:
    """Each loss that some purchase answers. The one that has the most spent on it comes first."""
    spent: dict[tuple[str, int], float] = defaultdict(float)
    for purchase in record.plan or ():
        spent[purchase.name, purchase.year] += purchase.cost
    answered = defaultdict(list)
    after_a_loss = (row for row in record.drivers.itertuples() if row.outage)
    for row in sorted(after_a_loss, key=lambda row: row.rating_mw - abs(row.flow_mw)):
        answered[row.outage].append(row)
    found = []
    for outage, rows in answered.items():
        price = sum(spent[row.name, row.year] for row in rows)
        found.append(DrivingOutage(outage, list(dict.fromkeys(row.name for row in rows)), price, rows[0]))
    return sorted(found, key=lambda outage: -outage.price)


def binding(record: Record) -> list[BindingOutage]:
    """Each loss after which a circuit is full. The one that binds for the most hours comes first."""
    table, study = record.binding_outages, record.study
    blocks = naming.blocks(study, table["block"], table.get("scenario", ()))
    table = table[["outage", "circuit", "year"]].assign(block=blocks, hours=study.conditions.hours[blocks])
    table = table.drop_duplicates()
    circuits, years = defaultdict(list), defaultdict(list)
    by_circuit = table.groupby(["outage", "circuit"], sort=False)["hours"].sum()
    for outage, circuit in by_circuit.sort_values(ascending=False, kind="stable").index:
        circuits[outage].append(circuit)
    for outage, year in table[["outage", "year"]].drop_duplicates().itertuples(index=False):
        years[outage].append(year)
    total = table.drop_duplicates(["outage", "year", "block"]).groupby("outage", sort=False)["hours"].sum()
    found = [BindingOutage(o, circuits[o], sorted(years[o]), hours) for o, hours in total.items()]
    return sorted(found, key=lambda outage: (-outage.hours, -outage.years[-1]))


def answers(record: Record) -> dict[tuple[str, int], str]:
    """By name and year: what would happen without a purchase."""
    return {
        (row.name, row.year): (f"loss of {row.outage}: " if row.outage else "")
        + phrases.overload(record.study, row)
        + _when(record, row)
        for row in record.drivers.itertuples()
    }


def _when(record: Record, driver: Any) -> str:
    return f" in {naming.block(record.study, driver)}" if record.study.varied and driver.block else ""
