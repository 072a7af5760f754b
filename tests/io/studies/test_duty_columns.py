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
        buses="bus,kv,Peak limit (kA),Min fault [MVA]\nA,20,,\nB,200,100,\nC,200,125,300\n",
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


def _buses_with(header, cell):
    return f"bus,kv,fault_limit_ka,{header}\nA,20,,{cell}\nB,200,40,{cell}\nC,200,40,{cell}\n"


@pytest.mark.parametrize(
    ("header", "cell", "hint"),
    [
        ("Ip", 5, "peak_limit_ka"),
        ("IP", "switch 4", "peak_limit_ka"),
        ("Ip (max)", 5, "peak_limit_ka"),
        ("Making current (kA)", 100, "peak_limit_ka"),
        ("Peak limit", 120, "peak_limit_ka"),
        ("min SCC", 9000, "min_fault_mva"),
        ("Min fault level (MVA)", 9000, "min_fault_mva"),
        ("Max fault (MVA)", 9000, "Unknown columns"),
        ("Fault MVA", 9000, "Unknown columns"),
        ("Peak load limit", 50, "Unknown columns"),
    ],
)
def test_a_stray_column_of_the_buses_asks_for_no_duty(read, header, cell, hint):
    study, plain = read(buses=_buses_with(header, cell)), read(buses=_buses_with("note", cell))
    assert (study.fingerprint, study.topics, study.refusals) == (plain.fingerprint, frozenset(), ())
    (warning,) = set(study.warnings) - set(plain.warnings)
    assert header in warning and hint in warning


@pytest.mark.parametrize(
    ("slip", "name"), [("peak_limt_ka", "peak_limit_ka"), ("min_falt_mva", "min_fault_mva")]
)
def test_a_slip_in_the_name_of_a_duty_is_an_error(read, slip, name):
    with pytest.raises(InputError, match=f"looks like {name}"):
        read(buses=_buses_with(slip, 100))
