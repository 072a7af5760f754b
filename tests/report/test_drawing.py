from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from fcTEP.io.studies.read import read_study
from fcTEP.report.drawing import drawing_of
from fcTEP.study import Branches, Plan, Purchase
from tests.report import made


def with_buses(result, **columns):
    return replace(result, study=replace(result.study, buses=replace(result.study.buses, **columns)))


def test_a_ring_is_drawn_as_a_square():
    lengths = np.sort(pdist(drawing_of(made.no_plan()).xy))
    assert lengths / lengths[0] == pytest.approx([1, 1, 1, 1, 2**0.5, 2**0.5], abs=0.01)


def test_no_bus_of_the_papers_grid_covers_another_or_lies_on_a_passing_branch():
    drawing = drawing_of(made.no_plan(study=read_study("rts96"), faults=made.table("faults")))
    assert len(drawing.buses) == 48
    radius = 0.008  # of a bus on the page
    assert pdist(drawing.xy).min() > 2 * radius
    for stroke in drawing.strokes:
        ends = [stroke.start, stroke.end]
        assert cdist(np.linspace(*drawing.xy[ends], 100), np.delete(drawing.xy, ends, axis=0)).min() > radius


def test_buses_without_any_branch_each_get_a_place():
    drawing = drawing_of(made.no_plan(study=replace(made.ring(), branches=Branches.of())))
    assert pdist(drawing.xy).min() > 0.2


def test_given_coordinates_are_kept_and_a_bus_without_them_lies_between_its_neighbours():
    drawing = drawing_of(with_buses(made.no_plan(), x=[10, 14, 14, np.nan], y=[5, 5, 7, np.nan]))
    assert drawing.geographic
    assert drawing.xy.tolist() == [[0, 0], [1, 0], [1, 0.5], [0.5, 0.25]]


def test_buses_of_one_substation_are_parted():
    drawing = drawing_of(with_buses(made.no_plan(), x=[0, 0, 0, 9], y=[0, 0, 0, 9]))
    assert 0.01 < pdist(drawing.xy[:3]).min() < 0.05


def test_coordinates_that_are_all_zero_are_not_used():
    assert not drawing_of(with_buses(made.no_plan(), x=[0] * 4, y=[0] * 4)).geographic


def test_parallel_circuits_lie_side_by_side():
    assert [stroke.lane for stroke in drawing_of(made.static()).strokes if stroke.year] == [-0.5, 0.5]


def test_a_large_grid_is_cut_to_three_rings_around_the_plan_and_the_tightest_buses():
    assert drawing_of(made.chain(1000)).buses.tolist() == [*range(497, 506), *range(989, 1000)]


def test_a_plan_too_large_to_draw_is_counted():
    plan = Plan(tuple(Purchase(f"c{i}", 1, "ac", f"n{2 * i}", f"n{2 * i + 1}") for i in range(300)))
    drawing = drawing_of(replace(made.chain(1000), plan=plan))
    drawn = sum(stroke.kind == "ac" for stroke in drawing.strokes)
    assert 999 in drawing.buses
    assert 0 < drawn == 300 - drawing.purchases_left_out < 300
