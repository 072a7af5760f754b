import io
from dataclasses import replace

import pytest
from rich.console import Console

from fcTEP.api.result_sets import Comparison
from fcTEP.report import phrases, terminal
from tests.report import made


def printed(renderable, width=120):
    console = Console(file=io.StringIO(), width=width)
    console.print(renderable)
    return " ".join(console.file.getvalue().split())


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (110, "110"),
        (0, "0"),
        (-1e-9, "0"),
        (1000, "1,000"),
        (0.125, "0.125"),
        (72_870.456, "72,870.46"),
        (2_543_865_123.4, "2,543.865 M"),
        (-2e6, "-2.000 M"),
        (None, "–"),
    ],
)
def test_a_cost_of_any_size_has_enough_digits_and_no_currency(value, text):
    assert phrases.money(value) == text


def test_a_small_margin_is_not_rounded_to_none():
    assert [phrases.margin(share) for share in (0.5, 0.999, 1, 1.00018)] == [
        "50.0%",
        "0.10%",
        "0%",
        "0.018% over",
    ]


def test_the_summary_gives_the_plan_the_cost_split_and_the_margins():
    text = printed(terminal.summary(made.solved()))
    assert "1 new AC circuit 1 30.000 M 2 bigger breaker upgrade 1 2.000 M" in text
    assert "2,500.000 M 60.000 M 16.135 M 2,543.865 M" in text
    # B10 is tightest before its breaker is bought; the bus with no limit is left out.
    assert "B2 2 9.990 10.000 0.10% B10 1 7.900 8.000 1.2% 007 2 7.000 10.000 30.0% Ruled out" in text
    assert "c a at 150% new 30.000 M Binding outages" in text
    assert "new a 2 8,760" in text
    assert "A note on 007" in text
    assert "$" not in text


@pytest.mark.parametrize(
    ("result", "said"),
    [
        (made.solved(), ["Proved optimal", "Within all fault limits"]),
        (made.unsafe(), ["inexact model", "1 bus over the fault limit", "B2 2 11.400 10.000 14.0% over"]),
        (made.stopped(), ["not proved optimal", "time limit", "gap 10.0%"]),
        (replace(made.stopped(), bound=None, stopped="interrupted"), ["interrupted", "No lower bound"]),
        (made.builds_nothing(), ["Plan evaluated", "builds nothing"]),
        (made.static(), ["Proved optimal", "No fault limit checked", "new AC circuit 2 110"]),
        (made.no_plan(), ["No plan exists", "over its limit already", "as the grid stands"]),
        (made.no_plan(exact=False), ["No plan in this model"]),
        (made.no_plan(status="no-plan-found"), ["not proved that none exists"]),
        (made.no_plan(strategy=None), ["The plan is infeasible"]),
    ],
)
def test_the_summary_claims_a_proof_only_where_there_is_one(result, said):
    text = printed(terminal.summary(result))
    assert [words for words in said if words not in text] == []
    for claim in ("Proved optimal", "No plan exists"):
        assert (claim in text) == (claim in said)


@pytest.mark.parametrize("width", [70, 120])
def test_the_summary_has_bus_names_and_calendar_years(width):
    text = printed(terminal.summary(made.named()), width)
    for said in (
        "2027 new AC circuit",
        "Harbour (007) to B10",
        "Harbour (B2) 2028 9.990",
        "2028 11.200 10.000",
    ):
        assert said in text
    assert "007 1 2027 6.500" in printed(terminal.table(made.named().faults))


def test_names_are_not_markup_and_cannot_steer_the_terminal():
    result = replace(made.hostile(), notes=("[/oops] \x1b[2J",))
    for text in (printed(terminal.summary(result)), printed(terminal.table(result.contributions), 200)):
        assert "=SUM(1)</script>$\\y$[red]" in text
        assert "\x1b" not in text
    assert "[bold]_x[/]" in printed(terminal.table(result.faults))


def test_a_narrow_terminal_keeps_numbers_whole():
    frame = Comparison(
        made.ring(), (made.solved(), made.stopped()), (("embedded", "auto", "No breakers"),)
    ).to_frame()
    text = printed(terminal.table(frame), 60)
    for cell in ("2,543.865 M", "2,340.000 M", "time-limit", "0.0065%", "10.0%", "No breakers"):
        assert cell in text
