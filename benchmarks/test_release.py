"""Today's code against the first release, which is taken from the repository's history. Default options."""

import io
import subprocess
import tarfile
from statistics import median

import pytest

import fcTEP
from benchmarks import runs
from fcTEP.lab.library.pglib import Pglib

RELEASE = "fde9dd9"
RTS96 = {
    "Case 1": ("--strategy", "none"),
    "Case 2": (),
    "Case 3": ("--strategy", "linearized"),
    "limit 10.5 kA": ("--set", "faults.limit_ka=10.5"),
    "limit 12 kA": ("--set", "faults.limit_ka=12"),
    "growth 5%": ("--set", "horizon.load_growth=0.05"),
    "growth 8%": ("--set", "horizon.load_growth=0.08"),
}
# Sized by the release alone, which needs about a minute of CPU time to prove each.
MIDSIZE = {
    "pglib500-n1": Pglib("500_goc", corridors=16, years=4, n_1=True),
    "pglib793-n1": Pglib("793_goc", corridors=10, years=4, measures=True, n_1=True),
    "pglib1354-n1": Pglib("1354_pegase", corridors=14, years=4, n_1=True),
    "pglib2000-n1": Pglib("2000_goc", corridors=16, years=3, n_1=True),
}
LONG = "rts96-measures"  # the release does not prove it, so it has a benchmark of its own
SHORT_SECONDS = 1.5  # a shorter run is made three times


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE, "fcTEP"], capture_output=True)
    if archive.returncode:
        pytest.skip("This clone lacks the release's commit")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def paired(release, name, study, *options):
    pairs = []
    while len(pairs) < (3 if pairs and pairs[0][0]["seconds"] < SHORT_SECONDS else 1):
        pairs.append(
            [runs.solve(f"release/{n}", study, *options, code=c) for n, c in enumerate((release, None))]
        )
    then, now = pairs[0]
    assert (then["versions"]["fcTEP"], now["versions"]["fcTEP"]) == ("1.0.0", fcTEP.__version__)
    assert then["status"] == now["status"] == "optimal"
    assert now["objective"] == pytest.approx(then["objective"], rel=1e-4)
    then, now = (median(run["seconds"] for run in side) for side in zip(*pairs, strict=True))
    return {"work": name, "release": then, "now": now}


def test_the_papers_grid(benchmark, release):
    benchmark.extra_info["release-rts96"] = benchmark.pedantic(
        lambda: [paired(release, name, "rts96", *options) for name, options in RTS96.items()]
    )


def test_the_library(benchmark, release, tmp_path):
    names = [name for name in fcTEP.library() if name != LONG]
    for name in names:
        fcTEP.write_study(fcTEP.library()[name].study(), tmp_path / name)
    benchmark.extra_info["release-library"] = benchmark.pedantic(
        lambda: [paired(release, name, tmp_path / name) for name in names]
    )


@pytest.mark.benchmark(group="midsize")
@pytest.mark.parametrize("name", MIDSIZE)
def test_midsize(benchmark, release, tmp_path, name):
    study = MIDSIZE[name].build()
    fcTEP.write_study(study, tmp_path / name)
    size = {"buses": len(study.buses), "years": study.years, "items": len(study.investments)}
    benchmark.extra_info.update(size | benchmark.pedantic(paired, (release, name, tmp_path / name)))
