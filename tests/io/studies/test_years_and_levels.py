"""Calendar years, and limits by voltage level."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

import fcTEP
from fcTEP.io.studies.plan_file import read_plan
from tests.cli.support import PAIR, stored, write_folder

# B's 150 MW come over a 100 MW line and from a local 60 MW unit, so a circuit is due once that has retired.
DATED = PAIR | {
    "study.toml": "[horizon]\nyears = 4\ndiscount_rate = 0.1\nstart_year = 2027\n[faults]\nlimit_ka = 40\n",
    "generators.csv": "bus,pmax_mw,xdss_pu,first_year,last_year\nA,300,0.1,1985,\n"
    "B,60,0.5,,2028\nB,90,0.5,,2020\n",
}


@pytest.fixture
def dated(tmp_path):
    return write_folder(tmp_path / "dated", DATED)


def test_results_have_the_calendar_year_beside_the_year(fctep, dated):
    assert fctep("solve dated --out out").status == 0
    (purchase,) = stored("out")["plan"]
    assert (purchase["name"], purchase["year"], purchase["calendar_year"]) == ("short", 3, 2029)
    for name in ("plan", "faults", "flows", "dispatch", "yearly_costs"):
        table = pd.read_csv(f"out/{name}.csv")
        assert list(table).index("calendar_year") == list(table).index("year") + 1
        assert (table.calendar_year == table.year + 2026).all()
    assert fcTEP.read_result("out").faults.calendar_year.unique().tolist() == [2026, 2027, 2028, 2029, 2030]
    printed = pd.read_csv(StringIO(fctep("faults dated --plan out/plan.csv --csv").out))
    pd.testing.assert_frame_equal(printed, pd.read_csv("out/faults.csv"))


def test_a_study_with_no_start_keeps_its_columns(fctep):
    fctep("solve pair --out out")
    assert "calendar_year" not in stored("out")["plan"][0]
    assert list(pd.read_csv("out/faults.csv")) == ["bus", "year", "current_ka", "limit_ka"]


def test_what_came_or_left_before_the_start_is_there_or_gone_in_year_0(dated):
    generators = fcTEP.read_study(dated).generators
    active = [generators.active(year).tolist() for year in (0, 2, 3)]
    assert active == [[True, True, False], [True, True, False], [True, False, False]]


def test_a_load_from_before_the_start_has_grown_since(dated):
    write_folder(dated, {"loads.csv": "bus,year,load_mw\nB,2025,100\nB,2029,50\n"})
    study = fcTEP.read_study(dated, ["horizon.load_growth=0.1"])
    assert [study.peak_load_mw(year)[1] for year in (1, 2, 3, 4)] == pytest.approx([121, 133.1, 50, 55])
    write_folder(dated, {"loads.csv": "bus,year,load_mw\nB,3,100\nB,2029,50\n"})
    with pytest.raises(fcTEP.InputError, match=r"row 3.*already has a load for year '2029'"):
        fcTEP.read_study(dated)


@pytest.mark.parametrize("command", ["solve", "evaluate --plan plan.csv", "compare", "sweep --limit-ka 40"])
def test_calendar_years_without_a_start_open_but_are_not_solved(fctep, dated, tmp_path, command):
    write_folder(tmp_path, {"plan.csv": "name,year\nshort,1\n"})
    checked = fctep("check dated --set horizon.start_year=")
    assert checked.status == 0
    assert "horizon.start_year" in checked.err
    ending = fctep(f"{command} dated --out out --set horizon.start_year=")
    assert ending.status == 2
    assert "generators.csv, row 3, column last_year: '2028' is a calendar year" in ending.err
    assert not (tmp_path / "out").exists()


def test_a_start_given_later_lifts_the_refusal(dated):
    study = fcTEP.read_study(dated, ["horizon.start_year="]).with_settings({"horizon.start_year": 2027})
    assert (study.refusals, study.warnings) == ((), ())
    assert study.fingerprint == fcTEP.read_study(dated).fingerprint


def test_each_year_keeps_its_meaning_under_another_start(dated):
    study = fcTEP.read_study(dated)
    study = study.with_tables(candidates=study.table("candidates").assign(earliest_year=[2027, 2]))
    moved = study.with_settings({"horizon.start_year": 2025})
    assert moved.candidates.earliest_year.tolist() == [3, 2]
    assert moved.table("candidates").earliest_year.tolist() == [2027, 2]


@pytest.mark.parametrize("copy", ["copy", "copy.xlsx"])
def test_years_and_levels_are_written_as_they_were_given(dated, tmp_path, copy):
    study = fcTEP.read_study(dated, ["faults.limit_ka_by_kv={100=30, 13.8=50}"])
    fcTEP.write_study(study, tmp_path / copy)
    again = fcTEP.read_study(tmp_path / copy)
    assert again.fingerprint == study.fingerprint
    assert again.table("generators").first_year.tolist() == [1985, 0, 0]


@pytest.mark.parametrize(
    "text", ["year\nshort,2029", "calendar_year\nshort,2029", "year,calendar_year\nshort,3,"]
)
def test_a_plan_may_name_calendar_years(dated, tmp_path, text):
    write_folder(tmp_path, {"plan.csv": f"name,{text}\n"})
    plan = read_plan(tmp_path / "plan.csv", fcTEP.read_study(dated))
    assert [purchase.year for purchase in plan] == [3]


@pytest.mark.parametrize(
    ("row", "error"), [("3,2030", "'2030' is not this row's year"), ("2031,", "or from 2027 to 2030")]
)
def test_a_plans_wrong_calendar_year_is_an_error(dated, tmp_path, row, error):
    write_folder(tmp_path, {"plan.csv": f"name,year,calendar_year\nshort,{row}\n"})
    with pytest.raises(fcTEP.InputError, match=error):
        read_plan(tmp_path / "plan.csv", fcTEP.read_study(dated))


def test_python_takes_calendar_years(dated):
    assert [p.year for p in fcTEP.evaluate(dated, [("short", 2028)]).plan] == [2]
    early = fcTEP.solve(dated, constraints=lambda model: [model.in_place("short", 2028) == 1], workers=1)
    assert [p.year for p in early.plan] == [2]


LEVELS = PAIR | {"buses.csv": "bus,kv,fault_limit_ka\nA,345,10\nB,345,\nC,13.8,\nD,13,\nE,154,\n"}


@pytest.mark.parametrize(
    ("written", "overrides"),
    [
        ("limit_ka_by_kv = { 345 = 63, 13.8 = 50, 13 = 25 }", []),
        ('limit_ka_by_kv = { "345 kV" = 63, "13.8" = 50, "13.0" = 25 }', []),
        ("[faults.limit_ka_by_kv]\n345 = 63\n13 = 25\n13.8 = 50", []),
        ("limit_ka_by_kv = { 345 = 63, 13.8 = 50 }", ["faults.limit_ka_by_kv.13=25"]),
        ("limit_ka_by_kv = { 345 = 63, 13 = 25 }", ['faults.limit_ka_by_kv."13.8"=50']),
        (
            "limit_ka_by_kv = { 345 = 63, 154 = 1, 13 = 25 }",
            {"faults.limit_ka_by_kv.13.8": 50, "faults.limit_ka_by_kv.154": None},
        ),
        ("limit_ka_by_kv = { 154 = 1 }", ["faults.limit_ka_by_kv={345=63, 13=25, 13.8=50}"]),
        ("", {"faults": {"limit_ka_by_kv": {345: 63, 13.8: 50, 13: 25}}}),
    ],
)
def test_a_levels_limit_comes_after_a_buses_own_and_before_the_common_one(tmp_path, written, overrides):
    folder = write_folder(tmp_path, LEVELS | {"study.toml": f"[faults]\nlimit_ka = 40\n{written}\n"})
    study = fcTEP.read_study(folder, overrides)
    assert study.limits_ka().tolist() == [10, 63, 50, 25, 40]
    assert study.with_settings({"faults.margin": 0.1}).limits_ka() == pytest.approx([9, 56.7, 45, 22.5, 36])


@pytest.mark.parametrize(
    ("value", "error"),
    [
        ("63", "not a table of voltage levels"),
        ("{ high = 63 }", "'high' is not a voltage"),
        ("{ 345 = 0 }", "At 345 kV, '0' is out of range"),
        ('{ 345 = 63, "345.0" = 50 }', "345 kV is given twice"),
    ],
)
def test_wrong_levels_are_errors(tmp_path, value, error):
    with pytest.raises(fcTEP.InputError, match=error):
        fcTEP.read_study(write_folder(tmp_path, LEVELS), [f"faults.limit_ka_by_kv={value}"])


def test_a_level_with_no_bus_gets_a_warning_that_lists_the_grids_levels(tmp_path):
    (warning,) = fcTEP.read_study(write_folder(tmp_path, LEVELS), ["faults.limit_ka_by_kv={400=63}"]).warnings
    assert "400 kV, where there is no bus. The grid's levels are 345, 154, 13.8, 13 kV" in warning


def test_a_levels_limit_decides_the_plan_and_is_exported(pair, tmp_path):
    study = pair.with_settings({"faults.limit_ka": 40, "faults.limit_ka_by_kv": {100: 2.7}})
    assert [purchase.name for purchase in fcTEP.solve(study, workers=1).plan] == ["long"]
    fcTEP.export_grid(study, tmp_path / "grid.m")
    assert np.array_equal(fcTEP.read_study(tmp_path / "grid.m").limits_ka(), [10, 2.7])
    with pytest.raises(fcTEP.InputError, match="changes nothing"):
        fcTEP.sweep(study, [30, 40])
