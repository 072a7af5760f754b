"""The proof at any price, with jumpers, and after a kill and a resume under other options."""

from math import inf

import numpy as np
import pytest

import fcTEP
from fcTEP import api
from fcTEP.strategies.random_studies import FEATURES
from fcTEP.study import schedule_of
from tests.brute_force import BruteForce
from tests.search.checks import SEARCHES, needs, slow_unless
from tests.search.studies import TWISTS, edited, in_currency, twisted

_OWN = ("iec60909", "jumpers", "tiny-jumpers", "any-prices", "small-currency", "no-branches")
_NAMES = [name for name in (*FEATURES, *TWISTS) if name not in _OWN]


class Killed(BaseException):
    pass


def solve_after_a_kill(study, folder, monkeypatch, rng, **options):
    """The first run dies at some report of progress, or ends. The second has other options."""

    def drawn():
        search = str(rng.choice(SEARCHES))
        needs(search)
        return options | {"search": search, "form": str(rng.choice(["angles", "factors"])), "workers": 1}

    def progress(_, reports=iter(range(rng.integers(1, 25)))):  # noqa: B008
        if next(reports, None) is None:
            raise Killed

    with monkeypatch.context() as patch:
        patch.setattr(api._Saver, "save_if_due", api._Saver.save)
        patch.setattr(api, "_saved", lambda result, *_: result)  # pages and tables only take time
        try:
            fcTEP.solve(study, out=folder, progress=progress, gap=float(rng.choice([1e-4, 0.05])), **drawn())
        except Killed:
            assert not (folder / "result.json").exists()
        return fcTEP.solve(study, out=folder, resume=True, **drawn())


@pytest.mark.parametrize("seed", [slow_unless(seed < 12, seed) for seed in range(1200)])
def test_the_proof_holds_at_any_price_with_jumpers_and_after_a_resume(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng([seed, 2])
    names = [*rng.choice(_NAMES, 3), "few-candidates", "any-prices", *["one-block"] * (seed % 3 > 0)]
    names += ["tiny-jumpers"] * (seed % 2) + ["negative-reactance"] * (seed % 5 == 0)
    study, rate = twisted(seed, names, [1, 2, 2, 3, 1, 2, None][seed % 7]), 10 ** rng.uniform(-6, 6)
    reference = BruteForce(study)
    optimum = reference.optimum()
    strategy = str(rng.choice(["cover", "benders", "no-good"]))
    result = solve_after_a_kill(in_currency(study, rate), tmp_path, monkeypatch, rng, strategy=strategy)

    assert result.status == ("infeasible" if optimum == inf else "optimal"), (names, result.notes)
    if optimum < inf:
        schedule, slack = schedule_of(study, result.plan), 1e-6 * abs(optimum) + 1e-3
        assert reference.allows(schedule)
        assert all(reference.safe(state, year) for year, state in enumerate(schedule, 1))
        cost = reference.cost(schedule)
        assert result.objective / rate == pytest.approx(cost, abs=slack)
        assert result.bound / rate <= optimum + slack
        assert cost <= optimum + 1e-4 * abs(cost) + slack
        assert result.stakes.polish == "complete"
        assert cost <= reference.best_neighbour(schedule) + slack / 1000


@pytest.mark.parametrize("seed", [slow_unless(seed < 2, seed) for seed in range(20)])
def test_one_plan_is_proved_in_won_in_millions_and_at_any_price_of_unserved_load(seed):
    study = twisted(seed, ["breaker", "few-candidates", "one-block"])
    study = edited(study, "buses", load_mw=0.6 * study.buses.load_mw)
    for price in (1e3, 1e6, 1e9):
        priced = edited(study, "operation", shedding_cost_per_mwh=price)
        reference = BruteForce(priced)
        for rate in (1e-6, 1, 1400):
            result = fcTEP.solve(in_currency(priced, rate), workers=1)
            assert result.status == "optimal"
            assert reference.cost(schedule_of(study, result.plan)) == pytest.approx(
                reference.optimum(), rel=1e-9
            )
