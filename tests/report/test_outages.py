"""Which outages the summary and the page put first."""

from dataclasses import fields, replace
from math import nan

import pytest

from fcTEP.api.result import Result
from fcTEP.report import outages, phrases, terminal
from fcTEP.report.page import result_page
from fcTEP.study import Block, Horizon, Operation, Plan, Purchase
from tests.report import made
from tests.report.test_page import text_of
from tests.report.test_terminal import printed


def with_drivers():
    bought = [("p", 1, 4e6), ("p", 1, 4e6), ("q", 1, 9e6), ("r", 2, 2e6), ("s", 2, 5e7), ("t", 2, 7e7)]
    rows = [
        ("p", 1, 1, "a", "b", 110.0, 100.0),
        ("q", 1, 1, "c", "", 60.0, 0.0),
        ("r", 2, 1, "a", "d", -260.0, 200.0),
        ("s", 2, 1, "", "d", 201.0, 200.0),
    ]
    rows = [("t", 2, 0, "", "", nan, nan, "B2", 12.0, 10.0), *((*row, "", nan, nan) for row in rows)]
    plan = Plan(tuple(Purchase(name, year, "ac", "007", "B10", cost) for name, year, cost in bought))
    return made.solved(plan=plan, drivers=made.table("drivers", rows))


def test_the_loss_with_the_most_spent_on_it_comes_first():
    found = [(o.outage, o.purchases, o.price, o.worst.circuit) for o in outages.driving(with_drivers())]
    assert found == [("a", ["r", "p"], 1e7, "d"), ("c", ["q"], 9e6, "")]


def test_the_page_says_what_each_purchase_answers():
    text = text_of(result_page(with_drivers()), "answer")
    for said in ("8.000 M loss of a: b at 110%", "loss of c: 60.0 MW cut off", "50.000 M d at 100.5%"):
        assert said in text
    assert "70.000 M bus B2 at 120% of its fault limit" in text


@pytest.mark.parametrize(
    ("width", "said"), [(120, "p AC circuit 2 8.000 M loss of a"), (60, "1 p loss of a")]
)
def test_so_does_the_summary_under_n_1_in_a_terminal_of_any_width(width, said):
    result = replace(with_drivers(), study=replace(made.ring(), operation=Operation(security="n-1")))
    assert f"{said}: b at 110%" in printed(terminal.summary(result), width)


def test_an_hour_counts_once_however_many_circuits_a_loss_fills():
    study = replace(made.ring(), horizon=Horizon(2, 0.1, 0.07, (Block(760.0, 1.0), Block(8000.0, 0.5))))
    places = [("a", "b", 1, 1), ("a", "c", 1, 1), ("a", "c", 2, 1), ("d", "b", 2, 2)]
    table = made.table("binding_outages", [(*place, 100.0, 100.0) for place in places])
    found = outages.binding(made.solved(study=study, binding_outages=table))
    assert found == [("d", ["b"], [2], 8000), ("a", ["c", "b"], [1, 2], 1520)]


@pytest.mark.parametrize(("years", "text"), [([4], "4"), ([1, 2, 3, 5, 7, 8], "1–3, 5, 7–8")])
def test_years_in_a_row_are_written_as_a_span(years, text):
    assert phrases.spans(years) == text


def test_a_result_can_be_made_without_drivers():
    result = made.solved()
    again = Result(**{f.name: getattr(result, f.name) for f in fields(result) if f.name != "drivers"})
    assert "Outages that drive" in result_page(result)
    assert "Outages that drive" not in result_page(again)
