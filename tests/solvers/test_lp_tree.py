"""fcTEP's own tree, against HiGHS's own tree."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import fcTEP
from fcTEP.solvers import highs, lp_tree, solving
from fcTEP.solvers.elimination import Dependent, Systems
from fcTEP.solvers.lp_tree import condensed
from fcTEP.solvers.milp import Frontier, Job, Milp, Rows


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
def test_a_tree_that_is_stopped_keeps_a_true_bound_and_can_go_on(monkeypatch, calls):
    monkeypatch.setattr(lp_tree.tree, "_POLL_SECONDS", 0.0)
    for milp in map(random_milp, range(4)):
        bounds = []
        outcome = lp_tree.solve(
            Job(milp, "HIGHS"), lambda bound, _, seen=bounds: seen.append(bound) or len(seen) > calls
        )
        assert max(*bounds, outcome.bound) <= optimum_of(milp) + 1e-5 * np.abs(milp.cost).max()
        assert outcome.finished == (len(bounds) <= calls)
        rest = lp_tree.solve(Job(milp, "HIGHS", start=outcome.frontier))
        assert rest.bound == pytest.approx(optimum_of(milp))


def knapsacks(seed):
    """Units between a least and a greatest output, which meet a load within a line's rating."""
    rng, eye = np.random.default_rng(seed), np.eye(7)
    most = rng.uniform(1, 5, 7).round(seed % 3)
    least, load = most * rng.uniform(0, 0.9, 7), round(most.sum() * rng.uniform(0.2, 0.8), seed % 3)
    on_outputs = np.vstack([eye, -eye, np.ones(7), rng.normal(size=7)])
    matrix = np.hstack([np.vstack([-np.diag(most), np.diag(least), np.zeros((2, 7))]), on_outputs])
    rows = np.r_[[-inf] * 14, load, -3], np.r_[[0] * 14, load, 3]
    high = np.r_[np.ones(7), most if seed % 2 else most + inf]
    return Milp(
        rng.uniform(1, 9, 14), 0.0, sp.csr_array(matrix), *rows, np.zeros(14), high, np.arange(14) < 7
    )


def test_a_rounding_cut_removes_no_solution():
    cuts = 0
    for milp in [*map(knapsacks, range(12)), *map(random_milp, range(8))]:
        found = lp_tree.solve(Job(milp, "HIGHS")).frontier.cuts
        for row, high in zip(found.matrix.toarray(), found.high, strict=True):
            cuts += 1
            assert -optimum_of(replace(milp, cost=-row, offset=0.0)) <= high + 1e-5
    assert cuts > 30


@pytest.mark.parametrize("seed", range(12))
def test_a_tree_goes_on_in_a_smaller_box_under_a_higher_cutoff(seed):
    milp, rng = (knapsacks, random_milp)[seed % 2](seed), np.random.default_rng(seed)
    outcome = lp_tree.solve(Job(milp, "HIGHS", cutoff=min(optimum_of(milp), 1e12) - 1e-3))
    for column in rng.permutation(7)[:3]:
        value = rng.random(1) < 0.5
        milp = milp.within([column], value, value)
        outcome = lp_tree.solve(Job(milp, "HIGHS", start=outcome.frontier))
        assert [outcome.bound, cost_of(milp, outcome)] == pytest.approx([optimum_of(milp)] * 2)


@pytest.mark.parametrize("seed", range(12))
def test_rows_that_come_while_the_tree_runs_count_as_if_they_had_been_there(monkeypatch, seed):
    monkeypatch.setattr(lp_tree.tree, "_MOST_ROWS", 1)
    milp, rng = knapsacks(seed), np.random.default_rng(seed)
    terms = np.hstack([rng.integers(-1, 3, (6, 7)), np.zeros((6, 7))])
    hidden, given = Rows(sp.csr_array(terms), terms.clip(min=0).sum(axis=1) // 2), []

    def lazy(low, solution, known):
        given.extend(row for row in np.flatnonzero(hidden.excess(solution) > 1e-6) if row not in given)
        return Rows(hidden.matrix[given[known:]], hidden.high[given[known:]]) if given[known:] else None

    outcome = lp_tree.solve(Job(milp, "HIGHS", lazy=lazy))
    assert [outcome.bound, cost_of(milp, outcome)] == pytest.approx([optimum_of(milp.with_rows(hidden))] * 2)


def test_highs_takes_over_from_a_relaxation_that_is_stuck(monkeypatch):
    monkeypatch.setattr(lp_tree.relaxation, "_STUCK", (0.0, 0.0))
    job = Job(milp := knapsacks(1), "HIGHS", start=Frontier.of(milp))
    with pytest.raises(lp_tree.NumericalTrouble):
        lp_tree.solve(job)
    assert cost_of(milp, solving.solve(job)) == pytest.approx(optimum_of(milp))


def test_a_turn_in_too_coarse_a_unit_still_leaves_a_tree_to_go_on_from():
    milp = replace(knapsacks(1), unit=1024.0)
    turn = solving.solve(Job(milp, "HIGHS", start=Frontier.of(milp), most_nodes=0))
    assert not turn.finished and turn.frontier.cuts is not None
    rest = solving.solve(Job(milp, "HIGHS", start=turn.frontier))
    assert rest.bound == pytest.approx(optimum_of(knapsacks(1)))


def test_a_problem_with_no_integers_is_one_node():
    milp = replace(random_milp(1), integer=np.zeros(14, dtype=bool))
    outcome = lp_tree.solve(Job(milp, "HIGHS"))
    assert outcome.bound == pytest.approx(optimum_of(milp))
    assert outcome.duals == pytest.approx(highs.solve(Job(milp, "HIGHS")).duals)


@pytest.mark.parametrize("seed", [0, 3, 5, 20, 26])
def test_an_integer_may_have_fractions_for_bounds(seed):
    whole = random_milp(seed)
    room = 0.6 * (whole.high == 3)
    milp = replace(whole, low=whole.low - room, high=whole.high + room)
    assert lp_tree.solve(Job(milp, "HIGHS")).bound == pytest.approx(optimum_of(whole))


@pytest.mark.parametrize("reach", [1e9, inf])
@pytest.mark.parametrize(
    ("matrix", "row_low", "row_high"),
    [([[2.0, -2, 1]], [1.0], [1.0]), ([[1.0, -1, -1], [-1, 1, -1]], [-inf, -inf], [-1.0, -1.0])],
    ids=["odd", "each below the other"],
)
def test_wide_integers_do_not_keep_the_tree_going_for_ever(matrix, row_low, row_high, reach):
    """Only the binary, which costs 5, lets the two integers keep the rows."""
    bounds = np.array([[-reach, -reach, 0], [reach, reach, 1]])
    rows = sp.csr_array(matrix), np.array(row_low), np.array(row_high)
    milp = Milp(np.array([0, 0, 5.0]), 0.0, *rows, *bounds, np.ones(3, dtype=bool))
    outcome = solving.solve(Job(milp, "HIGHS", seconds=60, start=Frontier.of(milp)))
    assert outcome.finished and outcome.bound == pytest.approx(5)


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


def with_dependent_columns(seed):
    """Six binaries that gate flows, 40 columns that may rest, and 8 that equations determine."""
    rng = np.random.default_rng(seed)
    low, high = (
        np.repeat([0.0, 0.0, -inf, -inf], [6, 40, 6, 8]),
        np.repeat([1.0, 2.0, inf, inf], [6, 40, 6, 8]),
    )
    point = np.r_[rng.integers(0, 2, 6), 2 * rng.random(40), np.zeros(6), rng.normal(size=8)]
    dense = rng.normal(size=(24, 60)) * (rng.random((24, 60)) < 0.4)
    dense[:8, 52:] += 6 * np.eye(8)
    gates = np.zeros((12, 60))
    gates[:, :6], gates[:, 46:52] = -3 * np.vstack([np.eye(6)] * 2), np.vstack([np.eye(6), -np.eye(6)])
    given = dense @ point + np.r_[np.zeros(9), rng.uniform(-2 if seed % 3 else -25, 1, 15)]
    row_low, row_high = np.r_[given[:9], np.full(27, -inf)], np.r_[given, np.zeros(12)]
    cost, matrix = np.r_[rng.uniform(1, 8, 6), rng.normal(size=40), np.zeros(14)], np.vstack([dense, gates])
    milp = Milp(cost, 100.0, sp.csr_array(matrix), row_low, row_high, low, high, np.arange(60) < 6)
    return Job(milp, "HIGHS", dependent=Dependent(np.arange(52, 60), Systems()))


@pytest.mark.parametrize("seed", range(12))
def test_a_condensed_tree_in_turns_has_true_bounds_and_ends_on_the_optimum(monkeypatch, seed):
    for name, value in {"_ENTERING": 3, "_NEAREST": 1, "_ROWS_A_ROUND": 2, "_SPARE_ENTRIES": 0}.items():
        monkeypatch.setattr(condensed, name, value)
    job = replace(with_dependent_columns(seed), most_nodes=3)
    optimum, start, best = optimum_of(job.milp), Frontier.of(job.milp), inf
    for _ in range(200):
        outcome = lp_tree.solve(replace(job, start=start, cutoff=best - 1e-7))
        start, best = outcome.frontier, min(best, cost_of(job.milp, outcome))
        assert outcome.bound <= optimum + 1e-6 and all(map(job.milp.holds, outcome.solutions))
        if outcome.finished:
            break
    assert outcome.finished and best == pytest.approx(optimum) and outcome.bound == pytest.approx(optimum)


@pytest.mark.parametrize("number", range(3))
def test_a_dive_ends_on_integers_that_have_a_solution(number):
    job = with_dependent_columns(1)
    rounded = lp_tree.solve(replace(job, dive=number)).rounded
    assert optimum_of(job.milp) <= optimum_of(job.milp.within(np.arange(6), rounded, rounded)) + 1e-9 < inf


@pytest.mark.parametrize("solve", [highs.solve, lp_tree.solve])
def test_the_primal_simplex_method_takes_over_where_the_dual_one_gives_up(monkeypatch, solve):
    milp, run = random_milp(0).relaxed(), highspy.Highs.run
    optimum = optimum_of(milp)
    monkeypatch.setattr(
        highspy.Highs, "run", lambda self: self.getOptionValue("simplex_strategy")[1] == 4 and run(self)
    )
    assert cost_of(milp, solve(Job(milp, "HIGHS"))) == pytest.approx(optimum) and optimum < inf
