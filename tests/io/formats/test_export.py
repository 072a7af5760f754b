import numpy as np
import pytest
from scipy.io import loadmat

from fcTEP.io.formats.matpower.export import write_matpower
from fcTEP.io.studies.plan_file import read_plan
from fcTEP.io.studies.read import EXAMPLES, read_study
from fcTEP.study.built import as_built
from tests.optional import require

from .support import CASE, assert_same_tables, dc_flows_mw, problem_with, study_from

# Three islands: one with two generators, one with a feeder, and one with no source.
AWKWARD = {
    "study.toml": 'format = 1\nname = "It\'s 100% \\\\u0041"\nbase_mva = 50\n[horizon]\nyears = 3',
    "buses.csv": """bus,kv,load_mw,fault_limit_ka,name,x,y
서울 345,345,0,40,"a; b] = {'c'}",1.5,-2
007,345,120,,,,
7,154,30,31.5,,,
12,154,10,,,,
dead,20,5,,,,
end,20,0,,,,
""",
    "branches.csv": """\
from_bus,to_bus,r_pu,x_pu,rating_mw,emergency_rating_mw,name,kind,angle_min_deg,angle_max_deg
서울 345,007,0,0,,,coupler,switch,0,0
007,7,0.001,0.0333333333333333,90,90,,transformer,,
dead,end,0,0.1,10,12,,,-400,20
""",
    "generators.csv": """\
bus,pmax_mw,pmin_mw,cost_per_mwh,no_load_cost_per_h,xdss_pu,name,kind,sc_mva,first_year
7,50,10,31.7,12.5,0.2,,,,
서울 345,300,0,10.1,0,0.15,Big 1,,,
7,80,0,0,0,0.2,later,,,2
12,100,-100,45,0,,,feeder,5000,
""",
    "costs.csv": "generator,from_mw,cost_per_mwh\nBig 1,100.3,12.7\nBig 1,400,20\n",
    "loads.csv": "bus,year,load_mw\n007,2,150\n",
    "links.csv": "from_bus,to_bus,pmax_mw,pmin_mw,loss_fraction,name\n7,12,40,5,0.02,tie\n",
    "candidates.csv": """from_bus,to_bus,r_pu,x_pu,cost,rating_mw,max_circuits,kind,decision
7,12,0.01,0.1,1e6,100,2,,forced
007,dead,,,5e6,50,,dc,
""",
    "measures.csv": "kind,cost,bus,branch,limit_ka\nbreaker,1e5,7,,50\nopen,10,,coupler,\n",
}


@pytest.fixture
def awkward(tmp_path):
    for name, text in AWKWARD.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return read_study(tmp_path)


@pytest.mark.parametrize("name", ["out.m", "2030 plan.M", "out.mat"])
def test_an_export_reads_back_as_the_same_tables(awkward, tmp_path, name):
    write_matpower(awkward, tmp_path / name)
    again = read_study(tmp_path / name, {"horizon.years": 3})
    assert_same_tables(awkward, again, ac="given")
    assert (again.name, again.fingerprint) == (awkward.name, awkward.fingerprint)


def test_each_island_with_a_source_has_one_reference_and_a_balanced_dispatch(awkward, tmp_path):
    write_matpower(awkward, tmp_path / "out.mat")
    mpc = loadmat(tmp_path / "out.mat", simplify_cells=True)["mpc"]
    assert mpc["bus"][:, :2].tolist() == [[13, 3], [14, 1], [7, 2], [12, 3], [15, 4], [16, 4]]
    # The link sends its least, 5 MW, of which 2% is lost; the transformer loses under 0.1 MW.
    assert (mpc["gen"][:2, 1].sum(), *mpc["gen"][2:, 1]) == pytest.approx((155, 0, 5.1), abs=0.1)
    assert mpc["branch"][0, 3] > 0
    assert mpc["ne_branch"][:, 10].tolist() == [1, 0]


def test_the_dispatch_keeps_the_ratings_and_covers_the_losses(tmp_path):
    # In proportion to its size the far machine would send 100 MW, over a line rated 50 MW.
    text = CASE.replace("1 0 0 0 0 1 0   0 100 0", "2 0 0 0 0 1 0 1 100 0").replace("0 150 0 180", "0 50 0 0")
    write_matpower(study_from(tmp_path, "case.m", text.replace("200 20", "500 0")), tmp_path / "out.mat")
    far, near = loadmat(tmp_path / "out.mat", simplify_cells=True)["mpc"]["gen"][:, 1]
    loss_mw = 0.01 * 0.5**2 * 100
    assert (far, far + near) == pytest.approx((50 + loss_mw / 2, 120 + loss_mw))


def test_the_default_limit_and_reactance_are_written_into_the_cells(tmp_path):
    study = study_from(tmp_path, "case.m", CASE, {"faults.limit_ka": 40, "faults.default_xdss_pu": 0.2})
    write_matpower(study, tmp_path / "out.m")
    again = read_study(tmp_path / "out.m")
    assert (again.limits_ka().tolist(), again.generators.xdss_pu.tolist()) == ([40] * 3, [0.2] * 2)


def test_edits_to_an_export_count_or_are_refused(awkward, tmp_path):
    write_matpower(awkward, tmp_path / "out.m")
    text = (tmp_path / "out.m").read_text(encoding="utf-8")
    edited = study_from(tmp_path, "edited.m", text + "mpc.branch(2, 4) = 0.5;", {"horizon.years": 3})
    assert edited.branches.x_pu.tolist() == [0, 0.5, 0.1]
    longer = text.replace("mpc.branch = [", "mpc.branch = [7 12 0 0.1 0 0 0 0 0 0 1 0 0")
    assert "4 rows" in problem_with(tmp_path, "edited.m", longer).message
    assert "newer" in problem_with(tmp_path, "edited.m", text + "mpc.fctep_format = 2;").message


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", ["out.m", "out.mat"])
def test_pandapower_runs_an_ac_load_flow_on_an_export(tmp_path, name):
    require("matpowercaseframes")
    example = read_study("rts96")
    study = as_built(example, read_plan(EXAMPLES / "rts96/published/plan-case2.csv", example), 5)
    write_matpower(study, tmp_path / name)
    net = require("pandapower.converter.matpower").from_mpc(str(tmp_path / name))
    require("pandapower").runpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(study.buses.load_mw.sum())
    assert net.res_bus.vm_pu.between(0.9, 1.1).all()
    # The losses are a few percent, so the AC flows lie near the DC ones.
    injection_mw = -net.res_bus.p_mw.to_numpy()
    dc_mw = dc_flows_mw(study, injection_mw - injection_mw.mean(), reference=0)
    lines = (net._from_ppc_lookups["branch"].element_type == "line").to_numpy()
    assert np.abs(net.res_line.p_from_mw - dc_mw[lines]).max() < 0.1 * np.abs(dc_mw).max()


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", ["out.m", "out.mat"])
def test_pandapower_tolerates_the_extra_fields(awkward, tmp_path, name):
    require("matpowercaseframes")
    write_matpower(awkward, tmp_path / name)
    net = require("pandapower.converter.matpower").from_mpc(str(tmp_path / name))
    require("pandapower").runpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(160)
