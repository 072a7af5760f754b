"""The columns of earth faults, peaks and minimum levels: as people write them, and where they are unused."""

import pytest

from fcTEP.base.errors import InputError
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.summary import describe

EARTH = {"faults.types": ["3ph", "1ph"]}
FILES = {
    "study.toml": "format = 1\n",
    "buses.csv": "bus,kv\nA,20\nB,200\nC,200\n",
    "generators.csv": "bus,pmax_mw,xdss_pu\nA,100,0.2\n",
    "branches.csv": "from_bus,to_bus,r_pu,x_pu\nA,B,0,0.1\nB,C,0,0.1\n",
}


@pytest.fixture
def read(tmp_path):
    def read(settings=(), **tables):
        for name, text in (FILES | {f"{name}.csv": text for name, text in tables.items()}).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_study(tmp_path, settings)

    return read


def test_usual_spellings_and_units_are_read_and_summarised(read):
    study = read(
        EARTH,
        buses="bus,kv,Making current (kA),min SCC (MVA)\nA,20,,\nB,200,100,\nC,200,125,300\n",
        generators="bus,pmax_mw,xdss_pu,X2 (pu),X0 (%)\nA,100,0.2,0.22,8\n",
        branches="from_bus,to_bus,r_pu,x_pu,Length (km),R0 (ohm/km),x0_pu,Vector group,Xn (ohm)\n"
        "A,B,0,0.1,,,0.09,Dyn11,20\nB,C,0,0.1,50,0.4,0.3,,\n",
        measures="kind,branch,X (ohm),cost\nneutral-reactor,A-B,10,1\n",
    )
    assert study.warnings == ()
    assert (study.branches.r0_pu[1], study.branches.xn_pu[0]) == pytest.approx((0.05, 0.05))
    assert (study.measures.x_pu[0], study.generators.x0_pu[0]) == pytest.approx((0.025, 0.08))
    assert study.generators.x2_pu[0] == 0.22
    assert (
        dict(describe(study)).items()
        >= {
            "Fault types": "three-phase, single-phase",
            "Zero sequence": "branches: 1 in series, 1 to earth; 1 earthed source",
            "Peak limits": "100 to 125 kA at 2 buses",
            "Minimum levels": "300 MVA at 1 bus, from 1 of 1 source in year 1",
        }.items()
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("X0", "see note"),
        ("xn_pu", "-1"),
        ("X0 (ohm)", "30"),
        ("X0 (ohm/km)", "1.2"),
        ("x0 pu,x0_pu", "2,3"),
    ],
)
def test_a_faulty_column_stops_only_a_study_that_needs_it(read, header, cells):
    plain = read()
    branches = f"from_bus,to_bus,r_pu,x_pu,{header}\nA,B,0,0.1,{cells}\nB,C,0,0.1,{cells}\n"
    study = read(branches=branches)
    assert (study.fingerprint, study.refusals) == (plain.fingerprint, ())
    assert any("the column was left out" in warning for warning in study.warnings)
    with pytest.raises(InputError):
        read(EARTH, branches=branches).require_solvable()


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("line", "x0_ohm_per_km", "high"),
        ("trafo", "vkr0_percent", 50.0),
        ("trafo", "si0_hv_partial", 1.5),
        ("trafo", "vector_group", "Qq"),
        ("trafo3w", "vector_group", "Dyn"),
        ("ext_grid", "x0x_max", -1.0),
    ],
)
def test_odd_sequence_data_in_a_network_is_seen_only_by_earth_faults(net, table, column, value):
    plain = read_study(net)
    net.trafo["vk0_percent"] = 10.0
    net[table][column] = value
    study = read_study(net)
    assert (study.fingerprint, study.warnings) == (plain.fingerprint, plain.warnings)
    with pytest.raises(InputError, match=column):
        read_study(net, EARTH)


@pytest.mark.parametrize("header", ["X0 (%)", "X1", "R1", "Z0", "B0 (uS)", "Xm", "X00", "Vector groups"])
def test_a_further_column_does_not_stop_a_three_phase_study(read, header):
    study = read(branches=f"from,to,R,X,{header}\nA,B,0,0.1,3\nB,C,0,0.1,3\n")
    assert (study.fingerprint, study.refusals) == (read().fingerprint, ())
