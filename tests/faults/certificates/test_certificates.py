"""The bounds behind the cuts, held against the currents of every state that they speak of."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fcTEP
from fcTEP.cuts import covers
from fcTEP.cuts.separator import Separator
from fcTEP.cuts.strategy import Strategy
from fcTEP.faults import make_oracle
from fcTEP.faults.certificates import bound, bundles
from fcTEP.faults.certificates.bound import certify
from fcTEP.faults.certificates.ports import Ports
from fcTEP.faults.linear import corridors
from fcTEP.io.studies.read import read_study
from fcTEP.lab.random_studies import FEATURES, random_study
from tests.cuts.brute_force import all_states, currents_and_safety, separator_for
from tests.strategies.test_exact_cuts import assert_sound

FAILING = Path(__file__).parents[2] / "failing"


def grown(table, count, **columns):
    """The table with `count` more rows, which are its last but for these columns."""
    longer = table.take([*range(len(table)), *[len(table) - 1] * count])
    tails = {name: np.broadcast_to(values, count) for name, values in columns.items()}
    return replace(longer, **{k: np.concatenate([getattr(table, k), tail]) for k, tail in tails.items()})


def study_with_inverters(seed):
    """Inverters of up to twice the machines' current, some on a farm of two buses that has no line yet."""
    rng = np.random.default_rng(seed)
    features = rng.choice([f for f in FEATURES if f not in ("dc", "changing-sources")], seed % 3).tolist()
    study = random_study(seed, max_r_over_x=rng.choice([0.3, 1.0, 3.0]), features=features)
    count, offered = len(study.buses), study.candidates
    buses = grown(study.buses, 2, bus=["farm 1", "farm 2"], load_mw=0.0, fault_limit_ka=np.nan)
    branches = study.branches
    if rng.random() < 0.5:
        inside = {"from_bus": count, "to_bus": count + 1, "r_pu": rng.uniform(0, 0.1), "x_pu": 0.1}
        branches = grown(branches, 1, name="farm", **inside)
    ends = np.array([rng.choice(rng.choice(5, 2), 2), count + rng.integers(2, size=2)])
    start, end = ends[:: rng.choice([1, -1])]
    lines = {
        "from_bus": start,
        "to_bus": end,
        "r_pu": rng.uniform(0, 0.05, 2),
        "x_pu": rng.uniform(0.05, 0.2, 2),
    }
    offered = grown(offered, 2, name=["a", "b"], max_circuits=1, group="", alternative="", **lines)
    places = [*rng.integers(count, size=3), count + rng.integers(2)]
    generators = grown(
        study.generators,
        4,
        name=["I1", "I2", "I3", "I4"],
        bus=places,
        kind="inverter",
        xdss_pu=np.nan,
        current_factor=rng.uniform(0.1, 1, 4) * rng.choice([1, 4, 20]),
    )
    study = replace(study, buses=buses, branches=branches, candidates=offered, generators=generators)
    currents, _ = currents_and_safety(study, all_states(study)[::7], 1)
    limits_ka = np.where(np.arange(count + 2) < 5, np.quantile(currents, 0.8, axis=0) + 1e-4, np.nan)
    return replace(study, buses=replace(buses, fault_limit_ka=limits_ka))


def assert_bounds_hold(seed, trials):
    """Returns how many certificates had to count on the inverters, and freed something."""
    study, rng, count = study_with_inverters(seed), np.random.default_rng(seed), 0
    states, oracle = all_states(study), make_oracle(study)
    currents, _ = currents_and_safety(study, states, 1)
    for _ in range(trials):
        at, bus = int(len(states) * rng.random() ** 3), int(rng.integers(5))
        network = oracle.network(1, bus)
        fault = Ports(network, states[at]).fault_at(bus)
        limit_ka = currents[at, bus] * (1 - 10 ** rng.uniform(-5, -1))
        if found := certify(fault, limit_ka, np.empty(0, dtype=int)):
            matrix, constant = network.moves_made(states[at])
            made = states @ matrix.T.toarray() + constant > 0.5
            family = ~made[:, ~found.free].any(axis=1)
            assert limit_ka < found.current_ka <= currents[family, bus].min(), (seed, at, bus)
            count += bool(found.free.any() and fault.machines_ka < limit_ka)
    return count


@pytest.fixture
def as_if_large(monkeypatch):
    """Sends small studies down the paths of large ones."""
    monkeypatch.setattr(bundles, "_MOST_SINGLE", 0)
    monkeypatch.setattr(bound, "MOST_BUNDLES", 3)
    monkeypatch.setattr(corridors, "_MOST_DENSE", 0)
    monkeypatch.setattr(covers, "_MOST_SHRUNK", 4)


def test_bounds_with_inverters_hold_in_every_state():
    assert sum(assert_bounds_hold(seed, 30) for seed in range(6)) > 100


def test_cuts_with_inverters_are_sound():
    assert assert_sound(study_with_inverters(0), 10)


@pytest.mark.usefixtures("as_if_large")
def test_the_ways_of_large_studies_are_sound():
    assert assert_bounds_hold(3, 30)
    for seed, features in enumerate([(), ("greenfield", "reactor")]):
        assert assert_sound(random_study(seed, max_r_over_x=0.5, features=features), 8)


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(4))
def test_bounds_and_cuts_with_inverters_hold_in_many_studies(batch):
    seeds = range(250 + 20 * batch, 270 + 20 * batch)
    assert sum(assert_bounds_hold(seed, 100) for seed in seeds) > 800
    assert sum(assert_sound(study_with_inverters(seed), 12) for seed in seeds[::10])


@pytest.mark.slow
@pytest.mark.usefixtures("as_if_large")
def test_the_ways_of_large_studies_are_sound_in_many_studies():
    assert sum(assert_bounds_hold(seed, 40) for seed in range(500, 520))
    for seed in range(30):
        features = np.random.default_rng(seed).choice(FEATURES, 3, replace=False).tolist()
        assert_sound(random_study(seed, max_r_over_x=(0.3, 3.0)[seed % 2], features=features), 10)


def test_a_cover_that_counts_on_inverters_has_no_needless_exception():
    study = read_study(FAILING / "slow-with-inverters")
    state = study.investments.name == "203-209"
    cuts = [cut for cut in separator_for("cover", study).separate(state, 1) if cut.bus == "209"]
    assert [(cut.items, cut.certified) for cut in cuts] == [((np.flatnonzero(state)[1],), True)]


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["cover", "benders"])
def test_a_study_with_inverters_is_proved(strategy):
    result = fcTEP.solve(FAILING / "slow-with-inverters", strategy)
    assert result.status == "optimal"
    assert result.objective <= 506369574.93 * (1 + 1e-9)


@pytest.mark.parametrize("strategy", ["cover", "benders", "valid-inequality", "no-good"])
def test_ten_thousand_circuits_get_certified_cuts(strategy):
    study = read_study(FAILING / "many-circuits")
    state = (study.investments.kind == "ac") & (study.investments.circuit < 3)
    cuts = separator_for(strategy, study).separate(state, 1)
    assert cuts
    assert all(cut.certified and cut.removes(state) and not cut.fallback for cut in cuts)


def test_the_embedded_model_refuses_what_would_not_fit_in_memory():
    study = read_study(FAILING / "many-circuits")
    with pytest.raises(fcTEP.InputError, match="coefficients"):
        separator_for("embedded", study)


@pytest.mark.parametrize("patience", [0, 3, 30])
def test_a_stopped_separation_still_removes_the_state(patience):
    study, answers = read_study("rts96"), iter([False] * patience)
    state = study.investments.circuit == 0
    cuts = separator_for("cover", study).separate(state, 1, lambda: next(answers, True))
    assert 0 < len(cuts) < 4
    assert all(cut.certified and cut.removes(state) for cut in cuts)


def test_only_a_no_good_that_stands_in_is_a_fallback():
    class Silent(Strategy):
        def cuts(self, violation):
            return ()

    study = read_study("rts96")
    state = study.investments.circuit == 0
    assert [cut.fallback for cut in Separator(Silent(), make_oracle(study)).separate(state, 1)] == [True]
    assert [cut.fallback for cut in separator_for("no-good", study).separate(state, 1)] == [False]
