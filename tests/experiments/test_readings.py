import pandas as pd
import pytest

import fcTEP
from experiments import readings
from experiments.lab import Lab


def test_with_unit_factors_a_circuit_adds_its_own_admittance_at_each_end():
    study = fcTEP.read_study("rts96")
    _, rises_ka = readings.unit_factor_model(study)
    line = study.table("candidates").set_index("name").loc["207-208"]
    by_hand_ka = 100 / (3**0.5 * 138) / abs(complex(line["r_pu"], line["x_pu"]))
    rises = dict(zip(study.buses.bus, rises_ka[:, list(study.candidates.name).index("207-208")], strict=True))
    assert {bus: ka for bus, ka in rises.items() if ka} == pytest.approx(
        {"207": by_hand_ka, "208": by_hand_ka}
    )


@pytest.mark.slow
def test_the_rejected_readings_leave_no_plan_and_rounding_can_explain_table_4(tmp_path):
    readings.run(Lab(tmp_path))
    assert list(pd.read_csv(tmp_path / "readings.csv")["Status"]) == ["infeasible"] * 5
    errors = pd.read_csv(tmp_path / "reactances.csv", index_col=0).map(lambda cell: float(cell.rstrip("%")))
    assert list(errors.loc["as printed"]) == pytest.approx([1.0, 3.7], abs=0.05)
    assert (errors.loc["fitted"] <= [0.35, 1.5]).all()
