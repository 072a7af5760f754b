"""What the page, the terminal, the figures and the folder show of profiles and scenarios."""

import io
from dataclasses import replace

import pytest
from openpyxl import load_workbook
from rich.console import Console

import fcTEP
from fcTEP import cli
from fcTEP.io.results import tables
from fcTEP.report import assumptions, hourly, page, terminal
from fcTEP.study import Faults, Scenario
from tests.io.results.test_result_files import assert_same

from .made import HOSTILE
from .windy import TWIN, in_doubt, windy


@pytest.fixture(scope="module")
def result():
    study = replace(in_doubt(calm="=[bold]<b>", wind=HOSTILE[0], years=2), faults=Faults(limit_ka=5.0))
    return fcTEP.evaluate(study, TWIN, regret=True, workers=1)


def printed(result):
    Console(file=(text := io.StringIO()), width=120).print(terminal.summary(result))
    return " ".join(text.getvalue().split())


def test_the_summary_gives_expected_figures_and_each_scenario(result):
    text = printed(result)
    for line in (
        "windy 50% 15.520 M 16.520 M 23.520 M 23.520 M -7.000 M",  # the twin breaks the limit there
        "2 nothing built 19.140 M 90,000 37.9% 2,000",
        "line 2,000 500 twin (new) – 500",
        "town 1 windy 5.196 5.000",
        "A regret below zero",
    ):
        assert line in text


def test_a_stored_result_gives_the_same_tables_and_page(result, tmp_path):
    again = fcTEP.read_result(result.write(tmp_path))
    assert_same(again, result)
    assert page.result_page(again) == page.result_page(result)
    assert HOSTILE[0] not in page.result_page(result) + result._repr_html_()


def test_the_assumptions_state_each_scenarios_growth_and_true_peak():
    study = in_doubt(years=2)
    profiles = replace(study.profiles, shares=study.profiles.shares | {"load": [0.9, 0.8, 0.4]})
    study = replace(
        study, profiles=profiles, scenarios=(Scenario("calm", 0.25), Scenario("windy", 0.75, 0.1))
    )
    stated = dict(assumptions.assumptions(study, swept=False))
    assert stated["Horizon"] == "2 years, discounted at 0%."
    assert stated["Scenario calm"] == "Probability 25%. Load grows by 0% a year; the peak is 90 MW."
    assert "by 10% a year; the peak is 90 MW in year 1 and 99 MW in year 2." in stated["Scenario windy"]
    assert stated["Profiles"].startswith("3 rows, 8,760 h a year.")


def test_a_page_has_room_for_only_some_years_but_always_the_last(result):
    long = replace(result, study=replace(result.study, horizon=replace(result.study.horizon, years=40)))
    shown = hourly.views(long)
    assert (len(shown), shown[0].year, shown[-1].year) == (24, 1, 40)


def test_a_year_that_cannot_be_served_without_the_plan_says_so():
    result = fcTEP.evaluate(windy(gas_mw=40), TWIN)
    assert "With nothing built, the load of year 1 cannot be served" in page.result_page(result)
    assert "nothing built infeasible – – –" in printed(result)
    assert [len(axes.lines) for axes in result.figure("durations").axes] == [1] * 4


def test_the_figures_draw_the_tables(result):
    def widths(name, **year):
        return [bar.get_width() for bar in result.figure(name, **year).axes[0].patches]

    assert widths("curtailment", year=1) == [90_000, 50_000]
    assert widths("scenarios")[2:4] == pytest.approx([54.04e6, 16.52e6])
    with pytest.raises(fcTEP.InputError, match="no year 0"):
        result.figure("congestion", 0)


def test_the_workbook_leaves_long_tables_to_their_files(result, monkeypatch):
    monkeypatch.setattr(tables, "_MOST_HOURLY_ROWS", 20)
    book = load_workbook(io.BytesIO(tables.result_workbook(result)))
    assert "flows" not in book
    assert "regret" in book
    assert ("left out", "flows.csv has 24 rows") in list(book["summary"].values)


@pytest.mark.slow
def test_the_commands_take_regret_and_may_write_into_the_study(tmp_path, capsys):
    fcTEP.write_study(in_doubt(), tmp_path)
    before = fcTEP.read_study(tmp_path).warnings
    assert cli.run(["solve", str(tmp_path), "--regret", "--workers", "1", "--out", str(tmp_path)]) == 0
    assert "Their own plans" in capsys.readouterr().out
    assert list(fcTEP.read_result(tmp_path).regret["regret"]) == [pytest.approx(1e6), 0]
    assert fcTEP.read_study(tmp_path).warnings == before


def test_the_summary_opens_with_the_last_year_that_can_be_compared():
    """With nothing built, 55 MW of gas and the line serve 100 MW in year 1, but not 110 MW in year 2."""
    study = windy(gas_mw=55, years=2)
    result = fcTEP.evaluate(replace(study, horizon=replace(study.horizon, load_growth=0.1)), TWIN)
    assert list(result.yearly_operation["status"]) == ["priced", "priced", "infeasible", "priced"]
    assert "Hours of congestion in year 1" in printed(result)
