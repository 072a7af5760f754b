import pandas as pd
import pytest

from fcTEP.api.result import read_result
from fcTEP.api.result_sets import Comparison, Sweep
from fcTEP.report import set_tables
from tests.report import made

pytestmark = pytest.mark.filterwarnings("error")

REFUSED = (("embedded", "by-year", "It has no <b>breakers</b> | $x$"),)


def comparison():
    return Comparison(made.ring(), (made.solved(), made.unsafe(), made.stopped()), REFUSED)


def sweep():
    return Sweep(made.ring(), (10, 7, 9.5), (made.solved(), made.no_plan(), made.stopped()))


def test_a_comparison_has_a_row_for_each_run_and_refusal():
    frame = comparison().to_frame().set_index("strategy")
    assert frame["status"].tolist() == ["optimal", "optimal", "feasible", "refused"]
    assert frame.loc["no-good", ["stopped", "cost", "bound", "solves", "cuts"]].tolist() == [
        "time-limit",
        2.6e9,
        2.34e9,
        7,
        1,
    ]
    assert frame.loc["no-good", "gap"] == pytest.approx(0.1)
    assert frame["worst_overcurrent_ka"].tolist() == pytest.approx([0, 1.4, 0, float("nan")], nan_ok=True)


def test_a_comparison_writes_its_table_its_plot_and_each_run(tmp_path):
    comparison().write(tmp_path)
    assert pd.read_csv(tmp_path / "compare.csv")["cost"][2] == 2.6e9
    lines = (tmp_path / "compare.md").read_text(encoding="utf-8").splitlines()
    assert "| feasible | yes | time-limit | 2,600.000 M | 2,340.000 M | 10.0% |" in lines[4]
    assert lines[5].endswith(r"| It has no \<b\>breakers\</b\> \| \$x\$ |")
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")
    assert read_result(tmp_path / "none-by-year").violations[0].bus == "B2"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1 of 3 runs proved the optimum, 2,543.865 M" in page
    assert 'href="no-good-by-year/report.html"' in page
    assert "<b>breakers" not in page + comparison()._repr_html_()


def test_runs_with_odd_or_equal_names_get_folders_of_their_own_which_a_later_result_clears(tmp_path):
    odd = made.no_plan(strategy="../Mine")
    Comparison(made.ring(), (odd, odd)).write(tmp_path)
    assert {path.parent.name for path in tmp_path.glob("*/result.json")} == {"mine", "mine-2"}
    made.no_plan().write(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "result.json",
        "faults.csv",
        "report.html",
        "study-snapshot",
    }


def test_a_sweep_prices_each_limit_against_the_cheapest(tmp_path):
    frame = pd.read_csv(sweep().write(tmp_path) / "sweep.csv")
    assert frame["limit_ka"].tolist() == [10, 7, 9.5]
    assert frame["extra_cost"].fillna(-1).tolist() == [0, -1, 56_135_000]
    assert read_result(tmp_path / "limit-7-ka").status == "infeasible"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "lowest with a safe plan is 9.5 kA" in page
    assert "the rest have the swept limit" in page


def test_the_sweeps_plot_tells_proved_unproved_and_infeasible_apart():
    figure = sweep().figure()
    _, proved, unproved, infeasible = figure.axes[0].lines
    assert proved.get_xydata().tolist() == [[10, 2_543_865_000]]
    assert unproved.get_xydata().tolist() == [[9.5, 2.6e9]]
    assert figure.axes[0].collections[0].get_segments()[0].tolist() == [[9.5, 2.34e9], [9.5, 2.6e9]]
    assert infeasible.get_xdata().tolist() == [7]
    assert figure.axes[0].get_xlim()[0] < 7


@pytest.mark.parametrize(
    ("results", "headline"),
    [
        ((made.unsafe(), made.stopped()), "No run proved an optimum"),
        ((made.unsafe(), made.no_plan()), "No plan exists"),
        ((made.unsafe(), made.no_plan(exact=False)), "No run found a plan within the fault limits"),
    ],
)
def test_an_inexact_run_proves_nothing_in_a_comparison(results, headline):
    assert set_tables.comparison_verdict("ab", results).headline == headline


@pytest.mark.slow
def test_sets_without_any_plan_are_written(tmp_path):
    Comparison(made.ring(), (), REFUSED).write(tmp_path)
    assert "refused" in (tmp_path / "compare.csv").read_text(encoding="utf-8")
    Sweep(made.ring(), (7,), (made.no_plan(),)).write(tmp_path)
    assert "No safe plan" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not list(tmp_path.glob("compare.*"))
