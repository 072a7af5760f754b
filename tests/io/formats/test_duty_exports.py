"""The exports keep what earth faults, peak limits and minimum levels need."""

import numpy as np
import pandas as pd
import pytest

import fcTEP
from fcTEP.study import Plan, Purchase
from fcTEP.study.built import as_built
from tests.pandapower_nets import IEC, assert_same_tables, calc_sc, earthed_net

pytestmark = [
    pytest.mark.filterwarnings("ignore:::pandapower"),
    pytest.mark.filterwarnings("ignore:.*is now a"),
]

DUTIES = {"faults.types": ["1ph"], "faults.limit_ka": 40, "faults.peak_factor": 2.5}
TYPICAL = {
    f"faults.default_{kind}_ratio": 0.8 for kind in ("line_x0", "line_r0", "transformer_x0", "machine_x0")
}
BOUGHT = Plan(tuple(Purchase(name, 1) for name in ("condenser", "neutral", "breaker")))


def planned(settings):
    def table(text):
        header, *rows = (line.split(",") for line in text.split())
        return pd.DataFrame(rows, columns=header)

    return fcTEP.make_study(
        buses=table("bus,kv,load_mw,min_fault_mva 1,20,0, 2,220,0, 3,220,50,300 4,110,0, 5,110,0,"),
        branches=table("""name,from_bus,to_bus,r_pu,x_pu,r0_pu,x0_pu,vector_group,rn_pu,rated_mva
            step-up,1,2,0.002,0.06,,,Dyn,0.01,200  line,2,3,0.01,0.1,,,,,  tie,3,4,0,0.1,0,0.09,YNyn,,100
            same-kv,4,5,0,0.2,0,0.3,Dyn,0.02,  beside,4,5,0.01,0.2,0.03,0.5,,,"""),
        generators=table("""bus,pmax_mw,xdss_pu,mbase_mva,x0_pu,kind,sc_mva,min_sc_mva
            1,200,0.2,250,,,,  3,150,,100,0.1,,,  4,10,0.2,,inf,,,  5,90,,,,feeder,900,400"""),
        measures=table("""name,kind,bus,branch,x_pu,limit_ka,cost
            condenser,condenser,3,,0.5,,1  neutral,neutral-reactor,,step-up,0.02,,1
            breaker,breaker,2,,,63,1"""),
        settings=DUTIES | TYPICAL | {"faults.default_xdss_pu": 0.25} | settings,
    )


@pytest.mark.parametrize("ending", ["m", "mat"])
def test_a_matpower_export_has_the_plans_currents_and_limits_without_its_settings(tmp_path, ending):
    study = planned({})
    fcTEP.export_grid(study, tmp_path / f"out.{ending}", BOUGHT)
    back = fcTEP.read_study(tmp_path / f"out.{ending}", {"faults.types": "1ph"})
    wanted = fcTEP.fault_currents(study, BOUGHT, all=True).query("year == 1")
    for column in ("current_ka", "limit_ka", "peak_ka", "minimum_mva"):
        np.testing.assert_allclose(fcTEP.fault_currents(back, all=True)[column], wanted[column], rtol=1e-9)
    assert back.buses.peak_limit_ka.tolist() == [100, 157.5, 100, 100, 100]
    assert back.buses.min_fault_mva[2] == 300


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_written_study_keeps_a_machine_that_is_not_earthed(tmp_path, name):
    fcTEP.write_study(study := planned({}), tmp_path / name)
    assert fcTEP.read_study(tmp_path / name).fingerprint == study.fingerprint


@pytest.mark.slow
def test_calc_sc_finds_the_earth_faults_of_a_planned_grid_with_earthed_machines(pp, tmp_path):
    study = planned(settings := {"faults.method": "iec60909"})
    fcTEP.export_grid(study, tmp_path / "out.json", BOUGHT)
    built, net = as_built(study, BOUGHT, 1), pp.from_json(str(tmp_path / "out.json"))
    settings |= DUTIES | TYPICAL | {"faults.default_xdss_pu": 0.25}
    back = fcTEP.read_study(tmp_path / "out.json", settings)
    assert_same_tables(back, built)
    # calc_sc gives all machines at a bus the K_G of the last.
    net.gen.loc[net.gen.name == "condenser", "in_service"] = False
    alone = back.with_tables(generators=back.table("generators").query("name != 'condenser'"))
    np.testing.assert_allclose(calc_sc(net, "1ph").ikss_ka, fcTEP.fault_currents(alone).current_ka, rtol=1e-4)
    pp.runpp(net, numba=False)
    np.testing.assert_allclose(net.res_impedance.p_from_mw, 0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_network_of_every_vector_group_survives_the_pandapower_export(pp, tmp_path, seed):
    study = fcTEP.read_study(net := earthed_net(seed), [*IEC, "faults.types=1ph"])
    fcTEP.export_grid(study, tmp_path / "out.json")
    assert_same_tables(fcTEP.read_study(tmp_path / "out.json"), study)
    exported = pp.from_json(str(tmp_path / "out.json"))
    for options in ({"fault": "1ph"}, {"case": "min"}):
        np.testing.assert_allclose(
            calc_sc(exported, **options).ikss_ka, calc_sc(net, **options).ikss_ka, 1e-6
        )

    branches = study.table("branches")
    branches.loc[branches.kind == "winding", "xn_pu"] = 0.02 * study.base_mva / 40
    fcTEP.export_grid(study := study.with_tables(branches=branches), tmp_path / "out.json")
    theirs = calc_sc(pp.from_json(str(tmp_path / "out.json")), "1ph").ikss_ka
    np.testing.assert_allclose(theirs, fcTEP.fault_currents(study).current_ka, rtol=2e-4, atol=2e-4)
