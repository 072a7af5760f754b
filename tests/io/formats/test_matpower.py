import io
import struct
import sys
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.io import savemat

from fcTEP.base.errors import Problem
from fcTEP.io.formats.matpower.hdf5_file import hdf5_variables
from fcTEP.io.formats.reading_log import ReadingLog
from fcTEP.io.tables import limits
from tests.optional import require

from .support import CASE, assert_same_tables, hourly_cost, problem_with, study_from, warned


@pytest.fixture
def read(tmp_path):
    return lambda text: study_from(tmp_path, "case.m", text)


def with_cost(read, row, pmin=20, pmax=200):
    """The case, with this row of gencost for both generators."""
    return read(f"{CASE}mpc.gencost = [{row}; {row}];".replace("1 200 20;", f"1 {pmax} {pmin};"))


def test_the_matrices_become_the_studys_tables(read):
    study = read(CASE)
    buses, branches, generators = study.buses, study.branches, study.generators
    assert buses.bus.tolist() == ["1", "2", "7"]
    assert buses.name.tolist() == ["North", "O'Hare 50%", "South; [low]"]
    assert (buses.kv.tolist(), buses.load_mw.tolist()) == ([230, 230, 115], [0, 80, 40])
    assert (branches.name.tolist(), branches.kind.tolist()) == (["1-2", "2-7"], ["line", "transformer"])
    assert (branches.tap.tolist(), branches.shift_deg.tolist()) == ([1, 1.05], [0, 3])
    assert (branches.rating_mw.tolist(), branches.angle_max_deg.tolist()) == ([150, inf], [30, inf])
    np.testing.assert_array_equal(branches.emergency_rating_mw, [180, nan])
    assert (generators.name.tolist(), generators.in_service.tolist()) == (["1", "1#2"], [True, False])
    assert (generators.cost_per_mwh.tolist(), generators.no_load_cost_per_h.tolist()) == ([12, 30], [100, 0])
    np.testing.assert_array_equal(generators.mbase_mva, [250, nan])
    assert np.isnan(generators.xdss_pu).all()


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace("\n", "\r\n"),
        CASE.replace("\n", "\r"),
        CASE.encode("utf-16"),
        CASE.replace("three", "three % Köln").encode("cp1252"),
        CASE.replace(";\n", "\n"),
        CASE.replace("mpc", "grid"),
        CASE.replace("mpc.", "").replace("mpc =", "[baseMVA, bus, gen, branch, areas, gencost] ="),
        CASE.replace("function mpc = three", "clear all; mpc = struct();"),
        CASE.replace("1 2 0.01 0.1", "1, 2,1e-2 ... it's [continued\n .1,"),
        CASE.replace("0.01 0.1", "1d-2 (1 - 0.5)/5").replace("-30  30", "-30  10 + 2*10"),
        CASE.replace("];\nmpc.gen =", "% 9 1 5 it's ] out\n];\nmpc.gen ="),
        CASE + "%{\nmpc.baseMVA = 1;\n%{\n%}\nmpc.baseMVA = 2;\n%}\n",
        CASE + "mpc.reserves.zones = ones(1, 2)'; mpc.note = 'a; b';",
        CASE + "fixed = 0;\nif fixed\n k = find(1);\n if k, launch(), end\n mpc.gen(k, 9) = 0;\nend\n",
        CASE + "mpc.baseMVA = 1;\nif 0\n mpc.baseMVA = 2;\nelse\n mpc.baseMVA = 100;\nend\n",
        CASE + "if 1\n mpc.baseMVA = 100;\nelse\n mpc.baseMVA = 2;\nend\n",
        CASE + "return\nmpc.baseMVA = 1;",
        CASE + "end\nfunction other\nmpc.baseMVA = 1;\nend",
    ],
    ids=lambda _: "form",
)
def test_other_ways_of_writing_a_case_give_the_same_study(read, text):
    assert_same_tables(read(CASE), read(text))


def test_unit_conversions_are_carried_out(read):
    study = read(
        CASE + "define_constants; kv = mpc.bus(1, BASE_KV);\n"
        "mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / (kv^2 / mpc.baseMVA);\n"
        "mpc.bus(2:3, PD) = -2^2 + mpc.bus(2:3, PD) .* sqrt(4);"
    )
    assert study.branches.x_pu == pytest.approx([0.1 / 529, 0.2 / 529])
    assert study.buses.load_mw.tolist() == [0, 156, 76]


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "mpc.bus(:, 3) = rand(3, 1);",
        "mpc.bus(mpc.bus(:, 3) == 80, 3) = 0;",
        "mpc.bus(:, 3) *= 2;",
        "mpc.branch(2, :) = [];",
        "mpc.branch(3, 1) = 1;",
        "mpc.gen = [mpc.gen; mpc.gen];",
        "mpc.gen = mpc.gen';",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3);",
        "k = factor(2); mpc.baseMVA = k;",
        "if exist('x'), mpc.baseMVA = 1; end",
        "eval('mpc.baseMVA = 1');",
        "mpc.baseMVA = " + "(" * 2000 + "1" + ")" * 2000,
    ],
    ids=lambda code: code[:30],
)
def test_code_that_cannot_be_followed_is_refused_at_its_line(tmp_path, code):
    problem = problem_with(tmp_path, "case.m", CASE + code)
    assert problem.row == CASE.count("\n") + 1
    assert "savecase" in problem.cure


@pytest.mark.parametrize(
    ("old", "new", "row", "words"),
    [
        ("2 1 80", "2 1 eighty", 6, "eighty"),
        ("2 1 80", "2 1 NaN", 6, "NaN"),
        ("2 1 80", "2 1", 6, "12 numbers"),
        ("2 1 80", "2.5 1 80", 6, "not whole"),
        ("2 7 0 ", "2 8 0 ", 15, "no bus '8'"),
        ("2 0 0 2 30", "3 0 0 2 30", 19, "cost model"),
        ("2 0 0 2 30", "2 0 0 3 30", 19, "NCOST"),
        ("    2 0 0 2 30 0;\n", "", 18, "1 rows for 2"),
        ("= 100;", "= 0;", None, "baseMVA"),
        (CASE[CASE.index("1.05") :], "", 13, "cut off"),
        (CASE[CASE.index("mpc.branch") :], "", None, "cut off"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_data_is_refused_at_its_line(tmp_path, old, new, row, words):
    problem = problem_with(tmp_path, "case.m", CASE.replace(old, new))
    assert problem.row == row
    assert words in problem.message


def test_an_isolated_bus_stays_with_nothing_in_service(read):
    study = read(CASE.replace("7 1 40", "7 4 40"))
    assert (study.buses.load_mw.tolist(), study.branches.in_service.tolist()) == ([0, 80, 0], [True, False])
    assert warned(study, "Isolated buses (1)")


@pytest.mark.parametrize(
    ("written", "limits"), [("0 0", (-inf, inf)), ("0 20", (0, 20)), ("-400 5", (-inf, 5))]
)
def test_angle_limits_follow_matpowers_rule(read, written, limits):
    branches = read(CASE.replace("-30  30", written)).branches
    assert (branches.angle_min_deg[0], branches.angle_max_deg[0]) == limits


def test_candidates_are_read_by_their_column_names(read):
    header = "%column_names% construction_cost f_bus t_bus br_r br_x rate_a tap shift br_status"
    rows = "5e6 1 7 0 0.3 90 0 0 1; 4e6 1 7 0 0.4 0 0 0 0"
    candidates = read(f"{CASE}{header}\nmpc.ne_branch = [{rows}];").candidates
    assert (candidates.name.tolist(), candidates.cost.tolist()) == (["1-7", "1-7#2"], [5e6, 4e6])
    assert (candidates.x_pu.tolist(), candidates.decision.tolist()) == ([0.3, 0.4], ["free", "forbidden"])


def test_dc_lines_become_links(read):
    links = read(CASE + "mpc.dcline = [1 7 1 0 0 0 0 1 1 -10 60 0 0 0 0 1.5 0.02];").links
    assert (links.from_bus[0], links.to_bus[0], links.pmin_mw[0], links.pmax_mw[0]) == (0, 2, -10, 60)
    assert (links.loss_mw[0], links.loss_fraction[0]) == (1.5, 0.02)


def test_an_infinite_output_becomes_the_sum_of_all_powers(read):
    study = read(CASE.replace("1 200 20", "1 Inf -Inf"))
    assert (study.generators.pmin_mw[0], study.generators.pmax_mw[0]) == (-220, 220)
    assert warned(study, "infinite PMIN or PMAX (1)")


@pytest.mark.parametrize(
    ("coefficients", "pmin"),
    [
        ([0.11, 5, 150], 20),
        ([0.3, 0, 0], 0),
        ([1e-4, 0.01, 8, 0], 50),
        ([0.02, 30, 0], -100),
        ([1, 0, 0], 200),
    ],
)
def test_chords_overstate_a_polynomial_by_at_most_a_thousandth(read, coefficients, pmin):
    study = with_cost(read, f"2 0 0 {len(coefficients)} {' '.join(map(str, coefficients))}", pmin)
    outputs = np.linspace(pmin, 200, 1001)
    exact = np.polyval(coefficients, outputs)
    excess = (hourly_cost(study, 0, outputs) - exact) / (exact[-1] - coefficients[-1])
    assert -1e-8 < excess.min() <= excess.max() <= 1e-3
    assert hourly_cost(study, 0, 0.0) == pytest.approx(coefficients[-1], abs=1e-5)


def test_piecewise_costs_keep_their_points_and_run_on_beyond_them(read):
    study = with_cost(read, "1 0 0 5  50 700  50 700  100 1200  125 1450  150 2000")
    assert hourly_cost(study, 0, np.array([20, 50, 125, 150, 200])).tolist() == [400, 700, 1450, 2000, 3100]
    assert not warned(study, "convex")


def test_a_cost_that_is_not_convex_gives_way_to_the_curve_below_it(read):
    study = with_cost(read, "1 0 0 4  0 0  50 1000  100 1200  200 3200")
    assert hourly_cost(study, 0, np.array([50, 100, 200])).tolist() == [600, 1200, 3200]
    assert warned(study, "not convex (2)")


def test_a_steep_curve_from_pmin_gives_no_reward_for_being_on(read):
    study = with_cost(read, "1 0 0 2  20 100  200 3700")
    assert hourly_cost(study, 0, np.array([0, 20, 200])).tolist() == [0, 100, 3700]


FIELDS = {
    "baseMVA": np.uint8(100),  # MATLAB stores whole numbers in the smallest type that holds them
    "bus": np.array([[1, 3, 0, 0, 0, 0, 1, 1, 0, 230], [2, 1, 80, 0, 0, 0, 1, 1, 0, 230]], dtype=np.int16),
    "gen": np.array([[1, 0, 0, 0, 0, 1, 100, 1, 200, 0]], dtype=float),
    "branch": np.array([[1, 2, 0.01, 0.1, 0, 0, 0, 0, 0, 0, 1]]),
    "bus_name": np.array([["서울"], [""]], dtype=object),
    "order": {"state": "e", "nested": {"z": 1j}},
}


def mat_file(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.mark.parametrize("variables", [{"mpc": FIELDS, "other": FIELDS}, {"z": 1j, "grid": FIELDS}, FIELDS])
@pytest.mark.parametrize("packed", [False, True])
def test_mat_files_are_read(tmp_path, variables, packed):
    study = study_from(tmp_path, "case.mat", mat_file(variables, do_compression=packed))
    assert (study.buses.name.tolist(), study.buses.load_mw.tolist()) == (["서울", ""], [0, 80])
    assert (study.branches.r_pu[0], study.branches.x_pu[0], study.generators.pmax_mw[0]) == (0.01, 0.1, 200)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (mat_file({"mpc": FIELDS})[:-40], "cut off"),
        (mat_file({"mpc": FIELDS}, do_compression=True)[:-40], "cut off"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H", 0x300) + b"IM", "no MAT-file"),
        (mat_file({"a": FIELDS, "b": FIELDS}), "several cases"),
        (mat_file({"mpc": FIELDS | {"branch": FIELDS["branch"] * 1j}}), "complex"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_mat_files_are_refused(tmp_path, data, words):
    assert words in problem_with(tmp_path, "case.mat", data).message


def test_a_mat_file_is_not_unpacked_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    data = mat_file({"mpc": FIELDS, "padding": np.zeros(5000)}, do_compression=True)
    assert "Unpacked" in problem_with(tmp_path, "case.mat", data).message


HEADER_7_3 = b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H", 0x200) + b"IM"


def hdf5_file(variables):
    """As MathWorks lays it out: arrays transposed, strings in UTF-16, and cells as references."""
    h5py, stream = require("h5py"), io.BytesIO()

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for item in value.items():
                put(node, *item)
        elif isinstance(value, str):
            codes, kind = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None], "char"
            node = group.create_dataset(name, data=codes if value else np.zeros(2, np.uint64))
            node.attrs.update({} if value else {"MATLAB_empty": 1})
        elif (array := np.atleast_2d(value)).dtype == object:
            store, kind = group.file.require_group("#refs#"), "cell"
            cells = [[put(store, str(len(store)), cell).ref for cell in row] for row in array.T]
            node = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
        else:
            kind = array.dtype.name if array.dtype.kind in "iu" else "double"
            node = group.create_dataset(name, data=array.T, compression="gzip")
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(stream, "w", userblock_size=512) as file:
        for variable in variables.items():
            put(file, *variable)
    return HEADER_7_3 + stream.getvalue()[len(HEADER_7_3) :]


@pytest.mark.parametrize("variables", [{"mpc": FIELDS, "other": FIELDS}, {"z": 1j, "grid": FIELDS}, FIELDS])
def test_version_7_3_gives_the_study_that_version_7_does(tmp_path, variables):
    older = study_from(tmp_path, "older.mat", mat_file(variables))
    assert_same_tables(study_from(tmp_path, "case.mat", hdf5_file(variables)), older)


def test_a_matrix_that_matlab_itself_saved_as_version_7_3_is_read():
    require("h5py")
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("This SciPy has no test data")
    variables = hdf5_variables(ReadingLog(path), Problem("Unusable", ""))
    np.testing.assert_allclose(variables["testdouble"], [np.pi / 4 * np.arange(9)])


def test_unusable_files_of_version_7_3_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    for words, data in {
        "cut off": hdf5_file({"mpc": FIELDS})[:-400],
        "complex": hdf5_file({"mpc": FIELDS | {"branch": FIELDS["branch"] * 1j}}),
        "Unpacked": hdf5_file({"mpc": FIELDS, "padding": np.zeros(50_000)}),
    }.items():
        assert words in problem_with(tmp_path, "case.mat", data).message


def test_without_h5py_version_7_3_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "fcTEP[hdf5]" in problem_with(tmp_path, "case.mat", HEADER_7_3).cure
