import numpy as np
import pytest

from fcTEP.base.errors import InputError
from fcTEP.cuts.strategy import Strategy
from fcTEP.io.studies.read import read_study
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
