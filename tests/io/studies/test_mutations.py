"""Damaged files end in a study or an `InputError`, and in nothing else."""

import io
import random
import re
import zipfile
from collections import Counter

import pytest

from fcTEP.base.errors import InputError
from fcTEP.io.studies.plan_file import read_plan
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.summary import describe
from fcTEP.io.studies.write import write_study

from .samples import CASE, FILES, TOML, write_files, write_folder

TOKENS = [
    *b"0 -1 1 2 101 102 nan inf -inf 1e999 1e17 0.5 1,5 true x forced dc open # = ' \" , ; [ ] { }".split(),
    *(b"", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", b"9" * 400, "²".encode()),
]
FULL = FILES | {
    "study": TOML + '[operation]\nsecurity = "n-1"\noutages = ["101-102"]\n',
    "measures": "kind,cost,bus,limit_ka,branch,x_pu,decision,group,earliest_year\n"
    "breaker,7,102,20,,,forced,g,1\nreactor,1,,,101-102,0.1,,g,2\n",
    "costs": "generator,from_mw,cost_per_mwh\n101,500,30\n101,900,35\n",
    "links": "from_bus,to_bus,pmax_mw\n101,103,9\n",
    "loads": "bus,year,load_mw\n101,2,5\n103,2,5\n",
}
OVER_A_NETWORK = {
    "study": 'network = "grid.m"\nbase_mva = 100\n[faults]\nlimit_ka = 10\n',
    "buses": "bus,kv,name,fault_limit_ka\n1,,a,20\n4,230,b,\n",
    "generators": "bus,name,xdss_pu,cost_per_mwh\n1,1,0.2,5\n3,,0.2,\n",
    "branches": "from_bus,to_bus,r_pu,x_pu\n2,1,,0.2\n3,4,0,0.1\n",
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def mutated(data, rng):
    for _ in range(rng.randint(1, 2)):
        pieces = re.split(rb"([,\n=<>\"])", data)
        at = rng.randrange(len(pieces))
        if rng.random() < 0.15:
            del pieces[at:]
        else:
            pieces[at] = rng.choice(
                [rng.choice(TOKENS), rng.choice(TOKENS), rng.choice(pieces), pieces[at] * 2]
            )
        data = b"".join(pieces)
    return data


def outcome(read, *arguments):
    try:
        read(*arguments)
    except InputError as error:
        assert error.problems
        return "refused"
    return "read"


def use(source):
    study = read_study(source)
    return describe(study), study.investments


@pytest.mark.parametrize("files", [FULL, OVER_A_NETWORK], ids=["folder", "over a network"])
@pytest.mark.parametrize("rounds", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_damaged_tables_and_settings(tmp_path, files, rounds):
    rng, outcomes = random.Random(rounds), Counter()
    (tmp_path / "grid.m").write_text(CASE)
    for _ in range(rounds):
        name = rng.choice(list(files))
        write_files(tmp_path, files | {name: mutated(files[name].encode(), rng)})
        outcomes[outcome(use, tmp_path)] += 1
    assert outcomes.keys() == {"read", "refused"}


def test_damaged_plans(tmp_path):
    rng, outcomes = random.Random(1), Counter()
    study = read_study(write_files(tmp_path, FULL))
    plan = b"name,year,from_bus,to_bus,kind,circuits\n101-103,1,,,,1\n,2,103,101,ac,\n,1,102,,breaker,\n"
    for _ in range(300):
        (tmp_path / "plan.csv").write_bytes(mutated(plan, rng))
        outcomes[outcome(read_plan, tmp_path / "plan.csv", study)] += 1
    assert outcomes.keys() == {"read", "refused"}


def test_damaged_workbooks(tmp_path):
    rng, outcomes = random.Random(2), Counter()
    path = tmp_path / "book.xlsx"
    write_study(read_study(write_folder(tmp_path / "folder")), path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(50):
        damaged = rng.choice(list(parts))
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, mutated(data, rng) if name == damaged else data)
        outcomes[outcome(use, path)] += 1
    assert outcomes.keys() == {"read", "refused"}
