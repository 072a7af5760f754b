import pytest

import fcTEP
from fcTEP.api.result_sets import Comparison
from tests.report import made

from .browser import requests, set_width, start_chromium
from .two_sided import two_sided
from .windy import TWIN, in_doubt


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_chromium(tmp_path_factory.mktemp("profile")) as chromium:
        yield chromium


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's page, and afterwards checks that it logged nothing and asked for nothing else."""
    url = (tmp_path / "report.html").as_uri()

    def open_page(result, width=1200):
        result.write(tmp_path)
        set_width(browser, width)
        browser.get(url)

    yield open_page
    assert (browser.get_log("browser"), requests(browser)) == ([], [url])


def find(browser, selector):
    return browser.find_element("css selector", selector)


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector
    )


def column(browser, key):
    position = browser.execute_script("return arguments[0].cellIndex", find(browser, f"th[data-key={key}]"))
    return texts(browser, f"#fault-table td:nth-child({position + 1})")


def test_the_year_changes_the_drawing_the_chart_and_the_table(browser, visit):
    def shown():
        marks = ("#map .new:not(.later)", "#map .measure", "#map .over", "#fault-chart path.over")
        return (
            [len(texts(browser, mark)) for mark in marks],
            column(browser, "id")[0],
            column(browser, "current")[0],
        )

    visit(made.unsafe())
    assert shown() == ([1, 1, 1, 1], "B2", "11.400")
    find(browser, "#year option[value='1']").click()
    assert shown() == ([1, 0, 0, 0], "B10", "7.900")
    find(browser, "#earlier").click()
    assert shown() == ([0, 0, 0, 0], "B10", "7.500")
    assert find(browser, "#grid h2").text == "The grid as it stands"


def test_the_table_sorts_by_value_and_filters(browser, visit):
    visit(made.unsafe())
    find(browser, "th[data-key=current] button").click()
    assert column(browser, "current") == ["11.400", "9.000", "7.000", "4.000"]
    find(browser, "th[data-key=id] button").click()
    assert column(browser, "id") == ["007", "B2", "B10", "NA"]
    for expected in (["12.000", "10.000", "10.000", "–"], ["10.000", "10.000", "12.000", "–"]):
        find(browser, "th[data-key=limit] button").click()
        assert column(browser, "limit") == expected
    find(browser, "#filter").send_keys("b1")
    assert column(browser, "id") == ["B10"]


def test_the_filter_finds_a_bus_beyond_the_rows_shown_and_the_drawing_zooms(browser, visit):
    visit(made.chain(1000))
    before = find(browser, "#map svg").size["width"]
    find(browser, "#zoom-in").click()
    assert find(browser, "#map svg").size["width"] > 1.5 * before
    assert "n123" not in column(browser, "id")
    find(browser, "#filter").send_keys("n123")
    assert column(browser, "id") == ["n123"]


def test_the_chart_has_each_named_bus_against_its_own_limit(browser, visit):
    visit(made.named())
    assert texts(browser, "#fault-chart g text") == ["Harbour (007)", "Harbour (B2)", "B10"]
    assert "Harbour (B2)" in texts(browser, "#map text")
    assert find(browser, "#faults h2").text == "Fault currents in 2028"
    floor, limit, *dots = browser.execute_script(
        """const all = (mark, y) =>
            [...document.querySelectorAll(`#fault-chart ${mark}`)].map((e) => +e.getAttribute(y));
        return [all(".gridline", "y1")[0], all(".limit", "y1")[0], ...all(".after", "cy")]"""
    )
    assert [(floor - y) / (floor - limit) for y in dots] == pytest.approx([7 / 10, 9.99 / 10, 9 / 12])


def test_the_chart_and_the_table_show_each_kind_of_limit_in_its_unit(browser, visit):
    visit(two_sided(), width=375)
    assert texts(browser, "#fault-chart path.over + text") == ["far"]  # the tightest kind comes first
    assert column(browser, "current")[0] == "400.0"
    assert column(browser, "lower") == ["◆ -20.00%", "–"]
    assert column(browser, "binds") == ["minimum level", "peak"]
    assert len(texts(browser, "#map .over")) == 2
    assert find(browser, "#key-failing").text == "below the minimum"
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    find(browser, "#kind option[value=peak]").click()
    assert texts(browser, "#fault-chart path.over + text") == ["near"]
    assert column(browser, "current")[0] == "33.941"
    find(browser, "#kind option[value=current]").click()
    assert (column(browser, "current"), column(browser, "duty")) == (
        ["12.000", "4.000"],
        ["single-phase", "three-phase"],
    )
    assert not texts(browser, "#fault-chart .over")


def test_names_stay_text(browser, visit):
    result = made.hostile()
    visit(result)
    assert sorted(column(browser, "id")) == sorted(made.HOSTILE)
    assert find(browser, "h1").text == result.study.name
    assert texts(browser, "#plan td b")[0] == result.plan.purchases[0].name
    assert r"$\x$" in texts(browser, "#map text")
    assert (len(texts(browser, "script")), len(texts(browser, "img"))) == (2, 0)


@pytest.mark.parametrize("make", made.EVERY_KIND)
def test_every_kind_of_result_is_drawn_and_fits_a_phone(browser, visit, make):
    visit(make(), width=375)
    assert len(texts(browser, "#map .bus")) == 4
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    assert "NaN" not in browser.execute_script("return document.querySelector('main').innerHTML")


def test_the_page_survives_having_no_width(browser, visit):
    visit(made.solved(), width=1)
    assert len(texts(browser, "#fault-chart .standing")) == 3


def test_a_comparison_shows_its_plot_offline(browser, visit):
    visit(Comparison(made.ring(), (made.solved(), made.stopped())), width=375)
    assert browser.execute_script("return document.querySelector('img').naturalWidth") > 0
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375


def test_the_chosen_scenario_changes_the_curves_and_their_tables(browser, visit):
    def shown():
        hours = texts(browser, ".view:not([hidden]) .congestion td.n")
        return texts(browser, "#durations h3")[0], len(texts(browser, "#durations path")), hours

    visit(fcTEP.evaluate(in_doubt(wind=made.HOSTILE[0]), TWIN))
    assert shown() == ("Cost of an hour", 7, ["2,000", "500", "–", "500"])
    expected = find(browser, "#durations path").get_attribute("d")
    find(browser, "#view option:last-child").click()
    assert shown() == ("Cost of an hour", 7, ["4,000", "1,000", "–", "1,000"])
    assert find(browser, "#durations path").get_attribute("d") != expected
