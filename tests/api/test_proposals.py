"""Proposed twins and measures give a plan wherever one can be had."""

import shutil
import warnings
from dataclasses import replace
from itertools import product
from math import inf
from pathlib import Path

import numpy as np
import pytest

import fcTEP
from fcTEP.analysis.twins import neighbours
from fcTEP.api import proposals
from fcTEP.api.proposals import CostRule, proposal
from fcTEP.api.study import public_study
from fcTEP.io.tables import new_tables
from fcTEP.study import Branches, Buses, Generators, Horizon, Investment, Operation, Study
from tests.brute_force import BruteForce
from tests.search.studies import edited, extended, twisted

FAILING = Path(__file__).parents[1] / "failing"
KV = 100 / 3**0.5  # at which a current is the same in kA and in per unit
KINDS = [
    ("n-1",),
    ("n-1", "shifters", "coupler"),
    ("branch-angles", "unrated"),
    ("bus-angles", "negative-reactance"),
    ("commitment", "links", "loads-by-year"),
    ("must-run", "changing-sources", "shifters"),
]


def bare(seed, kinds, limited):
    """No candidates, and ratings that mostly leave no plan."""
    study = twisted(seed, [*kinds, "no-shedding", "no-candidates"])
    study = edited(study, "branches", rating_mw=(0.5 * study.branches.rating_mw).round())
    return study if limited else edited(study, "buses", fault_limit_ka=np.nan * study.buses.kv)


def twins_can_give_a_plan(study, seed):
    """By brute force, with the twins as branches that exist: a few numbers of them, even and at random."""
    rows, rng = len(study.branches), np.random.default_rng(seed)
    for numbers in [*(np.full(rows, n) for n in range(4)), *rng.integers(3, size=(4, rows))]:
        twins = study.branches.take(np.arange(rows).repeat(numbers))
        twins = replace(twins, name=[f"twin {n}" for n in range(len(twins))])
        if BruteForce(replace(study, branches=study.branches.joined(twins))).optimum() < inf:
            return True
    return False


def check_has_a_plan(seed, kinds, limited, **measure_costs):
    study = bare(seed, kinds, limited)
    found = proposal(study, 1, CostRule(1e6), **measure_costs)
    offered = public_study(study).with_tables(candidates=found.candidates, measures=found.measures)
    result = fcTEP.solve(offered, gap=0.9, workers=1)
    assert (result.plan is None) == any("no plan" in w or "a plan" in w for w in found.warnings), seed
    if result.plan is None:
        assert not twins_can_give_a_plan(bare(seed, kinds, limited and not measure_costs), seed), seed


@pytest.mark.parametrize(("seed", "kinds"), list(enumerate(KINDS[:4:2])))
def test_the_offer_has_a_plan_if_twins_can_give_one(seed, kinds):
    check_has_a_plan(seed, kinds, limited=False)


@pytest.mark.slow
@pytest.mark.parametrize("kinds", KINDS, ids="+".join)
def test_so_it_has_on_many_more_grids_and_under_fault_limits(kinds):
    for seed, limited in product(range(6, 9), (False, True)):
        check_has_a_plan(seed, kinds, limited)
        if limited:
            check_has_a_plan(seed, kinds, limited, breaker_cost=1e5, reactor_cost=1e5)


def spur(load_mw=150.0, limit_ka=np.nan, **columns):
    """A has 10 kA, and B 1/(0.1 + 0.2) = 3.33 kA, or 5 kA with a twin."""
    line = {"from_bus": [0], "to_bus": 1, "r_pu": 0.0, "x_pu": 0.2, "rating_mw": 100.0, "name": "A-B"}
    return Study(
        buses=Buses.of(bus=["A", "B"], kv=KV, load_mw=[0, load_mw], fault_limit_ka=[np.nan, limit_ka]),
        branches=Branches.of(**line | columns),
        generators=Generators.of(bus=[0], pmax_mw=900.0, xdss_pu=0.1, name="G"),
    )


@pytest.mark.parametrize(
    ("name", "objective"), [("propose-drops-emergency-rating", 1e6), ("propose-then-no-plan", 2e6)]
)
def test_from_a_raw_file_to_a_plan(fctep, name, objective):
    """120 MW need one twin that keeps the emergency rating of 130; 18 MW need three circuits of 8."""
    shutil.copytree(FAILING / name, "new")
    assert fctep("propose new --cost 1e6 --out new/candidates.csv").status == 0
    assert fctep("solve new --workers 1 --out out").status == 0
    assert fcTEP.read_result("out").objective == objective


def test_a_twin_has_all_its_originals_data_in_few_digits():
    data = {"emergency_rating_mw": 130.0, "tap": 1.00625, "shift_deg": 3.0, "angle_max_deg": 25.0}
    study = spur(r_pu=0.1 + 0.2 - 0.29, x_pu=1 / 7, **data)
    (row,) = fcTEP.propose_candidates(study, cost=1e6, cost_per_ohm=1e5).to_dict("records")
    ends = {"name": "second A-B", "from_bus": "A", "to_bus": "B", "rating_mw": 100.0}
    assert row == ends | data | {"r_pu": 0.01, "x_pu": 0.1429, "cost": 1e6 + 476_000}  # 4.76 ohms


def test_there_are_circuits_enough_for_the_heaviest_year_and_its_outages():
    """400 MW in year 3 need four circuits after the loss of one: four twins."""
    study = replace(spur(100.0), horizon=Horizon(3, load_growth=1.0), operation=Operation(security="n-1"))
    with pytest.warns(UserWarning, match="a spur's loss counts"):
        assert fcTEP.propose_candidates(study, cost=1.0).max_circuits.tolist() == [4]


def test_a_winding_that_blocks_gets_a_twin_beyond_the_count():
    study = extended(spur(), "buses", bus=["star", "C"], kv=KV, load_mw=[0, 30], internal=[True, False])
    legs = {"from_bus": [0, 3], "to_bus": 2, "r_pu": 0.0, "x_pu": [0.1, -0.01], "rating_mw": [50.0, 25.0]}
    study = extended(study, "branches", name=["high", "low"], kind="winding", **legs)
    offer = fcTEP.propose_candidates(study, 1, cost=1.0)
    assert offer.name.tolist() == ["second A-B", "second low"]
    assert fcTEP.solve(public_study(study).with_tables(candidates=offer), workers=1).objective == 2


def test_under_n_1_no_twin_is_forced_on_a_spur_that_needs_none():
    with pytest.warns(UserWarning, match="none is needed"):
        assert fcTEP.propose_candidates(
            replace(spur(50.0), operation=Operation(security="n-1")), cost=1
        ).empty


def test_a_lack_of_generation_is_a_warning_with_its_size():
    with pytest.warns(UserWarning) as caught:
        assert len(fcTEP.propose_candidates(spur(1000.0), cost=1.0)) == 1
    assert "it is 100 MW short" in str(caught[1].message)


@pytest.mark.slow
def test_where_the_plain_twin_breaks_a_limit_others_are_found():
    """The straight line takes 100 MW, over its 95. Its twin puts B at 5.56 kA, and another's at 4.55."""
    study = extended(spur(150.0, 5.0, rating_mw=95.0), "buses", bus=["C"], kv=KV)
    detour = {"from_bus": [0, 2], "to_bus": [2, 1], "r_pu": 0.0, "x_pu": 0.2, "rating_mw": 200.0}
    study = public_study(extended(study, "branches", name=["A-C", "C-B"], **detour))
    with warnings.catch_warnings(action="error"):
        offer = fcTEP.propose_candidates(study, 1, cost=1.0)
    (purchase,) = fcTEP.solve(study.with_tables(candidates=offer), workers=1).plan
    assert purchase.name in ("second A-C", "second C-B")


def test_on_a_larger_grid_the_search_keeps_to_the_nearest_branches():
    study = extended(spur(), "buses", bus=list("CDE"), kv=KV)
    chain = {"from_bus": [3, 2, 1], "to_bus": [4, 3, 2], "r_pu": 0.0, "x_pu": 0.1}
    study = extended(study, "branches", name=["D-E", "C-D", "B-C"], **chain)
    assert neighbours(study, np.array([1, 0, 0, 0]), 2).tolist() == [0, 2, 3]
    assert len(neighbours(study, np.zeros(4, dtype=int), 2)) == 2


def test_running_out_of_time_is_a_warning(monkeypatch):
    monkeypatch.setattr(proposals, "_GROWTH_SECONDS", 0.0)
    with pytest.warns(UserWarning, match="Time ran out"):
        assert len(fcTEP.propose_candidates(spur(), cost=1.0)) == 1


@pytest.mark.slow
def test_a_budget_that_no_twin_fits_is_named():
    with pytest.warns(UserWarning) as caught:
        fcTEP.propose_candidates(replace(spur(), investment=Investment(5.0)), cost=7.0)
    assert "Raise investment.budget to 7" in str(caught[-1].message)


def test_a_breaker_has_the_next_standard_rating_with_the_margin():
    study = public_study(edited(spur(150.0, 4.0), "faults", margin=0.1))
    found = proposal(study, 1, CostRule(10.0), breaker_cost=3.0)
    breaker = {"name": "breaker B", "kind": "breaker", "bus": "B", "limit_ka": 6.3, "cost": 3.0}  # 5 / 0.9
    assert (found.measures.to_dict("records"), found.warnings) == ([breaker], [])
    offered = study.with_tables(candidates=found.candidates)
    assert fcTEP.propose_measures(offered, breaker_cost=3.0).equals(found.measures)


def test_a_reactor_is_the_least_round_one_that_cures():
    """For 2.6 kA at B, 0.1 + 0.2 + x must be 0.385."""
    (row,) = fcTEP.propose_measures(spur(50.0, 2.6), reactor_cost=2.0).to_dict("records")
    assert row == {"name": "reactor A-B", "kind": "reactor", "branch": "A-B", "x_pu": 0.1, "cost": 2.0}


@pytest.fixture
def limited(fctep):
    fcTEP.write_study(spur(150.0, 4.0), "spur")
    return "propose spur --cost 10 --breaker-cost 3 --out spur/candidates.csv"


@pytest.mark.slow
def test_measures_are_written_beside_the_candidates(fctep, limited):
    said = fctep("propose spur --cost 10").err
    assert "bus B breaks its limit (5.000 against 4 kA)" in said and "--breaker-cost" in said
    assert fctep(limited).status == 0
    assert fcTEP.solve("spur", workers=1).objective == 13


@pytest.mark.parametrize("text", ["kind,cost\nopen,1\n", "breaker,B,40,5", 'network = "a,b.raw"', "my notes"])
def test_neither_file_is_written_if_one_has_content(fctep, limited, text):
    Path("spur/measures.csv").write_text(text)
    before = Path("spur/candidates.csv").read_text()
    status, _, err = fctep(limited)
    assert (status, "already has content" in err) == (2, True)
    assert (Path("spur/measures.csv").read_text(), Path("spur/candidates.csv").read_text()) == (text, before)


def test_the_first_file_is_put_back_if_the_second_fails(fctep, limited, monkeypatch):
    def write(path, data, real=new_tables.write_atomically):
        if path.name == "measures.csv":
            raise OSError(28, "No space left on device")
        real(path, data)

    monkeypatch.setattr(new_tables, "write_atomically", write)
    before = {path: path.read_bytes() for path in Path("spur").iterdir()}
    assert fctep(limited).status == 2
    assert {path: path.read_bytes() for path in Path("spur").iterdir()} == before


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--cost 1 --breaker-cost 1", "two files"),
        ("--reactor-cost -1", "negative"),
        ("--breaker-cost nan", "no number"),
    ],
)
def test_bad_measure_options_are_refused(fctep, options, said):
    status, out, err = fctep(f"propose pair {options}")
    assert (status, out, said in err) == (2, "", True)


def test_a_study_whose_years_are_in_doubt_is_refused():
    study = public_study(replace(spur(), horizon=Horizon(2)))
    dated = study.with_tables(generators=study.table("generators").assign(last_year=2040))
    with pytest.raises(fcTEP.InputError, match="start_year"):
        fcTEP.propose_candidates(dated, cost=1.0)
