"""Fifteen minutes on each large grid, and the price of its best known plan."""

import json
import os
from dataclasses import asdict

import pandas as pd
import pytest

from benchmarks import runs

TIME_LIMIT = os.environ.get("FCTEP_BENCH_SECONDS", "900")
WORKERS = 2
N_1 = ("--set", "operation.security=n-1", "--set", "operation.emergency_factor=1.1")
STUDIES = {
    "texas2000-n1": ("texas2000-n1", ()),
    "western10k": ("western10k", ()),
    "western10k-n1": ("western10k", N_1),
}
PRICE_ERROR = 1e-6  # relative


def best_known(study):
    return json.loads((study / "best-known.json").read_bytes())


@pytest.mark.benchmark(group="large")
@pytest.mark.parametrize("name", STUDIES)
def test_solve(benchmark, shared, name):
    folder, changes = STUDIES[name]
    study = shared / "studies" / folder
    options = ("--workers", str(WORKERS), "--time-limit", TIME_LIMIT, *changes)
    result, used = benchmark.pedantic(runs.run, ("solve", f"large/{name}", study, *options))
    known = None if changes else best_known(study)["objective"]
    trace = [asdict(point) | {"gap": point.gap} for point in result.trace]
    run = {
        "work": name,
        "workers": WORKERS,
        "time_limit": float(TIME_LIMIT),
        "best_known": known,
        "trace": trace,
    }
    benchmark.extra_info.update(run | runs.facts(result) | used)
    (runs.FOLDER / f"large/{name}.json").write_text(json.dumps(benchmark.extra_info))

    assert result.status != "infeasible" and not result.violations
    costs = [cost for cost in (known, result.objective) if cost is not None]
    bounds = [point.bound for point in (*result.trace, result) if point.bound is not None]
    assert all(bound <= cost * (1 + PRICE_ERROR) for bound in bounds for cost in costs)


@pytest.mark.benchmark(group="evaluations")
@pytest.mark.parametrize("name", [name for name, (_, changes) in STUDIES.items() if not changes])
def test_evaluate(benchmark, shared, tmp_path, name):
    study, plan = shared / "studies" / name, tmp_path / "plan.csv"
    known = best_known(study)
    pd.DataFrame(known["plan"]).to_csv(plan, index=False)
    result, used = benchmark.pedantic(runs.run, ("evaluate", f"evaluated/{name}", study, "--plan", str(plan)))
    benchmark.extra_info.update(used, work=name, objective=result.objective, best_known=known["objective"])
    assert not result.violations
    assert result.objective == pytest.approx(known["objective"], rel=PRICE_ERROR)
