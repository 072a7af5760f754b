"""The proof at any price, with jumpers, and after a kill and a resume under other options."""

from math import inf

import numpy as np
import pytest

import fcTEP
from fcTEP.api import planning
from fcTEP.io.results.checkpoint import Checkpoint
from fcTEP.lab.random_studies import FEATURES
from fcTEP.study import Branches, Buses, Candidates, Generators, Horizon, Operation, Study, schedule_of
from tests.brute_force import BruteForce
from tests.search.checks import SEARCHES, needs, slow_unless
from tests.search.studies import TWISTS, edited, in_currency, twisted

_OWN = ("iec60909", "jumpers", "tiny-jumpers", "any-prices", "small-currency", "no-branches", "near-miss")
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
        patch.setattr(Checkpoint, "save_if_due", Checkpoint.save)
        patch.setattr(planning, "_saved", lambda result, *_: result)  # pages and tables only take time
        try:
            fcTEP.solve(study, out=folder, progress=progress, gap=float(rng.choice([1e-4, 0.05])), **drawn())
        except Killed:
            assert not (folder / "result.json").exists()
        return fcTEP.solve(study, out=folder, resume=True, **drawn())


@pytest.mark.parametrize("seed", [slow_unless(seed < 8, seed) for seed in range(1200)])
def test_the_proof_holds_at_any_price_with_jumpers_and_after_a_resume(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng([seed, 2])
    names = [*rng.choice(_NAMES, 3), "few-candidates", "any-prices", *["one-block"] * (seed % 3 > 0)]
    names += ["tiny-jumpers"] * (seed % 2) + ["negative-reactance"] * (seed % 5 == 0)
    names += ["near-miss"] * (seed % 8 == 4)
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


@pytest.mark.parametrize("form", ["angles", "factors"])
@pytest.mark.parametrize(
    ("rating_mw", "short_mw", "price"), [(2000, 0.01, 1e9), (2000, 5e-4, 1e6), (100, 2e-4, 1e9)]
)
def test_a_trifle_of_unserved_load_at_a_great_price_is_worth_a_way_round(form, rating_mw, short_mw, price):
    """The way round takes two purchases, so no polish finds it; a relaxation needs a trifle of each."""
    line = {"r_pu": 0.0, "x_pu": 0.01, "rating_mw": float(rating_mw)}
    study = Study(
        buses=Buses.of(bus=["A", "B", "C"], kv=345.0, load_mw=[0, rating_mw + short_mw, 0]),
        branches=Branches.of(from_bus=[0], to_bus=1, name="direct", **line),
        generators=Generators.of(bus=[0], pmax_mw=9000.0, cost_per_mwh=10.0, name="G"),
        candidates=Candidates.of(from_bus=[0, 2], to_bus=[2, 1], name=["out", "on"], cost=1e7, **line),
        horizon=Horizon(1),
        operation=Operation(shedding_cost_per_mwh=price),
    )
    result = fcTEP.solve(study, form=form)
    fuel, rent = 8760 * 10 * (rating_mw + short_mw), 2 * 1e7 / 40
    assert (result.status, result.objective) == ("optimal", pytest.approx(fuel + rent))
