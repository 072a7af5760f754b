"""RAW and RAWX files have the DC flows and the loads that PowSyBl finds in them."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from fcTEP.io.studies.read import read_study
from tests.optional import require

from .support import dc_flows_mw, raw_text

# PowSyBl refuses version 34, and drops system switching devices.
UNREAD_BY_THE_PEER = {"39bus.raw", "synthetic_v34_full.raw", "wecc179.raw", "merge_v35.raw"}


def assert_as_in_powsybl(paths):
    if not find_spec("pypowsybl"):
        require("pypowsybl")
    command = [sys.executable, Path(__file__).with_name("powsybl_flows.py"), *paths]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    for path, peer in json.loads(ran.stdout.splitlines()[-1]).items():
        study = read_study(path)
        ids, branches = study.buses.bus.tolist(), study.branches
        assert study.buses.load_mw == pytest.approx([peer["loads"].get(bus, 0) for bus in ids]), path

        # The injections are the peer's, so that its choice of slack buses does not matter.
        theirs = sorted(
            (ids.index(start), ids.index(end), mw) for start, end, mw in peer["flows"] if start != end
        )
        start, end, mw = map(np.array, zip(*theirs, strict=True))
        flows_mw = dc_flows_mw(study, np.bincount(start, mw, len(ids)) - np.bincount(end, mw, len(ids)))
        ours = zip(branches.from_bus, branches.to_bus, flows_mw, strict=True)
        ours = sorted(flow for flow in ours if flow[0] != flow[1])
        np.testing.assert_allclose(ours, theirs, atol=1e-4, err_msg=path)


def meshed(cw, cz):
    """Two loops, through transformers that are off their nominal ratios on every side and shift the phase."""
    kv = {1: 230, 2: 115, 3: 13.8}

    def winding(bus, ratio, shift):
        written = {1: ratio, 2: ratio * kv[bus], 3: ratio / 1.04}[cw]
        return f"{written},{1.04 * kv[bus]},{shift},0,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0"

    def head(ends, circuit):
        return f"{ends},'{circuit}',{cw},{cz},1,0,0,2,'T',1,1,1.0"

    r = 2e5 if cz == 3 else 0.004
    transformers = [
        *(head("1,2,0", 1), f"{r},0.1,150", winding(1, 1.05, 4), winding(2, 0.96, 0).rsplit(",", 14)[0]),
        *(head("3,2,0", 1), f"{r},0.08,40", winding(3, 0.98, -2), winding(2, 1.03, 0).rsplit(",", 14)[0]),
        *(head("1,2,3", 2), f"{r},0.2,200,{r},0.06,50,{r},0.09,60,1,0"),
        *(winding(1, 1.02, 1), winding(2, 0.97, -3), winding(3, 1.06, 5)),
    ]
    return raw_text(
        bus="\n".join(f"{bus},'B',{kv[bus]},{3 if bus == 1 else 1},1,1,1,1,0" for bus in kv),
        load="2,'1',1,1,1,80,0,5,0,3,0\n3,'1',1,1,1,30,0\n3,'2',0,1,1,500,0",
        transformer="\n".join(transformers),
        induction="",
    )


def test_transformers_in_every_code(tmp_path):
    for cw in (1, 2, 3):
        for cz in (1, 2, 3):
            (tmp_path / f"cw{cw}-cz{cz}.raw").write_text(meshed(cw, cz))
    assert_as_in_powsybl(tmp_path.iterdir())


@pytest.mark.slow
def test_real_files(shared):
    paths = [*shared.glob("networks/psse/*"), *shared.glob("networks/psse-more/*rev35*")]
    assert paths
    assert_as_in_powsybl(path for path in paths if path.name not in UNREAD_BY_THE_PEER)
