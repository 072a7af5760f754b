"""The currents of every duty, against a solution in phase coordinates and against hand calculations."""

import json
from dataclasses import replace
from math import exp, sqrt

import numpy as np
import pytest

import fcTEP
from fcTEP.faults import make_oracle
from fcTEP.faults.audit import KINDS, audit
from fcTEP.faults.certificates.ceiling import joint_ceiling_ka
from fcTEP.faults.contributions import contributions
from fcTEP.study import Faults, plan_of
from fcTEP.study.built import as_built
from fcTEP.study.settings import FAULT_TYPES
from fcTEP.study.windings import vector_group_of
from tests.cuts.brute_force import CASES
from tests.faults.duties.support import duty_study
from tests.faults.random_grids import NOTHING, small_study, walk
from tests.phase_faults import minimum_mva, phase_currents_ka
from tests.search.checks import slow_unless

MEASURES = "condenser", "neutral-reactor", "reactor", "open"


def with_types(study, *types, **faults):
    return replace(study, faults=replace(study.faults, types=types, **faults))


@pytest.mark.parametrize("seed", [slow_unless(seed < 3, seed) for seed in range(60)])
def test_every_duty_agrees_with_phase_coordinates(kind, seed):
    study = with_types(duty_study(seed, *MEASURES, others=5), *FAULT_TYPES)
    *by_type, minimum = make_oracle(study, kind).every_criterion()
    for state in walk(study, 5, seed):
        for current, peak in zip(by_type[:4], by_type[4:], strict=True):
            found = [rule.currents_ka(state, study.years) for rule in (current, peak)]
            expected = phase_currents_ka(study, state, study.years, [current.fault_type])
            assert np.array(found) == pytest.approx(expected, rel=1e-8)
        found = minimum.currents_ka(state, study.years) * sqrt(3) * study.buses.kv
        assert found == pytest.approx(minimum_mva(study, state, study.years), rel=1e-8)


@pytest.mark.parametrize("name", ["earth-fault", "neutral-reactor", "weak-bus", "condenser"])
def test_the_cases_give_their_standing_currents(name, kind):
    study, expected = fcTEP.read_study(CASES / name), json.loads((CASES / name / "expected.json").read_text())
    found = {
        fault: fcTEP.fault_currents(study.with_settings({"faults.types": [fault]}), oracle=kind).current_ka
        for fault in expected.get("standing_current_ka_by_type", ())
    } or {"minimum": fcTEP.fault_currents(study, oracle=kind, all=True).minimum_mva}
    wanted = expected.get("standing_current_ka_by_type") or {"minimum": expected["standing_minimum_mva"]}
    for key, values in wanted.items():
        assert found[key].tolist() == pytest.approx(list(values.values()), abs=1e-6)


@pytest.mark.parametrize("seed", [slow_unless(2 < seed < 5, seed) for seed in range(60)])
def test_a_purchase_gives_the_currents_of_the_grid_that_has_it(seed):
    """Under IEC 60909 too, with charging, magnetising branches and rated ratios."""
    study = with_types(duty_study(seed, "iec60909", "neutral-reactor", "reactor", "open"), "1ph")
    uncorrected = {
        name: replace(getattr(study, name), rated_mva=0 * getattr(study, name).x_pu)
        for name in ("branches", "candidates")
    }
    study = replace(study, **uncorrected)
    oracle, measures = make_oracle(study), np.isin(study.investments.kind, ("limiter", "condenser"))
    for state in walk(study, 6, seed):
        built = as_built(study, plan_of(study, np.tile(state & ~measures, (study.years, 1))), 1)
        assert oracle.currents_ka(state & ~measures, 1) == pytest.approx(
            make_oracle(built).currents_ka(NOTHING, 1),
            rel=1e-5,  # a T has one share for r and x
        )


@pytest.mark.parametrize("seed", [slow_unless(seed < 2, seed) for seed in range(30)])
def test_a_contribution_is_what_taking_it_away_changes(seed):
    study = with_types(duty_study(seed, *MEASURES, "inverter", "greenfield"), "1ph", "2ph-earth")
    (*_, state), oracle, units = walk(study, 8, seed), make_oracle(study), study.generators
    buses = np.arange(len(study.buses))
    for number, criterion in enumerate(oracle.every_criterion()):
        found = {(c.bus, c.name): c.added_ka for c in contributions(oracle, state, 1, buses, criterion)}
        for name in units.name:
            less = make_oracle(replace(study, generators=units.take(units.name != name))).every_criterion()[
                number
            ]
            added = criterion.currents_ka(state, 1) - less.currents_ka(state, 1)
            assert [found.get((bus, name), 0) for bus in study.buses.bus] == pytest.approx(added, abs=1e-7)


def test_no_state_exceeds_the_ceiling_of_its_duty():
    proved = 0
    for seed in range(8):
        study = with_types(duty_study(seed, *MEASURES), "1ph", "2ph")
        for criterion in make_oracle(study).every_criterion()[:4]:
            ceiling_ka = joint_ceiling_ka(criterion._networks(1)[0])
            for state in [np.isin(study.investments.kind, ("ac", "condenser")), *walk(study, 5, seed)]:
                assert np.all(criterion.currents_ka(state, 1) <= ceiling_ka)
            proved += np.isfinite(ceiling_ka).all()
    assert proved > 12


def radial(**faults):
    """A machine of j0.1, and a line of 0.03 + j0.1."""
    return replace(small_study([(0, 1, 0.03 + 0.1j)], machines={0: 0.1}), faults=Faults(**faults))


def test_the_peak_of_a_radial_fault_has_the_kappa_of_its_r_over_x():
    peaks = audit(make_oracle(radial()), None, KINDS).columns(duties=True)["peak_ka"]
    far = (1.02 + 0.98 * exp(-3 * 0.15)) / abs(0.03 + 0.2j)
    assert peaks == pytest.approx([2 * sqrt(2) * 10, sqrt(2) * far])


def test_typical_ratios_stand_in_for_missing_data_and_are_listed():
    ratios = {"default_line_x0_ratio": 3, "default_line_r0_ratio": 2, "default_machine_x0_ratio": 0.5}
    checked = audit(make_oracle(radial(types=("1ph",), **ratios)))
    assert checked.columns()["current_ka"] == pytest.approx([3 / 0.25, 3 / abs(0.12 + 0.75j)])
    notes = " ".join(checked.remarks())
    assert "no x0_pu (1): it is taken as 3 times their x_pu" in notes and "X₀ = 0.5·X₁" in notes


def test_the_minimum_case_of_iec_60909_has_c_min_warm_lines_and_no_correction():
    study = radial(method="iec60909", lv_tolerance_percent=6)
    study = replace(
        study,
        buses=replace(study.buses, kv=[0.4, 0.4]),
        branches=replace(study.branches, end_temperature_c=[145]),
        generators=study.generators.of(
            bus=[0, 0, 1],
            pmax_mw=1,
            kind=["feeder", "synchronous", "motor"],
            xdss_pu=0.2,
            sc_mva=900,
            min_sc_mva=475,
            rx_ratio=0,
        ),
    )
    # The feeder is 0.95/4.75 = j0.2, in parallel with the generator's j0.2.
    levels = audit(make_oracle(study), None, KINDS).columns(duties=True)["minimum_mva"]
    assert levels == pytest.approx([95 / 0.1, 95 / abs(0.045 + 0.2j)])


@pytest.mark.parametrize(
    ("path", "texts"),
    [
        ("series", ["", "YNyn0", "ynyn", "YNa0", "Yg-Yg", "YN0yn6"]),
        ("from", ["YNd", "YNd11", "YN d 1", "ZNyn11", "ZNd"]),
        ("to", ["Dyn", "Dyn11", "DYN5", "Yzn5", "Dzn0"]),
        ("open", ["Yd1", "YNy0", "Yyn0", "Dd0", "Dy11", "Ya0"]),
        (None, ["YNynd", "YNyn0d1", "Dyn13", "star", "YN"]),
    ],
)
def test_vector_groups(path, texts):
    assert {(group := vector_group_of(text)) and group.path for text in texts} == {path}
