"""The example grid of IEC TR 60909-4 and pandapower's meshed grid, against their published currents."""

import json

import numpy as np
import pytest

from fcTEP.io.formats.pandapower.export import to_pandapower
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.write import write_study
from tests.pandapower_nets import (
    assert_same_dc_flow,
    assert_same_tables,
    calc_sc_ka,
    iec_currents_ka,
    require,
)

STANDARD, MESHED = "pandapower/iec_60909_4.json", "pandapower/sc_test_meshed_grid.json"


@pytest.fixture
def reference(shared):
    expected = json.loads((shared / "networks/expected.json").read_text())["files"]
    return lambda name: (shared / "networks" / name, expected[name])


def test_the_standards_example_gives_its_eight_currents(reference):
    path, expected = reference(STANDARD)
    faults = expected["iec60909"]["standard_three_phase_max"].values()
    currents = iec_currents_ka(path)
    assert [currents[str(f["bus"])] for f in faults] == pytest.approx(
        [f["ikss_ka"] for f in faults], rel=1e-5
    )


@pytest.mark.parametrize(
    ("name", "case"),
    [(STANDARD, "three_phase_max"), (MESHED, "three_phase_max"), (MESHED, "three_phase_max_lv_tolerance_6")],
)
def test_every_bus_has_pandapowers_current_as_a_file_and_as_a_folder(reference, tmp_path, name, case):
    path, expected = reference(name)
    case = expected["iec60909"][case]
    tolerance = f"faults.lv_tolerance_percent={case['calc_sc_arguments']['lv_tol_percent']}"
    write_study(read_study(path), tmp_path / "study")
    for source in (path, tmp_path / "study"):
        assert iec_currents_ka(source, tolerance) == pytest.approx(case["ikss_ka"], rel=1e-6)


@pytest.mark.parametrize("name", [STANDARD, MESHED])
def test_the_counts_are_those_of_pandapower(reference, name):
    path, expected = reference(name)
    study = read_study(path)
    branches, generators = list(study.branches.kind), list(study.generators.kind)
    counts = {
        "base_mva": study.base_mva,
        "buses": np.sum(~study.buses.internal),
        "lines": branches.count("line"),
        "transformers_2w": branches.count("transformer"),
        "transformers_3w": branches.count("winding") / 3,
        "generators": generators.count("synchronous"),
        "static_generators": generators.count("inverter"),
        "external_grids": generators.count("feeder"),
        "motors": generators.count("motor"),
    }
    assert counts == {key: expected[key] for key in counts}
    motors_mw = 5 + 2 + 2 if name == STANDARD else 0
    assert study.buses.load_mw.sum() == pytest.approx(expected["load_mw"] + motors_mw)


def test_the_standards_example_has_pandapowers_dc_flow(reference):
    path, _ = reference(STANDARD)
    assert_same_dc_flow(read_study(path), require("pandapower").from_json(str(path)))


@pytest.mark.parametrize("name", [STANDARD, MESHED])
def test_the_export_has_the_same_currents_and_reads_back(reference, name):
    require("pandapower")
    path, expected = reference(name)
    study = read_study(path)
    net = to_pandapower(study)
    assert_same_tables(read_study(net), study)
    assert calc_sc_ka(net) == pytest.approx(expected["iec60909"]["three_phase_max"]["ikss_ka"], rel=1e-6)
