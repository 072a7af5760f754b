"""Network files, workbooks, and a planner's tables laid over them."""

import datetime

import numpy as np
import pytest

from fcTEP.io.studies.convert import convert
from fcTEP.io.studies.read import read_study
from tests.optional import require

from .samples import CASE, problems_of, warns, write_book, write_files


@pytest.fixture
def grid(tmp_path):
    (tmp_path / "Grid.M").write_text(CASE)
    return tmp_path / "Grid.M"


def beside(grid, settings="", **tables):
    return write_files(grid.parent, {"study": f'network = "Grid.M"\n{settings}', **tables})


def test_tables_beside_a_network_fill_it_in_and_leave_the_rest(grid):
    folder = beside(
        grid,
        buses="bus,fault_limit_ka,load_mw\n3,20,\n2,,95\n",
        generators="name,xdss_pu\n3#2,0.3\n1,0.1\n3,0.2\n",
        branches="from_bus,to_bus,rating_mw\n3,2,70\n",
        candidates="from_bus,to_bus,r_pu,x_pu,cost\n1,3,0,0.1,5\n",
    )
    study = read_study(folder)
    np.testing.assert_equal(study.buses.fault_limit_ka, [np.nan, np.nan, 20])
    assert study.buses.load_mw.tolist() == [0, 95, 10]
    assert study.generators.xdss_pu.tolist() == [0.1, 0.2, 0.3]
    assert (study.branches.rating_mw.tolist(), study.branches.from_bus.tolist()) == ([100, 70], [0, 1])
    assert study.candidates.name.tolist() == ["1-3"]
    assert grid.resolve() in study.files


@pytest.mark.parametrize(("rows", "expected"), [("3,0.2\n", [0.2, 0.2]), ("3,0.2\n3,0.3\n", [0.2, 0.3])])
def test_a_row_by_bus_is_for_all_its_machines_or_for_each_in_order(grid, rows, expected):
    study = read_study(beside(grid, generators="bus,xdss_pu\n" + rows))
    assert study.generators.xdss_pu[1:].tolist() == expected


def test_a_complete_row_that_matches_nothing_is_added(grid):
    study = read_study(beside(grid, buses="bus,kv\nNew,230\n", generators="bus,pmax_mw\nNew,80\n"))
    assert (study.generators.bus[-1], study.generators.pmax_mw[-1]) == (3, 80)
    assert warns(study, "added as new")


@pytest.mark.parametrize(
    ("table", "text", "row"),
    [
        ("buses", "bus,load_mw\n2,1\n9,1\n", 3),
        ("buses", "bus,load_mw\n2,1\n2,5\n", 3),
        ("generators", "bus,name,xdss_pu\n3,1,0.2\n", 2),
        ("generators", "name,pmin_mw\n1,5\n3,500\n", 3),
    ],
)
def test_a_fault_in_an_upper_table_is_reported_there(grid, table, text, row):
    (problem,) = problems_of(beside(grid, **{table: text}))
    assert (problem.file, problem.row) == (str(grid.parent / f"{table}.csv"), row)


def test_a_new_price_replaces_the_cost_curve(grid):
    assert read_study(grid).costs.cost_per_mwh.tolist() == [20]
    assert len(read_study(beside(grid, generators="name,cost_per_mwh\n1,50\n")).costs) == 0


def test_a_network_is_put_on_the_base_of_the_study(grid):
    study = read_study(beside(grid, "base_mva = 1000"))
    assert study.branches.x_pu == pytest.approx([1, 2])


def test_a_network_and_a_planning_workbook_convert_to_one_folder(grid, tmp_path):
    book = write_book(
        tmp_path / "planning.xlsx",
        Study=[["faults.default_xdss_pu", 0.2], ["horizon.years", 2]],
        Buses=[["Breaker ratings"], [], ["Bus No.", "Breaker rating (kA)"], [2, 31.5]],
        Candidates=[["From", "To", "R", "X", "Cost ($)"], [1, "3", 0, 0.1, "5,000,000"]],
    )
    study = convert(grid, tmp_path / "out", tables=book)
    assert (study.limits_ka()[1], study.candidates.cost[0], study.years) == (31.5, 5e6, 2)
    assert read_study(tmp_path / "out").fingerprint == study.fingerprint
    assert read_study(beside(grid, 'tables = "planning.xlsx"')).fingerprint == study.fingerprint


@pytest.mark.parametrize(
    ("cell", "words"),
    [("=A1*2", "never calculated"), ("#REF!", "#REF!"), (datetime.date(2030, 1, 2), "date")],
)
def test_a_workbook_cell_with_no_usable_value_is_an_error(grid, tmp_path, cell, words):
    book = write_book(tmp_path / "book.xlsx", buses=[["bus", "load_mw"], [], [2, cell]])
    (problem,) = problems_of(grid, {"tables": book})
    assert (problem.file, problem.row, problem.column) == (f"{book}, sheet buses", 3, "load_mw")
    assert words in problem.message


def test_a_pandapower_network_is_read_from_memory():
    pandapower = require("pandapower")
    net = pandapower.create_empty_network()
    bus = pandapower.create_bus(net, vn_kv=110)
    pandapower.create_ext_grid(net, bus, s_sc_max_mva=1000, rx_max=0.1)
    pandapower.create_load(net, bus, p_mw=7)
    study = read_study(net, {"faults.limit_ka": 40})
    assert (study.buses.load_mw.tolist(), study.limits_ka().tolist()) == ([7], [40])


def test_real_network_files_convert_without_loss(shared, tmp_path):
    files = [*shared.glob("networks/matpower/*"), *shared.glob("networks/psse/*")]
    assert files
    for file in files:
        assert convert(file, tmp_path / file.name).fingerprint == read_study(tmp_path / file.name).fingerprint
