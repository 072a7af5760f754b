from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import fcTEP
from fcTEP.base.errors import InputError
from fcTEP.faults import make_oracle
from fcTEP.io.studies.plan_file import read_plan
from fcTEP.io.studies.read import read_study
from fcTEP.lab.random_studies import random_study
from fcTEP.study import schedule_of
from tests.cuts.brute_force import all_states, case, separator_for

estimated_currents_ka = fcTEP.get_strategy("linearized").estimated_currents_ka


def meets_eq_31(study, oracle, state):
    buses = np.flatnonzero(np.isfinite(study.limits_ka()))
    network = oracle.network(1, buses[0])
    im_z = network.impedances(state, buses).diagonal().imag
    return bool((im_z >= network.scale_ka[buses] / study.limits_ka(state)[buses]).all())


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (0, ()),
        (1, ("breaker",)),
        (2, ("reactor", "limiter")),
        (3, ("coupler", "reactor")),
        (4, ("iec60909",)),
    ],
)
def test_embedded_allows_just_the_states_that_meet_eq_31(seed, features):
    study = random_study(seed, max_r_over_x=0.3, features=features)
    oracle, states = make_oracle(study, "direct"), all_states(study)
    x, fixed = cp.Variable(states.shape[1], boolean=True), cp.Parameter(states.shape[1])
    problem = cp.Problem(cp.Minimize(0), [x == fixed, *separator_for("embedded", study).constraints(x, 1)])
    allowed = []
    for fixed.value in states.astype(float):
        problem.solve(solver="HIGHS")
        allowed.append(problem.status == "optimal")
    assert allowed == [meets_eq_31(study, oracle, state) for state in states]
    assert set(allowed) == {True, False}


@pytest.mark.parametrize(
    ("strategy", "feature", "words"),
    [
        ("embedded", "inverter", "inverters"),
        ("embedded", "greenfield", "without a machine"),
        ("embedded+valid-inequality", "greenfield", "without a machine"),
        ("linearized", "greenfield", "no machine reaches"),
        ("linearized", "reactor", "measures on branches"),
    ],
)
def test_a_strategy_refuses_what_it_cannot_represent(strategy, feature, words):
    with pytest.raises(InputError, match=f"{words}.*'cover'"):
        separator_for(strategy, random_study(0, features=[feature]))


def test_only_the_papers_case_2_checks_states_on_top_of_its_own_model():
    study, everything = case("line-lowers-current"), np.arange(4) == 0
    for name in "none", "linearized", "embedded", "embedded+valid-inequality":
        separator, checks = separator_for(name, study), "+" in name
        assert (separator.exact, separator.checks, len(separator.notes)) == (False, checks, 1)
        assert bool(separator.separate(everything, 1)) == checks != separator.accepts(everything, 1)
    assert "Im Z" in separator.notes[0]


def test_the_linearised_model_passes_the_papers_case_3_plan_which_is_unsafe():
    study = read_study("rts96")
    plan = read_plan(Path(fcTEP.__file__).parent / "examples/rts96/published/plan-case3.csv", study)
    state, oracle = schedule_of(study, plan)[-1], make_oracle(study)
    assert estimated_currents_ka(oracle, state, 5).max() <= 10
    assert not any(cut.removes(state) for cut in separator_for("linearized", study).initial_cuts())
    assert set(study.buses.bus[oracle.overcurrents(state, 5)]) == {"209", "110"}


def test_the_linearised_estimate_changes_only_at_a_circuits_ends():
    study = read_study("rts96")
    oracle, state = make_oracle(study), (study.investments.name == "113-215")
    changed = estimated_currents_ka(oracle, state, 1) != oracle.currents_ka(state & False, 1)
    assert set(study.buses.bus[changed]) == {"113", "215"}


def test_the_linearised_cuts_say_the_same_as_the_estimate_with_breakers():
    study = random_study(3, features=["breaker"])
    oracle, cuts = make_oracle(study), separator_for("linearized", study).initial_cuts(lambda: True)
    states = all_states(study)
    over = [bool((estimated_currents_ka(oracle, s, 1) > study.limits_ka(s)).any()) for s in states]
    assert [any(cut.removes(state) for cut in cuts) for state in states] == over
    assert set(over) == {True, False}
