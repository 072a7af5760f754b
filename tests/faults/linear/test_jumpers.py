"""Branches of 1e-12 to 1e-6 pu, and currents at the very edge of their limits."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fcTEP import check_strategy, read_study
from fcTEP.faults import make_oracle
from fcTEP.lab.random_studies import FEATURES
from fcTEP.lab.random_studies import random_study as limited_study
from fcTEP.study import Faults
from tests.cli.support import PAIR, write_folder
from tests.dense_faults import dense_currents_ka
from tests.faults.random_grids import NOTHING, random_study, small_study, walk, with_limits

SIZES = [1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6]


def with_jumpers(study, seed, share=None):
    """The study with some of its branches and candidates made jumpers, of any size, angle and sign."""
    rng = np.random.default_rng(seed)
    share = share or rng.choice([0.2, 0.5, 0.9])

    def shrunk(table):
        z = 10 ** rng.uniform(-12, -6, len(table)) * rng.choice([1, 1j, 1j, -1j, 0.3 + 1j], len(table))
        z = np.where(rng.random(len(table)) < share, z, table.r_pu + 1j * table.x_pu)
        return replace(table, r_pu=z.real.copy(), x_pu=z.imag.copy())

    return replace(study, branches=shrunk(study.branches), candidates=shrunk(study.candidates))


def seeds(quick, all_):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, all_))]


@pytest.mark.parametrize("x", [*SIZES, -1e-12, -1e-6])
def test_jumpers_in_series_in_parallel_and_in_a_loop_by_hand(kind, x):
    branches = [(0, 1, 1e-3j), *((a, b, x * 1j) for a, b in [(1, 2), (2, 3), (2, 3), (3, 4), (4, 5), (5, 3)])]
    study = small_study([*branches, (5, 6, 30j)], machines={0: 1e-3})
    jumpers = [0, 1, Fraction(3, 2), Fraction(13, 6), Fraction(13, 6)]
    z = [Fraction(1, 1000), *(Fraction(2, 1000) + n * Fraction(x) for n in jumpers)]
    expected = [float(1 / value) for value in (*z, z[-1] + 30)]
    assert_allclose(make_oracle(study, kind).currents_ka(NOTHING, 0), expected, rtol=1e-11)


@pytest.mark.parametrize("x", SIZES)
def test_jumpers_of_opposite_sign_cancel(kind, x):
    series = small_study([(0, 1, x * 1j), (1, 2, -x * 1j), (2, 3, 0.3j)], machines={0: 0.2})
    assert_allclose(make_oracle(series, kind).currents_ka(NOTHING, 0), [5, 1 / (0.2 + x), 5, 2], rtol=1e-11)
    parallel = small_study([(0, 1, x * 1j), (0, 1, 0.3j), (0, 1, -x * 1j)], machines={0: 0.2})
    assert_allclose(make_oracle(parallel, kind).currents_ka(NOTHING, 0), [5, 2], rtol=1e-11)


@pytest.mark.parametrize("seed", seeds(5, 100))
def test_random_grids_of_jumpers_match_dense_inversion(kind, seed):
    study = with_jumpers(random_study(seed), seed)
    oracle = make_oracle(study, kind)
    for step, state in enumerate(walk(study, 12, seed)):
        buses = None if step % 2 else np.arange(len(study.buses))  # only the first moves a factor
        assert_allclose(oracle.currents_ka(state, 1, buses), dense_currents_ka(study, state, 1), rtol=1e-9)


def exact_iec_ka(network, state):
    """From the method's own impedances and ratios, with each element's current as an unknown."""
    wiring = network.wiring
    series = wiring.fixed + wiring.switches.with_y(wiring.switch_y(state))
    series = series.take(series.y != 0)
    a, live = series.incidence(wiring.buses).toarray(), network.islands(state)[1]
    matrix = np.block([[np.diag(np.where(live, wiring.shunt_y, 1)), a.T], [a, np.diag(-1 / series.y)]])
    return live * network.scale_ka / np.abs(np.linalg.inv(matrix).diagonal()[: wiring.buses])


@pytest.mark.parametrize("seed", seeds(3, 60))
def test_jumpers_among_off_nominal_transformers_under_iec_60909(kind, seed):
    plain = random_study(seed, inverters=False, couplers=False)
    study = with_jumpers(plain, seed, 0.4)
    old = study.branches
    # A jumper off nominal is an ideal transformer, and in a loop all but a short circuit.
    rated = np.where(np.abs(old.x_pu) > 1e-5, 1.05 * study.buses.kv[old.from_bus], np.nan)
    faults = Faults(default_xdss_pu=0.2, method="iec60909")
    study = replace(study, branches=replace(old, rated_from_kv=rated), faults=faults)
    oracle = make_oracle(study, kind)
    for state in walk(study, 8, seed):
        assert_allclose(oracle.currents_ka(state, 1), exact_iec_ka(oracle.network(1, 0), state), rtol=1e-9)


@pytest.mark.parametrize("x", [1e-12, 1e-6])
def test_a_jumper_with_a_ratio_is_an_ideal_transformer(kind, x):
    study = small_study([(0, 1, x * 1j), (1, 2, 0.1j)], machines={0: 0.2})
    rated = [1.05 * study.buses.kv[0], np.nan]
    branches = replace(study.branches, rated_from_kv=np.array(rated), rated_mva=np.zeros(2))
    currents = make_oracle(
        replace(study, branches=branches, faults=Faults(method="iec60909")), kind
    ).currents_ka
    z = 1.1 / currents(NOTHING, 0)
    assert_allclose(z[1:], z[0] / 1.05**2 + x + np.array([0, 0.1]), rtol=1e-11)


@pytest.mark.parametrize("seed", seeds(2, 40))
def test_all_oracles_give_one_verdict_at_the_very_limit(kind, seed):
    study = with_jumpers(random_study(seed, inverters=bool(seed % 2)), seed, 0.2)
    *before, state = walk(study, 6, seed)
    currents = make_oracle(study, "direct").currents_ka(state, 1)
    for nudge in (-3e-16, 0, 3e-16):
        edge = with_limits(study, np.where(currents > 0, currents / (1 + 1e-9) * (1 + nudge), np.nan))
        oracle, over = make_oracle(edge, kind), currents > edge.limits_ka(state) * (1 + 1e-9)
        for other in before:
            oracle.currents_ka(other, 1)
        assert sorted(oracle.overcurrents(state, 1)) == np.flatnonzero(over).tolist()
        assert np.array_equal(oracle.currents_ka(state, 1) > edge.limits_ka(state) * (1 + 1e-9), over)


def limited_with_jumpers(seed):
    """Limits that some states meet and others break."""
    rng = np.random.default_rng(seed)
    study = with_jumpers(
        limited_study(seed, features=rng.permutation(FEATURES)[:3].tolist()), seed, rng.choice([0.2, 0.5])
    )
    currents = np.array([dense_currents_ka(study, state, 1) for state in walk(study, 9, seed)])
    limits = np.quantile(currents, 0.8, axis=0) * (1 + rng.choice([0, 1e-7, 1e-3]))
    return with_limits(study, np.where(limits > 0, limits, np.nan))


@pytest.mark.parametrize("strategy", ["cover", "benders"])
@pytest.mark.parametrize("seed", seeds(1, 12))
def test_no_certified_cut_removes_a_safe_state(strategy, seed):
    assert check_strategy(strategy, limited_with_jumpers(seed)) is None


@pytest.mark.parametrize("x", [1e-12, -1e-9, 1e-6])
def test_a_jumper_is_read_as_it_is_written(tmp_path, x):
    files = PAIR | {
        name: PAIR[name].replace("0,0.2", f"{abs(x)},{x}") for name in ("branches.csv", "candidates.csv")
    }
    study = read_study(write_folder(tmp_path, files))
    for table in (study.branches, study.candidates):
        assert (table.r_pu[0], table.x_pu[0]) == (abs(x), x)
