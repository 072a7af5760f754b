import csv
import json
import shutil
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fcTEP
from fcTEP.api.result import Result, read_result
from fcTEP.base.errors import InputError
from fcTEP.io.results import tables
from fcTEP.io.studies.plan_file import read_plan
from fcTEP.io.tables.safe_text import csv_text
from fcTEP.records.record import TABLE_COLUMNS, Progress
from fcTEP.study import Plan
from tests.report import made

STORED = Path(__file__).parent / "stored" / "format-1"


def strict_json(folder):
    return json.loads((folder / "result.json").read_bytes(), parse_constant=pytest.fail)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def assert_same(read, written):
    assert isinstance(read, Result)
    for name in (field.name for field in fields(Result)):
        if name in TABLE_COLUMNS:
            pd.testing.assert_frame_equal(
                getattr(read, name), getattr(written, name), check_exact=True, check_dtype=False
            )
        elif name != "study":
            assert getattr(read, name) == getattr(written, name), name
    for name in ("name", "warnings", "fingerprint"):
        assert getattr(read.study, name) == getattr(written.study, name)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "out")


def test_result_json_holds_the_documented_keys(tmp_path):
    stored = strict_json(made.unsafe().write(tmp_path))
    expected = {
        "format": 1,
        "status": "optimal",
        "strategy": "none",
        "exact": False,
        "objective": 2_543_865_000,
        "bound": 2_543_700_000,
        "gap": pytest.approx(165 / 2_543_865),
        "costs": {"operation": 2.5e9, "investment": 6e7, "salvage": 16_135_000},
        "violations": [{"bus": "B2", "year": 2, "current_ka": 11.4, "limit_ka": 10}],
        "seconds": 12.5,
    }
    assert {key: stored[key] for key in expected} == expected
    first = {"name": "new", "kind": "ac", "from_bus": "007", "to_bus": "B10", "year": 1, "cost": 3e7}
    assert stored["plan"][0] == first
    assert stored["study"]["fingerprint"] == made.ring().fingerprint


def test_what_is_unknown_or_infinite_is_null(tmp_path):
    options = {"time_limit": np.inf, "workers": np.int64(2), "folder": Path("out")}
    result = made.no_plan(bound=-np.inf, trace=(Progress(0.1, np.inf, np.nan, 0),), options=options)
    stored = strict_json(result.write(tmp_path))
    assert [stored[key] for key in ("objective", "bound", "gap", "costs", "plan")] == [None] * 5
    assert stored["trace"] == [{"seconds": 0.1, "incumbent": None, "bound": None, "cuts": 0}]
    assert stored["options"] == {"time_limit": None, "workers": 2, "folder": "out"}


def test_the_csv_files_have_the_documented_columns(tmp_path):
    made.solved().write(tmp_path)
    assert rows(tmp_path / "plan.csv") == [
        ["name", "year", "kind", "from_bus", "to_bus", "cost"],
        ["new", "1", "ac", "007", "B10", "30000000"],
        ["bigger", "2", "breaker", "B10", "", "2000000"],
    ]
    faults = rows(tmp_path / "faults.csv")
    assert faults[:2] == [["bus", "year", "current_ka", "limit_ka"], ["007", "0", "6", "10"]]
    assert faults[-1] == ["NA", "2", "4", ""]


def test_a_plan_that_builds_nothing_is_told_from_no_plan(tmp_path):
    assert len(rows(made.builds_nothing().write(tmp_path / "empty") / "plan.csv")) == 1
    assert read_result(tmp_path / "empty").plan == Plan()
    assert not (made.no_plan().write(tmp_path / "none") / "plan.csv").exists()
    assert read_result(tmp_path / "none").plan is None


@pytest.mark.parametrize("make", made.EVERY_KIND)
def test_a_result_reads_back_whole(make, tmp_path):
    assert_same(read_result(make().write(tmp_path)), make())


@pytest.mark.slow
def test_a_solvers_result_reads_back_whole(tmp_path):
    result = fcTEP.solve(fcTEP.read_study(STORED.parents[3] / "cases" / "n-1"), workers=1)
    assert len(result.flows) and result.trace
    assert_same(read_result(result.write(tmp_path)), result)


def test_a_result_stored_in_format_1_still_opens():
    result = read_result(STORED)
    assert (result.status, result.exact, result.objective) == ("optimal", True, 2_543_865_000)
    assert [(p.name, p.year) for p in result.plan] == [("new", 1), ("bigger", 2)]
    assert result.study.buses.bus.tolist() == ["007", "B2", "B10", "NA"]
    assert result.faults.set_index(["bus", "year"]).loc[("B2", 2), "current_ka"] == 9.99
    assert result.cuts[0].text == "2 × new put bus B2 at 11.2 kA"
    assert (result.effort.master_solves, result.trace[1].incumbent) == (7, 2.6e9)
    assert (result.effort.factorisations, result.effort.factor_updates) == (0, 0)  # which it does not state


def test_a_result_that_was_read_can_be_written_over_itself(folder):
    before = read_result(folder / "result.json")
    assert_same(read_result(before.write(folder)), before)


def test_changed_line_ends_an_edited_plan_and_new_keys_do_no_harm(folder):
    for path in folder.rglob("*.csv"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    (folder / "plan.csv").write_text("name,year\n")
    stored = strict_json(folder) | {"added_later": 1}
    stored["effort"]["added_later"] = 1
    (folder / "result.json").write_text(json.dumps(stored))
    assert_same(read_result(folder), read_result(STORED))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2, "plan": "anything"}, "format 2.*Upgrade"),
        ({"format": None}, "format cannot be null"),
        ({"status": "great"}, 'status cannot be "great"'),
        ({"objective": float("nan")}, "objective cannot be nan"),
        ({"objective": "1"}, "objective cannot be"),
        ({"plan": [{"name": "new"}]}, "plan.* is incomplete"),
        ({"plan": [{"name": "ghost", "year": 1, "from_bus": "nowhere"}]}, "plan does not fit"),
        ({"files": []}, "files cannot be"),
        ({"study": {}}, "study.name cannot be"),
    ],
)
def test_a_newer_or_altered_result_json_is_refused(folder, change, message):
    (folder / "result.json").write_text(json.dumps(strict_json(folder) | change))
    with pytest.raises(InputError, match=f"result.json: .*{message}"):
        read_result(folder)


@pytest.mark.parametrize("name", ["result.json", "faults.csv", "flows.csv", "study-snapshot/branches.csv"])
def test_a_file_that_is_cut_short_or_missing_is_named(folder, name):
    whole = (folder / name).read_bytes()
    (folder / name).write_bytes(whole[: whole.rindex(b"\n", 0, -1) + 1])
    with pytest.raises(InputError, match=Path(name).name):
        read_result(folder)
    (folder / name).unlink()
    with pytest.raises(InputError, match=Path(name).name):
        read_result(folder)


def test_a_table_added_to_the_stored_study_is_refused(folder):
    (folder / "study-snapshot" / "loads.csv").write_text("bus,year,load_mw\nB2,1,5\n")
    with pytest.raises(InputError, match=r"loads\.csv"):
        read_result(folder)


def test_no_csv_cell_is_a_formula_and_the_plan_still_reads_back(tmp_path):
    result = made.hostile()
    cells = [cell for path in result.write(tmp_path).rglob("*.csv") for row in rows(path) for cell in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith("=")]
    assert read_plan(tmp_path / "plan.csv", result.study) == result.plan


def test_the_workbook_has_numbers_as_numbers_and_names_as_text(tmp_path):
    book = openpyxl.load_workbook(made.hostile().write_workbook(tmp_path / "new" / "result.xlsx"))
    assert book.sheetnames == ["summary", "plan", *list(TABLE_COLUMNS)[:7]]
    assert dict(book["summary"].values)["objective"] == 2_543_865_000
    assert ("=1+1", 2, 9, 12) in book["faults"].values
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}


def test_a_table_too_long_for_one_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_SHEET_ROWS", 8)
    book = openpyxl.load_workbook(made.unsafe().write_workbook(tmp_path / "result.xlsx"))
    assert (book["faults"].max_row, book["faults 2"].max_row) == (1 + 7, 1 + 5)
    assert list(book["violations"].values)[1] == ("B2", 2, 11.4, 10)


def test_writing_a_result_does_not_import_matplotlib(tmp_path):
    code = "import sys; from fcTEP import read_result; read_result(sys.argv[1]).write(sys.argv[2]); "
    code += "sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, STORED, tmp_path], check=True, cwd=STORED.parents[3])


def test_the_repr_is_one_short_line():
    assert repr(made.solved()) == "<Result of 'Ring': optimal, cost 2,543.865 M, 2 purchases, 0 violations>"
    assert repr(replace(made.no_plan(), exact=False)) == "<Result of 'Ring': infeasible (not exact)>"


def test_a_table_is_written_as_it_would_be_row_by_row():
    frame = pd.DataFrame(
        {
            "=text": ["a,b", 'say "x"', "two\nlines", "-1", "", None, "Город 1#2", "a,b"],
            "number": [0.0, -0.0, np.nan, np.inf, 0.1 + 0.2, 1e22, 100.0, 0.0],
            "whole": [1, -1, 0, 10, 1, 1, 2, 3],
            "mixed": [1, True, 1.0, "1", None, np.nan, False, 0],
        }
    )
    assert tables.frame_csv(frame).decode() == csv_text([frame.columns, *frame.itertuples(index=False)])
    assert tables.frame_csv(frame[:0]) == b"'=text,number,whole,mixed\n"
