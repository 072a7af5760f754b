"""Workbooks as planners lay them out, against the same study written cleanly."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

import fcTEP
from fcTEP.io.studies.read import read_study

from .samples import problems_of, warns

BOOKS = Path(__file__).parents[2] / "failing" / "workbooks"


@pytest.fixture(scope="module")
def clean():
    return read_study(BOOKS / "clean.xlsx")


def edited(tmp_path, cells=None, formats=None, merged=(), titles=None):
    """The clean workbook with changes. A cell is named as in `candidates!G2`, and may be on a new sheet."""
    book = load_workbook(BOOKS / "clean.xlsx")

    def split(name):
        title, reference = name.split("!")
        return next((s for s in book if s.title.lower() == title), None) or book.create_sheet(
            title
        ), reference

    for changes, attribute in ((cells, "value"), (formats, "number_format")):
        for name, value in (changes or {}).items():
            sheet, reference = split(name)
            setattr(sheet[reference], attribute, value)
    for sheet, reference in map(split, merged):
        sheet.merge_cells(reference)
    for old, new in (titles or {}).items():
        split(f"{old}!A1")[0].title = new
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def costs(first, second):
    return {"candidates!G2": first, "candidates!G3": second}


@pytest.mark.parametrize(
    "name", ["unit-above-header", "unit-in-title", "unit-in-number-format", "two-row-header", "fuel-type"]
)
def test_another_layout_gives_the_same_study(clean, name):
    study = read_study(BOOKS / f"{name}.xlsx")
    assert (study.fingerprint, study.refusals) == (clean.fingerprint, ())
    assert len(study.conversions) == name.startswith("unit")


@pytest.mark.parametrize("name", ["rate-in-amperes", "amperes-above-header"])
def test_670_amperes_at_345_kv_are_400_mva(name):
    assert read_study(BOOKS / f"{name}.xlsx").branches.rating_mw == pytest.approx([400.3635] * 3)


@pytest.mark.parametrize("name", ["merged-limit", "breaker-rating-column"])
def test_no_limit_is_dropped(name):
    study = read_study(BOOKS / f"{name}.xlsx")
    assert (study.limits_ka().tolist(), study.refusals) == ([16, 10, 10], ())


def test_status_words():
    assert read_study(BOOKS / "status-words.xlsx").branches.in_service.tolist() == [True, True, False]


@pytest.mark.slow
@pytest.mark.parametrize("book", sorted(BOOKS.glob("*.xlsx")), ids=lambda path: path.stem)
def test_each_workbook_has_its_known_optimum(book):
    expected = json.loads((BOOKS / "expected.json").read_text())[book.stem]
    study = fcTEP.read_study(book, expected.get("options", "").split()[1:])
    assert fcTEP.solve(study).objective == pytest.approx(expected["objective"], rel=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"formats": costs('#,##0.0,, "M$"', "[$€-407] #,##0")},
        {"formats": costs("#,##0,", "#,##0,,")},
        {"cells": costs(51, 88000), "formats": costs("[$$-409]0\\m", '0" k$"')},
        {"cells": {"candidates!G1": "Cost (M$)"}, "formats": costs("0,,", "0,,")},
        {"formats": {"branches!D2": "0.00%", "generators!E2": "0%", "study!B3": "0%", "buses!B2": '0 "kV"'}},
        {"cells": costs(51, 88), "titles": {"candidates": "Candidates (M$)"}},
        {"cells": costs(51, 88) | {"notes!A3": "All costs are in millions of dollars."}},
        {"cells": costs(51, 88) | {"study!A8": "Costs in M$"}},
        {"cells": costs(51, 88) | {"candidates!I2": "Costs in M$"}},
        {"cells": {"notes!A1": "Impedances were computed in ohms and converted to per unit"}},
        {"cells": {"notes!A1": "Fuel prices in $/MMBtu", "notes!A2": "Results are reported in M$"}},
        {"cells": {"study!C1": "Unit", "study!C4": "p.a.", "study!D5": "(assumed)"}},
        {"formats": costs('"R"\\ #,##0', '#,##0\\ "Ft"')},
        {"merged": ["buses!B2:B4", "branches!E2:E4"]},
        {"cells": {"study!B3": 6, "study!C3": "% a year", "study!B5": 40000, "study!C5": "A"}},
        {"cells": {"study!A4": "horizon.discount_rate (%)", "study!B4": 6, "study!C2": "years"}},
        {"cells": {"study!B5": 40000}, "formats": {"study!B5": '#,##0 "A"'}},
    ],
)
def test_formats_merged_cells_and_notes_give_the_same_study(tmp_path, clean, changes):
    study = read_study(edited(tmp_path, **changes))
    assert (study.fingerprint, study.refusals) == (clean.fingerprint, ())


@pytest.mark.parametrize(
    "unit", [{"study!C6": "M$"}, {"study!C6": "Cap, in million USD"}, {"study!A8": "Costs in M$"}]
)
def test_a_budget_in_millions(tmp_path, unit):
    book = edited(
        tmp_path, {"study!A6": "investment.budget", "study!B6": 60, "candidates!G1": "Cost ($)"} | unit
    )
    study = read_study(book)
    assert (study.investment.budget, study.candidates.cost[0]) == (60e6, 51e6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cells": {"candidates!G1": "Cost (k$)"}, "formats": costs('0 "M$"', "0")}, "format of cell G2"),
        ({"cells": {"branches!F3": "rebuilt"}, "merged": [f"branches!{c}2:{c}3" for c in "ABCDE"]}, "or two"),
    ],
)
def test_what_is_not_certain_is_an_error(tmp_path, changes, words):
    assert words in problems_of(edited(tmp_path, **changes))[0].message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"formats": costs('0 "zorkmids"', "0")}, "'zorkmids' in the format of cell G2"),
        ({"cells": {"study!C1": "Unit", "study!C5": "furlongs"}}, "'furlongs' in cell C5"),
        ({"cells": {"study!C3": "%"}}, "0.06 beside '%' in cell C3 may be 6%"),
        ({"cells": {"study!C5": "MW"}}, "'MW' in cell C5 is not a unit for faults.limit_ka"),
    ],
)
def test_an_unusable_unit_in_a_format_or_beside_a_setting_stops_solving(tmp_path, changes, words):
    study = fcTEP.read_study(edited(tmp_path, **changes)).with_settings({"faults.margin": 0.1})
    with pytest.raises(fcTEP.InputError, match=words):
        fcTEP.solve(study)


def test_a_merged_cost_might_be_a_sum(tmp_path):
    study = read_study(edited(tmp_path, merged=["candidates!G2:G3"]))
    assert study.candidates.cost.tolist() == [51e6, 51e6]
    assert warns(study, "If it is their sum")
