import csv
import subprocess
import sys
from pathlib import Path

import cvxpy
import pytest

import fcTEP
from fcTEP.solvers import solving
from tests.optional import require

from .support import CASES, FCTEP, PAIR, contents, stored, write_folder

BASE_KA = 100 / (3**0.5 * 100)


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def test_solve_writes_the_cheapest_safe_plan(fctep):
    status, out, err = fctep("solve pair --out out --xlsx")
    result = stored("out")
    assert (status, result["status"], result["objective"], result["violations"]) == (0, "optimal", 25, [])
    assert [(row["name"], row["year"]) for row in rows(Path("out/plan.csv").read_text())] == [("long", "1")]
    assert {"faults.csv", "report.html", "result.xlsx"} <= {path.name for path in Path("out").iterdir()}
    assert "long" in out and "Written to" in err and "Written to" not in out


@pytest.mark.parametrize(
    "options", ["--search by-year", "--oracle woodbury", "--solver scipy", "--form factors", "--gap 0 -q"]
)
def test_options_leave_the_optimum_as_it_is(fctep, options):
    assert fctep(f"solve --out out --workers 1 {options}", CASES / "plain").status == 0
    assert stored("out")["objective"] == pytest.approx(
        stored(CASES / "plain", "expected.json")["objective"], rel=1e-4
    )


def test_a_plan_with_violations_is_still_a_result(fctep):
    assert fctep("solve pair --strategy none --out out").status == 0
    result = stored("out")
    assert (result["objective"], result["exact"]) == (10, False)
    assert result["violations"] == [
        {"bus": "B", "year": 1, "current_ka": pytest.approx(BASE_KA / 0.2), "limit_ka": 2.7}
    ]


def test_no_plan_is_status_1_with_each_reason_once_on_standard_error(fctep):
    status, out, err = fctep("solve pair --set faults.limit_ka=2 --out out")
    result = stored("out")
    assert (status, result["status"], result["objective"]) == (1, "infeasible", None)
    assert result["reasons"]
    for reason in result["reasons"]:
        assert err.count(reason) == 1 and reason not in " ".join(out.split())


def test_no_plan_in_time_is_status_1(fctep):
    assert fctep("solve rts96 --time-limit 0 --workers 1 --out out").status == 1
    assert stored("out")["status"] == "no-plan-found"


@pytest.mark.parametrize(
    ("plan", "status", "verdict", "cost", "over"),
    [
        ("name,year\nlong,1", 0, "feasible", 25, []),
        ("name,year\nshort,1", 0, "feasible", 10, ["B"]),
        ("name,year\n", 1, "infeasible", None, []),
    ],
)
def test_evaluate_prices_and_checks_a_plan(fctep, plan, status, verdict, cost, over):
    Path("mine.csv").write_text(plan)
    assert fctep("evaluate pair --plan mine.csv --out out").status == status
    result = stored("out")
    assert (result["status"], result["objective"]) == (verdict, cost)
    assert [violation["bus"] for violation in result["violations"]] == over


@pytest.mark.parametrize(
    ("column", "cells", "bought", "cost", "note"),
    [
        ("decision", ("forbidden", ""), "short,1", 10, "forbidden"),
        ("decision", ("", "forced"), "short,1", 10, "forced"),
        ("group", ("g", "g"), "short,1", 10, "group"),
        ("alternative", ("a", "a"), "short,1\nlong,1", 35, "alternatives"),
    ],
)
def test_evaluate_prices_a_plan_that_breaks_the_rules_of_purchase(fctep, column, cells, bought, cost, note):
    lines = zip(PAIR["candidates.csv"].splitlines(), (column, *cells), strict=True)
    Path("pair/candidates.csv").write_text("\n".join(map(",".join, lines)))
    Path("mine.csv").write_text(f"name,year\n{bought}")
    assert fctep("evaluate pair --plan mine.csv --out out").status == 0
    assert stored("out")["objective"] == cost and note in " ".join(stored("out")["notes"])


def test_faults_prints_year_0_and_the_years_of_a_plan(fctep):
    Path("mine.csv").write_text("name,year\nlong,1")
    standing, planned = fctep("faults pair --csv").out, fctep("faults pair --csv --plan mine.csv").out
    assert standing.splitlines()[0] == "bus,year,current_ka,limit_ka"
    assert rows(standing) == [row for row in rows(planned) if row["year"] == "0"]
    assert {(row["bus"], row["year"]): BASE_KA / float(row["current_ka"]) for row in rows(planned)} == (
        pytest.approx({("A", "0"): 0.1, ("B", "0"): 0.3, ("A", "1"): 0.1, ("B", "1"): 0.22})
    )
    assert "1.925" in fctep("faults pair").out


def test_faults_gives_the_eight_currents_of_the_iec_example(fctep, shared):
    require("pandapower")
    name = "pandapower/iec_60909_4.json"
    expected = stored(shared / "networks", "expected.json")["files"][name]["iec60909"][
        "standard_three_phase_max"
    ]
    status, out, _ = fctep("faults --set faults.method=iec60909 --csv", shared / "networks" / name)
    found = {row["bus"]: float(row["current_ka"]) for row in rows(out)}
    assert (status, len(expected)) == (0, 8)
    for fault in expected.values():
        assert found[str(fault["bus"])] == pytest.approx(fault["ikss_ka"], rel=1e-4)


def test_compare_has_a_row_for_each_strategy(fctep):
    assert fctep("compare pair --strategy none,cover --strategy no-good --workers 1 --out out").status == 0
    runs = [stored(Path("out", run)) for run in stored("out", "compare.json")["runs"]]
    assert [(run["strategy"], run["objective"]) for run in runs] == [
        ("none", 10),
        ("cover", 25),
        ("no-good", 25),
    ]
    assert len(rows(Path("out/compare.csv").read_text(encoding="utf-8-sig"))) == 3


def test_sweep_gives_the_cost_at_each_limit(fctep):
    assert fctep("sweep pair --limit-ka 3,2,2.7 --workers 1 --out out").status == 0
    runs = [stored(Path("out", run)) for run in stored("out", "sweep.json")["runs"]]
    assert [run["objective"] for run in runs] == [None, 25, 10]
    assert fctep("sweep pair --limit-ka 1,2 --workers 1").status == 1


def test_check_reports_every_problem_at_once(fctep):
    assert fctep("check pair").status == 0
    Path("pair/candidates.csv").write_text("from_bus,to_bus,r_pu,x_pu,cost\nA,C,0,0.2,10\nA,B,0,0.2,-1\n")
    status, out, err = fctep("check pair")
    assert (status, out) == (2, "")
    assert "row 2, column to_bus" in err and "row 3, column cost" in err


@pytest.mark.parametrize("ending", [".m", ".mat", ".json"])
def test_an_export_converts_to_the_grid_with_the_plan_built(fctep, ending):
    if ending == ".json":
        require("pandapower")
    Path("mine.csv").write_text("name,year\nlong,1")
    assert fctep(f"export pair grid{ending} --plan mine.csv").status == 0
    assert fctep(f"convert grid{ending} again").status == 0
    assert fcTEP.fault_currents("again")["current_ka"].tolist() == pytest.approx(
        [BASE_KA / 0.1, BASE_KA / 0.22]
    )


def test_a_network_file_is_read_in_the_code_page_that_is_named(fctep):
    text = (CASES.parents[1] / "docs/tutorial/grid.raw").read_text().replace("'CITY", "'Город")
    Path("grid.raw").write_bytes(text.encode("cp1251"))
    write_folder(Path("layered"), {"study.toml": 'network = "../grid.raw"\nencoding = "cp1251"'})
    assert "Город" in fctep("faults layered").out
    assert "Город" in fctep("faults grid.raw --set encoding=cp1251").out


def test_propose_copies_the_most_congested_circuits(fctep):
    """Of 150 MW from A to B, 100 go straight (100% of the rating) and 50 by C (25% and 125%)."""
    files = {
        "buses.csv": "bus,kv,load_mw\nA,100,0\nB,100,150\nC,100,0\n",
        "branches.csv": "from_bus,to_bus,r_pu,x_pu,rating_mw\nA,B,0,0.2,100\nA,C,0,0.1,200\nC,B,0,0.3,40\n",
        "candidates.csv": "from_bus,to_bus,r_pu,x_pu,cost\n",
    }
    write_folder(Path("pair"), files)
    command = "propose pair --count 2 --cost 1000 --cost-per-mw 10 --cost-per-ohm 1"
    found = [(row["from_bus"], row["to_bus"], float(row["cost"])) for row in rows(fctep(command).out)]
    assert found == [("C", "B", 1000 + 400 + 30), ("A", "B", 1000 + 1000 + 20)]
    assert fctep(command, "--out", "pair/candidates.csv").status == 0
    assert fcTEP.read_study("pair").candidates.cost.tolist() == [1430, 2020]


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("", "Usage"),
        ("plan pair", "No such command"),
        ("solve", "Missing argument"),
        ("solve nowhere --out out", "no such file"),
        ("solve pair --out out --strategy covers", "Did you mean 'cover'"),
        ("solve pair --out out --search wide", "no search"),
        ("solve pair --out out --oracle delphi", "no oracle"),
        ("solve pair --out out --solver abacus", "not an installed"),
        ("solve pair --out out --gap wide", "--gap"),
        ("solve pair --out out --gap nan", "gap"),
        ("solve pair --out out --time-limit -1", "time limit"),
        ("solve pair --out out --workers 0", "workers"),
        ("solve pair --out out --scheduler nonsense://", "Dask"),
        ("solve pair --out out --set faults.limit=3", "limit_ka"),
        ("solve pair --out out --set faults", "KEY=VALUE"),
        ("solve pair --resume", "--out"),
        ("evaluate pair --out out", "--plan"),
        ("evaluate pair --out out --plan nowhere.csv", "nowhere.csv"),
        ("evaluate pair --out out --plan pair", "pair"),
        ("evaluate pair --out out --plan pair/buses.csv", "buses.csv"),
        ("evaluate pair --out out --plan pair/candidates.csv --oracle delphi", "no oracle"),
        ("faults pair --plan nowhere.csv", "nowhere.csv"),
        ("compare pair --out out --strategy cover,best", "no strategy"),
        ("compare pair --out out --oracle delphi", "no oracle"),
        ("sweep pair --out out --limit-ka high", "--limit-ka"),
        ("sweep pair --out out --limit-ka 0,3", "above zero"),
        ("convert pair pair", "overwrite"),
        ("convert pair/buses.csv out", "folder"),
        ("propose pair", "cost rule"),
        ("propose pair --cost 1 --out pair/candidates.csv", "already has content"),
        ("propose pair --cost 1 --out nowhere/new.csv", "cannot be written"),
        ("export pair grid.raw", "grid format"),
        ("export pair grid.m --year 2", "year"),
        ("export pair pair/buses.csv/grid.m", "grid.m"),
        ("export pair pair/buses.csv/grid.json", "grid.json"),
    ],
)
def test_bad_usage_is_status_2_and_writes_nothing(fctep, command, said):
    if command.startswith("export") and command.endswith(".json"):
        require("pandapower")
    before = contents(Path())
    status, out, err = fctep(command)
    assert (status, out) == (2, "")
    assert said in err
    assert contents(Path()) == before


@pytest.mark.parametrize(
    "command",
    ["solve", "evaluate --plan mine.csv", "compare --workers 1", "sweep --limit-ka 3 --workers 1"],
)
def test_an_unwritable_output_is_found_before_the_solve(fctep, monkeypatch, command):
    monkeypatch.setattr(solving, "solve", lambda *_: pytest.fail("The solve began"))
    Path("mine.csv").write_text("name,year\nlong,1")
    status, _, err = fctep(f"{command} pair --out mine.csv/out")
    assert status == 2 and "cannot be written" in err


def test_the_output_never_replaces_the_plan_that_is_evaluated(fctep):
    write_folder(Path("out"), {"plan.csv": "name,year,note\nlong,1,agreed in May\n"})
    before = contents(Path())
    status, _, err = fctep("evaluate pair --plan out/plan.csv --out out")
    assert status == 2 and "would replace" in err
    assert contents(Path()) == before


def test_the_output_never_replaces_a_file_of_the_study(fctep):
    own = contents(Path("pair"))
    assert fctep("solve pair --out pair").status == 0
    assert own.items() <= contents(Path("pair")).items()
    before = contents(Path())
    assert fctep("solve pair/study-snapshot --out pair").status == 2
    assert contents(Path()) == before


@pytest.mark.parametrize(
    "error", [RuntimeError("It\nbroke"), cvxpy.SolverError("It broke"), MemoryError("It broke")]
)
def test_a_failing_solver_is_status_3_and_one_line(fctep, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(solving, "solve", fail)
    assert fctep("solve pair --workers 1 -q") == (3, "", "error: It broke\n")


@pytest.mark.parametrize("command", ["--help", "--version", "faults rts96 --csv", "faults rts96"])
def test_light_commands_import_neither_cvxpy_nor_matplotlib(command):
    line = [sys.executable, "-X", "importtime", *FCTEP[1:], *command.split()]
    ran = subprocess.run(line, capture_output=True, encoding="utf-8", check=True)
    imported = {entry.rpartition("|")[2].strip() for entry in ran.stderr.splitlines()}
    assert ran.stdout and "typer" in imported
    assert not imported & {"cvxpy", "matplotlib"}
