import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fcTEP
from fcTEP.master import size
from fcTEP.runtime.parcels import Parcel
from fcTEP.runtime.workers import Workers
from tests.cli.support import CASES, PATIENCE_SECONDS, stored
from tests.optional import require
from tests.search.test_hours import varied

PLAIN = CASES / "plain"
PLAIN_OPTIMUM = pytest.approx(stored(PLAIN, "expected.json")["objective"], rel=1e-4)


@pytest.mark.slow
def test_a_killed_local_worker_costs_a_retry(two_years, serial):
    others, killed = set(multiprocessing.active_children()), []

    def kill_one(_):
        if not killed and (workers := set(multiprocessing.active_children()) - others):
            killed.append(workers.pop().pid)
            os.kill(killed[0], signal.SIGKILL)

    result = fcTEP.solve(two_years, solver="SCIPY", workers=2, progress=kill_one)
    assert killed and set(multiprocessing.active_children()) <= others
    assert (result.status, result.objective) == ("optimal", pytest.approx(serial.objective, rel=1e-4))


def test_a_task_that_kills_every_worker_is_given_up():
    with pytest.raises(RuntimeError, match="died 3 times"), Workers(1) as pool:
        pool.submit("doomed", os._exit, 1)
        while pool.busy:
            pool.finished()


def test_a_thread_pool_serves_solve_compare_and_sweep(pair):
    with ThreadPoolExecutor(2) as threads:
        assert fcTEP.solve(PLAIN, executor=threads).objective == PLAIN_OPTIMUM
        compared = fcTEP.compare(pair, ["none", "cover"], executor=threads)
        swept = fcTEP.sweep(pair, [2.7, 3], executor=threads, workers=2)
    assert [result.objective for result in (*compared.results, *swept.results)] == [10, 25, 25, 10]


UNGUARDED = """
import os, sys
import fcTEP

print("started")
PARENT = os.getpid()

class OneState(fcTEP.Strategy):
    name = "one-state"

    def cuts(self, violation):
        assert os.getpid() != PARENT
        signs = [1.0 if bought else -1.0 for bought in violation.state]
        return [fcTEP.Cut(tuple(range(len(signs))), tuple(signs), signs.count(1.0) - 1.0, True, "Not this")]

for result in fcTEP.compare(sys.argv[1], [OneState(), "none"], workers=2).results:
    print(result.strategy, round(result.objective))
"""


def test_a_script_needs_no_main_guard_even_for_its_own_strategy(pair, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    command = [sys.executable, tmp_path / "script.py", tmp_path / "pair"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert (ran.stdout.splitlines(), ran.stderr) == (["started", "one-state 25", "none 10"], "")


@pytest.fixture(scope="module")
def client():
    dask = require("distributed")
    settings = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        dask.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **settings) as cluster,
        dask.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_dask_scheduler_gives_the_optimum(fctep, client):
    with require("distributed").get_task_stream(client) as stream:
        assert fctep("solve --out out --scheduler", client.scheduler.address, PLAIN).status == 0
    assert stream.data and stored("out")["objective"] == PLAIN_OPTIMUM


def test_dask_prices_the_rows_as_this_process_does(client):
    study = varied(1, ["n-1"], rows=200, scenarios=True)
    here, apart = fcTEP.evaluate(study, [], workers=1), fcTEP.evaluate(study, [], executor=client)
    assert apart.objective == pytest.approx(here.objective, rel=1e-9) and apart.effort.pricing_tasks_apart


@pytest.mark.slow
def test_a_dask_worker_killed_in_mid_run_does_not_change_the_optimum(client, two_years, serial):
    pids, killed = client.run(os.getpid), []

    def kill_a_busy_one(_):
        if not killed and (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            killed.append(pids[busy[0]])
            os.kill(killed[0], signal.SIGKILL)

    result = fcTEP.solve(two_years, executor=client, progress=kill_a_busy_one)
    assert killed
    assert (result.status, result.objective) == ("optimal", pytest.approx(serial.objective, rel=1e-4))


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_large_array_goes_to_each_worker_once(monkeypatch, request, on_dask):
    sent, call, sums = [], Parcel.call, {}
    monkeypatch.setattr(Parcel, "call", lambda self, names: sent.extend(names) or call(self, names))
    numbers = np.random.default_rng(0).random(2**20)  # 128 pieces
    with Workers(2, request.getfixturevalue("client") if on_dask else None) as pool:
        for count in range(2**20 - 10, 2**20):  # as a model that gains rows
            pool.submit_large(count, sum, numbers[:count])
            while pool.busy > (count < 2**20 - 1):
                sums.update(pool.finished())
    assert sums == pytest.approx({count: numbers[:count].sum() for count in range(2**20 - 10, 2**20)})
    assert 128 < len(sent) < 4 * 128  # once each, and where a retry went to the other worker


@pytest.mark.slow
def test_a_large_grid_on_dask_has_the_same_optimum(monkeypatch, client):
    monkeypatch.setattr(size, "_LARGE_WITH_OUTAGES", 0)
    instance = fcTEP.library()["pglib30-n1"]
    result = fcTEP.solve(instance.study(), executor=client)
    assert (result.status, result.options["form"]) == ("optimal", "cuts")
    assert result.objective == pytest.approx(instance.best_known.objective, rel=1e-4)
