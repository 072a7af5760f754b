"""Profiles, in every place where tables are read and written."""

from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from openpyxl import load_workbook

import fcTEP
from fcTEP.base.errors import InputError
from fcTEP.io.studies.convert import convert
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.summary import describe

from .samples import CASE, FILES, problems_of, warns, write_book, write_files, write_folder

WINDY = "bus,pmax_mw,xdss_pu,profile\n101,2000,0.2,\n103,50,0.25,wind\n"
PROFILES = "hours,load,wind\n2760,1,0.333\n6000,0.6,1.05\n"
SHARES = {"load": [1, 0.6], "wind": [0.333, 1.05]}


def folder_with(path, profiles=PROFILES, **changes):
    return write_folder(path, **{"profiles": profiles, "generators": WINDY} | changes)


def shares_of(study):
    return {name: values.tolist() for name, values in study.profiles.shares.items()}


def stamped(stamps, header="time", hours=None):
    extra = ("", "") if hours is None else (",hours", f",{hours}")
    return f"{header},load,wind{extra[0]}\n" + "".join(f"{stamp},1,0.5{extra[1]}\n" for stamp in stamps)


def hourly(start, count, minutes=60):
    return [datetime.fromisoformat(start) + timedelta(minutes=minutes * i) for i in range(count)]


@pytest.mark.parametrize(
    "text",
    [
        PROFILES,
        "Hours (h);Load;wind\r\n2.760;1;0,333\r\n6.000;0,6;1,050\r\n",
        "North region\n\nhours\tload (pu)\twind [%]\n2760\t1\t33.3\n6000\t0.6\t105\n",
        'hours,load,wind_pct,\n"2,760",100%,33.3,\n6000,60 %,105%,\n',
        "hours,load,wind\nh,pu,%\n2760,1,33.3\n# winter\n6000,0.6,105\n",
        ",hours,load,wind,season\n0,2760,1,0.333,winter\n1,6000,0.6,1.05,rest\n",
    ],
)
def test_spellings_of_one_table_read_alike(tmp_path, text):
    study = read_study(folder_with(tmp_path, text))
    assert (study.profiles.hours.tolist(), shares_of(study), study.warnings) == ([2760, 6000], SHARES, ())


@pytest.mark.parametrize(
    ("text", "row", "column", "words"),
    [
        ("hours,load,wind\n2760,1,\n6000,1,1\n", 2, "wind", "gap"),
        ("hours,load,wind\n2760,1,1\n6000,NaN,1\n", 3, "load", "gap"),
        ("hours,load,wind\n2760,1,1\n,1,1\n", 3, "hours", "gap"),
        ("hours,load,wind\n2760,1,1\n,,\n6000,1,1\n", 3, "", "gap"),
        ("hours,load,wind\n2760,1,-0.1\n6000,1,1\n", 2, "wind", "negative"),
        ("hours,load,wind\n2760,1,calm\n6000,1,1\n", 2, "wind", "not a number"),
        ("hours,load,wind\n2760,1240,1\n6000,800,1\n", 2, "load", "in MW"),
        ("hours,load,wind\n2760,1,0\n6000,1,45\n", 3, "wind", "`wind (%)`"),
        ("hours,load,wind (MW)\n2760,1,0.5\n6000,1,1.5\n", None, "wind (MW)", "pmax_mw"),
        ("hours,laod,wind\n8760,1,1\n", None, "", "If 'laod' is meant"),
        ("hours,load,wind,wind\n8760,1,1,0\n", None, "wind", "Two columns"),
        ("hours,load,wind\n", None, "", "no rows"),
        ("load,wind\n1,1\n0.5,1\n", None, "", "hours is missing"),
        ("hours,load,wind\n1,1,1\n2,1,1\n3,1,1\n4,1,1\n", 2, "hours", "counts the rows"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, row, column, words):
    (problem,) = problems_of(folder_with(tmp_path, text))
    assert (problem.file, problem.row, problem.column) == (str(tmp_path / "profiles.csv"), row, column)
    assert words in str(problem)


def test_a_missing_column_is_reported_where_it_is_named(tmp_path):
    (problem,) = problems_of(folder_with(tmp_path, PROFILES.replace("wind", "wnd")))
    assert (problem.file, problem.row, problem.column) == (str(tmp_path / "generators.csv"), 3, "profile")
    assert "Did you mean 'wnd'" in str(problem)


def test_load_is_needed_only_by_a_bus_with_load_in_some_year(tmp_path):
    buses = "bus,kv,load_mw,profile\n101,230,0,\n102,230,100,Town_A\n103,138,40,wind\n"
    folder = folder_with(tmp_path, PROFILES.replace("load", "town a"), buses=buses)
    study = read_study(folder)
    assert study.load_mw(1, [1]).ravel().tolist() == [0, 60, 42]
    assert dict(describe(study))["Peak load"].startswith("113.3 MW in year 1")
    write_files(folder, {"loads": "bus,year,load_mw\n101,2,5\n"})
    assert "load is missing" in str(*problems_of(folder))


@pytest.mark.parametrize("name", ["Farm 300 MW", "wind 50%"])
def test_an_amount_in_a_name_is_no_unit(tmp_path, name):
    folder = folder_with(tmp_path, PROFILES.replace("wind", name), generators=WINDY.replace("wind", name))
    assert shares_of(read_study(folder))[name] == SHARES["wind"]


def test_a_row_of_totals_is_not_a_block(tmp_path):
    text = "season,hours,load,wind\na,2000,1,0\nb,760,0.5,0\nc,6000,0.4,1\nTotal,8760,1.9,1\n"
    assert read_study(folder_with(tmp_path, text)).profiles.hours.tolist() == [2000, 760, 6000]


def test_blocks_and_profiles_exclude_each_other(tmp_path):
    (problem,) = problems_of(folder_with(tmp_path), ["horizon.blocks=[{hours=8760,load=1}]"])
    assert "both horizon.blocks and profiles" in str(problem)


def test_unused_columns_and_a_short_year_are_warned_of(tmp_path):
    study = read_study(folder_with(tmp_path, "hours,load,wind,sun,price\n4380,1,1,0.5,80\n"))
    assert warns(study, "uses the columns 'sun', 'price'")
    assert warns(study, "4,380 hours")
    assert (list(study.profiles.shares), list(study.profiles.labels)) == (["load", "wind", "sun"], ["price"])


def test_stray_columns_leave_a_study_as_it_was(tmp_path):
    generators = (
        "bus,pmax_mw,cost_per_mwh,xdss_pu,profile,scenarios\n101,2000,20,0.2,a,b\n103,50,45.5,0.25,,\n"
    )
    stray = read_study(write_folder(tmp_path / "stray", generators=generators, scenarios="case,note\nb,x\n"))
    plain = read_study(write_folder(tmp_path / "plain"))
    assert (stray.fingerprint, stray.refusals) == (plain.fingerprint, ())
    assert all(warns(stray, words) for words in ("no profiles", "no scenarios", "was not read"))


SPELLINGS = [
    ("time", "%Y-%m-%d %H:%M:%S"),
    ("time", "%Y-%m-%dT%H:%M:%SZ"),
    ("time", "%Y-%m-%dT%H:%M-05:00"),
    ("when", "%d/%m/%Y %H:%M"),
    ("when", "%d.%m.%y %H:%M"),
    ("", "%m/%d/%Y %I:%M %p"),
    ("time", "%d-%b-%Y %H:%M"),
    ("time", "%b %d %H:%M"),
    ("time", "%Y%m%d:%H%M"),
    ("time", "%Y%m%d%H"),
    ("Date,Time", "%d/%m/%Y,%H:%M"),
    ("Date,Hour", "%m/%d/%Y,%H"),
    ("Year,Month,Day,Period", "%Y,%m,%d,%H"),
]


@pytest.mark.parametrize(("header", "form"), SPELLINGS)
def test_time_stamps_give_the_hours_and_show_a_hole(tmp_path, header, form):
    stamps = [moment.strftime(form) for moment in hourly("2030-01-31", 72)]
    study = read_study(folder_with(tmp_path, stamped(stamps, header)))
    assert (study.profiles.hours.tolist(), list(study.profiles.shares)) == ([1] * 72, ["load", "wind"])
    assert warns(study, "each row counts for 1 h")
    assert ",".join(texts[30] for texts in study.profiles.labels.values()) == stamps[30]
    (problem,) = problems_of(folder_with(tmp_path, stamped(stamps[:30] + stamps[32:], header)))
    assert (problem.row, "a gap of 2 rows" in problem.message) == (32, True)


def test_a_spreadsheets_serial_dates_are_time_stamps(tmp_path):
    study = read_study(folder_with(tmp_path, stamped(f"{47484 + i / 96:.5f}" for i in range(200))))
    assert set(study.profiles.hours) == {0.25}


SPRING, AUTUMN, MONTH = hourly("2030-03-30", 72), hourly("2030-10-26", 72), hourly("2030-01-01", 720)


@pytest.mark.parametrize(
    ("stamps", "hours"),
    [
        (SPRING[:26] + SPRING[27:], 1),
        (AUTUMN[:27] + AUTUMN[26:], 1),
        (hourly("2030-10-26", 108, 15) + hourly("2030-10-27 02:00", 99, 15), 0.25),
        (hourly("2028-02-10", 19 * 24) + hourly("2028-03-01", 48), 1),
        (hourly("2030-07-15", 24) + hourly("2030-01-15", 24) + hourly("2030-01-17", 24), 1),
        (MONTH[:24] + MONTH[48:], 12),
        ([f"{hour}:00" for hour in range(24)] * 3, 120),
        ([MONTH[i] for i in (0, 7, 9, 100, 101, 400)], 1460),
    ],
)
def test_changes_of_clocks_and_chosen_days_are_no_gaps(tmp_path, stamps, hours):
    assert len(read_study(folder_with(tmp_path, stamped(stamps, hours=hours))).profiles) == len(stamps)


@pytest.mark.parametrize(
    ("stamps", "row", "words"),
    [
        (MONTH[:10] + MONTH[9:], 12, "repeats"),
        (MONTH[:24] + MONTH[48:], 26, "24 rows"),
        (MONTH[:48] + MONTH[24:], 50, "back in time"),
        (SPRING[:36] + SPRING[37:], 38, "1 row"),
        ([moment.replace(tzinfo=UTC) for moment in SPRING[:26] + SPRING[27:]], 28, "1 row"),
        ([*MONTH[:10], "", *MONTH[11:20], *MONTH[21:]], 22, "1 row"),
        ([*range(1, 50), *range(51, 99)], 51, "1 row"),
    ],
)
def test_holes_and_repeats_are_errors(tmp_path, stamps, row, words):
    header = "hour" if stamps[0] == 1 else "time"
    (problem,) = problems_of(folder_with(tmp_path, stamped(stamps, header, hours=1)))
    assert (problem.row, problem.column, words in problem.message) == (row, header, True)


def test_the_rows_of_a_year_are_hours(tmp_path):
    study = read_study(folder_with(tmp_path, "load,wind\n" + "1,0.5\n" * 8760))
    assert (set(study.profiles.hours), len(study.warnings)) == ({1}, 1)


def test_a_sheet_has_dates_and_percent_cells(tmp_path):
    rows = [(moment, 1, 0.25) for moment in hourly("2030-01-01", 5, 30)]
    path = write_book(tmp_path / "hours.xlsx", Profiles=[("Time", "Load", "wind (%)"), *rows])
    book = load_workbook(path)
    for cell in book.active["C"][1:]:
        cell.number_format = "0%"
    book.save(path)
    study = read_study(folder_with(tmp_path / "study"), {"tables": str(path)})
    assert (study.profiles.hours[1], shares_of(study)["wind"][1]) == (0.5, 0.25)
    assert study.profiles.labels["Time"][1] == "2030-01-01 00:30:00"
    assert warns(study, "takes their place")


def test_profiles_beside_a_network_file_are_converted_with_it(tmp_path):
    toml = 'network = "grid.m"\n[horizon]\nyears = 1\n'
    write_files(tmp_path, {"study": toml, "profiles": PROFILES, "generators": "bus,profile\n1,wind\n"})
    (tmp_path / "grid.m").write_text(CASE)
    convert(tmp_path, tmp_path / "copy")
    assert read_study(tmp_path / "copy").output_limits_mw([0])[1].ravel().tolist() == [200 * 0.333, 50, 60]


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_a_copy_is_the_same_study(tmp_path, target):
    text = "note,month,hours,load,wind %,=sun,price\n=1+1,1,2760,1,33.3,0.1,80\n,2,6000,0.6,105,0.2,\n"
    scenarios = "name,probability,load_growth\n1,0.25,\nBoom,0.75,0.2\n"
    study = read_study(folder_with(tmp_path / "study", text, scenarios=scenarios))
    fcTEP.write_study(study, tmp_path / target)
    copy = fcTEP.read_study(tmp_path / target)
    assert (copy.fingerprint, copy.scenarios) == (study.fingerprint, study.scenarios)
    assert copy.table("profiles").to_dict("list") == {
        "note": ["=1+1", ""],
        "month": ["1", "2"],
        "price": ["80", ""],
        "hours": [2760, 6000],
        "=sun": [0.1, 0.2],
        **SHARES,
    }


def test_a_result_keeps_its_profiles_and_scenarios(tmp_path):
    text = "month,hours,load,wind\n1,2760,1,0.333\n7,6000,0.6,1.05\n"
    study = fcTEP.read_study(folder_with(tmp_path / "study", text, scenarios="name,probability\nonly,1\n"))
    fcTEP.solve(study, out=tmp_path / "out", workers=1)
    stored = fcTEP.read_result(tmp_path / "out").study
    assert (stored.fingerprint, stored.block_name(1)) == (
        study.fingerprint,
        "row 2 (month 7) of scenario only",
    )


def test_frames_give_change_and_remove_profiles(tmp_path):
    stray = fcTEP.read_study(folder_with(tmp_path, None))
    tables = {name: stray.table(name) for name in FILES if name != "study"}
    index = pd.date_range("2030-03-30", periods=48, freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"load": 1, "wind": 0.5}, index=index)
    study = fcTEP.make_study(**tables, profiles=frame, settings={"horizon.years": 2})
    assert study.table("profiles").iloc[26].tolist() == ["2030-03-31 03:00:00+02:00", 1, 1, 0.5]
    assert study.with_tables(profiles=study.table("profiles")).fingerprint == study.fingerprint
    assert shares_of(study.with_settings({"horizon.years": 3})) == shares_of(study)
    assert study.with_tables(profiles=None).profiles is None
    assert stray.with_tables(profiles=stray.table("profiles")).fingerprint == stray.fingerprint
    assert not warns(stray.with_tables(profiles=frame), "no profiles")
    frame.iloc[5] = None
    with pytest.raises(InputError, match=r"by position from 0, row 5, column load.*gap"):
        study.with_tables(profiles=frame)


@pytest.mark.slow
def test_ten_years_of_hours_are_read(tmp_path):
    stamps = hourly("2020-01-01", 87_840)
    study = read_study(folder_with(tmp_path, stamped(stamps, hours=0.1)))
    assert (len(study.profiles), study.warnings) == (87_840, ())
