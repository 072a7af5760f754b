"""Real MATPOWER and RAW files, against counts and currents that were obtained with other programs."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fcTEP
from fcTEP.base.errors import InputError
from fcTEP.io.formats.matpower.export import write_matpower
from fcTEP.io.studies.read import read_study

from .support import assert_same_tables, standing_currents_ka, warned


@pytest.fixture(scope="module")
def files(shared):
    expected = json.loads((shared / "networks/expected.json").read_text())["files"]
    return {
        name: (read_study(shared / "networks" / name), facts)
        for name, facts in expected.items()
        if facts["format"] in ("matpower", "psse")
    }


def test_every_file_has_its_counts_and_load(files):
    assert files
    for name, (study, facts) in files.items():
        branches = study.branches
        # The study takes a line from a bus to itself out of service; the reference counts it.
        counted = branches.in_service | (branches.from_bus == branches.to_bus)
        legs = counted & (branches.kind == "winding")
        read = {
            "base_mva": study.base_mva,
            "buses": np.sum(~study.buses.internal),
            "lines": np.sum(counted & (branches.kind == "line")),
            "transformers_2w": np.sum(counted & (branches.kind == "transformer")),
            "transformers_3w": len(set(branches.to_bus[legs])),
            "switching_devices": np.sum(counted & (branches.kind == "switch")),
            "generators": study.generators.in_service.sum(),
            "load_mw": study.buses.load_mw.sum(),
        }
        wanted = {key: facts.get(key, 0) for key in read}
        wanted["load_mw"] = facts.get("load_mw_with_ip_yp", facts["load_mw"])
        wanted["load_mw"] -= 3.333 * (
            name == "psse/synthetic_v34_full.raw"
        )  # the reference is before netting
        assert read == pytest.approx(wanted, abs=1e-6), name
        assert len(study.candidates) == facts.get("tnep", {}).get("candidates", 0), name
        assert warned(study, f"Isolated buses ({facts['isolated_buses']})") == (facts["isolated_buses"] > 0)


def test_raw_files_give_their_fault_currents(files):
    with_currents = {name: file for name, file in files.items() if "classical_fault_ka" in file[1]}
    assert with_currents
    for name, (study, facts) in with_currents.items():
        currents = dict(zip(study.buses.bus, standing_currents_ka(study), strict=True))
        wanted = facts["classical_fault_ka"]["values"]
        assert {bus: currents[bus] for bus in wanted} == pytest.approx(wanted, rel=1e-6), name


def test_default_machine_impedances_are_warned_of(files):
    assert warned(files["psse/case73.raw"][0], "All machines have ZX = 1.0 (99)")
    assert not warned(files["psse/twoarea.raw"][0], "ZX")


@pytest.mark.parametrize("name", ["matpower/case14.m", "psse/case4_3wtf_vnom0_cw2.raw"])
def test_missing_fault_data_is_refused_only_when_a_current_is_needed(files, name):
    with pytest.raises(InputError, match=r"xdss_pu|kv"):
        standing_currents_ka(files[name][0])


@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_every_file_is_the_same_study_after_an_export(files, tmp_path, suffix):
    for study, _ in files.values():
        write_matpower(study, tmp_path / f"out{suffix}")
        assert_same_tables(study, read_study(tmp_path / f"out{suffix}"), ac="given")


@pytest.mark.parametrize("name", ["matpower/case3_tnep.m", "matpower/case5_tnep.m"])
def test_powermodels_expansion_cases_reach_their_published_optima(files, name):
    study, facts = files[name]
    result = fcTEP.solve(study)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(facts["tnep"]["published_dc_objective"])


@pytest.mark.parametrize("twin", ["psse-more/IEEE_14_bus_rev35.raw", "psse/twoSubstations_rev35.raw"])
def test_a_rawx_file_is_the_same_study_as_its_raw_twin(shared, twin):
    raw = shared / "networks" / twin
    study, other = read_study(raw), read_study(shared / f"networks/psse-more/{raw.name}x")
    assert_same_tables(study, other)
    # One of these grids has its machines out of service.
    running = (
        replace(s, generators=replace(s.generators, in_service=np.ones(len(s.generators), bool)))
        for s in (study, other)
    )
    ours, theirs = map(standing_currents_ka, running)
    assert ours.max() > 0 and ours.tolist() == theirs.tolist()


def test_every_whole_case_in_other_forms_opens_and_a_fragment_is_refused_for_its_missing_buses(shared):
    fragments = {"synthetic_data_v30.raw", "spacedelim.raw", "quotedzero.raw", "spacezero.raw"}
    paths = list((shared / "networks/psse-more").iterdir())
    assert len(paths) > len(fragments)
    for path in paths:
        if path.name in fragments:
            with pytest.raises(InputError, match=r"no bus|cut off"):
                read_study(path)
        else:
            assert read_study(path).branches.in_service.any()
