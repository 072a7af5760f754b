import math

import numpy as np
import pytest

from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.summary import describe
from fcTEP.study import Block, Horizon

from .samples import TOML, problems_of, warns, write_folder


def test_a_folder_gives_its_values_and_the_defaults(tmp_path):
    study = read_study(write_folder(tmp_path))
    assert study.buses.bus.tolist() == ["101", "102", "103"]
    assert study.buses.load_mw.tolist() == [0, 1200.5, 40]
    assert study.branches.to_bus.tolist() == [1, 2, 2]
    assert study.branches.name.tolist() == ["101-102", "102-103", "102-103#2"]
    assert study.branches.rating_mw.tolist() == [1500, math.inf, math.inf]
    assert study.branches.in_service.tolist() == [True, True, False]
    assert study.candidates.life_years.tolist() == [40]
    assert study.horizon == Horizon(3, 0.1, 0.0, (Block(8760, 1),))
    assert (study.name, study.base_mva, study.warnings) == ("three", 100, ())
    assert set(study.files) == set(tmp_path.resolve().iterdir())


def test_a_study_is_found_by_its_settings_file_or_an_example_name(tmp_path):
    assert read_study(write_folder(tmp_path) / "study.toml").name == "three"
    assert len(read_study("rts96").buses) == 48
    assert "rts96" in problems_of("rts69")[0].cure


def test_zero_stands_for_not_given_where_network_files_use_it_so(tmp_path):
    folder = write_folder(
        tmp_path,
        study="format = 1",
        buses="bus,kv\n101,0\n102,230\n103,230\n",
        branches="from_bus,to_bus,r_pu,x_pu,tap,rating_mw,emergency_rating_mw\n"
        "101,102,-0.01,-0.1,0,100,0\n102,103,0,0,1.05,100,80\n",
        generators="bus,pmax_mw,pmin_mw,mbase_mva\n101,10,-5,0\n",
        candidates=None,
    )
    study = read_study(folder)
    assert np.isnan([study.buses.kv[0], study.generators.mbase_mva[0]]).all()
    assert study.branches.tap.tolist() == [1, 1.05]
    np.testing.assert_equal(study.branches.emergency_rating_mw, [math.nan, 100])


def test_default_names_are_unique_over_candidates_and_measures(tmp_path):
    folder = write_folder(
        tmp_path,
        candidates="from_bus,to_bus,cost,kind,rating_mw,name\n101,103,1,dc,50,breaker 101\n101,103,1,dc,9,\n",
        measures="kind,bus,branch,limit_ka,cost\nbreaker,101,,20,1\nbreaker,101,,30,2\nopen,,101-102,,0\n",
    )
    study = read_study(folder)
    assert study.candidates.name.tolist() == ["breaker 101", "101-103"]
    assert study.candidates.x_pu.tolist() == [0, 0]
    assert study.measures.name.tolist() == ["breaker 101#2", "breaker 101#3", "open 101-102"]
    assert study.measures.branch.tolist() == [-1, -1, 0]


def test_loads_by_year_hold_from_their_year_on(tmp_path):
    study = read_study(write_folder(tmp_path, loads="bus,year,load_mw\n103,2,100\n"))
    assert [study.peak_load_mw(year)[2] for year in (1, 2, 3)] == pytest.approx([40, 100, 110])


def test_overrides_are_toml_values_or_bare_words(tmp_path):
    overrides = [
        "faults.limit_ka=11",
        "operation.security=N-1",
        "operation.outages=102-103#2, 101-103",
        "horizon.blocks=[{hours=8760, load=0.5}]",
        "faults.margin=5%",
    ]
    study = read_study(write_folder(tmp_path), overrides)
    assert (study.faults.limit_ka, study.faults.margin) == (11, 0.05)
    assert (study.operation.security, study.operation.outages) == ("n-1", ("102-103#2", "101-103"))
    assert study.blocks == (Block(8760, 0.5),)


@pytest.mark.parametrize(
    "overrides", [["faults.limit_ka=", "horizon="], {"faults": {"limit_ka": None}, "horizon": None}]
)
def test_an_empty_override_unsets_a_key_or_a_section(tmp_path, overrides):
    study = read_study(write_folder(tmp_path), overrides)
    assert (study.faults.limit_ka, study.horizon) == (None, None)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("faults.limit_kA_=1", "Did you mean faults.limit_ka"),
        ("limit_ka=1", "under [faults]"),
        ("faults.limit_ka", "is not KEY=VALUE"),
        ("faults.limit_ka=nan", "out of range"),
        ("horizon.discount_rate=7", "7% is 0.07"),
        ("horizon.years=2.5", "whole number"),
        ("horizon.years=100000", "at most 200"),
        ("horizon.years=", "has no `years`"),
        ("horizon.blocks=[{hours=1, lod=1}]", "no other key"),
        ("operation.dispatch=cheap", "commitment, must-run, relaxed"),
        ("operation.outages=102-101", "'101-102'"),
        ("format=2", "Upgrade"),
        ("network=gone.raw", "no file 'gone.raw'"),
    ],
)
def test_a_wrong_setting_is_named_with_its_cure(tmp_path, override, words):
    (problem,) = problems_of(write_folder(tmp_path), [override])
    assert words in str(problem)


def test_a_static_study_refuses_shedding(tmp_path):
    folder = write_folder(tmp_path, study="[operation]\nshedding_cost_per_mwh = 1000\n")
    assert [(p.row, "static" in p.message) for p in problems_of(folder)] == [(2, True)]


def test_settings_typed_loosely_mean_the_same(tmp_path):
    typed = "Format = 1\r\nname = “three”\r\n[Horizon]\r\nyears = '3'\r\nload-growth = 0,1\r\n"
    typed += "[operation]\r\ndispatch = Must Run # as today\r\n[faults]\r\nLimit_kA = 10.0"
    study = read_study(write_folder(tmp_path / "typed", study=typed.encode("utf-16")))
    clean = read_study(write_folder(tmp_path / "clean", study=TOML))
    assert (study.name, study.fingerprint) == ("three", clean.fingerprint)


def test_a_branch_from_a_bus_to_itself_is_taken_out_of_service(tmp_path):
    branches = "from_bus,to_bus,r_pu,x_pu\n101,101,0,0.1\n101,102,0,0.1\n"
    study = read_study(write_folder(tmp_path, branches=branches))
    assert study.branches.in_service.tolist() == [False, True]
    assert warns(study, "to itself")


def test_the_summary_counts_what_was_read(tmp_path):
    summary = dict(describe(read_study(write_folder(tmp_path))))
    assert summary["Buses"] == "3 (138 to 230 kV)"
    assert summary["Branches"] == "2, and 1 out of service"
    assert summary["Peak load"] == "1,240.5 MW in year 1, 1,501.0 MW in year 3"
    assert summary["Fault limits"] == "10 kA at 3 buses, classical method"
