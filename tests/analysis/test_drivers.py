"""The overload that each purchase answers, against hand calculations and a dense load flow for each loss."""

from dataclasses import replace

import numpy as np
import pytest

import fcTEP
from fcTEP.master.flows import outages
from fcTEP.study import Branches, Buses, Candidates, Generators, Measures, Operation, Study, plan_of
from tests.brute_force import BruteForce, after_each_outage, circuits_of, limits_ka, load_mw
from tests.dense_faults import dense_currents_ka
from tests.search.checks import slow_unless
from tests.search.studies import edited, twisted

WITHIN_MW = 0.02
MIXTURES = (
    "n-1 reactor shifters",
    "n-1 open dc links",
    "n-1 greenfield clusters few-candidates",
    "outage-list reactor negative-reactance unrated",
    "branch-angles reactor breaker",
    "n-1 jumpers limiter loads-by-year",
)


def two_lines(**new):
    """180 MW go from A to B over two lines of 100 MW."""
    line = {"r_pu": 0.0, "x_pu": 0.1, "rating_mw": 100.0}
    return Study(
        buses=Buses.of(bus=["A", "B"], kv=230.0, load_mw=[0, 180]),
        branches=Branches.of(from_bus=[0, 0], to_bus=1, name=["north", "south"], **line),
        generators=Generators.of(bus=[0], pmax_mw=400, xdss_pu=0.2, name="G"),
        candidates=Candidates.of(from_bus=[0], to_bus=1, cost=5.0, name="third", **line | new),
        operation=Operation(security="n-1"),
    )


def drivers(study):
    return list(fcTEP.solve(study, workers=1).drivers.iloc[:, :7].itertuples(index=False, name=None))


def test_a_third_line_answers_the_loss_of_one_of_two():
    study = edited(two_lines(), "branches", rating_mw=[120.0, 100.0])
    assert drivers(study) == [("third", 1, 1, "north", "south", 180.0, 100.0)]


def test_a_line_to_a_new_bus_answers_its_being_cut_off():
    study = replace(two_lines(rating_mw=200.0), branches=Branches.of(), operation=Operation())
    assert drivers(study) == [("third", 1, 1, "", "", 180.0, 0.0)]


def test_a_second_line_answers_the_loss_that_would_cut_off_its_bus():
    study = two_lines(rating_mw=200.0)
    study = edited(replace(study, branches=study.branches.take([0])), "branches", rating_mw=[200.0])
    assert drivers(study) == [("third", 1, 1, "north", "", 180.0, 0.0)]


def test_a_purchase_that_relieves_nothing_has_no_driver():
    study = edited(two_lines(), "buses", load_mw=[0.0, 100.0])
    assert fcTEP.evaluate(study, plan_of(study, np.array([[True]]))).drivers.empty


def test_a_breaker_answers_the_fault_current_at_its_bus():
    """1 / 0.2 pu at A is 5 · 100 MVA / (√3 · 230 kV) = 1.2551 kA."""
    study = edited(two_lines(), "buses", fault_limit_ka=[1.0, np.nan])
    study = replace(study, measures=Measures.of(kind=["breaker"], bus=0, limit_ka=2.0, cost=1.0, name="big"))
    row = fcTEP.solve(study, workers=1).drivers.set_index("name").loc["big"]
    assert (row.bus, row.current_ka, row.limit_ka) == ("A", pytest.approx(1.2551, abs=1e-4), 1.0)


def overloads(study, circuits, injection, *, intact):
    """By circuit, or by "" for the power that is cut off: the size of the flow, and its rating."""
    incidence = np.zeros((len(circuits), len(injection)))
    for row, circuit in zip(incidence, circuits, strict=True):
        row[[circuit.start, circuit.end]] = 1, -1
    joined = np.linalg.matrix_power(np.abs(incidence.T @ incidence) + np.eye(len(injection)), len(injection))
    if (short := np.abs((joined > 0) @ injection).max()) > WITHIN_MW:
        return [("", short, 0.0)]
    susceptance = np.array([study.base_mva / c.x for c in circuits])
    shifted, weighted = susceptance * [c.shift for c in circuits], susceptance[:, None] * incidence
    angles = np.linalg.pinv(incidence.T @ weighted, 1e-12) @ (injection + incidence.T @ shifted)
    found = []
    for c, b, flow in zip(circuits, susceptance, weighted @ angles - shifted, strict=True):
        by_angle = max(np.copysign(1, flow) * b * (angle - c.shift) for angle in c.angles)
        found.append((c.name, abs(flow), min(c.rating, by_angle) if intact else c.emergency_rating))
    return found


def injection_mw(result, year, block, without):
    study, now = result.study, f"year == {year} and block == {block}"
    supply = result.dispatch.query(now).groupby("bus").output_mw.sum().reindex(study.buses.bus, fill_value=0)
    injection = supply - load_mw(study, year) * study.blocks[block - 1].load
    for row in result.flows.query(f"{now} and kind in ('link', 'dc')").itertuples():
        arrives = row.flow_mw
        if row.kind == "link":
            k = study.links.name.tolist().index(row.name)
            arrives = arrives * (1 - study.links.loss_fraction[k]) - study.links.loss_mw[k]
        if row.name != without:
            injection[row.from_bus] -= row.flow_mw
            injection[row.to_bus] += arrives
    return injection.to_numpy()


def every_overload(result, state, year, name):
    """The excess in MW by block, outage and circuit. If the intact grid does not balance, only that."""
    study, found = result.study, {}
    circuits = circuits_of(study, state)
    for block in range(1, len(study.blocks) + 1):
        injection = injection_mw(result, year, block, name)
        for lost, left in [(None, circuits), *after_each_outage(study, circuits)]:
            for circuit, flow, rating in overloads(study, left, injection, intact=lost is None):
                key = block, lost.name if lost else "", circuit
                found[key] = max(flow - rating, found.get(key, -np.inf))
    return {key: excess for key, excess in found.items() if key[1:] == ("", "")} or found


def worst_fault(study, state, without, year):
    """The greatest current over limit `without` a purchase, at the buses that `state` keeps within."""
    before, after = (dense_currents_ka(study, s, year) / limits_ka(study, s) for s in (state, without))
    return dict(zip(study.buses.bus, np.where(before > 1 + 1e-9, 0.0, after), strict=True))


@pytest.mark.parametrize("seed", [slow_unless(seed < 6, seed) for seed in range(180)])
def test_a_driver_is_the_worst_overload_without_its_purchase(monkeypatch, seed):
    monkeypatch.setattr(outages, "_LOSSES_AT_ONCE", 3)
    study, rng = twisted(seed, MIXTURES[seed % 6].split()), np.random.default_rng(seed)
    items, states = study.investments, BruteForce(study).states
    for _ in range(20):
        last = max((states[i] for i in rng.integers(len(states), size=4)), key=np.sum)
        earlier = [state for state in states if not (state & ~last).any()]
        schedule = np.array([0 * last, earlier[rng.integers(len(earlier))], last], dtype=bool)
        if (result := fcTEP.evaluate(study, plan_of(study, schedule[1:]))).costs:
            break
    else:
        pytest.skip("no plan that was drawn serves the load")
    reported = {(row.name, row.year): row for row in result.drivers.itertuples()}
    for name, year in {(p.name, p.year) for p in result.plan}:
        bought = schedule[year] & ~schedule[year - 1] & (items.name == name)
        without, row = schedule[year] & ~bought, reported.pop((name, year), None)
        excess = every_overload(result, without, year, name)
        shares = worst_fault(study, schedule[year], without, year)
        if items.kind[bought][0] not in ("ac", "dc") and max(shares.values()) > 1 + 1e-9:
            assert [row.current_ka / row.limit_ka, shares[row.bus]] == pytest.approx(
                [max(shares.values())] * 2
            )
        elif row:
            found = [abs(row.flow_mw) - row.rating_mw, excess[row.block, row.outage, row.circuit]]
            assert found == pytest.approx([max(excess.values())] * 2, abs=WITHIN_MW)
        else:
            assert max(excess.values()) <= WITHIN_MW
    assert not reported
