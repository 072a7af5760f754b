from pathlib import Path

import pytest

from fcTEP.io.studies.read import read_study
from fcTEP.io.tables import limits

from .samples import FILES, TOML, problems_of, warns, write_book, write_folder

LINE = "from_bus,to_bus,r_pu,x_pu"
RULES = f"{LINE},cost,decision,earliest_year,latest_year,group,alternative\n"
NEW = "101,103,0,0.1,5"


@pytest.mark.parametrize(
    ("table", "text", "row", "column", "words"),
    [
        ("buses", FILES["buses"] + "102,230,0\n", 5, "bus", "repeated from row 3"),
        ("buses", "bus,kv\n101,230\n102,\n103,138\n", 3, "kv", "no voltage"),
        ("branches", f"{LINE}\n101,104,0,0.1\n", 2, "to_bus", "no bus '104'"),
        ("branches", f"{LINE}\n101,0102,0,0.1\n", 2, "to_bus", "if it is '102'"),
        ("branches", f"{LINE}\n101,102,0,NaN\n", 2, "x_pu", "not a number"),
        ("branches", f"{LINE}\n101,102,0,inf\n", 2, "x_pu", "too large"),
        ("branches", f"{LINE}\n101,102,0,\n", 2, "x_pu", "empty"),
        ("branches", "from_bus,to_bus,r_pu\n101,102,0\n102,103,0\n", None, "", "x_pu is missing"),
        ("branches", f"{LINE},rating_mw\n101,102,0,0.1,-5\n", 2, "rating_mw", "negative"),
        ("branches", f"{LINE},ratng_mw\n101,102,0,0.1,5\n", 1, "", "looks like rating_mw"),
        ("branches", f"{LINE},shift_deg\n101,102,0,0,5\n", 2, "shift_deg", "no reactance"),
        ("branches", f"{LINE},in_service\n101,102,0,1,maybe\n", 2, "in_service", "true nor false"),
        ("branches", f"{LINE},rating_mw\n101,102,0,0.1,5\n102,103,0,0.", 3, "", "cut off"),
        ("branches", f'{LINE},name\n101,102,0,0.1,"North\n', 2, "", "never closes"),
        ("branches", f"{LINE}\n101,102,0,0,1\n", 2, "", "5 cells"),
        ("branches", f"{LINE},x_pu\n101,102,0,1,2\n", 1, "", "both the column x_pu"),
        ("buses", "bus,kv,Load (hp)\n101,1,1\n102,1,1\n103,1,1\n", 1, "", "looks like load_mw"),
        ("buses", "bus,kv,load\n-,kV,hp\n101,1,1\n102,1,1\n103,1,1\n", 2, "", "cell C2"),
        ("buses", "bus;kv;load_mw\n101;230;0\n102;230;1.200\n103;138;0\n", 3, "load_mw", "ambiguous"),
        ("buses", "bus,kv,name\n101,230,Москва\n".encode("cp1251"), 2, "", "encoding is unclear"),
        ("generators", "bus,pmax_mw,pmin_mw,xdss_pu\n101,5,6,0.2\n", 2, "pmin_mw", "above pmax_mw"),
        ("generators", "bus,pmax_mw\n", None, "", "no generators"),
        ("generators", "bus,pmax_mw\n101,5\n", 2, "xdss_pu", "default_xdss_pu"),
        ("generators", "bus,pmax_mw,kind\n101,5,feeder\n", 2, "sc_mva", "short-circuit power"),
        ("generators", "bus,pmax_mw,kind\n101,5,inverter\n", 2, "current_factor", "inverter"),
        ("generators", "bus,pmax_mw,first_year,last_year\n101,5,3,2\n", 2, "last_year", "before"),
        ("candidates", f"{LINE},cost\n101,103,0,0.1,-1\n", 2, "cost", "negative"),
        ("candidates", f"{LINE},cost,life_years\n{NEW},0\n", 2, "life_years", "0 years"),
        ("candidates", f"{LINE},cost,max_circuits\n{NEW},1.5\n", 2, "max_circuits", "whole"),
        ("candidates", f"{LINE},cost,max_circuits\n{NEW},1e9\n", 2, "max_circuits", "up to 100"),
        ("candidates", f"{LINE},cost,kind\n{NEW},dc\n", 2, "rating_mw", "needs a rating"),
        ("candidates", f"{RULES}{NEW},forced,4,,,\n", 2, "earliest_year", "forced"),
        ("candidates", f"{RULES}{NEW},forced,3,2,,\n", 2, "latest_year", "before"),
        ("candidates", f"{RULES}{NEW},forced,,,g,\n{NEW},forbidden,,,g,\n", 3, "group", "forced"),
        ("candidates", f"{RULES}{NEW},forced,,1,g,\n{NEW},,2,,g,\n", 3, "group", "by year 1"),
        ("candidates", f"{RULES}{NEW},forced,,,,a\n{NEW},forced,,,,a\n", 3, "decision", "alternative"),
        ("measures", "kind,cost,bus\nbreaker,1,101\n", 2, "limit_ka", "needs limit_ka"),
        ("measures", "kind,cost,branch\nopen,1,102-103#2\n", 2, "branch", "out of service"),
        ("measures", "kind,cost,branch\nopen,1,2-Jan\n", 2, "branch", "into a date"),
        ("measures", "kind,cost,branch,group\nopen,1,101-102,g\nopen,1,101-102,g\n", 3, "group", "also"),
        ("costs", "generator,from_mw,cost_per_mwh\n101,900,25\n101,500,30\n", 2, "cost_per_mwh", "below"),
        ("costs", "generator,from_mw,cost_per_mwh\n101,500,19\n", 2, "cost_per_mwh", "below"),
        ("links", "from_bus,to_bus,pmax_mw,loss_fraction\n101,103,9,2\n", 2, "loss_fraction", "fraction"),
        ("loads", "bus,year,load_mw\n101,2,5\n101,2,6\n", 3, "year", "already"),
    ],
)
def test_a_fault_is_reported_once_at_its_place_with_a_cure(tmp_path, table, text, row, column, words):
    (problem,) = problems_of(write_folder(tmp_path, **{table: text}))
    assert (Path(problem.file).stem, problem.row, problem.column) == (table, row, column)
    assert words in str(problem)
    assert problem.cure


def test_faults_in_several_files_are_reported_together(tmp_path):
    folder = write_folder(
        tmp_path,
        study=TOML + "marjin = 0.1\n",
        branches=f"{LINE}\n101,9,0,x\n",
        generators="bus,pmax_mw,pmin_mw,xdss_pu\n101,5,6,0.2\n",
        candidates="",
    )
    files = sorted(Path(problem.file).stem for problem in problems_of(folder))
    assert files == ["branches", "branches", "candidates", "generators", "study"]


def test_a_fault_in_every_row_is_listed_in_part_and_counted(tmp_path):
    problems = problems_of(write_folder(tmp_path, branches=f"{LINE}\n" + "101,102,0,x\n" * 300))
    assert len(problems) == 51
    assert "249 later rows" in problems[-1].message


def test_a_machine_that_reaches_no_limited_bus_needs_no_reactance(tmp_path):
    folder = write_folder(
        tmp_path,
        study="format = 1",
        buses="bus,kv,fault_limit_ka\n101,230,10\n102,230,\n103,138,\n104,,\n",
        generators="bus,pmax_mw,xdss_pu\n101,5,0.2\n104,5,\n",
    )
    assert len(read_study(folder).generators) == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"branches": f"{LINE},rating_mw\n101,102,1,12.5,175\n"}, "ohms or percent"),
        ({"generators": "bus,pmax_mw,xdss_pu\n101,100,20\n"}, "ohms or percent"),
        ({"generators": "bus,pmax_mw,xdss_pu,cost_per_mwh\n101,9,0.2,-5\n"}, "negative cost"),
        ({"generators": "bus,pmax_mw,in_service\n101,9,no\n"}, "No generator is in service"),
        ({"study": "[horizon]\nyears = 1\nblocks = [{ hours = 24, load = 1 }]"}, "24 hours"),
        ({"buses": FILES["buses"] + "104,230,5\n"}, "no generator in service reaches"),
        ({"branches": f"{LINE},owner\n101,102,0,0.1,us\n"}, "not read: 'owner'"),
        ({"mesures": "kind,cost\n"}, "save it as measures.csv"),
    ],
)
def test_suspect_input_is_read_with_a_warning(tmp_path, changes, words):
    assert warns(read_study(write_folder(tmp_path, **changes)), words)


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CIRCUITS"])
def test_a_table_beyond_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    folder = write_folder(tmp_path, branches=f"{LINE}\n" + "101,102,0,1\n" * 60)
    assert any("limit is" in str(p) or "within 1" in str(p) for p in problems_of(folder))


def test_a_file_or_an_unpacked_workbook_beyond_its_limit_is_refused(tmp_path, monkeypatch):
    folder = write_folder(tmp_path, study="#" * (limits.SETTINGS_BYTES + 1))
    assert "the limit is" in problems_of(folder)[0].message
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1000)
    assert "unpacks to" in problems_of(write_book(tmp_path / "book.xlsx", buses=[["bus"]]))[0].message
