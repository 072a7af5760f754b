import html
import re
from dataclasses import replace
from functools import cache

import pandas as pd
import pytest
from rich.console import Console

import fcTEP
from fcTEP.api.proposals import CostRule, proposal
from fcTEP.cli import run
from fcTEP.report.drawing import drawing_of
from fcTEP.report.page import result_page
from fcTEP.report.terminal import summary

from .two_sided import study, two_sided


@cache
def solved():
    return fcTEP.solve(study(), workers=1)


def in_terminal(result):
    console = Console(width=200)
    with console.capture() as captured:
        console.print(summary(result))
    return " ".join(captured.get().split())


def on_page(result):
    body = re.sub(r"<(script|style).*?</\1>", "", result_page(result), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


@pytest.mark.parametrize("shown", [in_terminal, on_page])
def test_each_bus_has_its_duty_and_both_margins(shown):
    text = shown(two_sided())
    assert "1 bus over the peak limit and 1 bus below the minimum level" in text
    assert "near (peak), far (minimum level)" in text
    assert "minimum level 400.0 MVA 500.0 MVA 62.3% 20.0% under" in text
    assert "peak 33.941 kA 30.000 kA 13.1% over –" in text
    assert re.search(r"wind far( 1)? 400\.0 160\.0( 2\.50)+", text)


@pytest.mark.parametrize("shown", [in_terminal, on_page])
def test_each_purchase_has_the_duty_that_it_answers(shown):
    text = shown(solved())
    assert "three-phase and single-phase current, peak, minimum level" in text
    assert re.search("synchronous condenser .* bus far at 400.0 MVA against a minimum of 500", text)
    # With the condenser Z1 is 0.1 ∥ 0.65, so the single-phase current is 13.43 kA and its peak 37.99.
    assert "bus near at 127% of its peak limit" in text
    assert re.search(r"drop condenser far far( 1)? minimum level 400\.0 MVA 500\.0 MVA", text)


def test_the_page_explains_a_minimum_in_mva_and_states_what_it_assumed():
    text = on_page(solved())
    assert "Bus near 37.994 kA peak" in text
    assert "3 for X₀/X₁ of lines" in text and "2 times the fault limit" in text
    assert "at least 500 MVA" in text and "peak duty" not in text.lower()
    assert "no fall-back to a no-good cut" in text
    fell_back = replace(solved(), effort=replace(solved().effort, fallback_cuts=2))
    assert "2 no-good fall-backs" in on_page(fell_back)
    assert "Bus far 400.0 MVA machine G +400.0" in on_page(two_sided())


def test_a_minimum_alone_counts_as_a_limit():
    weak = study().with_tables(measures=study().table("measures").head(1))
    weak = weak.with_settings({"faults.limit_ka": None, "faults.peak_factor": None, "faults.types": ["3ph"]})
    text = on_page(fcTEP.evaluate(weak, [("condenser far", 1)]))
    assert "Within all fault limits Checked at every limited bus in every year: minimum level." in text
    assert "600.0 MVA against a minimum of 500: 20.0% to spare" in text


def test_a_three_phase_study_gains_only_the_ratios():
    plain = study().with_tables(buses=study().table("buses").assign(min_fault_mva=None))
    plain = plain.with_settings({"faults.peak_factor": None, "faults.types": ["3ph"]})
    text = on_page(fcTEP.evaluate(plain, fcTEP.Plan()))
    assert "Bus Current, kA Limit, kA Margin near 10.000 15.000 33.3%" in text
    assert "wind far 400.0 160.0 2.50 2.50" in text


def test_each_kind_of_limit_has_a_figure_in_its_unit():
    for name, label, values in (
        ("faults", "Greatest fault current (kA)", [12, 4]),
        ("peaks", "Peak current (kA)", [24 * 2**0.5, 8 * 2**0.5]),
        ("minimum", "Minimum level (MVA)", [400]),
    ):
        (axes,) = two_sided().figure(name).axes
        assert axes.get_ylabel() == label
        assert list(axes.lines[0].get_ydata()) == pytest.approx(values)


def test_measures_at_one_bus_do_not_cover_each_other():
    result = fcTEP.evaluate(study(), [("condenser far", 1), ("breaker far", 1)])
    assert sorted(stroke.lane for stroke in drawing_of(result).strokes if stroke.year) == [-0.5, 0.5]
    assert "C: synchronous condenser" in [text.get_text() for text in result.figure("grid").legends[0].texts]


def test_a_comparison_gives_each_kind_of_failure_and_each_refusal():
    frame = fcTEP.compare(study(), ["none", "linearized"], workers=1).to_frame().set_index("strategy")
    worst = frame.loc["none", ["worst_overcurrent_ka", "worst_peak_excess_ka", "worst_shortfall_mva"]]
    assert worst.tolist() == pytest.approx([0, 24 * 2**0.5 - 30, 100])
    assert frame.loc["linearized", "status"] == "refused"


@pytest.mark.slow
def test_the_referee_takes_a_weak_bus_for_unsafe():
    weak = study().with_settings({"faults.peak_factor": None})
    runs = fcTEP.benchmark([weak], ["none", "valid-inequality"], workers=1).to_frame()
    assert runs["status"].tolist() == ["optimal", "refused"]
    assert not runs["safe"][0]


def test_a_proposal_that_fails_gives_the_level_in_mva():
    rated = study().table("branches").assign(rating_mw=100)
    buses = study().table("buses").assign(min_fault_mva=[None, 5000], load_mw=[0, 200])
    hopeless = study().with_tables(buses=buses, branches=rated, measures=pd.DataFrame())
    hopeless = hopeless.with_settings({"faults.peak_factor": None})
    found = proposal(hopeless, 1, CostRule(1.0))
    assert "bus far misses its minimum level (400.0 MVA against 5000 MVA)" in found.warnings[0]


def test_the_table_of_faults_has_the_limits_that_the_study_sets(tmp_path, capsys):
    fcTEP.write_study(study(), tmp_path)
    assert run(["faults", str(tmp_path)]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "far 0 3ph 4.000 15.000 11.314 30.000 400.0 500.0 minimum" in text
    assert "62.3% -20.0%" in text
