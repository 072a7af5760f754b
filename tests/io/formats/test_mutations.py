"""Damaged files end in a study or in an `InputError`, and in nothing else."""

import io
import random
import re
from collections import Counter

import pytest
from scipy.io import loadmat, savemat

from fcTEP.base.errors import InputError
from fcTEP.io.formats.matpower.export import write_matpower

from .support import CASE, raw_text, study_from
from .test_psse import rawx

WORDS = (
    *(
        "",
        "0",
        "-1",
        "2",
        "3",
        "4",
        "0.5",
        "1e308",
        "-1e308",
        "1e999",
        "1e-320",
        "9" * 30,
        "NaN",
        "Inf",
        "-Inf",
    ),
    *(
        "x",
        "Q",
        "é",
        "²",
        "٣",
        "end",
        "if",
        "else",
        "mpc",
        "mpc.bus",
        "{}",
        "[]",
        "''",
        "{'a'}",
        "...",
        "%{",
        "@!",
    ),
    *"'\"[](){},;:=/\\^*%\n\t\0",
)
CODE = """\
%column_names% f_bus t_bus br_r br_x rate_a tap shift br_status construction_cost
mpc.ne_branch = [1 7 0 0.3 90 0 0 1 5e6];
mpc.dcline = [1 7 1 0 0 0 0 1 1 -10 60 0 0 0 0 1.5 0.02];
mpc.gencost = [2 0 0 3 0.1 5 9 0 0 0; 1 0 0 3 0 0 50 400 100 1000];
define_constants;
if 1
    mpc.bus(2:3, [PD QD]) = mpc.bus(2:3, [PD, QD]) / sqrt(2)^2;
end
"""
RAW = raw_text(
    34,
    branch="1,3,'1',0.01,0.2,0,'L',90,110",
    switching="2,3,'1',0",
    transformer="1,2,0,'1',3,3\n9e4,0.1,50\n1,240,0,9\n1,115\n1,2,3,'1',2,2\n0,.2,200,0,.06,50,0,.09,50\n230\n115\n14",
    two_terminal_dc="'A',2,5,70,400\n1,1\n2,1",
    vsc_dc="'V',1,0.5\n2,1,1,150,1,0,0,0,250\n3,2,1,-20",
)
DEVICES = raw_text(
    36,
    system_wide='SWDRATNAM,1,"RATE1",1,"AMP"',
    generator="1",
    rating_sets="'BIG','',900,1000",
    switching="2,3,'1',0,'BIG',1",
    transformer=f"1,2,0\n0,0.1\n1.05{',' * 23}1\n1",
    corrections="1,0.9,0.8,0,1.0,1.0,0\n1.1,1.4,0.1,0,0,0",
    facts=f"'F',2,3,3{',' * 13}0.01,-0.04",
    induction=f"3,'1',1{',' * 12}6.5",
)


def mutated_text(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.findall(rng.choice([r"[\w.]+|\W"] * 3 + [r".*\n|.+"]), text) or [""]
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        parts[at] = rng.choice([rng.choice(WORDS)] * 4 + ["", other, parts[at] * 2])
        text = "".join(parts[: at if rng.random() < 0.03 else None])
    return text


def mutated_bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3])):
        data[rng.randrange(120, len(data))] = rng.choice(
            [0, 1, 2, 4, 6, 14, 15, 127, 255, rng.randrange(256)]
        )
    return bytes(data[: rng.randrange(len(data)) if rng.random() < 0.05 else None])


def originals(folder):
    study = study_from(folder, "grid.raw", RAW)
    write_matpower(study, folder / "export.m")
    write_matpower(study, folder / "export.mat")
    unpacked = io.BytesIO()
    savemat(unpacked, {"mpc": loadmat(folder / "export.mat")["mpc"]}, long_field_names=True)
    return {
        "case.m": CASE + CODE,
        "export.m": (folder / "export.m").read_text(),
        "grid.raw": RAW,
        "devices.raw": DEVICES,
        "grid.rawx": rawx(),
        "packed.mat": (folder / "export.mat").read_bytes(),
        "plain.mat": unpacked.getvalue(),
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [50, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "name", ["case.m", "export.m", "grid.raw", "devices.raw", "grid.rawx", "packed.mat", "plain.mat"]
)
def test_a_damaged_file_is_read_or_refused(tmp_path, name, rounds):
    original, rng = originals(tmp_path)[name], random.Random(f"{name} {rounds}")
    assert len(study_from(tmp_path, name, original).buses) >= 3
    mutated = mutated_bytes if isinstance(original, bytes) else mutated_text
    outcomes = Counter()
    for _ in range(rounds):
        try:
            study_from(tmp_path, name, mutated(original, rng))
            outcomes["read"] += 1
        except InputError as error:
            assert all(problem.file and problem.cure for problem in error.problems)
            outcomes["refused"] += 1
    assert outcomes["refused"] > rounds / 10
