"""The AC check against hand calculations. Most lines have no resistance, so that these are short."""

import sys
from math import sqrt

import pandas as pd
import pytest

import fcTEP
from tests.cli.support import write_folder

pytestmark = pytest.mark.usefixtures("pp")

RADIAL = {
    "study.toml": "format = 1",
    "buses.csv": "bus,load_mw,load_mvar\nA,0,0\nB,100,30",
    "branches.csv": "from_bus,to_bus,r_pu,x_pu,rating_mw\nA,B,0,0.2,105",
    "generators.csv": "bus,pmax_mw\nA,900",
}


@pytest.fixture
def study(tmp_path):
    def read(**changed):
        files = {f"{name}.{'toml' if name == 'study' else 'csv'}": text for name, text in changed.items()}
        return fcTEP.read_study(write_folder(tmp_path / "study", RADIAL | files))

    return read


def far_voltage(p, q, x, r=0.0, source=1.0):
    """The upper root of the two-bus equation."""
    half = source**2 / 2 - (p * r + q * x)
    return sqrt(half + sqrt(half**2 - (p**2 + q**2) * (r**2 + x**2)))


def by(table, key, column):
    return dict(zip(table[key], table[column], strict=True))


def voltages(checked):
    return by(checked.buses, "bus", "voltage_pu")


@pytest.mark.parametrize("base_mva", [1, 100])
def test_a_line_within_its_rating_in_mw_is_over_it_in_mva(study, base_mva):
    branches = f"from_bus,to_bus,r_pu,x_pu,rating_mw\nA,B,{0.0002 * base_mva},{0.002 * base_mva},105"
    checked = fcTEP.ac_check(study(study=f"format = 1\nbase_mva = {base_mva}", branches=branches))
    v = far_voltage(1, 0.3, 0.2, 0.02)
    current = sqrt(1.09) / v
    loss_mw, (year,) = 2 * current**2, checked.years.itertuples()
    assert voltages(checked) == pytest.approx({"A": 1, "B": v})
    assert (year.losses_mw, year.max_loading_percent) == pytest.approx((loss_mw, 1e4 * current / 105))
    assert checked.branches.dc_error_mw[0] == pytest.approx(-loss_mw / 2)
    assert (year.status, year.overloads, list(checked.buses.violation)) == ("beyond-limits", 1, ["", "low"])


def test_a_generator_at_its_reactive_limit_lets_its_voltage_go(study):
    checked = fcTEP.ac_check(study(generators="bus,pmax_mw,setpoint_pu,qmax_mvar\nA,900,1,\nB,0,1.05,10"))
    assert voltages(checked)["B"] == pytest.approx(far_voltage(1, 0.2, 0.2))
    assert by(checked.generators, "generator", "at_limit") == {"A": "", "B": "qmax"}


def test_a_generator_leaves_a_limit_that_another_had_driven_it_to(study):
    # B at 1.05 pu would push C to its least output; once B is at its own limit, C holds 1 pu with ease.
    checked = fcTEP.ac_check(
        study(
            buses="bus,load_mvar\nA,0\nB,0\nC,10",
            branches="from_bus,to_bus,r_pu,x_pu\nA,C,0,0.2\nB,C,0,0.01",
            generators="bus,pmax_mw,setpoint_pu,qmin_mvar,qmax_mvar\nA,9,1,,\nB,0,1.05,0,5\nC,0,1,0,50",
        )
    )
    assert voltages(checked)["C"] == pytest.approx(1)
    assert by(checked.generators, "generator", "output_mvar") == pytest.approx(
        {"A": 0, "B": 5, "C": 5}, abs=0.01
    )


def test_set_points_that_clash_across_a_switch_end_at_a_limit(study):
    checked = fcTEP.ac_check(
        study(
            buses="bus,load_mw,load_mvar\nA,0,0\nB,100,30\nC,0,0",
            branches="from_bus,to_bus,r_pu,x_pu\nA,B,0.01,0.1\nB,C,0,0.0001",
            generators="bus,pmax_mw,setpoint_pu,qmin_mvar,qmax_mvar\nA,900,1,,\nB,0,1,-50,50\nC,0,1.03,-99,99",
        )
    )
    assert voltages(checked)["B"] == pytest.approx(far_voltage(1, 0.3 + 0.5 - 0.99, 0.1, 0.01), abs=1e-4)
    assert list(checked.generators.at_limit) == ["", "qmin", "qmax"]


def test_a_remote_bus_is_held_and_the_last_source_is_told_of_its_limit(study):
    checked = fcTEP.ac_check(
        study(generators="bus,pmax_mw,setpoint_pu,regulated_bus,qmax_mvar\nA,900,1,B,40")
    )
    assert voltages(checked) == pytest.approx({"A": abs(1.06 + 0.2j), "B": 1}, abs=1e-5)
    assert "A by 11.8 Mvar" in checked.findings[0].text  # 30 + 0.2 · 109 − 40


def test_the_losses_fall_on_spare_capacity(study):
    branches = "from_bus,to_bus,r_pu,x_pu\nA,B,0.02,0.2"
    generators = "bus,pmax_mw,cost_per_mwh,name\nA,60,1,full\nA,70,2,some\nA,90,3,idle"
    checked = fcTEP.ac_check(study(branches=branches, generators=generators))
    loss = 2 * 1.09 / far_voltage(1, 0.3, 0.2, 0.02) ** 2
    expected = {"full": 60, "some": 40 + loss / 4, "idle": 0.75 * loss}
    assert by(checked.generators, "generator", "output_mw") == pytest.approx(expected, abs=1e-3)


def test_no_convergence_is_a_finding_with_its_place(study, fctep):
    # At a power factor of 1 the line carries at most 1 / 2x, which is 250 MW.
    study(buses="bus,load_mw\nA,0\nB,320", branches="from_bus,to_bus,r_pu,x_pu\nA,B,0,0.2")
    ending = fctep("ac-check study --out check")
    said = " ".join(ending.out.split())
    assert ending.status == 0 and "No AC solution" in said and "weakest buses are then B at 0.7" in said
    assert 76 <= int(said.split("generation at ")[1][:2]) <= 78
    assert list(pd.read_csv("check/ac_years.csv").status) == ["no-convergence"]
    assert list(pd.read_csv("check/ac_buses.csv"))[:3] == ["year", "bus", "voltage_pu"]


def test_islands_couplers_links_and_shedding(study):
    checked = fcTEP.ac_check(
        study(
            study="format = 1\n[horizon]\nyears = 1\n[operation]\nshedding_cost_per_mwh = 1000",
            buses="bus,load_mw,load_mvar\nA,0,0\nB,0,0\nC,100,30\nD,0,0\nE,80,40\ndark,5,1",
            branches="from_bus,to_bus,r_pu,x_pu\nA,B,0,0.2\nB,C,0,1e-9\nB,C,0,3e-9\nD,E,0,0.1",
            links="from_bus,to_bus,pmax_mw\nA,D,40",
        )
    )
    near, fed = far_voltage(1, 0.3, 0.2), far_voltage(0.4, 0.2, 0.1)
    expected = {"A": 1, "B": near, "C": near, "D": 1, "E": fed, "dark": float("nan")}
    assert voltages(checked) == pytest.approx(expected, nan_ok=True)
    assert checked.branches[["from_mw", "from_mvar"]].to_numpy()[1:3].ravel() == pytest.approx(
        [75, 22.5, 25, 7.5]
    )
    assert checked.years.shed_mw[0] == pytest.approx(45)


@pytest.mark.slow
def test_a_plan_is_checked_in_each_year_and_scenario_at_the_peak_row(study, tmp_path):
    futures = study(
        study="format = 1\n[horizon]\nyears = 2\nstart_year = 2030\n"
        '[[scenarios]]\nname = "flat"\nprobability = 0.5\n'
        '[[scenarios]]\nname = "boom"\nprobability = 0.5\nload_growth = 0.5',
        profiles="hours,load,sun\n4000,0.5,1\n4760,0.8,0",
        generators="bus,pmax_mw,cost_per_mwh,profile,stored_mvar\nA,900,9,,\nB,50,0,sun,0",
        candidates="from_bus,to_bus,r_pu,x_pu,cost,name\nA,B,0,0.2,1,twin",
    )
    checked = fcTEP.ac_check(futures, [("twin", 2)])
    at_b = checked.buses.query("bus == 'B'").set_index(["calendar_year", "scenario"]).voltage_pu
    first, boom = far_voltage(0.8, 0.24, 0.2), far_voltage(1.2, 0.36, 0.1)
    assert list(at_b) == pytest.approx([first, first, far_voltage(0.8, 0.24, 0.1), boom])
    assert at_b.index[-1] == (2031, "boom") and set(checked.years.peak) == {"row 2"}
    assert list(fcTEP.ac_check(futures).years.status)[-1] == "no-dispatch"

    with pytest.raises(fcTEP.InputError, match="--scenario: flat, boom"):
        fcTEP.export_grid(futures, tmp_path / "grid.m")
    fcTEP.export_grid(futures, tmp_path / "grid.m", [("twin", 2)], scenario="boom")
    assert voltages(fcTEP.ac_check(tmp_path / "grid.m", dispatch="stored"))["B"] == pytest.approx(boom)


def test_an_export_names_no_profile_that_it_lacks(study, tmp_path):
    sunny = study(
        buses="bus,load_mw,profile\nA,0,\nB,100,town",
        profiles="hours,town,sun\n4000,0.5,1\n4760,0.8,0",
        generators="bus,pmax_mw,profile\nA,900,\nB,50,sun",
    )
    fcTEP.export_grid(sunny, tmp_path / "grid.m")
    back = fcTEP.read_study(tmp_path / "grid.m")
    assert list(back.buses.load_mw) == [0, 80] and "profile" not in " ".join(back.warnings)


def test_bought_charging_and_condensers_count_and_limiters_do_not(study):
    offers = study(
        buses="bus,kv,load_mw,load_mvar\nA,220,0,0\nB,220,100,30\nC,220,0,0",
        candidates="from_bus,to_bus,r_pu,x_pu,b_pu,cost\nB,C,0,0.1,0.4,1",
        measures="kind,cost,bus,branch,x_pu,setpoint_pu\ncondenser,1,B,,0.3,1.02\nlimiter,1,,A-B,0.5,",
    )
    checked = fcTEP.ac_check(offers, {"B-C": 1, "condenser B": 1, "limiter A-B": 1})
    assert voltages(checked) == pytest.approx({"A": 1, "B": 1.02, "C": 1.02 / (1 - 0.1 * 0.2)})
    assert checked.buses.angle_deg[1] == pytest.approx(-11.308, abs=1e-3)  # sin δ = 0.2 / 1.02


def test_a_study_with_no_ac_data_says_what_was_assumed_and_claims_no_proof(study, fctep, tmp_path):
    study(buses="bus,load_mw,name\nA,0,\nB,104,<b>Bay</b>", generators="bus,pmax_mw,setpoint_pu\nA,900,0.9")
    solved = fctep("solve study --out result")
    before = {path: path.read_bytes() for path in (tmp_path / "result").rglob("*.*")}
    ending = fctep("ac-check study --plan result/plan.csv --out result")
    page = (tmp_path / "result/ac_report.html").read_text(encoding="utf-8")
    assert (solved.status, ending.status) == (0, 0)
    for text in (" ".join(ending.out.split()), page):
        assert "1 bus with load but no load_mvar" in text and "1 line with no b_pu" in text
        assert "nothing here shows that it is the cheapest in AC" in text
    assert "&lt;b&gt;Bay" in page and "<b>Bay" not in page
    assert all(path.read_bytes() == data for path, data in before.items())
    assert fcTEP.read_result("result").status == "optimal"


def test_bad_usage_is_refused_and_writes_nothing(study, fctep, tmp_path, monkeypatch):
    study()
    (tmp_path / "ac_years.csv").write_text("name,year\n")
    for options, words in (
        ("--dispatch cheapest", "planned or stored"),
        ("--dispatch stored --plan ac_years.csv", "with no plan"),
        ("--plan ac_years.csv", "which is an input"),
        ("", "fcTEP[ac]"),
    ):
        if not options:
            monkeypatch.setitem(sys.modules, "pandapower", None)
        ending = fctep(f"ac-check study --out . {options}")
        assert ending.status == 2 and words in ending.err
    assert [path.name for path in tmp_path.glob("ac_*")] == ["ac_years.csv"]
