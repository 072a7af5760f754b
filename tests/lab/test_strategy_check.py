import pytest

from fcTEP import Cut, Strategy, Study, check_strategy, random_study
from fcTEP.base.errors import InputError
from fcTEP.io.studies.read import read_study
from tests.cuts.brute_force import case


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


def test_random_studies_and_counterexamples_are_public_studies():
    assert type(random_study(0)) is type(check_strategy("valid-inequality").study) is Study


class Hasty(Strategy):
    """Sound for currents, but takes a weak bus to be beyond help."""

    duties = ("3ph", "minimum")

    def cuts(self, violation):
        if violation.duty == "minimum":
            yield Cut((), (), -1.0, bus=violation.study.buses.bus[violation.bus])


def test_a_counterexample_gives_a_minimum_level_in_mva():
    assert "MVA, and needs 801 MVA." in repr(check_strategy(Hasty(), case("condenser")))


def test_the_random_studies_have_the_duties_that_a_strategy_knows():
    assert check_strategy(Hasty(), seed=2, count=1).study.minimums_mva.any()
    assert check_strategy(Hasty(), seed=2, count=1, features=()) is None
