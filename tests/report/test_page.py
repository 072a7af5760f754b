import json
import re
from dataclasses import replace
from html import unescape

import pytest

from fcTEP.records.record import RuledOut
from fcTEP.report import naming
from fcTEP.report.page import result_page
from fcTEP.study import Faults, Operation, Purchase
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


def test_one_years_state_that_was_ruled_out_is_shown_as_a_change_to_the_plan():
    said = "build new drop bigger B2 2 11.200 10.000 1.500 M in that year"
    assert said in text_of(result_page(made.solved()), "ruled-out")


def test_a_plan_that_was_ruled_out_is_shown_as_purchases_built_moved_and_dropped():
    adds, drops = (Purchase("new", 2), Purchase("new", 2)), (Purchase("new", 1), Purchase("bigger", 2))
    result = made.named(ruled_out=(RuledOut(("new", "new"), 2, "B2", 11.2, 10.0, 1e6, 4e6, adds, drops),))
    assert (
        "move new from 2027 to 2028 Harbour – B10 build new in 2028 Harbour – B10 drop bigger in 2028 "
        "Harbour (B2) 2028 11.200 10.000 4.000 M"
    ) in text_of(result_page(result), "ruled-out")


@pytest.mark.parametrize(
    ("most", "said"),
    [(0.0, "no plan would be cheaper"), (2e6, "at most 2.000 M"), (None, "there may be one")],
)
def test_where_nothing_is_listed_as_ruled_out_the_page_claims_only_what_is_proved(most, said):
    result = made.solved(ruled_out=(), could_save_without_limits=most)
    assert said in text_of(result_page(result), "ruled-out")


def test_the_page_has_bus_names_beside_ids_and_calendar_years():
    page = result_page(made.named())
    for section, said in (
        ("answer", "Tightest bus Harbour (B2) 9.990 of 10 kA in 2028"),
        ("answer", "2027 new AC circuit Harbour (007) to B10"),
        ("contributions", "Harbour (B2) 9.990 kA in 2028"),
        ("costs", "2027 1,200.000 M"),
        ("loading", "a Harbour – Harbour 2028"),
        ("outages", "2028 8,760"),
        ("assumptions", "2 years from 2027"),
        ("assumptions", "150 MW in 2027 and 165 MW in 2028"),
    ):
        assert said in text_of(page, section)


def test_bus_names_stay_text():
    assert "<script>alert" not in result_page(made.named(made.HOSTILE))


@pytest.mark.parametrize(("most", "label"), [(None, "Harbour (007)"), (11, "Harb… (007)"), (8, "007")])
def test_a_short_label_gives_up_the_name_before_the_id(most, label):
    assert naming.bus(made.named().study, "007", most) == label


def test_limits_by_voltage_level_are_among_the_assumptions():
    study = replace(made.ring(), faults=Faults(limit_ka_by_kv=((13.8, 80.0), (230.0, 40.0))))
    said = "own limits; for the others, the limit is 40 kA at 230 kV and 80 kA at 13.8 kV. "
    assert said in text_of(result_page(made.solved(study=study)), "assumptions")


def test_shed_load_is_part_of_the_answer():
    rows = [
        (bus, "shedding", bus, year, 1, mw) for bus, year, mw in (("B2", 1, 5), ("B2", 2, 3), ("NA", 2, 4))
    ]
    answer = text_of(result_page(made.named(dispatch=made.table("dispatch", rows))), "answer")
    assert "105,120 MWh of load is not served Up to 7.0 MW is shed, in 2028, most at Mill (NA)" in answer
    assert "not served" not in text_of(result_page(made.named()), "answer")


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
