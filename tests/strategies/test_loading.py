"""Strategies named as `file.py:Class` and `package.module:Class`."""

import json
import pickle
import sys
from pathlib import Path

import pytest

import fcTEP
from fcTEP import cli
from fcTEP.search import first_plan
from tests.cuts.brute_force import CASES
from tests.optional import require

STUDY = CASES / "line-lowers-current"
OPTIMUM = json.loads((STUDY / "expected.json").read_text())["objective"]
SOURCE = """\
from __future__ import annotations
from dataclasses import dataclass
import fcTEP
@dataclass
class Mine(fcTEP.Strategy):
    tries: int = 2
    def cuts(self, violation):
        yield from violation.minimal_covers(self.tries)
"""


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "mine.py").write_text(SOURCE)
    return tmp_path / "mine.py"


def test_a_file_serves_every_function():
    solved = fcTEP.solve(STUDY, "mine.py:Mine", workers=1)
    assert (solved.strategy, solved.status, solved.objective) == ("Mine", "optimal", pytest.approx(OPTIMUM))
    assert fcTEP.check_strategy("mine.py:Mine", STUDY) is None
    assert fcTEP.sweep(CASES / "plain", [99], "mine.py:Mine", workers=1).results[0].strategy == "Mine"


def test_a_module_is_found_in_the_current_folder_and_a_file_finds_its_neighbours():
    Path("my_package").mkdir()
    Path("my_package/my_neighbour.py").write_text(SOURCE)
    Path("my_package/other.py").write_text("from my_neighbour import Mine\nready = Mine(3)\n")
    assert fcTEP.get_strategy("my_package.my_neighbour:Mine").name == "Mine"
    assert fcTEP.get_strategy("my_package/other.py:ready").name == "Mine"


def test_a_windows_path_keeps_its_drive(tmp_path):
    path = tmp_path / "mine.py" if sys.platform == "win32" else Path(r"C:\my cuts\mine.PY")
    path.write_text(SOURCE)
    assert fcTEP.get_strategy(f"{path}:Mine").name == "Mine"
    with pytest.raises(fcTEP.InputError, match="No class is named"):
        fcTEP.get_strategy(str(path))


def test_a_pickled_strategy_needs_no_file(file):
    sent = pickle.dumps(fcTEP.get_strategy("mine.py:Mine"))
    file.unlink()
    assert fcTEP.check_strategy(pickle.loads(sent), STUDY) is None


@pytest.mark.slow
@pytest.mark.parametrize("dask", [False, True])
def test_workers_run_a_file_and_a_module_and_report_their_errors(dask, request):
    Path("my_module.py").write_text(SOURCE)
    Path("bad.py").write_text(SOURCE.replace("self.tries)", "1 / 0)"))
    pool = {"workers": 2}
    if dask:
        pool["executor"] = require("distributed").Client(n_workers=1, dashboard_address=None)
        request.addfinalizer(pool["executor"].close)
    compared = fcTEP.compare(STUDY, ["mine.py:Mine", "my_module:Mine", "bad.py:Mine"], **pool)
    results = [*compared.results, fcTEP.solve(STUDY, "mine.py:Mine", **pool)]
    assert [result.objective for result in results] == pytest.approx([OPTIMUM] * 3)
    assert "bad.py, line 8" in compared.refused[0][2]


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("gone.py:Mine", "", "", "gone.py: The strategy's file cannot be read"),
        ("gone.away:Mine", "", "", "There is no module 'gone'"),
        ("a/b:Mine", "", "", "neither a Python file nor a module"),
        ("mine.py:Min", "", "", "There is no class 'Min'. Write mine.py:Mine."),
        ("mine.py:dataclass", "", "", "is not a strategy"),
        ("mine.py:Mine", "int = 2", "int", "Mine cannot be created"),
        ("mine.py:Mine", "= 2", "= = 2", "mine.py, line 6: The strategy failed with SyntaxError"),
        (
            "mine.py:Mine",
            "import fcTEP",
            "import gone",
            "mine.py, line 3: The strategy failed with ModuleNot",
        ),
        ("mine.py:Mine", "import fcTEP", "raise SystemExit", "line 3: The strategy failed with SystemExit"),
        ("mine.py:Mine", "self.tries)", "1 / 0)", "mine.py, line 8: The strategy failed with ZeroDivision"),
        ("mine.py:Mine", "self.tries)", "'many')", "mine.py, line 8: The strategy failed with TypeError"),
        ("mine.py:Mine", "yield from", "assert", "returned a NoneType"),
    ],
)
def test_a_mistake_is_bad_input_with_its_place(file, capsys, name, old, new, words):
    file.write_text(SOURCE.replace(old, new))
    assert cli.run(["solve", str(STUDY), "--strategy", name, "--workers", "1", "--quiet"]) == 2
    assert words in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("search", ["monolithic", "branch-and-cut"])
def test_an_exception_comes_out_of_every_search(file, search):
    require("pyscipopt")
    file.write_text(SOURCE.replace("self.tries)", "1 / 0)"))
    with pytest.raises(fcTEP.InputError, match="line 8") as raised:
        fcTEP.solve(STUDY, "mine.py:Mine", search=search, workers=1)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_a_checkpoint_keeps_its_cuts_only_while_the_file_is_the_same(file, monkeypatch):
    monkeypatch.setattr(first_plan, "safe_start", lambda run: None)  # it finds the optimum whatever the cuts

    def solve():
        return fcTEP.solve(STUDY, "mine.py:Mine", workers=1, out="out", resume=True)

    wrong = "[violation.cover_cut(violation.circuits, certified=True)]"
    file.write_text(SOURCE.replace("violation.minimal_covers(self.tries)", wrong))
    assert solve().objective != pytest.approx(OPTIMUM)
    assert not any("dropped" in note for note in solve().notes)
    file.write_text(SOURCE)
    assert solve().objective == pytest.approx(OPTIMUM)
