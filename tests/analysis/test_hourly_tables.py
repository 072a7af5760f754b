"""Energy, congestion, durations, scenarios' costs and regret, against sums by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fcTEP
from fcTEP.analysis import hourly_tables, telling_blocks
from fcTEP.analysis.durations import POINTS, duration_curve
from fcTEP.lab import regret
from fcTEP.records.options import Options
from fcTEP.report import highlights, outages, phrases, scenarios
from fcTEP.runtime.clock import Clock
from fcTEP.study import Faults, Generators, Links, Profiles
from tests.report.windy import TWIN, in_doubt, windy
from tests.search.test_hours import varied


def rows(table, *columns):
    return table[list(columns)].to_numpy().tolist()


def curve(result, what, case, **which):
    table = result.durations.query("curve == @what and case == @case")
    for column, value in which.items():
        table = table[table[column] == value]
    return rows(table, "hours", "value")


@pytest.mark.parametrize("few_blocks", [48, 1])
def test_a_year_before_and_after_the_plan(few_blocks, monkeypatch):
    monkeypatch.setattr("fcTEP.master.size._FEW_BLOCKS", few_blocks)
    result = fcTEP.solve(windy(), workers=1)
    assert rows(result.yearly_operation, *result.yearly_operation.columns[1:]) == [
        ["before", "priced", pytest.approx(11.76e6), 530_400, 0, 475_200, 180_000, 4000],
        ["after", "priced", pytest.approx(7.76e6), 530_400, 0, 475_200, 100_000, 1000],
    ]
    assert rows(result.energy.fillna(-1), "name", "energy_mwh", "curtailed_mwh") == [
        *(["wind", 295_200, 180_000], ["gas", 235_200, -1]),
        *(["wind", 375_200, 100_000], ["gas", 155_200, -1]),
    ]
    assert rows(result.congestion, "name", "case", "hours") == [
        ["line", "before", 4000],
        ["line", "after", 1000],
        ["twin", "after", 1000],
    ]
    assert curve(result, "cost_per_h", "after") == [[0, 1000], [7760, 1000], [7760, 0], [8760, 0]]
    assert curve(result, "curtailed_mw", "before")[1::2] == [[1000, 150], [4000, 10], [8760, 0]]
    assert curve(result, "loading", "after", name="line")[1::2] == [[1000, 1], [4000, 0.6], [8760, 0.2]]
    assert outages.answers(result) == {("twin", 1): "line at 200% in row 1 (May)"}


def test_under_n_1_a_corridor_is_congested_by_what_a_loss_would_leave():
    """With the twin, 50 MW may flow in all. With nothing built, a loss cuts the wind off, so none may."""
    result = fcTEP.evaluate(windy(security="n-1"), TWIN)
    assert rows(result.congestion, "name", "hours", "intact_hours") == [["line", 4000, 0], ["twin", 4000, 0]]
    assert curve(result, "loading", "after", name="line")[1::2] == [[4000, 1], [8760, 0.4]]
    assert list(result.yearly_operation["curtailed_mwh"]) == [475_200, 180_000]
    doubtful = fcTEP.evaluate(in_doubt(security="n-1"), TWIN)
    assert [(loss.outage, loss.hours) for loss in outages.binding(doubtful)] == [
        ("line", 2000),
        ("twin", 2000),
    ]


def test_a_dc_link_is_congested_only_at_a_limit_that_holds_it_back():
    study = windy()
    links = Links.of(from_bus=[0, 0], to_bus=1, pmin_mw=[0, 5], pmax_mw=[45, 5], name=["free", "fixed"])
    branches = replace(study.branches, in_service=np.array([False]))
    result = fcTEP.evaluate(replace(study, links=links, branches=branches), [])
    assert rows(result.congestion, "name", "case", "hours") == [
        ["free", "before", 4000],
        ["free", "after", 4000],
    ]


def test_a_year_with_nothing_built_may_be_infeasible_or_lack_the_time(monkeypatch):
    result = fcTEP.evaluate(windy(gas_mw=40), TWIN)
    assert rows(result.yearly_operation, "case", "status") == [["before", "infeasible"], ["after", "priced"]]
    assert set(result.energy["case"]) == set(result.durations["case"]) == {"after"}
    monkeypatch.setattr(hourly_tables, "PRICING_SECONDS", 0.0)
    monkeypatch.setattr(hourly_tables, "_PATIENCE", 0.0)
    result = fcTEP.evaluate(in_doubt(), TWIN)
    assert list(result.yearly_operation["status"]) == ["unknown"] * 2 + ["priced"] * 2
    assert result.scenario_costs["building_nothing"].isna().all()


def test_shed_load_is_weighted_by_its_scenario():
    """Calm lacks 30 and 10 MW in the first two rows."""
    result = fcTEP.evaluate(in_doubt(gas_mw=70, shedding_cost_per_mwh=1000), TWIN)
    shed = result.energy.query("kind == 'shedding' and case == 'after'")
    assert rows(shed, "bus", "scenario", "energy_mwh") == [["town", "calm", 60_000]]
    verdict = phrases.unserved(result)
    assert verdict.headline == "30,000 MWh of load is not served, on average over the scenarios"
    assert "30.0 MW is shed, in year 1, row 1 (May) of scenario calm" in verdict.detail


def test_each_scenario_has_its_cost_and_its_regret():
    """The twin saves 4 M with the wind and nothing without, so it is built, and calm regrets its price."""
    result = fcTEP.solve(in_doubt(), regret=True, workers=1)
    assert result.objective == pytest.approx(18.14e6)
    found = result.scenario_costs[["cost", "building_nothing"]].to_numpy()
    assert found == pytest.approx(np.array([[27.52e6, 26.52e6], [8.76e6, 11.76e6]]))
    assert rows(result.regret, "scenario", "regret", "status", "best_plan") == [
        ["calm", pytest.approx(1e6), "optimal", ""],
        ["windy", 0, "optimal", "twin"],
    ]
    assert curve(result, "curtailed_mw", "after", scenario="")[1::2] == [[500, 100], [8760, 0]]
    assert curve(result, "curtailed_mw", "after", scenario="windy")[1::2] == [[1000, 100], [8760, 0]]
    idle = fcTEP.evaluate(in_doubt(), [], regret=True, workers=1)
    assert list(idle.regret["regret"]) == [0, pytest.approx(3e6)]


@pytest.mark.slow
def test_regret_keeps_the_users_constraints():
    result = fcTEP.solve(
        in_doubt(), regret=True, workers=1, constraints=lambda model: [model.in_place("twin", 1) == 1]
    )
    assert list(result.regret["regret"]) == [0, 0]


def test_regret_without_time_or_scenarios_is_not_made_up(tmp_path):
    result = fcTEP.evaluate(in_doubt(), TWIN)
    late = regret.with_regret(result, fcTEP.get_strategy("cover"), Options(), Clock(0.0), None)
    assert rows(scenarios.own_plans(late), "status", "builds") == [["no-plan-found (time-limit)", "–"]] * 2
    assert late.regret["regret"].isna().all()
    assert "not proved optimal" in scenarios.remarks(late)[0]
    with pytest.raises(fcTEP.InputError, match="this study has none"):
        fcTEP.solve(windy(), regret=True, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_static_study_has_regret_but_no_hours():
    study = replace(in_doubt(), horizon=None)
    units = replace(
        study.generators, pmax_mw=np.array([2000.0, 100.0]), scenarios=np.array(["", "calm"], object)
    )
    result = fcTEP.solve(replace(study, generators=units), regret=True, workers=1)
    assert list(result.regret["regret"]) == [1e6, 0]
    assert result.yearly_operation.empty
    assert "Cost in each scenario" in result._files()["report.html"].decode()


def test_faults_name_their_worst_scenario():
    """At the town, gas alone gives 5 pu, and the wind 1 / (0.2 + 0.05) more."""
    result = fcTEP.evaluate(replace(in_doubt(), faults=Faults(limit_ka=5.0)), TWIN)
    town = result.faults.query("bus == 'town' and year == 1")
    assert rows(town, "current_ka", "scenario") == [[pytest.approx(9 / np.sqrt(3)), "windy"]]
    assert {entry["scenario"] for entry in result.entries("violations")} == {"windy"}
    assert "at worst in scenario windy" in phrases.safety(result).detail
    assert "scenario" not in fcTEP.evaluate(replace(in_doubt(), generators=windy().generators), TWIN).faults


def test_inverters_of_different_scenarios_do_not_share_a_fault_level():
    """The coast has 100 / (0.2 + 0.1) MVA from the gas plant."""
    units = Generators.of(
        bus=[0, 0, 1],
        name=["large", "small", "gas"],
        kind=["inverter", "inverter", "synchronous"],
        pmax_mw=[200, 50, 200],
        scenarios=["windy", "calm", ""],
        current_factor=[1.0, 1.0, np.nan],
        xdss_pu=0.2,
        mbase_mva=100,
    )
    ratios = fcTEP.evaluate(replace(in_doubt(), generators=units), []).inverters.query("year == 1")
    assert rows(ratios, "name", "ratio", "scenario") == [
        ["large", pytest.approx(5 / 3), "windy"],
        ["small", pytest.approx(20 / 3), "calm"],
    ]


def test_a_long_curve_keeps_a_spike_its_plateaus_and_its_area():
    values = np.concatenate([[1e4], np.linspace(1, 900, 5000), np.zeros(3783)])
    hours, levels = duration_curve(np.append(values, 1e9), np.append(np.ones(len(values)), 0.0))
    assert (len(hours), levels[0], hours[-1], levels[-1]) == (POINTS, 1e4, 8784, 0)
    for reached, level in zip(hours, levels, strict=True):
        assert (values > level + 1e-6).sum() - 1e-6 <= reached <= (values >= level - 1e-6).sum() + 1e-6
    assert (np.diff(hours) * (levels[1:] + levels[:-1]) / 2).sum() == pytest.approx(values.sum(), rel=0.01)


def test_too_many_rows_leave_the_telling_ones_and_change_no_sum(monkeypatch):
    study, rng = in_doubt(gas_mw=70, shedding_cost_per_mwh=1000), np.random.default_rng(0)
    shares = {name: rng.uniform(0, 1, 200) for name in ("load", "wind")}
    study = replace(study, profiles=Profiles(np.full(200, 43.8), shares))
    whole = fcTEP.evaluate(study, TWIN, workers=1)
    monkeypatch.setattr(telling_blocks, "_MOST_ROWS", 1000)
    monkeypatch.setattr(telling_blocks, "_MOST_OF_A_KIND", 2)
    short = fcTEP.evaluate(study, TWIN, workers=1)
    kept = short.flows[["scenario", "block"]].drop_duplicates()
    assert len(kept) < 20
    assert f"keep {len(kept)} of the 400 rows" in short.notes[-1]
    assert ["calm", shares["load"].argmax() + 1] in rows(kept, "scenario", "block")
    for name in ("flows", "dispatch"):
        pd.testing.assert_frame_equal(getattr(short, name), getattr(whole, name).merge(kept))
    pd.testing.assert_frame_equal(short.energy, whole.energy)
    assert phrases.unserved(short) == phrases.unserved(whole)
    assert rows(highlights.loaded_circuits(short), "name", "block") == rows(
        highlights.loaded_circuits(whole), "name", "block"
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_sums_agree_with_the_long_tables_and_the_objective(seed):
    names = [
        ("n-1", "commitment", "dc", "must-run", "segments", "coupler")[seed % 6],
        ("n-1", "links", "branch-angles", "free-power", "reactor")[seed % 5],
    ]
    study = varied(seed, names, rows=4, years=2, scenarios=True)
    result = fcTEP.solve(study, workers=1, regret=True)
    page = result._files()["report.html"].decode()
    assert ("Operation before and after" in page) == (result.plan is not None)
    if result.plan is None:
        return
    costs = result.scenario_costs
    assert costs["cost"] @ costs["probability"] == pytest.approx(result.objective)
    assert (result.regret["regret"] >= -2e-4 * costs["cost"].abs()).all()
    keys, dispatch = ["name", "kind", "year", "scenario"], result.dispatch
    energy = dispatch.assign(mwh=dispatch["output_mw"] * study.profiles.hours[dispatch["block"] - 1])
    summed = result.energy.query("case == 'after'").set_index(keys)["energy_mwh"]
    assert energy.groupby(keys)["mwh"].sum().sub(summed, fill_value=0).abs().max() < 0.1
    assert result.durations.query("curve == 'loading'")["value"].fillna(0).le(1 + 1e-4).all()
