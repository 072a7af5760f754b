"""N-1 results, checked one outage at a time by a dense load flow on the dispatch that they report."""

import numpy as np
import pytest

import fcTEP
from fcTEP.study import schedule_of
from tests.brute_force import after_each_outage, circuits_of, load_mw, skipped_outages
from tests.search.studies import CASES, twisted

WITHIN_MW = 2e-3


def flows_mw(study, circuits, injection_mw):
    incidence = np.zeros((len(circuits), len(injection_mw)))
    for row, circuit in zip(incidence, circuits, strict=True):
        row[[circuit.start, circuit.end]] = 1, -1
    susceptance = np.array([study.base_mva / c.x for c in circuits])
    shifted = susceptance * [c.shift for c in circuits]
    weighted = susceptance[:, None] * incidence
    flows = weighted @ np.linalg.pinv(incidence.T @ weighted, 1e-10) @ (injection_mw + incidence.T @ shifted)
    assert incidence.T @ (flows - shifted) == pytest.approx(injection_mw, abs=WITHIN_MW), "an island is short"
    return flows - shifted


@pytest.mark.parametrize(
    ("study", "form"),
    [
        pytest.param(lambda: fcTEP.read_study(CASES / "n-1"), "angles", marks=pytest.mark.slow),
        (lambda: twisted(1, ["n-1", "shifters", "greenfield", "one-block"]), "factors"),
    ],
    ids=["n-1", "shifters and a new bus"],
)
def test_a_secure_plan_survives_each_outage_and_names_those_that_bind(study, form):
    study = study()
    result = fcTEP.solve(study, form=form, workers=1)
    assert result.status == "optimal"
    assert set(result.skipped_outages) == {c.name for c in skipped_outages(study)}
    schedule, binding = schedule_of(study, result.plan), set()
    for (year, block), rows in result.dispatch.groupby(["year", "block"]):
        supply = rows.groupby("bus").output_mw.sum().reindex(study.buses.bus, fill_value=0).to_numpy()
        injection = supply - load_mw(study, year) * study.blocks[block - 1].load
        circuits = circuits_of(study, schedule[year - 1])
        before = dict(zip(circuits, flows_mw(study, circuits, injection), strict=True))
        reported = result.flows[(result.flows.year == year) & (result.flows.block == block)]
        assert sorted(reported.flow_mw) == pytest.approx(
            sorted(flows_mw(study, circuits, injection)), abs=WITHIN_MW
        )
        assert all(abs(before[c]) <= c.rating + WITHIN_MW for c in circuits)
        for lost, left in after_each_outage(study, circuits):
            for circuit, flow in zip(left, flows_mw(study, left, injection), strict=True):
                assert abs(flow) <= circuit.emergency_rating + WITHIN_MW
                moved = abs(flow - before[circuit]) > WITHIN_MW
                if moved and abs(flow) >= circuit.emergency_rating - WITHIN_MW:
                    binding.add((lost.name, circuit.name, year, block))
    assert binding
    assert set(result.binding_outages[["outage", "circuit", "year", "block"]].itertuples(False)) == binding
