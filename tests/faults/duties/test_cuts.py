"""Every cut of every duty is held against every state."""

from collections import Counter

import numpy as np
import pytest

from fcTEP.faults import make_oracle
from fcTEP.faults.certificates import bound, bundles, joint_bound
from fcTEP.faults.certificates.budget import Budget
from fcTEP.faults.criteria.criterion import Limit
from fcTEP.faults.linear import corridors
from tests.cuts.brute_force import all_states, removed_by, separator_for
from tests.faults.duties.support import duty_study
from tests.phase_faults import meets_every_duty
from tests.search.checks import slow_unless


def check_cuts(study, strategy, safe_by=None):
    """Gives how many cuts were made, and how many of them were fall-backs."""
    states, year, direct = all_states(study), study.years, make_oracle(study, "direct")
    safe = np.array(
        [safe_by(study, state, year) if safe_by else direct.accepts(state, year) for state in states]
    )
    separator = separator_for(strategy, study)
    cuts = [cut for cut in separator.initial_cuts() if cut.holds_in(year)]
    gone = np.any([removed_by(cut, states) for cut in cuts] + [~np.ones_like(safe)], axis=0)
    for at in np.random.default_rng(0).permutation(len(states)):
        if not gone[at]:
            new = separator.separate(states[at], year)
            assert bool(new) != safe[at]
            for cut in new:
                gone |= removed_by(cut, states)
            cuts += new
    assert all(cut.certified for cut in cuts)
    assert np.array_equal(gone, ~safe)
    return Counter(cuts=len(cuts), fallbacks=sum(cut.fallback for cut in cuts), unsafe=int((~safe).sum()))


@pytest.mark.parametrize("seed", [slow_unless(seed in (0, 1, 4), seed) for seed in range(60)])
def test_cuts_remove_just_the_states_that_fail_in_phase_coordinates(seed):
    study = duty_study(seed, others=1)
    check_cuts(study, ("cover", "benders")[seed % 2], meets_every_duty)


@pytest.mark.parametrize("first", [slow_unless(False, first) for first in range(0, 200, 10)])
def test_cuts_hold_under_both_methods_and_are_seldom_no_goods(first):
    counts = Counter()
    for seed in range(first, first + 10):
        study = duty_study(seed, *["iec60909"] * (seed // 5 % 2))
        counts += check_cuts(study, ("cover", "cover", "benders")[seed % 3])
    assert counts["cuts"] < counts["unsafe"] / 2
    assert counts["fallbacks"] <= counts["cuts"] / 10


@pytest.mark.parametrize("seed", [slow_unless(seed < 10, seed) for seed in range(400)])
def test_a_certificate_holds_in_every_state_that_it_frees(seed, monkeypatch):
    """At any limit, which tests the bound itself, and not only where it happens to decide."""
    if seed % 4 == 3:  # as on a large study
        monkeypatch.setattr(bundles, "_MOST_SINGLE", 0)
        monkeypatch.setattr(corridors, "_MOST_DENSE", 0)
        for module in (bound, joint_bound):
            monkeypatch.setattr(module, "MOST_BUNDLES", 5)
    study, rng = duty_study(seed, *["iec60909"] * (seed // 5 % 2)), np.random.default_rng(seed)
    states, oracle, freed = all_states(study), make_oracle(study, "woodbury"), 0
    states = states[~states[:, study.investments.kind == "breaker"].any(axis=1)]
    for criterion in oracle.criteria:
        sign, currents = (
            1 if criterion.from_above else -1,
            np.array([criterion.currents_ka(s, 1) for s in states]),
        )
        for at, bus in zip(
            rng.integers(len(states), size=6), rng.integers(len(study.buses), size=6), strict=True
        ):
            fault = criterion.faults(states[at], 1, Budget())(bus)
            for move in rng.integers(len(fault.moves), size=2):
                fault = fault.moved(move)
            if not study.investments.consistent(fault.state) or not fault.current_ka:
                continue
            assert fault.current_ka == pytest.approx(criterion.currents_ka(fault.state, 1)[bus], rel=1e-7)
            limit = Limit(criterion, bus, fault.current_ka * (1 - sign * rng.choice([0.001, 0.03, 0.3])))
            free, proved_ka = limit.certify(fault, np.empty(0, dtype=int))
            matrix, constant = fault.moves.made(fault.state)
            made = states @ matrix.T + constant > 0.5
            assert limit.is_broken_by(proved_ka)
            assert np.all(sign * (currents[~made[:, ~free].any(axis=1), bus] - proved_ka) >= 0)
            freed += free.sum()
            if slopes := criterion.slopes_ka(fault, limit.ka):
                made_up = np.where(made, slopes[1], 0).sum(axis=1)
                assert np.all(sign * (currents[:, bus] - limit.ka) >= slopes[0] - made_up - 1e-7)
    assert freed
