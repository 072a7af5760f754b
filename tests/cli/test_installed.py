"""The package as others get it. These fetch the dependencies with pip."""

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
