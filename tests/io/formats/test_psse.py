import json
from math import inf, nan, sqrt

import numpy as np
import pytest

from fcTEP.io.formats.psse import read_psse
from fcTEP.io.studies.read import read_study

from .support import (
    RAW_SECTIONS,
    assert_same_tables,
    problem_with,
    raw_text,
    standing_currents_ka,
    study_from,
    warned,
)

RATES = "90,110" + ",0" * 10
LINE_33 = "1,-3,'1',0.01,0.2,0,90,110,0,0,0,0,0,0"
LINE_34 = f"1,-3,'1',0.01,0.2,0,'A LINE',{RATES},0,0,0,0,0"
MACHINE_35 = "1,'1',80,0,99,-99,1.0,0,0,200.0,0.002,0.25,0,0,1,1,100,150,10,0"


@pytest.fixture
def read(tmp_path):
    return lambda *version, **sections: study_from(tmp_path, "grid.raw", raw_text(*version, **sections))


def test_the_current_behind_a_transformer_is_that_of_a_hand_calculation(read):
    study = read()
    machine = complex(0.002, 0.25) * 100 / 200
    wanted = [100 / (sqrt(3) * 230 * abs(machine)), 100 / (sqrt(3) * 115 * abs(machine + 0.1j)), 0]
    assert standing_currents_ka(study) == pytest.approx(wanted)
    assert study.buses.name.tolist() == ["NORTH", "MID/A, B", "SOUTH"]
    assert (study.generators.name[0], study.generators.pmin_mw[0], study.generators.pmax_mw[0]) == (
        "1 G1",
        10,
        150,
    )


def test_all_versions_give_the_same_study(read):
    study = read(33, branch=LINE_33)
    line = study.branches.take([0])
    assert (line.name[0], line.rating_mw[0], line.emergency_rating_mw[0]) == ("1-3", 90, 110)
    assert not line.in_service[0]
    assert_same_tables(study, read(32, branch=LINE_33))
    assert_same_tables(study, read(31, branch=LINE_33))
    assert_same_tables(study, read(36, branch=LINE_34, generator=MACHINE_35))
    assert_same_tables(study, read(34, branch=LINE_34, system_wide="GENERAL, THRSHZ=0.0001"))
    assert_same_tables(study, read(35, branch=LINE_34, generator=MACHINE_35))


@pytest.mark.parametrize(
    "text",
    [
        raw_text().replace("\n", "\r\n") + "\x1a",
        raw_text().encode("utf-16"),
        raw_text().replace(",", "\t").replace("A\t B", "A, B"),
        raw_text().replace("'", '"'),
        raw_text().replace("2,'1',1,1,1,80.0,10.0", " 2 , , , , , 0.8D+2 10 / it's a comment\n\n@! a remark"),
        raw_text().replace("0 / end of bus", "0 END OF BUS DATA"),
        raw_text().replace("0,0.1,100\n1.0,0,0,120,0,0\n1.0,0", ",0.1\n,,,120\n1"),
        raw_text().replace("Q\n", "0\n" * 8),
        raw_text(34).replace("0 / end of system_wide\n", ""),
        raw_text(34).replace("branch\n0 / end of switching", "BRANCH DATA, BEGIN TRANSFORMER DATA"),
    ],
    ids=lambda _: "form",
)
def test_other_ways_of_writing_a_file_give_the_same_study(read, tmp_path, text):
    assert_same_tables(read(), study_from(tmp_path, "other.RAW", text))


@pytest.mark.parametrize(("name", "encoding"), [("신서울", "cp949"), ("KÖLN", "cp1252"), ("O'HARE", "ascii")])
def test_bus_names_are_kept(tmp_path, name, encoding):
    study = study_from(tmp_path, "grid.raw", raw_text().replace("NORTH", name).encode(encoding))
    assert study.buses.name[0] == name


def test_another_code_page_can_be_named(tmp_path):
    (tmp_path / "grid.raw").write_bytes(raw_text().replace("NORTH", "СЕВЕР").encode("cp1251"))
    assert read_psse(tmp_path / "grid.raw", "cp1251").tables["buses"]["name"][0] == "СЕВЕР"


# One transformer in every code: 0.003 + j0.1 pu on 50 MVA, with its windings at 241.5 kV and 115 kV.
@pytest.mark.parametrize(
    ("cw", "first", "second"),
    [(1, "1.05,0", "1,0"), (2, "241.5,0", ",0"), (3, "1.05,0", "1,0"), (3, "1.00625,240", "1,115")],
)
@pytest.mark.parametrize(
    ("cz", "impedance"), [(1, "0.006,0.2,50"), (2, "0.003,0.1,50"), (3, f"150000,{abs(0.003 + 0.1j)},50")]
)
def test_every_winding_and_impedance_code_gives_the_same_transformer(read, cw, first, second, cz, impedance):
    branches = read(transformer=f"1,2,0,'1',{cw},{cz}\n{impedance}\n{first},-30,55\n{second}").branches
    got = [getattr(branches, c)[0] for c in ("r_pu", "x_pu", "tap", "shift_deg", "rating_mw", "rated_mva")]
    assert got == pytest.approx([0.006, 0.2, 1.05, -30, 55, 50])


@pytest.mark.parametrize(("nomv", "rated_kv"), [(240, 240), (0, nan), (18, nan)])
def test_only_a_plausible_nomv_is_a_rated_voltage(read, nomv, rated_kv):
    branches = read(transformer=f"1,2,0,'1',2\n0,0.1,100\n230,{nomv}\n115").branches
    np.testing.assert_array_equal([branches.rated_from_kv[0], branches.rated_mva[0]], [rated_kv, nan])


def three_winding(status=1, impedances="0,0.2,200, 0,0.06,50, 0,0.09,50"):
    return f"1,2,3,'1',2,2,1,0,0,2,'T3',{status}\n{impedances}\n241.5,0,0,200\n115,0,0,200\n13.8,0,30,50"


def test_a_three_winding_transformer_is_a_star_about_an_internal_bus(read):
    study = read(transformer=three_winding())
    legs = study.branches
    assert study.buses.bus[study.buses.internal].tolist() == ["1-2-3 star"]
    assert (legs.from_bus.tolist(), set(legs.to_bus), set(legs.kind)) == ([0, 1, 2], {3}, {"winding"})
    # On 100 MVA the pairs are 0.1, 0.12 and 0.18.
    assert legs.x_pu == pytest.approx([0.08, 0.02, 0.10])
    assert (legs.tap.tolist(), legs.shift_deg.tolist()) == ([1.05, 1, 1], [0, 0, 30])
    assert legs.rated_mva.tolist() == legs.rating_mw.tolist() == [200, 200, 50]


def test_a_leg_that_cancels_is_exactly_zero(read):
    assert read(transformer=three_winding(impedances="0,0.1,100,0,0.2,100,0,0.3,100")).branches.x_pu[1] == 0


@pytest.mark.parametrize(
    ("status", "on"), [(0, [0, 0, 0]), (1, [1, 1, 1]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])]
)
def test_the_status_says_which_windings_are_in_service(read, status, on):
    assert read(transformer=three_winding(status)).branches.in_service.tolist() == on


def test_switching_devices_are_switches(read):
    devices = f"2,3,'1',0,{RATES},1,1,1,2,'CB'\n2,3,'2',0.0001,{RATES},0"
    switches = read(34, switching=devices).branches.take([0, 1])
    assert (switches.kind.tolist(), switches.x_pu.tolist()) == (["switch"] * 2, [0, 0.0001])
    assert switches.in_service.tolist() == [True, False]


def test_loads_add_up_at_rated_voltage(read):
    study = read(load="2,'1',1,1,1,80,0,5,0,3,0\n2,'2',1,1,1,12\n2,'3',0,1,1,500", fixed_shunt="2,'1',1,4,0")
    assert study.buses.load_mw.tolist() == [0, 100, 0]
    assert warned(study, "Shunt conductances (1)", "4 MW")


def test_a_machine_of_defaults_is_warned_of_and_absorbs_nothing(read):
    study = read(generator="1")
    assert (study.generators.xdss_pu[0], study.generators.pmin_mw[0]) == (1, 0)
    assert all(
        warned(study, words) for words in ("All machines have ZX = 1.0 (1)", "PB = -9999", "PT = 9999")
    )


def test_a_wind_machine_keeps_its_impedance_until_the_planner_makes_it_an_inverter(read, tmp_path):
    study = read(generator="1,'W',0,0,0,0,1,0,200,0,0.8,0,0,1,1,100,150,0,1,1,0,1,0,1,0,1,1")
    assert warned(study, "renewable machines (1)", "current_factor")
    rated_ka = 200 / (sqrt(3) * 230)
    assert standing_currents_ka(study)[0] == pytest.approx(rated_ka / 0.8)
    (tmp_path / "study.toml").write_text('format = 1\nnetwork = "grid.raw"')
    (tmp_path / "generators.csv").write_text("name,kind,current_factor\n1 GW,inverter,1.1")
    assert read_study(tmp_path).generators.kind.tolist() == ["inverter"]


def test_dc_lines_become_links(read):
    links = read(
        two_terminal_dc="'A',1,5,-70,400\n1,1\n2,1\n'B',2,5,200,400\n1,1\n3,1\n'C',0,5,10,400\n2,1\n3,1",
        vsc_dc="'V',1,0.5\n2,1,1,150,1,0,0,0,250\n3,2,1,-20,1,0,0,0,200",
    ).links
    assert (links.pmin_mw.tolist(), links.pmax_mw.tolist()) == ([0, 0, 0, -200], [70, 80, 10, 200])
    assert (links.to_bus.tolist(), links.in_service.tolist()) == ([1, 2, 2, 2], [True, True, False, True])


def test_an_isolated_bus_stays_with_nothing_in_service(tmp_path):
    study = study_from(tmp_path, "grid.raw", raw_text().replace("115.0,1", "115.0,4"))
    assert (study.buses.load_mw.sum(), study.branches.in_service.tolist()) == (0, [False])
    assert study.limits_ka().tolist() == [inf] * 3


@pytest.mark.parametrize(
    ("old", "new", "row", "column"),
    [
        (" 33,", " 28,", 1, "REV"),
        (" 33,", " 37,", 1, "REV"),
        ("0, 100.0", "0, -1", 1, "SBASE"),
        ("115.0,1", "high,1", 5, "BASKV"),
        ("115.0,1", "115.0,7", 5, "IDE"),
        ("3,'SOUTH'", "0,'SOUTH'", 6, "I"),
        ("2,'1',1,1,1,80.0", "9,'1',1,1,1,80.0", 8, "I"),
        ("0.25", "nan", 11, "ZX"),
        ("'1',1,1,1,0,0,2", "'1',4,1,1,0,0,2", 14, "CW"),
        ("1,1,1,0,0,2,'T',1\n0,", "1,3,1,0,0,2,'T',1\n9e7,", 15, "X1-2"),
        ("0,0.1,100\n", "", 14, ""),
    ],
)
def test_bad_data_is_refused_at_its_line_and_field(tmp_path, old, new, row, column):
    problem = problem_with(tmp_path, "grid.raw", raw_text().replace(old, new))
    assert (problem.row, problem.column) == (row, column)


def test_branches_in_an_older_layout_than_the_header_says_are_refused(tmp_path):
    assert problem_with(tmp_path, "grid.raw", raw_text(34, branch=LINE_33)).column == "NAME"


def test_a_file_cut_off_anywhere_is_refused(tmp_path):
    text = raw_text(branch=LINE_33)
    for end in range(text.index("title"), len(text) - 1, 3):
        assert "cut off" in problem_with(tmp_path, "grid.raw", text[:end]).message


@pytest.mark.parametrize("head", ["0, 100.0, 30", "0, 100.0 / PSS/E-29.5", "0 100.0"])
def test_versions_29_and_30_have_their_shunts_in_the_bus_records(read, tmp_path, head):
    buses = "\n".join(f"{line},2.5,0,1,1,1.0,0.0,1" for line in RAW_SECTIONS["bus"].split("\n"))
    text = raw_text(30, bus=buses).replace("0, 100.0, 30, 0, 0, 60 / comment", head)
    old = study_from(tmp_path, "old.raw", text.replace("0 / end of vsc_dc", "'0'\n2,1,1.05,0.95\n0"))
    assert_same_tables(read(), old, ac="none")
    assert (old.buses.shunt_mw.tolist(), old.buses.stored_voltage_pu.tolist()) == ([2.5] * 3, [1] * 3)
    assert warned(old, "Shunt conductances (3)", "7.5 MW") and warned(old, "no version") == (
        head == "0 100.0"
    )


def test_a_switching_device_of_version_36_names_its_ratings(read):
    devices, sets = "2,3,'1',0,'BIG',1\n2,3,'2',0,'',0", "'SMALL','',10,11\n'BIG','A BREAKER',90,110"
    switches = read(36, generator=MACHINE_35, switching=devices, rating_sets=sets).branches.take([0, 1])
    assert (switches.rating_mw.tolist(), switches.in_service.tolist()) == ([90, inf], [True, False])


def test_changes_to_another_case_are_refused(tmp_path):
    text = raw_text().replace("0, 100.0", "1, 100.0").replace("230.0,3", "230.0,2")
    assert problem_with(tmp_path, "grid.raw", text).column == "IC"


@pytest.mark.parametrize("name", ["MILLERS' TAP", "MILLERS' 138", "L' ISLE"])
def test_a_name_may_hold_an_apostrophe_before_a_blank(tmp_path, name):
    assert study_from(tmp_path, "grid.raw", raw_text().replace("NORTH", name)).buses.name[0] == name


def rawx(**changed):
    tables = {
        "caseid": ("ic sbase rev", [0, 100.0, 35]),
        "bus": (
            "ibus name baskv ide",
            [[1, "NORTH", 230, 3], [2, "MID/A, B", 115, 1], [3, "SOUTH", 13.8, 1]],
        ),
        "load": ("pl ibus dgenp dgenm", [[90, 2, 10, 1]]),
        "generator": ("ibus machid mbase zr zx pt pb", [[1, "1 ", 200, 0.002, 0.25, 150, 10]]),
        "transformer": ("ibus jbus kbus x1_2 wdg1rate1 windv2", [[1, 2, None, 0.1, 120, None]]),
        "twotermdc": ("name mdc rdc setvl vschd ipi ipr", [["A", 1, 5, 70, 400, 2, 1]]),
        "vscdc": ("name ibus1 type1 smax1 ibus2 type2 smax2", [["V", 2, 1, 250, 3, 2, 200]]),
    }
    network = {
        name: {"fields": fields.split(), "data": data} for name, (fields, data) in (tables | changed).items()
    }
    return json.dumps({"network": network})


def test_a_rawx_file_is_read_by_the_names_of_its_fields(read, tmp_path):
    twin = read(
        two_terminal_dc="'A',1,5,70,400\n1\n2", vsc_dc="'V'\n2,1,1,0,1,0,0,0,250\n3,2,1,0,1,0,0,0,200"
    )
    for text in (rawx(), json.dumps(json.loads(rawx(), parse_int=float))):
        assert_same_tables(twin, study_from(tmp_path, "grid.rawx", text), ac="none")


@pytest.mark.parametrize(
    "text",
    [
        "[]",
        rawx()[:-9],
        rawx(bus=("ibus", [[1, 2]])),
        rawx(load=("ibus pl", [[2, "much"]])),
        rawx(load=("ibus", 3)),
    ],
)
def test_a_damaged_rawx_file_is_refused(tmp_path, text):
    assert problem_with(tmp_path, "grid.rawx", text).message


def test_a_step_up_transformer_in_a_machine_record_is_in_series_with_the_machine(read):
    study = read(generator="1,'1',80,0,99,-99,1.0,0,200.0,0.002,0.25,0.004,0.15")
    assert standing_currents_ka(study)[0] == pytest.approx(200 / (sqrt(3) * 230 * abs(0.006 + 0.4j)))
    assert warned(study, "Step-up transformers in machine records (1)")


def corrected(version, ratio, shift, table=1):
    """A transformer of 0.1 pu that names a correction table."""
    between = ",0" * {33: 10, 34: 19, 35: 20}[version]
    return f"1,2,0,'1'\n0,0.1\n{ratio},0,{shift}{between},{table}\n1"


@pytest.mark.parametrize(
    ("version", "ratio", "shift", "tables", "z_pu"),
    [
        (33, 1.05, 0, "2,0.9,5,1.1,5\n1,0.9,0.8,1.0,1.0,1.1,1.4,0,0,0,0", 0.12j),
        (33, 1.2, 0, "1,0.9,0.8,1.1,1.4", 0.14j),
        (33, 1.05, -15, "1,-30,2.0,0,1.0,30,2.0", 0.15j),
        (34, 1, 15, "1,-30,2,0,0,1,0\n30,2,0.2,0,0,0\n2,0.9,5,0,1.1,5,0,0,0,0", -0.01 + 0.15j),
        (35, 0.95, 0, "2,0.9,5,0,1.1,5,0\n0,0,0\n1,0.9,0.8,0,1.0,1.0,0,0,0,0", 0.09j),
    ],
)
def test_an_impedance_follows_its_correction_table(read, version, ratio, shift, tables, z_pu):
    machine = {"generator": MACHINE_35} if version == 35 else {}
    study = read(version, transformer=corrected(version, ratio, shift), corrections=tables, **machine)
    assert complex(study.branches.r_pu[0], study.branches.x_pu[0]) == pytest.approx(z_pu)
    assert warned(study, "impedance correction table (1)")


@pytest.mark.parametrize(("zcod", "x_pu"), [(0, [0.16, 0.02, 0.10]), (1, [0.13, 0.07, 0.05])])
def test_a_table_corrects_a_leg_or_a_pair_of_three_windings(read, zcod, x_pu):
    record = three_winding(f"1{',0' * 8},'',{zcod}").replace("241.5,0,0,200", f"241.5,0,0,200{',0' * 9},1")
    assert read(transformer=record, corrections="1,1.0,1,1.1,3").branches.x_pu == pytest.approx(x_pu)


def test_a_missing_correction_table_is_warned_of_and_a_disordered_one_refused(read, tmp_path):
    study = read(transformer=corrected(33, 1.05, 0, table=7))
    assert study.branches.x_pu[0] == 0.1 and warned(study, "table which is missing (1)")
    text = raw_text(transformer=corrected(33, 1.05, 0), corrections="1,1.1,2,0.9,1")
    assert problem_with(tmp_path, "grid.raw", text).column == "TAP"


def test_only_a_facts_device_of_fixed_impedance_is_a_branch(read):
    rest = "0,0,1,9999,9999,0.9,1.1,1,70,0.05,100,1,0.01,-0.04"
    modes = {"FIXED": "3,3", "BYPASSED": "3,2", "UPFC": "3,1", "OFF": "3,0", "STATCOM": "0,1"}
    study = read(facts="\n".join(f"'{name}',2,{mode},{rest}" for name, mode in modes.items()))
    paths = study.branches.take(study.branches.kind == "line")
    assert (paths.x_pu.tolist(), paths.r_pu.tolist(), paths.rating_mw[0]) == ([-0.04, 0], [0.01, 0], 70)
    assert warned(study, "control a series path (1)") and warned(study, "Shunt FACTS devices (1)")


@pytest.mark.parametrize(("version", "name"), [(33, ""), (36, "'PUMP',")])
def test_induction_machines_draw_their_power(read, version, name):
    machines = "\n".join(f"3,'{on}',{on},1,2,1,1,1,{name}1,1,8,13.8,2,6.5" for on in (0, 1))
    study = read(version, generator="1", induction=machines)
    assert study.buses.load_mw.tolist() == [0, 80, 6.5]
    assert warned(study, "Induction machines (1)", "feed no fault")


@pytest.mark.parametrize(
    ("unit", "rating_mw", "words"),
    [("MVA", 900, ""), ("AMP", sqrt(3) * 115 * 0.9, ""), ("OHM", inf, "unknown unit OHM (1)")],
)
def test_a_rating_set_has_its_unit_in_raw_and_rawx(read, tmp_path, unit, rating_mw, words):
    study = read(
        36,
        system_wide=f'SWDRATNAM, 1, "RATE1 ", 0, "{unit}", "SET 1"',
        generator=MACHINE_35,
        rating_sets="'BIG','',900",
        switching="2,3,'1',0,'BIG',1\n2,3,'2',0,'LOST',1",
    )
    text = rawx(
        swdratnam=("irate rnam rtyp unit", [[1, "RATE1", 0, unit]]),
        swdratset=("rsetnam desc rate1", [["BIG", "", 900]]),
        sysswd=("ibus jbus xpu rsetnam", [[2, 3, 0, "BIG"], [2, 3, 0, "LOST"]]),
    )
    for each in (study, study_from(tmp_path, "grid.rawx", text)):
        assert each.branches.rating_mw[:2] == pytest.approx([rating_mw, inf])
        assert warned(each, "rating set is missing (1)") and (not words or warned(each, words))


def test_a_rawx_file_has_the_corrections_and_devices_of_a_raw_file(tmp_path):
    text = rawx(
        transformer=("ibus jbus x1_2 windv1 tab1", [[1, 2, 0.1, 1.05, 4]]),
        impcor=("itable tap refact imfact", [[4, 1.0, 1.0, 0], [4, 1.1, 1.4, 0]]),
        facts=("name ibus jbus mode set2", [["TCSC", 2, 3, 3, -0.04]]),
        indmach=("ibus stat pset", [[3, 1, 6.5]]),
    )
    study = study_from(tmp_path, "grid.rawx", text)
    assert (study.branches.x_pu, study.buses.load_mw[2]) == (pytest.approx([0.12, -0.04]), 6.5)


def test_a_bypass_and_a_conductance_on_a_line_are_warned_of(read):
    lines = "\n".join(f"1,3,'{bp}',0,0.2,0,'',{RATES},{bp / 50},0,0,0,1,{bp},1,0.0" for bp in (0, 1))
    study = read(36, generator=MACHINE_35, branch=lines)
    assert warned(study, "marked as bypassed (1)") and warned(study, "shunt conductance (1)", " 2 MW")
