from dataclasses import replace

import numpy as np
import pytest

from fcTEP.cuts.small_covers import small_covers
from fcTEP.faults import make_oracle
from fcTEP.io.studies.read import read_study
from fcTEP.lab.random_studies import FEATURES, random_study
from tests.cuts.brute_force import CASES, all_states, case, currents_and_safety, removed_by, separator_for
from tests.dense_faults import dense_currents_ka

MIXTURES = [
    (),
    ("breaker", "over-limit"),
    ("reactor", "limiter", "open", "over-limit"),
    ("coupler", "open", "reactor"),
    ("greenfield", "open"),
    ("inverter", "breaker"),
    ("inverter", "limiter", "greenfield"),
    ("changing-sources", "dc"),
    ("negative-reactance", "reactor"),
    ("rules", "limiter"),
    ("iec60909", "open", "greenfield"),
]


def assert_sound(study, causes, oracle="auto"):
    """Returns how many certified cuts were tried."""
    states, tried = all_states(study), 0
    names = ("cover", "benders", "no-good", "valid-inequality")
    separators = [separator_for(name, study, oracle) for name in names]
    initial = separators[0].initial_cuts()
    for year in {study.years_like(t)[0] for t in range(1, study.years + 1)}:
        currents, safe = currents_and_safety(study, states, year)
        cuts = [cut for cut in initial if cut.holds_in(year)]
        for name, separator in zip(names, separators, strict=True):
            for at in np.random.default_rng(0).permutation(len(states))[:causes]:
                found = separator.separate(states[at], year)
                assert separator.accepts(states[at], year) == safe[at] == (not found)
                assert safe[at] or any(cut.removes(states[at]) for cut in found)
                assert all(cut.certified for cut in found) or name == "valid-inequality"
                assert all(cut.years in (None, study.years_like(year)) for cut in found)
                cuts += [cut for cut in found if cut.certified]
        for cut in cuts:
            removed = removed_by(cut, states)
            assert not (removed & safe).any(), cut
            assert (currents[removed][:, study.buses.bus == cut.bus] >= cut.current_ka * (1 - 1e-9)).all(), (
                cut
            )
        tried += len(cuts)
    return tried


@pytest.mark.parametrize("features", MIXTURES, ids="+".join)
def test_no_certified_cut_removes_a_safe_state_and_each_removes_its_cause(features):
    years = 2 if "changing-sources" in features else 1
    assert sum(assert_sound(random_study(seed, years=years, features=features), 10) for seed in range(2))


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(10))
def test_cuts_are_sound_in_random_mixtures_of_features(batch):
    tried = 0
    for seed in range(100 + 15 * batch, 115 + 15 * batch):
        features = np.random.default_rng(seed).choice(FEATURES, 4, replace=False).tolist()
        study = random_study(seed, years=2, max_r_over_x=(0.3, 3.0)[seed % 2], features=features)
        tried += assert_sound(study, 12, ("auto", "woodbury", "direct")[seed % 3])
    assert tried


@pytest.mark.slow
def test_cuts_are_sound_on_the_hand_made_cases():
    """Those with one three-phase network a year, which is all that the reference here knows."""
    studies = (case(folder.name) for folder in sorted(CASES.iterdir()))
    assert sum(assert_sound(study, 16) for study in studies if not study.topics and not study.scenarios)


def test_the_listed_covers_of_rts96_are_all_the_minimal_ones():
    study = read_study("rts96")
    cuts = filter(None, small_covers(make_oracle(study), most_circuits=4))
    built = {frozenset(i for i, c in zip(cut.items, cut.coefficients, strict=True) if c > 0) for cut in cuts}
    sizes = np.array([sum(study.investments.circuit[i] + 1 for i in items) for items in built])
    assert [np.count_nonzero(sizes <= size) for size in (1, 2, 3, 4)] == [3, 20, 38, 109]


def test_no_state_that_a_listed_cover_of_rts96_removes_draws_less_than_it_says():
    """Each cover meets an opponent who builds whichever freed circuit lowers the current most."""
    study = read_study("rts96")
    oracle, items = make_oracle(study, "woodbury"), np.arange(len(study.investments))
    for cut in filter(None, small_covers(oracle, most_circuits=3)):
        state = np.isin(items, np.array(cut.items)[np.array(cut.coefficients) > 0])
        state[items[state] - study.investments.circuit[state]] = True  # a second circuit implies the first
        bus, least_ka = np.flatnonzero(study.buses.bus == cut.bus), np.inf
        trials = [state]
        while trials:
            currents = [oracle.currents_ka(trial, 1, bus)[0] for trial in trials]
            if min(currents) >= least_ka:
                break
            state, least_ka = trials[np.argmin(currents)], min(currents)
            trials = [state | (items == i) for i in items[~state] if i not in cut.items]
        assert dense_currents_ka(study, state, 1)[bus] >= cut.current_ka > 10


def test_a_cover_names_the_one_circuit_that_is_to_blame():
    study = read_study("rts96")
    items = study.investments
    state = np.isin(items.name, ["113-215", "207-208"]) & (items.circuit == 0)
    cut = next(cut for cut in separator_for("cover", study).separate(state, 1) if cut.bus == "113")
    assert [items.label(i) for i in cut.items] == ["113-215"]
    assert cut.text.startswith("113-215 alone puts bus 113 at 1")


def test_a_violated_state_gets_several_covers_for_one_bus():
    study = read_study("rts96")
    state = study.investments.circuit == 0
    cuts = separator_for("cover", study).separate(state, 1)
    assert sum(cut.bus == "218" for cut in cuts) > 2
    assert max(cut.coefficients.count(1) for cut in cuts) < state.sum()


def test_a_cover_stays_short_where_an_inverter_tips_the_bus_over():
    study = read_study("rts96")
    units = study.generators.take([*range(len(study.generators)), 0])
    last = np.arange(len(units)) == len(units) - 1
    inverter = {"kind": "inverter", "bus": list(study.buses.bus).index("113"), "current_factor": 1.2}
    units = replace(units, **{k: np.where(last, v, getattr(units, k)) for k, v in inverter.items()})
    state = (study.investments.name == "113-217") & (study.investments.circuit == 0)
    bus = study.buses.bus == "113"
    fed = replace(study, generators=units)
    limit_ka = np.mean([dense_currents_ka(s, state, 1)[bus] for s in (study, fed)])
    fed = replace(fed, buses=replace(study.buses, fault_limit_ka=np.where(bus, limit_ka, 99)))
    assert [cut.items for cut in separator_for("cover", fed).separate(state, 1)] == [(state.argmax(),)]


def test_a_bus_that_nothing_can_cure_gives_the_empty_cover():
    study = random_study(0)
    study = replace(study, buses=replace(study.buses, fault_limit_ka=[0.01, *[np.nan] * 4]))
    separator = separator_for("cover", study)
    for cuts in separator.initial_cuts(), separator.separate(np.ones(5, dtype=bool), 1):
        assert [(cut.items, cut.rhs, cut.bus, cut.certified) for cut in cuts] == [((), -1, "1", True)]
        assert cuts[0].text.startswith("Whatever is bought")


def test_benders_cuts_weigh_the_circuits():
    study = read_study("rts96")
    state = np.isin(study.investments.name, ["113-215", "215-216"]) & (study.investments.circuit == 0)
    cut = next(cut for cut in separator_for("benders", study).separate(state, 1) if cut.bus == "113")
    weight = {study.investments.label(i): c for i, c in zip(cut.items, cut.coefficients, strict=True)}
    assert weight["113-215"] > 2 * weight["215-216"] > 0


def test_a_no_good_removes_one_state():
    study = random_study(1, features=["dc", "rules"])
    states, separator = all_states(study), separator_for("no-good", study)
    cuts = [cut for state in states for cut in separator.separate(state, 1)]
    assert {removed_by(cut, states).sum() for cut in cuts} == {1}


def test_eq_41_is_certified_without_resistance_and_not_where_a_line_lowers_the_current():
    lossless = random_study(0, max_r_over_x=0.0)
    separator = separator_for("valid-inequality", lossless)
    made = [(state, cut) for state in all_states(lossless) for cut in separator.separate(state, 1)]
    assert {(cut.certified, cut.items == tuple(np.flatnonzero(state))) for state, cut in made} == {
        (True, True)
    }
    (cut,) = separator_for("valid-inequality", case("line-lowers-current")).separate(np.arange(4) == 0, 1)
    assert (cut.items, cut.rhs, cut.certified, cut.current_ka) == ((0,), 0, False, None)


def rts96_with(corridors):
    """The study, and the state with one circuit for each time that a corridor is named."""
    study, names = read_study("rts96"), corridors.split()
    items = study.investments
    return study, items.circuit < [names.count(name) for name in items.name]


def test_eq_41_is_certified_on_rts96_for_a_plan_that_is_over_by_a_tenth_of_an_ampere():
    study, state = rts96_with(
        "102-201 106-204 107-108 112-224 116-117 118-121 119-120 121-122 215-221 218-221 211-224"
    )
    assert 10 < dense_currents_ka(study, state, 1).max() < 10.0002
    assert [cut.certified for cut in separator_for("valid-inequality", study).separate(state, 1)] == [True]


def test_eq_41_removes_a_safe_plan_of_rts96_and_is_not_certified_there():
    names = "106-204 112-224 112-224 116-117 119-120 120-123 121-122 121-122 215-221 220-223 221-222"
    (study, state), (_, cured) = rts96_with(names), rts96_with(f"{names} 107-203 107-203")
    assert dense_currents_ka(study, cured, 1).max() < 10 < dense_currents_ka(study, state, 1).max()
    (cut,) = separator_for("valid-inequality", study).separate(state, 1)
    assert cut.removes(cured)
    assert not cut.certified
