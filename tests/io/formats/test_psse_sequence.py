"""SEQ and DYR files beside a RAW file. Each current is 3/|2·Z₁ + Z₀| or the like, worked by hand."""

from math import inf, sqrt

import numpy as np
import pytest

import fcTEP
from fcTEP.base.errors import InputError
from fcTEP.io.studies.read import read_study

from .support import raw_text, standing_currents_ka, warned

# A 200 MVA machine at bus 1 (20 kV), a transformer to bus 2 (230 kV), a line to bus 3, and a load there.
GRID = {
    "bus": "1,'G',20.0,3\n2,'H',230.0,1\n3,'F',230.0,1\n4,'M',115.0,1\n5,'T',13.8,1",
    "load": "3,'1',1,1,1,80.0,10.0",
    "fixed_shunt": "3,'1',1,0,-50\n3,'2',0,0,-50",
    "generator": "1,'1',80,0,99,-99,1.0,0,200.0,0,0.2,0,0,1,1,100,150,10",
    "branch": "2,3,'1',0,0.1",
    "transformer": "1,2,0,'1',1,1,1,0,0,2,'T',1\n0,0.1,200\n1.0\n1.0",
}
STAR = GRID["transformer"] + "\n3,4,5,'1',1,1,1,0,0,2,'S',1\n0,0.1,50,0,0.2,25,0,0.16,20\n1.0\n1.0\n1.0"
SECTIONS = {
    "machines": "1,'1',0,0.2,0.3,1.8,0,0.2,0,0.1,1,0,0",
    "loads": "",
    "lines": "2,3,'1',0,0.3",
    "mutuals": "",
    "transformers": "1,2,0,'1',1,1,3,0,0,0,0.08",
    "switched": "",
    "shunts": "",
    "induction": "",
}
GENROU = "1 'GENROU' 1  8 0.03 0.4 0.05 6.5 0\n 1.8 1.7 0.3 0.55 0.25 0.06 0.1 0.4 / it's a comment\n"


def seq_text(head="0, 33 / title", **changed):
    return "\n".join([head, *(f"{text}\n0 / end".lstrip() for text in (SECTIONS | changed).values()), "Q\n"])


def ka(kv, z1, z0, z2=None):
    return 100 / (sqrt(3) * kv) * 3 / abs(z1 + (z1 if z2 is None else z2) + z0)


def parallel(*z):
    return 1 / sum(1 / each for each in z)


@pytest.fixture
def read(tmp_path):
    def read(seq=None, dyr=None, types="1ph", **raw):
        files = {
            "network": ("a.raw", raw_text(**GRID | raw)),
            "sequence": ("a.seq", seq),
            "dynamics": ("a.dyr", dyr),
        }
        keys = ""
        for key, (name, text) in files.items():
            if text is not None:
                (tmp_path / name).write_text(text)
                keys += f'{key} = "{name}"\n'
        (tmp_path / "study.toml").write_text(f'{keys}[faults]\ntypes = ["{types}"]\n')
        return read_study(tmp_path)

    return read


def earth_ka(study):
    return fcTEP.fault_currents(study).current_ka.tolist()


WANTED = [ka(20, 0.1, 0.05), ka(230, 0.2, 0.08), ka(230, 0.3, 0.38), 0, 0]
OLD = "1,'1',0,0.2\n0\n1,'1',0,0.2\n0\n1,'1',0,0.1\n0\n0\n0\n"
OLD += "2,3,'1',0,0.3\n0\n0\n1,2,0,'1',3,0,0,0,0.08\n0\n0\n"


@pytest.mark.parametrize(
    "text",
    [
        seq_text(),
        seq_text("0"),
        seq_text("@!IC,REV\n0, 34", lines="@! I, J\n3,-2,,,0.3"),
        seq_text(
            "0, 35\nRPTFORMAT, AMPOUT=0\nMOV, ITERATIONS=20\n0 / END", transformers="1,2,,,,,13,,,,0.08"
        ),
        seq_text("0, 35\n0 / END OF SYSTEM-WIDE DATA").replace(",", " "),
        seq_text("0, 35"),
        f"0, 30\n{OLD}",
        f"0\n{OLD}",
    ],
)
def test_every_layout_gives_the_same_currents(read, text):
    assert earth_ka(read(text)) == pytest.approx(WANTED)


@pytest.mark.parametrize(
    ("record", "z0_low", "z0_high"),
    [
        ("1,1,1,0,0,0,0.08", 0.05, 0.13),
        ("1,1,11,0,0.01,0,0.08,0,0.02", 0.05, 0.22),
        ("1,1,2,0,0.01,0,0.08", parallel(0.05, 0.11), inf),
        ("1,1,12,0,0.01,0,0.08", parallel(0.05, 0.11), inf),
        ("1,1,3,0,0.01,0,0.08", 0.05, 0.11),
        ("2,2,13,0,0,0,0.16,0,0.02", 0.05, 0.11),
        ("1,3,13,0,0,0,0.08,0,5.29", 0.05, 0.11),
        ("1,3,13,0,0,0,0.08,1058,0", 0.05, 0.08 - 6j),
        ("1,1,13,0,0,0,0.08,9999,0", 0.05, inf),
        ("1,1,11,0,0,0,999", 0.05, inf),
        ("1,1,13", 0.05, 0.1),
        ("1,1,14,0,0,0,0.08", 0.05, inf),
        ("", 0.05, inf),
    ],
)
def test_connection_codes_bases_and_grounding_of_two_windings(read, record, z0_low, z0_high):
    currents = earth_ka(read(seq_text(transformers=f"1,2,0,'1',{record}")))
    assert currents[:2] == pytest.approx([ka(20, 0.1, z0_low), ka(230, 0.2, z0_high)])


@pytest.mark.parametrize(
    ("record", "legs"),
    [
        ("1,1,2,0,0,0,0.02,0,0,0,0.06,0,0,0,0.1", (0.02, 0.06, 0.1)),
        ("1,1,113,0,0.01,0,0.02,0,0,0,0.06,0,0,0,0.1", (0.05, 0.06, 0.1)),
        ("1,1,12,0,0,0,0.08,0,0,0,0.16,0,0,0,0.12", (0.02, 0.06, 0.1)),
        ("2,3,12,0,0,0,0.04,0,1.3225,0,0.04,0,0,0,0.024", (0.02, 0.09, 0.1)),
        ("1,1,12", (0.03, 0.07, 0.13)),
        ("1,1,2", (0.03, 0.07, 0.13)),
        ("1,1,12,0,0,0,0.08,0,0,0,9999,0,0,0,9999", (0.04, 0.04, inf)),
        ("1,1,16,0,0,0,0.08,0,0,0,0.16,0,0,0,0.12", (0.02, 0.06, inf)),
        ("1,1,413,0,0,0,0.02,0,0,0,0.06,0,0,0,0.1", (inf, 0.06, 0.1)),
    ],
)
def test_three_windings_by_their_legs_or_their_pairs(read, record, legs):
    study = read(seq_text(transformers=f"{SECTIONS['transformers']}\n3,4,5,'1',{record}"), transformer=STAR)
    assert earth_ka(study)[3] == pytest.approx(ka(115, 0.4, legs[1] + parallel(0.38 + legs[0], legs[2])))


@pytest.mark.parametrize(
    ("record", "x1", "x2", "z0"),
    [
        ("0,0.16,0.3,1.8,0,0.18,0,0.1,1,0,0.02", 0.16, 0.18, 0.16),
        ("0,0.16,0.3,1.8,0,0.18,0,0.1,2,2,0", 0.16, 0.18, 0.1 - 3j),
        ("0,0.16", 0.16, 0.16, 0.16),
        (",,,,,,,0.1", 0.2, 0.2, 0.1),
        ("0,0.2,0.3,1.8,0,0.2,0,9999", 0.2, 0.2, inf),
        ("0,0.2,0.3,1.8,0,0.2,0,0.1,1,999,0", 0.2, 0.2, inf),
        ("0,0.2,0.3,1.8,0,0.2,0,0", 0.2, 0.2, inf),
    ],
)
def test_a_machines_sequences_and_grounding(read, record, x1, x2, z0):
    study = read(seq_text(machines=f"1,'1 ',{record}"))
    assert earth_ka(study)[0] == pytest.approx(ka(20, x1 / 2, z0 / 2, x2 / 2))


def test_a_step_up_transformer_in_the_machines_record_earths_its_bus(read):
    study = read(seq_text(), generator=GRID["generator"].replace("0.2,0,0", "0.2,0,0.12"))
    assert earth_ka(study)[0] == pytest.approx(ka(20, 0.16, 0.06))


@pytest.mark.parametrize(
    ("changed", "z0"),
    [
        ({"loads": "3,'1',80,10,1,0,200"}, parallel(0.38, 0.5)),
        ({"loads": "3,'1',80,10,1,100,0"}, parallel(0.38, -1j)),
        ({"loads": "3,'1',80,10,0,0,200"}, 0.38),
        ({"shunts": "3,'1',0,-200\n3,'2',0,-200"}, parallel(0.38, 0.5)),
        ({"shunts": "3,'1',0,200"}, 0.38),
        ({"lines": "3,2,'1',0,0.3,0,0,-2"}, parallel(0.38, 0.5)),
        ({"lines": "2,3,'1',0,9999"}, inf),
    ],
)
def test_paths_to_earth_change_earth_faults_alone(read, changed, z0):
    assert earth_ka(read(seq_text(**changed)))[2] == pytest.approx(ka(230, 0.3, z0))
    assert standing_currents_ka(read(seq_text(**changed), types="3ph")) == pytest.approx(
        earth_ka(read(types="3ph"))
    )


def test_what_is_left_out_or_matches_nothing_is_counted(read):
    study = read(
        seq_text(
            machines=SECTIONS["machines"] + "\n9,'1',0,0.2\n1,'2',0,0.2",
            lines="2,3,'2',0,0.3",
            mutuals="2,3,'1',2,3,'2',0,0.1\n2,3,'1',2,3,'3',0,0.1",
            transformers="1,2,0,'1',1,1,20,0,0,0,0.08",
            switched="3,20",
        )
    )
    for words in (
        "machines that the RAW file lacks (2): left out; the first is in line 3",
        "lines that the RAW file lacks (1)",
        "Lines with no zero-sequence impedance (1)",
        "Mutual couplings (2)",
        "not modelled, 20 (1)",
        "Switched shunts (1)",
    ):
        assert warned(study, "a.seq", words), words
    with pytest.raises(InputError, match="x0_pu"):
        earth_ka(study)


def test_the_raw_files_own_vector_groups_serve_with_typical_ratios(read):
    owners = ",1,1,0,1,0,1,0,1"
    star = STAR.replace("'T',1", f"'T',1{owners},'Dyn1'").replace("'S',1", f"'S',1{owners},'YNa0d1'")
    assert read(transformer=star).branches.vector_group.tolist() == ["", "Dyn", "YNyn", "YNyn", "Dyn"]


@pytest.mark.parametrize(
    ("record", "xdss_pu"),
    [
        (GENROU, 0.25),
        (GENROU.replace("GENROU", "genroe").replace("  ", ",").replace("' 1", "' '1 '"), 0.25),
        ("1 'GENSAL' 1 5 0.04 0.06 3 0 1 0.6 0.3 0.24 0.15 0.1 0.3 /", 0.24),
        ("1 'GENTPJ1' 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .5 .23 .26 .1 .1 .4 0 /", 0.23),
        ("1 'USRMDL' 1 'GENTPJU1' 1 1 0 16 6 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .5 .23 .26 .1 .1 .4 0 /", 0.23),
        ("1 'GENQEC' 1 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .5 .22 .26 .1 .1 .4 0 /", 0.22),
        ("1 'USRMDL' 1 'GENQECU' 1 1 1 16 6 1 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .5 .22 .26 .1 .1 .4 0 /", 0.22),
        ("1 'GENCLS' 1 3 0 /\n1 'SEXS' 1 0.1 10 100 0.1 0 3 /", 0.2),
    ],
)
def test_the_subtransient_reactance_of_each_model(read, record, xdss_pu):
    assert earth_ka(read(dyr=record, types="3ph"))[0] == pytest.approx(ka(20, xdss_pu / 2, xdss_pu / 2))


def test_a_seq_files_own_reactance_goes_before_the_dyr_files(read):
    assert read(seq_text(), GENROU).generators.xdss_pu[0] == 0.25
    study = read(seq_text(machines="1,'1',0,0.17"), GENROU + GENROU.replace("1 'GENROU' 1", "2 'GENROU' 1"))
    assert study.generators.xdss_pu[0] == 0.17
    assert warned(study, "a.seq", "differs from the DYR file's (1)")
    assert warned(study, "a.dyr", "the RAW file lacks (1)", "line 3")


@pytest.mark.parametrize(
    ("control", "factor"), [("", 1.2), (f"1 'REECA1' 1 {'0 ' * 33} 1.35 {'0 ' * 17}/", 1.35)]
)
def test_a_converter_model_makes_an_inverter(read, control, factor):
    study = read(dyr=f"{control}\n1 'REGCA1' 1 1 0.02 10 /", types="3ph")
    assert earth_ka(study)[0] == pytest.approx(factor * 200 / (sqrt(3) * 20))
    assert warned(study, "Converters", "(1)", "inverters")


@pytest.mark.parametrize(
    ("files", "name", "row", "column"),
    [
        ({"seq": seq_text(lines="2,3,'1',0,x")}, "a.seq", 5, "XLINZ"),
        ({"seq": seq_text(transformers="1,2,0,'1',7")}, "a.seq", 8, "CZ0"),
        ({"seq": seq_text(machines="1,'1',0,-0.2")}, "a.seq", 2, "ZXPPDV"),
        ({"seq": seq_text()[:70]}, "a.seq", 5, ""),
        ({"seq": raw_text()}, "a.seq", 1, ""),
        ({"seq": ""}, "a.seq", None, ""),
        ({"dyr": GENROU.replace("0.25", "a")}, "a.dyr", 1, "X″d"),
        ({"dyr": GENROU[:30]}, "a.dyr", 1, ""),
        ({"dyr": "\n1 'GENROU' 1 8 0.03 /"}, "a.dyr", 2, ""),
        ({"dyr": ""}, "a.dyr", None, ""),
    ],
)
def test_a_bad_file_is_refused_with_its_place(read, files, name, row, column):
    with pytest.raises(InputError) as refusal:
        read(**files)
    problem = refusal.value.problems[0]
    assert (problem.file[-5:], problem.row, problem.column) == (name, row, column)
    assert problem.cure


def test_convert_writes_the_sequence_data_and_other_networks_take_none(read, fctep, tmp_path):
    study = read(seq_text(loads="3,'1',80,10,1,0,200", machines="1,'1',0,0.2,,,,,0,9999"), GENROU)
    ending = fctep("convert a.raw out --set sequence=a.seq --set dynamics=a.dyr --set faults.types=1ph")
    assert ending.status == 0
    assert "Zero sequence" in ending.out + ending.err
    np.testing.assert_allclose(earth_ka(read_study(tmp_path / "out")), earth_ka(study))
    assert tmp_path / "a.seq" in study.files
    assert "only for a PSS/E network" in fctep("check pair --set sequence=a.seq").err
    assert "no file 'b.dyr'" in fctep("check a.raw --set dynamics=b.dyr").err
