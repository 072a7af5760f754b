import subprocess
import sys

import numpy as np
import pytest

from fcTEP import check_strategy
from fcTEP.base.errors import InputError
from fcTEP.cuts.strategy import Strategy
from fcTEP.io.studies.read import read_study
from fcTEP.lab.random_studies import random_study
from fcTEP.strategies import get_strategy, strategy_names
from fcTEP.study import Cut

from .brute_force import case, separator_for

UNSAFE = np.arange(4) == 0  # in line-lowers-current


class Gives(Strategy):
    def __init__(self, given):
        self.given = given

    def cuts(self, violation):
        return self.given


def separate(given):
    return separator_for(Gives(given), case("line-lowers-current")).separate(UNSAFE, 1)


def test_the_built_in_strategies_are_found_without_importing_cvxpy():
    code = "import sys, fcTEP.strategies as s; print(*s.strategy_names(), 'cvxpy' in sys.modules)"
    *names, imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"none", "linearized", "valid-inequality", "cover", "benders", "no-good", "embedded"} < set(names)
    assert imported == "False"


def test_a_strategy_in_another_package_is_found_by_name(tmp_path, monkeypatch):
    source = "from fcTEP import Strategy\nclass Mine(Strategy):\n def cuts(self, v): return []\n"
    (tmp_path / "my_cuts.py").write_text(source)
    (info := tmp_path / "my_cuts-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-cuts\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[fctep.strategies]\nmine = my_cuts:Mine\nbroken = my_cuts:Gone\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "mine" in strategy_names()
    assert (get_strategy("mine").name, type(get_strategy("mine")).__module__) == ("mine", "my_cuts")
    with pytest.raises(InputError, match="cannot be loaded"):
        get_strategy("broken")


@pytest.mark.parametrize(
    ("given", "words"), [("covers", "Did you mean 'cover'"), (3, "not a strategy"), (Strategy, "be created")]
)
def test_what_is_no_strategy_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        get_strategy(given)


def test_a_plug_ins_cut_gets_its_bus_and_text_but_no_certificate():
    (cut,) = separate([Cut(np.array([0]), np.ones(1), 0)])
    assert (cut.items, cut.bus, cut.certified, cut.years) == ((0,), "3", False, None)
    assert "4.5387 kA" in cut.text


@pytest.mark.parametrize("given", [[], [Cut((1,), (1.0,), 0.0)], [Cut((0,), (1e3,), 1e3 - 0.01)]])
def test_a_no_good_is_added_where_no_cut_clearly_removes_the_state(given):
    *kept, added = separate(given)
    assert len(kept) == len(given)
    assert added.certified and added.excess(UNSAFE) == 1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (None, "returned a NoneType"),
        (["x"], "a str for a cut"),
        ([Cut((0, 1), (1.0,), 0)], "2 items and 1 coefficients"),
        ([Cut((4,), (1.0,), 0)], "item 4"),
        ([Cut((0, 0), (1.0, 1.0), 0)], "twice"),
        ([Cut((0,), (np.nan,), 0)], "finite"),
        ([Cut((0,), (1.0,), 0, bus="9")], "unknown bus"),
    ],
)
def test_a_malformed_cut_is_explained(given, words):
    with pytest.raises(InputError, match=f"'Gives' .*{words}"):
        separate(given)


def test_listing_stops_when_asked_and_keeps_what_it_has():
    polls = iter(range(10**6))
    cuts = separator_for("cover", read_study("rts96")).initial_cuts(lambda: next(polls) > 120)
    assert 0 < len(cuts) < 109


def test_the_check_finds_the_counterexample_to_eq_41():
    found = check_strategy("valid-inequality", case("line-lowers-current"))
    assert found.cut.removes(found.state)
    assert "1-2" in str(found) and "meets every limit" in str(found)
    assert check_strategy("valid-inequality") is not None


def test_the_check_passes_valid_cuts_and_skips_refused_studies():
    assert check_strategy("cover", case("line-lowers-current")) is None
    assert check_strategy("embedded", count=2, features=["inverter"]) is None


def test_the_check_refuses_what_it_cannot_enumerate():
    with pytest.raises(InputError, match="too many for brute force"):
        check_strategy("cover", read_study("rts96"))
    with pytest.raises(InputError, match="no study"):
        check_strategy("cover", [])


def test_a_random_study_depends_only_on_its_arguments():
    assert random_study(5).fingerprint == random_study(5).fingerprint != random_study(6).fingerprint
    with pytest.raises(InputError, match="Unknown features: fuse"):
        random_study(5, features=["fuse"])
