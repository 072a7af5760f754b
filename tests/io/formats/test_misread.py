"""Small network files of kinds that are easily misread. Their values are from hand calculations."""

import json
from pathlib import Path

import numpy as np
import pytest

import fcTEP

from .support import CASE, dc_flows_mw, problem_with, standing_currents_ka, study_from, warned
from .test_pandapower import text

FAILING = Path(__file__).parents[2] / "failing"
CURRENTS_KA = {
    "machine-base-placeholder": {"1": 900 / 0.2 / 345 / 3**0.5},
    "raw-winding-2-ratio": {"2": 14.477},
    "raw-machine-at-load-bus": {"1": 6.5608, "2": 1.8745},
    "dispatchable-load-feeds-fault": {"1": 1.6735, "2": 0.8367},
    "zero-star-leg-with-shift": {"1": 6.5608, "2": 6.2484, "3": 18.0988},
    "matpower-nargout-block": {"1": 1.6735, "2": 0.8367},
    "raw-whole-case-with-ic-1": {"1": 6.5608, "2": 1.8745},
    "raw-apostrophe-then-space": {"1": 6.5608, "2": 1.8745},
}


def assert_currents(study, wanted):
    found = dict(zip(study.buses.bus, standing_currents_ka(study), strict=True))
    assert {bus: found[bus] for bus in wanted} == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("name", CURRENTS_KA)
def test_currents(name):
    assert_currents(fcTEP.read_study(FAILING / name), CURRENTS_KA[name])


@pytest.mark.parametrize(
    ("name", "cost"),
    [("raw-pb-minus-10000", 8760000), ("raw-machine-at-load-bus", 1e6), ("raw-distributed-generation", 0)],
)
def test_costs(name, cost):
    assert fcTEP.solve(FAILING / name, workers=1).objective == pytest.approx(cost)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("machine-base-placeholder", "on their pmax_mw"),
        ("raw-machine-at-load-bus", "bus of type 1 (1)"),
        ("raw-whole-case-with-ic-1", "IC = 1"),
    ],
)
def test_what_is_assumed_is_said(name, words):
    assert warned(fcTEP.read_study(FAILING / name), words)


def test_pandapower_files(shared):
    expected = json.loads((shared / "failing/expected.json").read_bytes())["files"]
    assert_currents(fcTEP.read_study(shared / "failing/infinite-bus"), expected["infinite-bus"]["current_ka"])
    tapped = fcTEP.solve(shared / "failing/pandapower2-tap-impedance", workers=1)
    assert tapped.objective == pytest.approx(expected["pandapower2-tap-impedance"]["objective"])
    assert warned(fcTEP.read_study(shared / "failing/candidate-ignores-vector-group"), "a shift of")


def test_a_feeder_of_unlimited_power_survives_a_conversion(fctep, tmp_path):
    line = {"from_bus": 0, "to_bus": 1, "length_km": 10, "r_ohm_per_km": 0, "x_ohm_per_km": 0.4}
    feeder = {"bus": 0, "s_sc_max_mva": float("inf"), "rx_max": 0.1}
    (tmp_path / "net.json").write_text(
        text({"bus": [{"vn_kv": 110}] * 2, "line": [line], "ext_grid": [feeder]})
    )
    assert fctep("convert net.json converted").status == 0
    for source in ("net.json", "converted"):
        assert_currents(fcTEP.read_study(source), {"1": 110 / 3**0.5 / 4})


def test_the_checkpoint_of_a_study_that_release_1_0_misread_is_refused_and_kept(fctep, tmp_path):
    study = FAILING / "raw-pb-minus-10000"
    stored = (Path(__file__).parent / "misread-checkpoint.json").read_bytes()
    (tmp_path / "out").mkdir()
    (tmp_path / "out/checkpoint.json").write_bytes(stored)
    ending = fctep("solve --workers 1 --out out --resume", study)
    assert ending.status == 2 and "earlier release's reading" in " ".join(ending.err.split())
    assert (tmp_path / "out/checkpoint.json").read_bytes() == stored


def test_a_leg_without_reactance_passes_its_shift_on():
    legs = fcTEP.read_study(FAILING / "zero-star-leg-with-shift").branches
    assert (legs.x_pu[1], legs.shift_deg.tolist()) == (0, [30, 0, 0])


@pytest.mark.parametrize(("ends", "needed"), [((1, 7), 30), ((7, 1), -30), ((1, 2), 0)])
def test_a_candidate_is_told_the_shift_with_which_nothing_circulates(tmp_path, ends, needed):
    (tmp_path / "grid.m").write_text(CASE.replace("1.05 3 1", "1.05 30 1"))
    (tmp_path / "study.toml").write_text('format = 1\nnetwork = "grid.m"')
    for shift in (0, needed):
        (tmp_path / "candidates.csv").write_text(
            f"from_bus,to_bus,r_pu,x_pu,cost,shift_deg\n{ends[0]},{ends[1]},0,0.1,1,{shift}"
        )
        study = fcTEP.read_study(tmp_path)
        assert warned(study, f"shift_deg = {needed}") == (shift != needed)
    fcTEP.export_grid(study, tmp_path / "built.m", plan=[(study.candidates.name[0], 1)])
    assert dc_flows_mw(fcTEP.read_study(tmp_path / "built.m"), np.zeros(3), 0) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "code",
    [
        "// a remark\nmpc.version = '2'; // and another",
        "if nargout < 1, save three.mat mpc; end",
        "for k = 1:3\n  total(k) = sum(mpc.bus(k, :));\n  if total(k) > 1, disp(k), end\nend",
        "if exist('verbose', 'var')\n  [a, b] = size(mpc.bus);\nelse\n  plot(mpc.bus(:, 3));\nend",
        "if 1\n  x = 1;\nelseif 1\n  mpc.bus(2, 3) = 5;\nend",
    ],
)
def test_code_that_leaves_the_case_alone_is_skipped(tmp_path, code):
    assert study_from(tmp_path, "grid.m", CASE + code).buses.load_mw.tolist() == [0, 80, 40]


@pytest.mark.parametrize(
    "code",
    [
        "for k = 1:3\n  mpc.bus(k, 3) = 0;\nend",
        "for k = 1:3 mpc.bus(k, 3) = 0; end",
        "if exist('peak')\n  mpc = scaled(mpc);\nend",
        "if exist('peak')\n  return\nend",
        "s = 1; while more(), s = 2; end; mpc.bus(:, 3) = mpc.bus(:, 3) * s;",
        "b = mpc.bus; b(b(:, 2) == 1, 3) = 0; mpc.bus = b;",
        "[n, mpc.bus] = renumbered(mpc.bus);",
        "eval('mpc.baseMVA = 1');",
        "changes",
    ],
)
def test_code_that_may_change_the_case_is_refused(tmp_path, code):
    assert problem_with(tmp_path, "grid.m", CASE + code).row > CASE.count("\n")
