from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

from fcTEP.base.errors import InputError
from fcTEP.report import figures
from fcTEP.report.canvas import render
from tests.report import made

pytestmark = pytest.mark.filterwarnings("error")


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def marked(figure, marker):
    """The heights of the points of each series that has this marker."""
    return [line.get_ydata().tolist() for line in figure.axes[0].lines if line.get_marker() == marker]


def test_figure_4_shows_each_plan_against_the_standing_grid_and_rings_what_is_over():
    figure = figures.fault_currents({"Case 2": made.solved(), "_Case 1": made.unsafe()}, year=2)
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["007", "B2", "B10"]  # NA has no limit
    # B10 stands at 7.5 of 8 kA, and has 9 of 12 kA with its breaker.
    assert [bar.get_height() for bar in axes.patches] == pytest.approx([60, 50, 93.75])
    assert marked(figure, "o") == [pytest.approx([70, 99.9, 75]), [], pytest.approx([114])]
    assert marked(figure, "s") == [pytest.approx([70, 114, 75])]
    assert legend(figure) == ["As it stands", "Case 2", "_Case 1", "Limit", "Over the limit"]


def test_figure_4_shows_each_bus_in_its_tightest_year_by_default():
    assert marked(made.solved().figure("faults"), "o")[0] == pytest.approx([70, 99.9, 98.75])


def test_figure_4_is_in_kiloamps_where_the_limits_are_all_the_same_or_there_is_none():
    result = made.solved()
    same, none = (result.faults.assign(limit_ka=result.faults["limit_ka"] * 0 + ka) for ka in (10, np.nan))
    assert marked(replace(result, faults=same).figure("faults"), "o")[0] == [7, 9.99, 9]
    assert marked(replace(result, faults=none).figure("faults"), "o")[0] == [7, 9.99, 9, 4]


def test_figures_have_names_and_calendar_years_and_take_either_kind_of_year():
    def said(*which):
        return {text.get_text() for text in made.named().figure(*which).findobj(Text)}

    assert said("faults", 2027) == said("faults", 1) > {"With the plan, 2027", "Harbour (B2), 10 kA"}
    assert said("grid") > {"2028", "Mill (NA)", "B10"}
    assert "a (Harbour – Harbour), 2028" in said("loading")
    bars = made.named().figure("costs").axes[0].patches
    assert [bar.get_center()[0] for bar in bars[:2]] == pytest.approx([2027, 2028])
    with pytest.raises(InputError, match=r"no year 2029.*2026 to 2028"):
        made.named().figure("grid", 2029)


def test_figure_4_keeps_the_tightest_of_many_buses_and_says_so():
    axes = figures.fault_currents({"Plan": made.chain(300)}, most_buses=3).axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["n299", "n298", "n297"]
    assert "3 tightest of 300" in axes.get_xlabel()


def test_figure_5_follows_each_gap_to_the_end_and_names_runs_that_stopped():
    runs = {"with": made.solved(), "without": made.stopped(), "lost": made.no_plan(stopped="time-limit")}
    figure = figures.gap_against_time(runs)
    first, second, third = (line.get_xydata() for line in figure.axes[0].lines)
    assert first == pytest.approx(np.array([[5, 100 / 26], [12.5, 16_500 / 2_543_865]]))
    assert second[-1] == pytest.approx([12.5, 10])
    assert not len(third)
    assert legend(figure) == ["with", "without (time limit)", "lost (time limit, no plan)"]


def test_costs_are_stacked_with_salvage_below_zero():
    bars = made.solved().figure("costs").axes[0].patches
    assert [(bar.get_y(), bar.get_height()) for bar in bars[::2]] == [(0, 1.2e9), (1.2e9, 5e7), (0, -1.5e7)]


def test_loading_is_each_rated_circuits_worst_flow_in_either_direction():
    axes = made.solved().figure("loading").axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["a, year 2", "new, year 2"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([95, 70])


def test_the_grid_shows_what_is_in_place_in_the_chosen_year():
    bought = {"New circuit", "B: breaker upgrade", "Over the limit"}
    shown = [bought & set(legend(made.unsafe().figure("grid", year))) for year in (0, 1, 2)]
    assert shown == [set(), {"New circuit"}, bought]


def test_figures_are_written_in_three_formats_and_leave_matplotlibs_settings_alone(tmp_path):
    before = matplotlib.rcParams.copy()
    result = made.no_plan()
    paths = result.write_figures(tmp_path / "figures")
    assert [path.name for path in paths] == [
        f"{n}.{e}" for n in ("grid", "faults") for e in ("png", "svg", "pdf")
    ]
    png, svg, pdf = (path.read_bytes() for path in paths[:3])
    assert png.startswith(b"\x89PNG")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf
    assert not dict.__ne__(before, matplotlib.rcParams)
    assert result.figure("grid").canvas.manager is None  # pyplot would have given it one


def test_names_are_drawn_as_written():
    result = made.hostile()
    drawn = [result.figure(name) for name in ("grid", "faults", "loading")]
    for figure in (*drawn, figures.gap_against_time({r"$\x$": result})):
        assert ElementTree.fromstring(render(figure, "svg")).find(".//{*}script") is None  # \x is no symbol
        assert any("$\\" in text.get_text() for text in figure.findobj(Text))


def test_a_static_study_without_fault_data_has_figures(tmp_path):
    paths = made.static().write_figures(tmp_path, "svg")
    assert [path.stem for path in paths] == ["grid", "costs", "convergence"]


def test_an_empty_comparison_of_figures_explains_itself():
    for figure in (figures.fault_currents({"a": made.static()}), figures.gap_against_time({})):
        assert figure.axes[0].texts[0].get_text().startswith("No ")


@pytest.mark.parametrize(
    ("name", "year", "message"),
    [
        ("map", None, "Use one of: grid, costs"),
        ("faults", None, "no figure"),
        ("grid", 2, "0 to 1"),
        ("costs", 1, "all"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_with_the_choices(name, year, message):
    with pytest.raises(InputError, match=message):
        replace(made.static(), strategy=None).figure(name, year)


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="png, svg, pdf"):
        made.solved().write_figures(tmp_path, ["png", "gif"])
    assert not list(tmp_path.iterdir())
