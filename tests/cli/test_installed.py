"""The package as others get it. These fetch the dependencies with pip."""

import configparser
import re
import shutil
import subprocess
import sys

import pytest

from .support import CASES, ROOT, stored


def run(*command, cwd):
    ran = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", ".", cwd=folder)
    return folder / "bin"


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="Installs the last commit")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(scripts, tmp_path, source):
    pip, package = scripts / "pip", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", ROOT, "clone", cwd=tmp_path)
        run(pip, "wheel", "--no-deps", "./clone", cwd=tmp_path)
        shutil.rmtree(tmp_path / "clone")
        (package,) = tmp_path.glob("*.whl")
    run(pip, "uninstall", "--yes", "fcTEP", cwd=tmp_path)
    run(pip, "install", "--no-compile", package, cwd=tmp_path)

    assert str(scripts.parent) in run(
        scripts / "python", "-c", "import fcTEP; print(fcTEP.__file__)", cwd=tmp_path
    )
    assert len(run(scripts / "fctep", "faults", "rts96", "--csv", cwd=tmp_path).splitlines()) == 1 + 48
    run(scripts / "fctep", "solve", CASES / "plain", "--out", "out", cwd=tmp_path)
    expected = stored(CASES / "plain", "expected.json")["objective"]
    assert stored(tmp_path / "out")["objective"] == pytest.approx(expected, rel=1e-4)
    assert "<script" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_oldest_versions_that_are_allowed_solve_a_study(tmp_path):
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    extras = [setup["options.extras_require"][extra] for extra in ("scip", "pandapower", "dask")]
    required = "\n".join([setup["options"]["install_requires"], *extras]).split()
    floors = [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in required]
    assert all("==" in floor for floor in floors)
    shutil.copytree(ROOT / "fcTEP", tmp_path / "source/fcTEP")
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run("venv/bin/pip", "install", "--no-compile", "./source", *floors, cwd=tmp_path)

    expected = stored(CASES / "plain", "expected.json")["objective"]
    for options in ("--workers 1", "--search branch-and-cut", "--solver SCIP", "--solver SCIPY"):
        run("venv/bin/fctep", "solve", CASES / "plain", *options.split(), "--out", "out", cwd=tmp_path)
        result = stored(tmp_path / "out")
        assert (result["status"], result["objective"]) == ("optimal", pytest.approx(expected, rel=1e-4))
    assert "--time-limit" in run("venv/bin/fctep", "solve", "--help", cwd=tmp_path)
