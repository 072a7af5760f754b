"""A year of hours: its price against PyPSA's, its proof, and how both grow with the rows."""

import json
import subprocess
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fcTEP
from benchmarks import runs

_PEER = Path(".venv/peer/bin/python")  # `make bench` installs PyPSA there
_AT_ONCE = 732  # rows in one of PyPSA's programs: a month


@pytest.fixture
def year(shared):
    return shared / "studies" / "rts-gmlc"


@pytest.fixture
def longer(year, tmp_path):
    """Ten copies of each hour, each a little different and a tenth as long."""
    study, rng = fcTEP.read_study(year), np.random.default_rng(0)
    rows = pd.concat([study.table("profiles")] * 10, ignore_index=True)
    shares = rows.drop(columns="hours") * rng.uniform(0.98, 1.0, (len(rows), rows.shape[1] - 1))
    fcTEP.write_study(study.with_tables(profiles=shares.round(4).assign(hours=0.1)), tmp_path / "longer")
    return tmp_path / "longer"


def evaluated(name, study, tmp_path):
    (tmp_path / "nothing.csv").write_text("name,year\n")
    result, used = runs.run(
        "evaluate", name, study, "--plan", str(tmp_path / "nothing.csv"), "--workers", "1"
    )
    return runs.facts(result) | used | {"rows": len(result.study.table("profiles"))}


def solved(name, study, gap):
    result, used = runs.run("solve", name, study, "--gap", str(gap))
    assert result.status == "optimal"
    return (
        runs.facts(result)
        | used
        | {"rows": len(result.study.table("profiles")), "groups": result.effort.block_groups}
    )


def test_pricing_against_pypsa(benchmark, year, longer, tmp_path):
    """The two lengths take turns, since the machine's pace drifts."""
    studies = {"hours-priced": year, "hours-longer-priced": longer}
    turns = benchmark.pedantic(
        lambda: [{name: evaluated(name, at, tmp_path) for name, at in studies.items()} for _ in range(3)],
        rounds=1,
    )
    ours = {name: sorted((turn[name] for turn in turns), key=itemgetter("seconds"))[1] for name in studies}
    script = Path(__file__).with_name("pypsa_year.py")
    printed = subprocess.run([_PEER, script, year, str(_AT_ONCE)], check=True, capture_output=True, text=True)
    theirs = json.loads(printed.stdout.splitlines()[-1])
    benchmark.extra_info.update(ours | {"hours-pypsa": theirs})
    assert ours["hours-priced"]["objective"] == pytest.approx(theirs["objective"], rel=1e-7)


def test_the_proof_and_ten_times_the_rows(benchmark, year, longer):
    benchmark.extra_info["hours"] = benchmark.pedantic(
        lambda: [solved("hours-solved", year, 1e-3), solved("hours-longer-solved", longer, 1e-3)], rounds=1
    )
