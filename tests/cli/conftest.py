import shutil
from typing import NamedTuple

import pytest

import fcTEP
from fcTEP import cli
from fcTEP.io.read import EXAMPLES

from .support import PAIR, write_folder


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
