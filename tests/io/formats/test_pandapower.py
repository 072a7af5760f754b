"""The JSON reader, on files that are made here without pandapower."""

import copy
import json
import random
import sys
from math import sqrt

import pytest

from fcTEP.base.errors import InputError
from fcTEP.io.studies.read import read_study
from tests.pandapower_nets import IEC, assert_same_dc_flow, currents_ka, require

from .support import warned

TAP = {"tap_side": "hv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 2.5, "tap_changer_type": "Ratio"}
LINE = {"length_km": 10, "r_ohm_per_km": 0.121, "x_ohm_per_km": 0.363, "max_i_ka": 0.5}
TRAFO = {"sn_mva": 40, "vn_hv_kv": 110, "vn_lv_kv": 20, "vk_percent": 13, "vkr_percent": 5}
TRAFO3W = {
    f"{quantity}_{side}_{unit}": value
    for quantity, unit, values in (
        ("sn", "mva", (40, 30, 10)),
        ("vn", "kv", (110, 20, 10)),
        ("vk", "percent", (12, 6, 9)),
        ("vkr", "percent", (0.3, 0.3, 0.3)),
    )
    for side, value in zip(("hv", "mv", "lv"), values, strict=True)
}
MACHINE = {"sn_mva": 35, "vn_kv": 21, "xdss_pu": 0.2, "cos_phi": 0.8, "power_station_trafo": 0}
MOTOR = {"pn_mech_mw": 1, "efficiency_n_percent": 95, "cos_phi_n": 0.9, "lrc_pu": 5, "rx": 0.1}
TABLES = {
    "bus": [
        {"vn_kv": 110, "name": "Grid", "geo": '{"coordinates": [8.5, 47.0], "type": "Point"}'},
        {"vn_kv": 110, "fctep": '{"buses": {"fault_limit_ka": [null, 31.5], "bus": ["1", "East"]}}'},
        {"vn_kv": 20},
        {"vn_kv": 20},
        {"vn_kv": 10, "in_service": True},
    ],
    "ext_grid": [{"bus": 0, "s_sc_max_mva": 1000, "rx_max": 0.1}],
    "line": [{"from_bus": 0, "to_bus": 1, "parallel": 2, "df": 0.9, **LINE}],
    "trafo": [{"hv_bus": 1, "lv_bus": 2, **TRAFO, **TAP}],
    "trafo3w": [{"hv_bus": 1, "mv_bus": 3, "lv_bus": 4, **TRAFO3W, **TAP}],
    "switch": [
        {"bus": 2, "element": 3, "et": "b", "closed": False},
        {"bus": 0, "element": 0, "et": "l", "closed": True},
    ],
    "gen": [{"bus": 2, "p_mw": 20, "min_p_mw": 10, "max_p_mw": 30, **MACHINE}],
    "sgen": [{"bus": 3, "p_mw": 8, "scaling": 0.5, "sn_mva": 9, "k": 1.2}],
    "motor": [{"bus": 4, "efficiency_percent": 80, **MOTOR}],
    "load": [{"bus": 3, "p_mw": 20, "scaling": 0.5}, {"bus": 3, "p_mw": 7, "in_service": False}],
    "dcline": [{"from_bus": 0, "to_bus": 1, "p_mw": -5, "loss_percent": 2}],
    "poly_cost": [{"et": "sgen", "element": 0, "cp1_eur_per_mw": 3, "cp2_eur_per_mw2": 0.1}],
    "pwl_cost": [{"et": "gen", "element": 0, "points": [[10, 20, 30], [20, 30, 45]]}],
    "svc": [{"bus": 1}],
}


def frame(rows):
    columns = list({column: None for row in rows for column in row})
    data = [[row.get(column) for column in columns] for row in rows]
    content = json.dumps({"columns": columns, "index": list(range(len(rows))), "data": data})
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": content, "orient": "split"}


def text(tables, **entries):
    content = {name: frame(rows) for name, rows in tables.items()} | {"sn_mva": 100} | entries
    return json.dumps({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": content})


@pytest.fixture
def read(tmp_path):
    def read_text(content):
        (tmp_path / "net.json").write_text(content)
        return read_study(tmp_path / "net.json", IEC)

    return read_text


def changed(table, **cells):
    tables = copy.deepcopy(TABLES)
    tables[table][0] |= cells
    return tables


def test_a_file_is_read_without_pandapower_into_the_values_worked_by_hand(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    study = read(text(TABLES))
    buses, branches, generators = study.buses, study.branches, study.generators
    assert list(buses.bus) == ["0", "East", "2", "3", "4", "star 0"]
    assert (buses.name[0], buses.x[0], buses.y[0], buses.fault_limit_ka[1]) == ("Grid", 8.5, 47.0, 31.5)
    assert buses.load_mw == pytest.approx([0, 0, 0, 10, 1.25, 0])
    assert list(branches.name[:3]) == ["0-East", "0-East#2", "East-2"]
    assert branches.x_pu[:3] == pytest.approx([0.03, 0.03, 0.3])
    assert branches.rating_mw[:3] == pytest.approx([sqrt(3) * 110 * 0.45] * 2 + [40])
    assert branches.tap[2] == pytest.approx(1.05)
    assert (branches.kind[-1], branches.x_pu[-1], branches.in_service[-1]) == ("switch", 0, False)
    assert list(generators.kind) == ["synchronous", "feeder", "inverter", "motor"]
    assert (generators.pmin_mw[2], generators.pmax_mw[2], generators.unit_transformer[0]) == (4, 4, 2)
    assert (generators.cost_per_mwh[0], study.costs.from_mw[0], study.costs.cost_per_mwh[0]) == (30, 20, 45)
    assert (study.links.from_bus[0], study.links.pmax_mw[0], study.links.loss_fraction[0]) == (1, 5, 0.02)


def test_what_is_left_out_or_assumed_is_said_once_with_its_count(read):
    warnings = read(text(TABLES | {"svc": [{"bus": 1}] * 3})).warnings
    for note in ("(svc, ssc) (3): left out", "Loads that are out of service (1)", "Quadratic costs (1)"):
        assert sum(note in warning for warning in warnings) == 1


def test_no_module_that_a_file_names_is_imported(read, tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("class Controller: pass")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_by_the_file", "_class": "Controller", "_object": "{}"}
    study = read(text(TABLES | {"controller": [{"object": thing}]}, extra=thing))
    assert "named_by_the_file" not in sys.modules
    assert any("Controllers (1): left out" in warning for warning in study.warnings)


def test_the_taps_and_positions_of_pandapower_2_are_read(read):
    tables = changed("trafo", tap_changer_type=None, tap_phase_shifter=False) | {
        "bus_geodata": [{"x": 3, "y": 4}]
    }
    study = read(text(tables))
    assert (study.branches.tap[2], study.buses.x[0]) == (pytest.approx(1.05), 3)


def test_a_tap_with_no_type_counts_only_in_a_table_from_before_there_were_types(read):
    tables = changed("trafo3w", tap_changer_type=None)
    untyped = read(text(tables))
    assert untyped.branches.tap[3] == 1 and warned(untyped, "no type or table (1)")
    del tables["trafo3w"][0]["tap_changer_type"]
    assert read(text(tables)).branches.tap[3] == pytest.approx(1.05)


def test_an_extended_ward_is_said_to_feed_no_fault(read):
    assert warned(read(text(TABLES | {"xward": [{"bus": 1, "x_ohm": 5}]})), "with an impedance (1)")


def test_a_shunt_follows_its_table_of_steps_as_in_rundcpp(net):
    net.shunt.loc[0, ["step_dependency_table", "id_characteristic_table"]] = True, 3
    steps = {"id_characteristic": 3, "step": [1, 2], "p_mw": [1.0, 7.0], "q_mvar": 0.0}
    net["shunt_characteristic_table"] = type(net.bus)(steps)
    assert_same_dc_flow(read_study(net), net)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("Characteristic", {}),
        ("SplineCharacteristic", {}),
        ("SplineCharacteristic", {"kind": "cubic"}),
        ("SplineCharacteristic", {"fill_value": (9.0, 15.0)}),
        ("SplineCharacteristic", {"interpolator_kind": "Pchip"}),
    ],
)
def test_an_impedance_follows_a_curve_of_pandapower_2(net, pp, read, kind, options):
    curve = getattr(require("pandapower.control.util.characteristic"), kind)
    curve = curve(net, [-9, -3, 0, 4, 9], [11.0, 12.5, 13.0, 14.5, 14.7], **options)
    saved = json.loads(pp.to_json(net))["_object"]["characteristic"]
    for position in (2, 12):
        tables = changed("trafo", tap_dependent_impedance=True, vk_percent_characteristic=0, tap_pos=position)
        in_memory = {name: frame(rows) for name, rows in tables.items()}
        in_memory |= {"sn_mva": 100, "characteristic": net.characteristic}
        for study in (read(text(tables, characteristic=saved)), read_study(in_memory)):
            z_pu = abs(complex(study.branches.r_pu[2], study.branches.x_pu[2]))
            assert z_pu == pytest.approx(curve(position) / 40)


@pytest.mark.parametrize(
    ("table", "cells"),
    [("gen", {"sn_mva": None}), ("sgen", {"sn_mva": None}), ("ext_grid", {"s_sc_max_mva": None})],
)
def test_missing_fault_data_is_an_error_only_when_a_current_is_needed(read, table, cells):
    study = read(text(changed(table, **cells) | {"bus": [{"vn_kv": b["vn_kv"]} for b in TABLES["bus"]]}))
    with pytest.raises(InputError, match="Fault currents need"):
        currents_ka(study)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(changed("line", to_bus=9)), "line 0: there is no bus 9"),
        (text(changed("line", length_km="far")), "column length_km: line 0: 'far' is not a number"),
        (text(changed("line", parallel=10**9)), "not between 1 and"),
        (text(changed("trafo", vkr_percent=14)), "exceeds vk_percent"),
        (text(changed("pwl_cost", points=[[0, 1]])), "from, to and slope"),
        (text(changed("bus", fctep='{"buses": {"kv": [110, "high"]}}')), "damaged"),
        (text(TABLES, line={"_object": "{"}), "The table line is damaged"),
        (text(TABLES)[:900], "cut off"),
        ("[" * 100_000, "not valid JSON"),
        ('{"format": 1}', "not a pandapower network"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_damaged_file_is_refused_with_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


ODD = [
    None,
    True,
    "",
    "x",
    "lv",
    "t3",
    "\ud800",
    -1,
    0,
    1,
    2,
    4,
    0.5,
    1e-29,
    1e29,
    1e308,
    10**400,
    float("nan"),
]
ODD += [float("inf"), [], [[]], [[1, 2, 3]], {}, {"_module": "numpy", "_object": "1"}]


def mutated(chance):
    tables = copy.deepcopy(TABLES)
    entries = {}
    for _ in range(chance.randint(1, 3)):
        rows = tables[name := chance.choice(list(TABLES))]
        action = chance.random()
        if action < 0.8 and rows:
            row = chance.choice(rows)
            row[chance.choice(list(row))] = chance.choice(ODD)
        elif action < 0.9:
            tables[name] = chance.choice([[], rows * 2, rows[1:]])
        else:
            entries[chance.choice([name, "sn_mva", "name", "fctep_format"])] = chance.choice(ODD)
    content = text(tables, **entries)
    if chance.random() < 0.2:
        at = chance.randrange(len(content))
        content = (
            content[:at] + chance.choice(["", "0", "-", "]", "e9"]) + content[at + chance.randint(0, 3) :]
        )
    return content


@pytest.mark.parametrize("count", [200, pytest.param(3000, marks=pytest.mark.slow)])
def test_a_mutated_file_gives_a_study_or_an_input_error(read, count):
    chance, refused = random.Random(count), 0
    for _ in range(count):
        try:
            read(mutated(chance))
        except InputError:
            refused += 1
    assert count / 10 < refused < count * 9 / 10
