"""An AC check in words and in tables of text, which the terminal and the page both show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..base.names import counted, listed
from ..records.ac_record import AcRecord
from . import naming
from .phrases import UNKNOWN, Verdict

_STATUSES = {
    "within-limits": "within limits",
    "beyond-limits": "beyond limits",
    "no-convergence": "no convergence",
    "no-dispatch": "no DC dispatch",
}
_WORST_ERRORS = 5

Cell = Callable[[Any], str]


@dataclass(frozen=True)
class TextTable:
    key: str  # the file `ac_KEY.csv` has every row
    title: str
    columns: list[str]
    words: int  # how many of the first columns are no numbers
    rows: list[list[str]]
    total: int


def verdict(record: AcRecord) -> Verdict:
    status, flows = record.years["status"], counted(len(record.years), "load flow")
    buses, branches = _beyond(record.buses)["bus"].nunique(), _beyond(record.branches)["branch"].nunique()
    broken = [f"{counted(buses, 'bus')} outside the voltage limits"] * bool(buses)
    broken += [f"{counted(branches, 'branch')} over the rating in MVA"] * bool(branches)
    broken += [f"{counted(len(record.findings), 'finding')} below"] * bool(record.findings)
    detail = f"{listed(broken, conjunction='and')}." if broken else f"Every limit is kept in {flows}."
    if failed := (status == "no-convergence").sum():
        return Verdict(f"No AC solution was found for {failed} of {flows}", detail, "bad")
    if lacking := (status == "no-dispatch").sum():
        return Verdict(f"There is no dispatch to check for {lacking} of {flows}", detail, "bad")
    if not record.within_limits:
        return Verdict("Limits are broken in the AC load flow", detail, "bad")
    if record.assumptions:
        return Verdict("Within limits in the AC load flow, on assumed data", detail, "caution")
    return Verdict("Within limits in the AC load flow", detail, "good")


def scope(record: AcRecord) -> str:
    if record.dispatch == "stored":
        what = "This checks the grid as it stands, at its stored outputs, and the slack covers the losses."
    else:
        built = f"with {counted(len(record.plan), 'purchase')}" if len(record.plan) else "with nothing built"
        what = (
            f"This checks the cheapest DC dispatch of each year's peak, {built}. The running generators "
            "cover the losses, in proportion to their spare capacity."
        )
    return (
        f"{what} Reactive limits are enforced, while taps and shunts stay as given. Other hours and outages "
        "are not checked. A plan is chosen and proved on the DC load flow alone: nothing here shows that it "
        "is the cheapest in AC."
    )


def findings(record: AcRecord) -> list[str]:
    def when(year: int, scenario: str) -> str:
        name = record.study.year_name(year).capitalize() if year else "As it stands"
        return f"{name}, scenario {scenario}" if scenario else name

    return [f"{when(year, scenario)}: {text}" for year, scenario, text in record.findings]


def by_year(record: AcRecord) -> TextTable:
    words: dict[str, Cell] = {"result": lambda row: _STATUSES[row.status]}
    if "peak" in record.years and record.dispatch == "planned":
        words["peak"] = lambda row: str(row.peak)
    numbers = {
        "load MW": _number("load_mw", 0),
        **({"shed MW": _number("shed_mw", 1)} if (record.years["shed_mw"] > 0.05).any() else {}),
        "losses MW": _number("losses_mw", 1),
        "lowest pu": _number("min_voltage_pu", 3),
        "highest pu": _number("max_voltage_pu", 3),
        "buses outside": _number("voltage_violations", 0),
        "top loading %": _number("max_loading_percent", 1),
        "overloads": _number("overloads", 0),
        "mean DC error MW": _number("mean_dc_error_mw", 1),
    }
    return _table(record, "years", "By year", record.years, words, numbers, len(record.years))


def details(record: AcRecord, most: int) -> list[TextTable]:
    """The worst rows first. A table with no rows is left out."""
    buses, branches = _beyond(record.buses), _beyond(record.branches)
    outside = pd.concat(
        [buses["vmin_pu"] - buses["voltage_pu"], buses["voltage_pu"] - buses["vmax_pu"]], axis=1
    )
    errors = _worst_first(record.branches, record.branches["dc_error_mw"].abs()).drop_duplicates("branch")
    branch: dict[str, Cell] = {"branch": lambda row: str(row.branch)}
    tables = [
        _table(
            record,
            "buses",
            "Voltages beyond their limits",
            _worst_first(buses, outside.max(axis=1)),
            {"bus": lambda row: naming.bus(record.study, row.bus, 40)},
            {
                "voltage pu": _number("voltage_pu", 4),
                "least": _number("vmin_pu", 3),
                "greatest": _number("vmax_pu", 3),
            },
            most,
        ),
        _table(
            record,
            "branches",
            "Branches over their rating",
            _worst_first(branches, branches["loading_percent"]),
            branch,
            {
                "loading %": _number("loading_percent", 1),
                "flow MVA": _number("flow_mva", 1),
                "rating": _number("rating_mva", 1),
                "DC flow MW": _number("dc_flow_mw", 1),
            },
            most,
        ),
        _table(
            record,
            "branches",
            "Greatest errors of the DC flows",
            errors.head(_WORST_ERRORS),
            branch,
            {
                "DC flow MW": _number("dc_flow_mw", 1),
                "AC flow MW": lambda row: f"{row.dc_flow_mw - row.dc_error_mw:z,.1f}",
                "error MW": _number("dc_error_mw", 1),
            },
            most,
        ),
    ]
    return [table for table in tables if table.rows]


def _beyond(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["violation"] != ""]


def _worst_first(frame: pd.DataFrame, badness: pd.Series) -> pd.DataFrame:
    return frame.loc[badness.sort_values(ascending=False, kind="stable").index]


def _number(column: str, decimals: int) -> Cell:
    return lambda row: UNKNOWN if pd.isna(value := getattr(row, column)) else f"{value:z,.{decimals}f}"


def _table(
    record: AcRecord,
    key: str,
    title: str,
    frame: pd.DataFrame,
    words: dict[str, Cell],
    numbers: dict[str, Cell],
    most: int,
) -> TextTable:
    when: dict[str, Cell] = {"year": lambda row: naming.year(record.study, row.year)}
    if "scenario" in frame:
        when["scenario"] = lambda row: str(row.scenario)
    cells = when | words | numbers
    rows = [[cell(row) for cell in cells.values()] for row in frame.head(most).itertuples()]
    return TextTable(key, title, list(cells), len(when | words), rows, len(frame))
