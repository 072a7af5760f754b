"""The plain branch-and-bound, against HiGHS's own tree."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import fcTEP
from fcTEP.solvers import highs, lp_tree
from fcTEP.solvers.milp import Job, Milp


def random_milp(seed):
    """Eight binaries, two small integers and four continuous columns. Some have no solution."""
    rng = np.random.default_rng(seed)
    high = np.repeat([1.0, 3.0, 2.0], [8, 2, 4])
    matrix = rng.normal(size=(8, 14)) * (rng.random((8, 14)) < 0.7)
    row_high = matrix @ (rng.random(14) * high) + np.r_[0, 0, 0, rng.uniform(0, 0.5, 5)]
    row_low = np.where(np.arange(8) < 3, row_high, -inf)
    scale = 10.0 ** rng.integers(-2, 8)
    cost, offset = rng.normal(size=14) * scale, rng.normal() * 10 * scale
    return Milp(cost, offset, sp.csr_array(matrix), row_low, row_high, 0 * high, high, np.arange(14) < 10)


def cost_of(milp, outcome):
    return milp.cost @ outcome.solutions[-1] + milp.offset if outcome.solutions else inf


def optimum_of(milp):
    return cost_of(milp, highs.solve(Job(milp, "HIGHS")))


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("gap", [0.0, 0.05])
def test_the_tree_closes_its_gap_around_the_optimum(seed, gap):
    milp = random_milp(seed)
    optimum, outcome = optimum_of(milp), lp_tree.solve(Job(milp, "HIGHS", gap))
    assert outcome.finished
    assert all(milp.holds(solution) for solution in outcome.solutions)
    if optimum == inf:
        assert (outcome.bound, outcome.solutions) == (inf, ())
    else:
        cost, slack = cost_of(milp, outcome), 1e-5 * np.abs(milp.cost).max()
        assert cost - gap * abs(cost) - slack <= outcome.bound <= optimum + slack <= cost + 2 * slack


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("solver", [lp_tree, highs], ids=["lp_tree", "highs"])
def test_a_cutoff_hides_nothing_below_it(seed, solver):
    milp = random_milp(seed)
    optimum, step = optimum_of(milp), 0.05 * np.abs(milp.cost).max()
    if optimum == inf:
        assert solver.solve(Job(milp, "HIGHS", cutoff=milp.offset)).bound >= milp.offset
        return
    above = solver.solve(Job(milp, "HIGHS", cutoff=optimum + step))
    assert cost_of(milp, above) == pytest.approx(optimum, abs=1e-3 * step)
    below = solver.solve(Job(milp, "HIGHS", cutoff=optimum - step))
    assert below.finished
    assert optimum - 1.001 * step <= below.bound <= optimum + 1e-3 * step


@pytest.mark.parametrize("calls", [0, 3, 10, 30, 100])
def test_a_tree_that_is_stopped_keeps_a_true_bound(calls):
    for milp in map(random_milp, range(4)):
        bounds = []
        outcome = lp_tree.solve(
            Job(milp, "HIGHS"), lambda bound, _, seen=bounds: seen.append(bound) or len(seen) > calls
        )
        assert max(*bounds, outcome.bound) <= optimum_of(milp) + 1e-5 * np.abs(milp.cost).max()
        assert outcome.finished == (len(bounds) <= calls)


def test_a_problem_with_no_integers_is_one_node():
    milp = replace(random_milp(1), integer=np.zeros(14, dtype=bool))
    assert lp_tree.solve(Job(milp, "HIGHS")).bound == pytest.approx(optimum_of(milp))


def test_the_tree_and_a_users_own_highs_may_use_different_thread_counts():
    def users_own():
        own = highs.load(random_milp(1), 1.0)
        own.setOptionValue("threads", 3)
        return own.run()

    def tree():
        return lp_tree.solve(Job(random_milp(1), "HIGHS")).bound

    optimum, fine = pytest.approx(optimum_of(random_milp(1))), highspy.HighsStatus.kOk
    with ThreadPoolExecutor(1) as thread:
        assert [thread.submit(step).result() for step in (tree, users_own, tree)] == [optimum, fine, optimum]


@pytest.mark.parametrize("big_m", [1.0, 1e3, 1e6, 1e7])
@pytest.mark.parametrize("excess", [-1e-4, -5e-7, 5e-10, 5e-8, 5e-7, 1e-4])
def test_a_value_that_is_nearly_whole_neither_stalls_the_tree_nor_carries_load(big_m, excess):
    """The first circuit carries 1 and costs 5. The second carries any excess and costs 7."""
    matrix = sp.csr_array([[-1.0, 0, 1, 0], [0, -big_m, 0, 1], [0, 0, 1, 1], [-1, 0, 0, 0]])
    row_high = np.array([0, 0, 1 + excess, -1])
    row_low = np.array([-inf, -inf, 1 + excess, -inf])
    high = np.array([1, 1, inf, inf])
    milp = Milp(np.array([5.0, 7, 0, 0]), 0.0, matrix, row_low, row_high, np.zeros(4), high, high == 1)
    calls = []
    outcome = lp_tree.solve(Job(milp, "HIGHS"), lambda *_: calls.append(1) or len(calls) > 100)
    solution = outcome.solutions[-1]
    assert outcome.finished and milp.holds(solution, 2e-6)
    assert outcome.bound <= (12 if excess > 0 else 5) + 1e-9
    assert cost_of(milp, outcome) == pytest.approx(outcome.bound)
    assert solution[:2].tolist() in (
        [[1, 1]] if excess > 1e-6 else [[1, 0], [1, 1]] if excess > 0 else [[1, 0]]
    )


def test_a_load_that_passes_a_rating_by_round_off_needs_one_circuit():
    result = fcTEP.solve(Path(__file__).parents[1] / "failing/nearly-zero-binary", workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(5e6))
