"""Every solver, on its real package with the free licence that comes with it."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from itertools import product
from math import inf
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import fcTEP
from fcTEP.solvers import solver_process, solving
from fcTEP.solvers.installed import PACKAGES, installed
from fcTEP.solvers.milp import Job, Milp
from tests.optional import require
from tests.search.checks import SEARCHES, assert_solved, needs, slow_unless
from tests.search.test_against_brute_force import STUDIES, solved_by_brute_force

OTHERS = ("CBC", "COPT", "CPLEX", "GLPK_MI", "GUROBI", "SCIP", "SCIPY", "XPRESS")
ALL = ("HIGHS", *OTHERS)
ROOT = Path(__file__).parents[2]
INCURABLE = ROOT / "tests/failing/scip-incurable-bus"


def have(solver):
    if not installed(solver):
        require(PACKAGES[solver])


def fctep(*arguments):
    command = [sys.executable, "-m", "fcTEP", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", timeout=300)


def problem(cost, rows, row_low, row_high, low, high, integer, offset=0.0):
    cost = np.array(cost, dtype=float)
    matrix = sp.csr_array(np.array(rows, dtype=float).reshape(len(row_low), len(cost)))
    sides = (np.array(side, dtype=float) for side in (row_low, row_high, low, high))
    return Milp(cost, offset, matrix, *sides, np.array(integer, dtype=bool))


class Unscaled(Milp):
    """Its costs reach the solver as they are."""

    cost_scale = 1.0


@cache
def covering(seed, offset, wide=False):
    """Fourteen binaries that must cover five rows, and the optimum by enumeration."""
    rng = np.random.default_rng(seed)
    rows = rng.uniform(1, 9, (5, 14))
    cost = 10 ** rng.uniform(-4, 8, 14) if wide else 100 * rows.sum(axis=0) + rng.uniform(0, 300, 14)
    need = rows.sum(axis=1) * 0.4
    milp = problem(cost, rows, need, [inf] * 5, [0] * 14, [1] * 14, [True] * 14, offset)
    states = np.array(list(product((0.0, 1.0), repeat=14)))
    return milp, (states @ cost)[(states @ rows.T >= need).all(axis=1)].min() + offset


def market_split(rows=6, columns=50):
    """No solver proves this in minutes. Its relaxation costs 1000, and its solutions more."""
    matrix = np.random.default_rng(0).integers(0, 100, (rows, columns))
    half, slacks = matrix.sum(axis=1) // 2, 2 * rows
    return problem(
        [0] * columns + [1] * slacks,
        np.hstack([matrix, np.eye(rows), -np.eye(rows)]),
        half,
        half,
        [0] * (columns + slacks),
        [1] * columns + [inf] * slacks,
        [True] * columns + [False] * slacks,
        1000.0,
    )


def cost_of(milp, outcome):
    assert milp.holds(outcome.solutions[-1])
    return milp.cost @ outcome.solutions[-1] + milp.offset


@pytest.mark.parametrize("solver", ALL)
def test_the_bound_is_true_and_within_the_gap_whatever_the_offset(solver):
    have(solver)
    for seed, offset, gap in product(range(2), (0.0, -15_000.0, 1e9), (0.0, 0.1)):
        milp, optimum = covering(seed, offset)
        outcome = solving.solve(Job(milp, solver, gap))
        cost, slack = cost_of(milp, outcome), 0.01
        assert outcome.finished
        assert cost - gap * abs(cost) - slack <= outcome.bound <= optimum + slack <= cost + 2 * slack


@pytest.mark.parametrize("solver", ALL)
def test_costs_may_span_twelve_orders_of_magnitude(solver):
    have(solver)
    for seed in range(4):
        milp, optimum = covering(seed, 1e3, wide=True)
        milp = Unscaled(**vars(milp))
        for cutoff in (inf, optimum * (1 + 1e-5)):
            outcome = solving.solve(Job(milp, solver, cutoff=cutoff))
            assert outcome.finished
            assert [outcome.bound, cost_of(milp, outcome)] == pytest.approx([optimum] * 2, rel=1e-7)
        below = solving.solve(Job(milp, solver, cutoff=optimum - 1))
        assert below.finished and optimum - 1 <= below.bound <= optimum * (1 + 1e-7)


DEGENERATE = {
    "nothing": (problem([], [], [], [], [], [], [], 7.0), 7.0),
    "only a broken row": (problem([], [], [-inf], [-1], [], [], []), inf),
    "no rows": (problem([1, -2], [], [], [], [1, 0], [3, 2], [True, False], 7.0), 4.0),
    "an empty row": (problem([1], [[0], [2]], [-inf, 3], [0, inf], [0], [5], [True]), 2.0),
    "a broken empty row": (problem([1], [[0], [2]], [-inf, 3], [-1, inf], [0], [5], [True]), inf),
    "no integers": (problem([1, 3], [[2, 1]], [3], [9], [0, 0], [1, inf], [False] * 2, 7.0), 11.0),
    "only equations": (problem([1, 1], [[2, 1]], [3], [3], [0, 0], [5, 5], [True, False]), 2.0),
    "a free column": (problem([1, 0], [[1, -1]], [0], [0], [-inf, -2], [inf, 4], [False, True]), -2.0),
    "all fixed": (problem([1, 3], [[2, 1]], [-inf], [9], [1, 1], [1, 1], [True] * 2), 4.0),
    "no costs": (problem([0, 0], [[2, 1]], [3], [9], [0, 0], [1, 1], [True] * 2), 0.0),
    "crossed bounds": (problem([1], [[1]], [-inf], [9], [1], [0], [True]), inf),
    "no relaxation": (problem([1, 1], [[1, 1]], [3], [inf], [0, 0], [1, 1], [False] * 2), inf),
    "no whole solution": (problem([1, 1], [[2, 2]], [1], [1], [0, 0], [1, 1], [True] * 2), inf),
}


@pytest.mark.parametrize("solver", ALL)
def test_degenerate_problems(solver):
    have(solver)
    for name, (milp, optimum) in DEGENERATE.items():
        outcome = solving.solve(Job(milp, solver))
        cost = cost_of(milp, outcome) if outcome.solutions else inf
        assert (outcome.finished, outcome.bound, cost) == pytest.approx((True, optimum, optimum)), name


@pytest.mark.parametrize("solver", [slow_unless(solver == "CPLEX", solver) for solver in ALL])
def test_a_solve_that_runs_out_of_time_is_unfinished_and_keeps_its_own_bound(solver):
    have(solver)
    solving.solve(Job(covering(0, 0.0)[0], solver))  # so that the limit is not spent on starting
    milp = market_split()
    outcome = solving.solve(Job(milp, solver, seconds=1.5))
    assert not outcome.finished
    if solver == "GLPK_MI":
        assert outcome.bound == -inf
    else:
        assert -inf < outcome.bound < cost_of(milp, outcome)
    for seconds in (0.0, 0.002, 0.02):
        outcome = solving.solve(Job(milp, solver, seconds=seconds))
        assert not outcome.finished and outcome.bound < 1001


@pytest.mark.parametrize("solver", [slow_unless(solver == "CBC", solver) for solver in ALL])
def test_a_watcher_stops_a_solve_that_would_not_end(solver):
    have(solver)
    calls = []
    outcome = solving.solve(Job(market_split(), solver), lambda *_: calls.append(1) or len(calls) > 3)
    assert not outcome.finished


@pytest.fixture
def new_process():
    """For a solver that reads its folder or its environment."""
    solver_process._end_idle()
    yield
    solver_process._end_idle()


@pytest.mark.parametrize("limit", ["NodeLimit 1", "SolutionLimit 1"])
def test_a_limit_from_the_solvers_own_settings_is_a_failure(new_process, monkeypatch, tmp_path, limit):
    have("GUROBI")
    monkeypatch.chdir(tmp_path)
    Path("gurobi.env").write_text(limit + "\n")
    with pytest.raises(RuntimeError, match="short of a proof"):
        solving.solve(Job(market_split(), "GUROBI"))


@pytest.mark.parametrize("solver", ["COPT", "CPLEX", "GUROBI", "MOSEK", "XPRESS"])
def test_a_missing_or_small_licence_is_one_line_with_a_cure(solver, capfd):
    have(solver)
    size = 12_000
    matrix = sp.csr_array(sp.eye_array(size) + sp.eye_array(size, k=1))
    ones = np.ones(size)
    milp = Milp(-ones, 0.0, matrix, -inf * ones, ones, 0 * ones, ones, ones > 0)
    try:
        solving.solve(Job(milp, solver))
    except RuntimeError as error:
        (line,) = str(pickle.loads(pickle.dumps(error))).splitlines()
        assert line.startswith(f"{solver} has no licence") and "HIGHS" in line
        assert capfd.readouterr() == ("", "")
    else:
        pytest.skip("It has a full licence")


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["CPLEX", "MOSEK"])
def test_a_missing_licence_in_a_worker_is_status_3(solver, tmp_path):
    have(solver)
    ran = fctep(
        "solve",
        "rts96",
        "--solver",
        solver,
        "--form",
        "angles",
        "--search",
        "monolithic",
        "-q",
        "--out",
        tmp_path,
    )
    if ran.returncode == 0:
        pytest.skip("It has a full licence")
    assert (ran.returncode, ran.stdout) == (3, "")
    assert ran.stderr.startswith(f"error: {solver} has no licence") and ran.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("solver", "number"),
    [
        slow_unless(n == 1 and solver in ("CBC", "CPLEX"), solver, n)
        for solver, n in product(OTHERS, range(len(STUDIES)))
    ],
)
def test_a_solver_agrees_with_brute_force_in_silence(solver, number, capfd):
    have(solver)
    study, reference, optimum = solved_by_brute_force(number, *STUDIES[number])
    options = {"search": SEARCHES[number // 2 % 2], "gap": (1e-4, 0)[number % 2]}
    with ThreadPoolExecutor(2) as pool:
        result = fcTEP.solve(study, solver=solver, executor=pool, workers=2, **options)
    assert_solved(result, reference, optimum)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
@pytest.mark.parametrize("processes", [False, True])
def test_the_solvers_work_under_dask(processes, capfd):
    distributed = require("distributed")
    study, reference, optimum = solved_by_brute_force(0, *STUDIES[0])
    shape = {"n_workers": 1, "threads_per_worker": 2, "processes": processes}
    shape |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **shape) as cluster,
        distributed.Client(cluster) as client,
    ):
        for solver in filter(installed, OTHERS):
            assert_solved(fcTEP.solve(study, solver=solver, executor=client), reference, optimum)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("search", SEARCHES)
def test_a_cut_with_no_terms_proves_that_there_is_no_plan(search):
    needs("SCIP")
    with ThreadPoolExecutor(1) as pool:
        assert fcTEP.solve(INCURABLE, solver="SCIP", search=search, executor=pool).status == "infeasible"


@pytest.mark.parametrize("ending", ["stop", "error"])
def test_the_single_tree_ends_when_told_and_passes_on_errors(ending):
    require("pyscipopt")
    from fcTEP.search.scip_tree import solve_in_one_tree

    class Run:
        """A study with no fault limit, whose clock stops after some looks at it."""

        def __init__(self, looks):
            self.looks, self.journal, self.clock = looks, SimpleNamespace(nodes=0), self
            self.separator, self.pool = SimpleNamespace(checks=False), SimpleNamespace(cuts=[])

        @property
        def stopped(self):
            self.looks -= 1
            return self.looks < 0

    def watcher(bound, solution):
        assert threading.current_thread() is caller
        if ending == "error":
            raise KeyboardInterrupt

    caller, job, model = threading.current_thread(), Job(market_split(), "SCIP"), SimpleNamespace(years=())
    while_loading = solve_in_one_tree(Run(10), model, 0, job, watcher)
    assert (while_loading.bound, while_loading.finished) == (-inf, False)
    with pytest.raises(KeyboardInterrupt) if ending == "error" else nullcontext():
        outcome = solve_in_one_tree(Run(300), model, 0, job, watcher)
        assert not outcome.finished and outcome.bound == pytest.approx(1000)


def test_a_solver_that_dies_is_a_clear_failure():
    def kill(*_):
        os.kill(process._child.pid, signal.SIGTERM)

    solving.solve(Job(covering(0, 0.0)[0], "SCIPY"))
    process = solver_process._idle[-1]
    with pytest.raises(RuntimeError, match="SCIPY crashed"):
        solving.solve(Job(market_split(), "SCIPY"), kill)


def test_cvxpy_can_be_kept_from_importing_the_solvers():
    code = "import sys; from fcTEP.solvers.installed import *; hide_from_cvxpy(); import cvxpy; "
    code += "print(*(p for p in PACKAGES.values() if p in sys.modules), *filter(installed, PACKAGES))"
    ran = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert (ran.stdout.split(), ran.stderr) == (["highspy", "scipy", *filter(installed, PACKAGES)], "")
