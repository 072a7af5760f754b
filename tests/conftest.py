import copy
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

import fcTEP
from fcTEP import cli
from fcTEP.io.studies.read import EXAMPLES
from tests.cli.support import PAIR, write_folder
from tests.optional import require
from tests.pandapower_nets import mixed_net


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data that FCTEP_SHARED names. Without it, the test is skipped."""
    folder = os.environ.get("FCTEP_SHARED")
    if not folder:
        pytest.skip("FCTEP_SHARED is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def pp():
    return require("pandapower")


@pytest.fixture(scope="session")
def pristine_net():
    return mixed_net()


@pytest.fixture
def net(pristine_net):
    return copy.deepcopy(pristine_net)


class Ending(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def fctep(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in a folder that holds the study `pair`."""
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "pair", PAIR)
    return lambda line, *more: Ending(cli.run([*line.split(), *map(str, more)]), *capsys.readouterr())


@pytest.fixture
def pair(tmp_path):
    return fcTEP.read_study(write_folder(tmp_path / "pair", PAIR))


@pytest.fixture(scope="session")
def two_years(tmp_path_factory):
    """The paper's grid with two years and a dozen candidates: enough to need worker processes."""
    folder = shutil.copytree(EXAMPLES / "rts96", tmp_path_factory.mktemp("study") / "two-years")
    settings, candidates = folder / "study.toml", folder / "candidates.csv"
    settings.write_text(settings.read_text().replace("years = 5", "years = 2"))
    candidates.write_text("".join(candidates.read_text().splitlines(keepends=True)[:13]))
    return folder


@pytest.fixture(scope="session")
def serial(two_years):
    result = fcTEP.solve(two_years, workers=1)
    assert result.status == "optimal"
    return result
