import pytest

from fcTEP.base.errors import InputError
from fcTEP.io.studies.plan_file import read_plan
from fcTEP.io.studies.read import read_study
from fcTEP.study import Purchase

from .samples import FILES, write_book, write_folder

BOUGHT = [
    Purchase("101-103", 1, "ac", "101", "103", 42e6),
    Purchase("=1+1", 2, "breaker", "102", "", 7),
    Purchase("101-103", 3, "ac", "101", "103", 42e6),
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = write_folder(
        tmp_path_factory.mktemp("study"),
        candidates=FILES["candidates"] + "101,102,0,0.1,5,1\n102,101,0,0.2,4,1\n" + "102,103,0,1,4,1\n" * 2,
        measures="kind,cost,bus,limit_ka,branch,x_pu,name\n"
        "breaker,7,102,20,,,=1+1\nopen,1,,,101-102,,\nreactor,1,,,101-102,0.1,\n",
    )
    return read_study(folder)


def plan(tmp_path, study, text):
    (tmp_path / "plan.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return list(read_plan(tmp_path / "plan.csv", study))


@pytest.mark.parametrize(
    "text",
    [
        "name,year\n101-103,3\n101-103,1\n'=1+1,2\n",
        "from_bus,to_bus,year,kind\n103,101,1,\n101,103,3,\n102,,2,breaker\n",
        "name,year,kind,from_bus,to_bus,cost\n101-103,1,ac,101,103,1\n=1+1,2,,102,,\n101-103,3,,,,\n",
        "Our plan\r\nFrom Bus;To Bus;Name;YEAR\r\n101.0;103.0;;1,0\r\n;;=1+1;2\r\n103;101;;3".encode(
            "utf-16"
        ),
    ],
)
def test_a_plan_by_name_or_by_place_gives_full_purchases(tmp_path, study, text):
    assert plan(tmp_path, study, text) == BOUGHT


def test_a_plan_may_be_a_workbook(tmp_path, study):
    book = write_book(tmp_path / "plan.xlsx", Sheet1=[["name", "year"], ["101-103", 1]])
    assert list(read_plan(book, study)) == BOUGHT[:1]


def test_a_header_alone_builds_nothing(tmp_path, study):
    assert plan(tmp_path, study, "name,year\n") == []


def test_identical_candidates_in_a_corridor_are_bought_in_order(tmp_path, study):
    bought = plan(tmp_path, study, "from,to,year,circuits\n103,102,1,2\n")
    assert [purchase.name for purchase in bought] == ["102-103", "102-103#2"]


def test_each_wrong_row_is_reported(tmp_path, study):
    rows = {
        "nothing,1,,": "no candidate or measure",
        "101-103,2031,,": "no year",
        ",1,101,102": "any of '101-102', '102-101'",
        "102-103,1,101,102": "not at the buses",
        "open 101-102,1,,": None,
        "reactor 101-102,1,,": "same branch",
        "=1+1,1,,": None,
        "=1+1,2,,": "more than",
    }
    with pytest.raises(InputError) as caught:
        plan(tmp_path, study, "\n".join(["name,year,from_bus,to_bus", *rows]))
    expected = {row: words for row, words in enumerate(rows.values(), 2) if words}
    assert [problem.row for problem in caught.value.problems] == list(expected)
    assert all(expected[problem.row] in problem.message for problem in caught.value.problems)
