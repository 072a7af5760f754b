import pytest

from fcTEP import Study, check_strategy, random_study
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
