"""Earth faults, peaks and the minimum case under IEC 60909, against published values and `calc_sc`."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

import fcTEP
from fcTEP.study import Plan, Purchase
from tests.pandapower_nets import calc_sc, earthed_net, levels

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

FILES = (
    *("iec_60909_4", "gen_only", "earth_one_trafo3w", "earth_two_trafo3w", "unit_section_4_4_2"),
    *("earth_low_voltage", "2w_Dyn", "2w_YNd", "2w_Yd", "3w_ynyd", "3w_ydyn"),
)


@pytest.mark.parametrize(
    "oracle", ["direct", *(pytest.param(o, marks=pytest.mark.slow) for o in ("woodbury", "cholesky"))]
)
@pytest.mark.parametrize("name", FILES)
def test_the_command_gives_the_published_currents_and_peaks(fctep, shared, name, oracle):
    folder = shared / "networks" / "sequence"
    expected = json.loads((folder / "expected.json").read_text())
    assert expected.keys() == {f"{each}.json" for each in FILES}
    for fault, columns in expected[f"{name}.json"].items():
        settings = f"--set faults.method=iec60909 --set faults.types={fault}"
        ending = fctep(f"faults --csv --all --oracle {oracle} {settings}", folder / f"{name}.json")
        assert ending.status == 0, ending.err
        rows = {row["bus"]: row for row in csv.DictReader(io.StringIO(ending.out))}
        for column, values in columns.items():
            assert {bus: float(rows[bus][column]) for bus in values} == pytest.approx(values, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_grids_have_the_currents_peaks_and_minimum_of_calc_sc(seed):
    net = earthed_net(seed)
    # calc_sc earths each generator through 1,000 + j1,000 pu, which shows where nothing else does.
    close = {"rtol": 1e-5, "atol": 2e-4}
    np.testing.assert_allclose(levels(net, "1ph").current_ka, calc_sc(net, "1ph").ikss_ka, **close)
    for fault in ("3ph", "2ph"):
        ours, theirs = levels(net, fault), calc_sc(net, fault, ip=True, kappa_method="C")
        np.testing.assert_allclose(ours.current_ka, theirs.ikss_ka, rtol=1e-7)
        np.testing.assert_allclose(ours.peak_ka, theirs.ip_ka, rtol=1e-7)
    net.gen["in_service"] = False  # to which calc_sc gives K_G in the minimum case too
    np.testing.assert_allclose(levels(net, "3ph").minimum_mva, calc_sc(net, case="min").skss_mw, rtol=1e-7)


def test_a_delta_earths_its_transformer_while_its_own_switch_is_open(pp):
    net = earthed_net(0)
    net.trafo3w["vector_group"] = "YNynd"
    closed = levels(net, "1ph").current_ka
    pp.create_switch(net, net.trafo3w.lv_bus[0], 0, "t3", closed=False)
    np.testing.assert_allclose(levels(net, "1ph").current_ka, closed, rtol=1e-9)

    study = fcTEP.read_study(net, {"faults.types": "1ph"})
    net.switch["closed"] = True
    leg = study.branches.name[~study.branches.in_service][0]
    offered = fcTEP.read_study(net, {"faults.types": "1ph"}).with_tables(
        measures=pd.DataFrame([{"kind": "open", "branch": leg, "cost": 1, "name": "cut"}])
    )
    planned = fcTEP.fault_currents(offered, Plan((Purchase("cut", 1),)))
    np.testing.assert_allclose(planned.current_ka[planned.year == 1], fcTEP.fault_currents(study).current_ka)


@pytest.mark.slow
@pytest.mark.parametrize("tap_side", ["hv", "lv"])
def test_both_sides_of_a_zigzag_star_transformer_reach_earth(tap_side):
    net = earthed_net(1)
    net.trafo[["vector_group", "tap_side"]] = "ZNyn", tap_side
    # calc_sc gives K_T to the star's share of the leakage, which is small beside the magnetising impedance.
    np.testing.assert_allclose(
        levels(net, "1ph").current_ka, calc_sc(net, "1ph").ikss_ka, rtol=1e-2, atol=2e-4
    )
