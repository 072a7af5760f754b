import json
import re
from dataclasses import replace
from html import unescape

from fcTEP.report.page import result_page
from fcTEP.study import Faults, Operation
from tests.report import made


def text_of(page, section):
    html = re.search(f'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def data_of(page):
    return json.loads(re.search('id="data">(.*?)</script>', page)[1])


def test_the_page_opens_with_the_answer():
    page = result_page(made.solved())
    sections = re.findall('<section id="(.*?)"', page)
    assert (
        " ".join(sections)
        == "answer grid faults contributions costs loading outages ruled-out convergence assumptions"
    )
    for said in ("Proved optimal", "2,543.865 M", "Tightest bus B2 9.990 of 10 kA in year 2: 0.10% to spare"):
        assert said in text_of(page, "answer")
    plan = "1 new AC circuit 007 to B10 1 30.000 M loss of c: a at 150% 2 bigger breaker upgrade bus B10"
    assert plan in text_of(page, "answer")


def test_a_combination_that_was_ruled_out_is_shown_as_a_change_to_the_plan():
    assert (
        "Leaves out Fails at Current, kA Limit, kA Saving 2 new bigger B2 11.200 10.000 1.500 M"
        in text_of(result_page(made.solved()), "ruled-out")
    )


def test_costs_by_year_add_up():
    assert "1 1,200.000 M 50.000 M -15.000 M 1,235.000 M" in text_of(result_page(made.solved()), "costs")


def test_the_assumptions_are_those_of_the_study():
    faults, operation = (
        Faults(40, "iec60909", margin=0.05),
        Operation(security="n-1", shedding_cost_per_mwh=1e4),
    )
    page = result_page(made.solved(study=replace(made.ring(), faults=faults, operation=operation)))
    for said in (
        "three-phase and symmetrical. Earth faults and peak duty are not checked",
        "IEC 60909",
        "3 buses have their own limits; the rest have a limit of 40 kA. All limits are cut by a margin of 5%",
        "150 MW in year 1 and 165 MW in year 2",
        "shed at 10,000 per MWh",
        "N-1",
        "Ring has a warning",
    ):
        assert said in text_of(page, "assumptions")


def test_without_a_plan_the_page_says_why():
    assert "No plan exists" in (answer := text_of(result_page(made.no_plan()), "answer"))
    assert "Why Bus B10 is over its limit already" in answer
    assert "Total cost" not in answer


def test_a_large_grid_keeps_its_tightest_buses_and_says_what_is_left_out():
    page = result_page(made.chain(10_000))
    held = {bus["id"] for bus in data_of(page)["buses"]}
    assert {"n9999", "n5000"} <= held
    assert len(held) < 2_600
    assert "of 10,000; faults.csv has them all" in text_of(page, "faults")
    assert "20 of 10,000 buses" in text_of(page, "grid")


def test_a_star_point_is_not_named():
    study = made.ring()
    study = replace(study, buses=replace(study.buses, internal=[False, False, False, True]))
    nodes = data_of(result_page(made.no_plan(study=study)))["grid"]["nodes"]
    assert [node["id"] for node in nodes] == ["007", "B2", "B10", None]


def test_the_notebook_view_is_the_answer_with_names_escaped():
    html = made.hostile()._repr_html_()
    assert "2,543.865 M" in html
    assert "&lt;script&gt;alert(1)" in html
    assert not re.search("<(script|img|style)", html)
