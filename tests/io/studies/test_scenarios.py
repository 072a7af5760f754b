"""Scenarios, in every place where settings are read."""

import pytest

import fcTEP
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.summary import describe
from fcTEP.study.futures import Scenario

from .samples import TOML, problems_of, warns, write_book, write_folder

BOTH = (Scenario("slow", 0.6), Scenario("Boom", 0.4, 0.15))
IN_TOML = f"""{TOML}
[[scenarios]]
name = "slow"
probability = 0.6

[[scenarios]]
name = "Boom"
probability = 0.4
load_growth = 0.15
"""
INLINE = '[{name="slow", probability=0.6}, {name="Boom", probability="40%", load_growth=0.15}]'
ROWS = [("Scenario", "Probability (%)", "Load growth"), ("slow", 60), ("Boom", 40, 0.15)]


def test_every_source_gives_the_same_scenarios(tmp_path):
    plain = write_folder(tmp_path / "plain")
    listed = [{"name": "slow", "probability": 0.6}, vars(BOTH[1])]
    studies = [
        read_study(write_folder(tmp_path / "toml", study=IN_TOML)),
        read_study(plain, [f"scenarios={INLINE}"]),
        read_study(plain, {"tables": write_book(tmp_path / "a.xlsx", study=[("scenarios", INLINE)])}),
        read_study(plain, {"tables": write_book(tmp_path / "b.xlsx", Scenarios=ROWS)}),
        fcTEP.read_study(plain).with_settings({"scenarios": listed}).with_settings({"name": "kept"}),
    ]
    assert [(study.scenarios, study.warnings) for study in studies] == [(BOTH, ())] * 5
    summary = dict(describe(studies[0]))
    assert summary["Scenarios"] == "slow (probability 0.6); Boom (probability 0.4, growth 15%)"
    assert summary["Peak load"].endswith("1,501.0 to 1,640.6 MW in year 3")


def test_overrides_change_one_value_or_remove_all(tmp_path):
    folder = write_folder(tmp_path, study=IN_TOML)
    changed = read_study(folder, ["scenarios.slow.load_growth=0.01", "scenarios.boom.load_growth="])
    assert changed.scenarios == (Scenario("slow", 0.6, 0.01), Scenario("Boom", 0.4))
    assert read_study(folder, ["scenarios="]).scenarios == ()
    assert "Did you mean 'boom'" in str(*problems_of(folder, ["scenarios.bom.load_growth=0.1"]))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.6", "0.5", "add up to 0.9"),
        ("0.6", "0", "is 0"),
        ("0.6", "60", "out of range"),
        ('"slow"', '"boom"', "Two scenarios"),
        ('"slow"', '"a+b"', "has a +"),
        ('name = "slow"', "", "Scenario 1 needs a name"),
        ("load_growth = 0.15", "load_grwth = 0.15", "Did you mean load_growth"),
        ("0.15", "15", "out of range"),
    ],
)
def test_a_wrong_scenario_is_reported_at_the_list(tmp_path, old, new, words):
    (problem,) = problems_of(write_folder(tmp_path, study=IN_TOML.replace(old, new)))
    assert (problem.file, problem.row, words in str(problem)) == (str(tmp_path / "study.toml"), 11, True)


def test_the_scenarios_of_generators_are_checked(tmp_path):
    generators = "bus,pmax_mw,xdss_pu,scenarios\n101,2000,0.2,boom\n103,50,0.25,{}\n"
    study = read_study(write_folder(tmp_path, study=IN_TOML, generators=generators.format("Boom")))
    assert study.running(1, [0, 1]).tolist() == [[False, True]] * 2
    assert warns(study, "no generator in service reaches in scenario slow")
    (problem,) = problems_of(
        write_folder(tmp_path, study=IN_TOML, generators=generators.format("slow + bom"))
    )
    assert (problem.row, problem.column, "Did you mean 'Boom'" in str(problem)) == (3, "scenarios", True)
