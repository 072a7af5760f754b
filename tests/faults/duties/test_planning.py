"""Plans under every duty: against brute force, and as a user meets them."""

import json
from dataclasses import replace
from io import StringIO
from math import inf

import numpy as np
import pandas as pd
import pytest

import fcTEP
from tests.brute_force import BruteForce
from tests.cli.support import PAIR, write_folder
from tests.cuts.brute_force import CASES
from tests.faults.duties.support import duty_study
from tests.search.checks import SEARCHES, needs, slow_unless

EARTH = {"study.toml": '[faults]\ntypes = ["3ph", "1ph"]\nlimit_ka = 40\n'}


@pytest.mark.parametrize("seed", [slow_unless(seed in (1, 4), seed) for seed in range(90)])
def test_the_optimum_is_that_of_brute_force(seed):
    search, strategy = SEARCHES[seed % 3], ("cover", "benders", "no-good")[seed // 3 % 3]
    needs(search)
    study = duty_study(seed, others=1, years=1 + (seed > 9))
    optimum = BruteForce(study).optimum()
    result = fcTEP.solve(study, strategy, search=search, gap=1e-7, workers=1)
    assert result.status == ("infeasible" if optimum == inf else "optimal")
    assert (result.objective or inf) == pytest.approx(optimum, rel=1e-6)


class ThreePhaseOnly(fcTEP.Strategy):
    """As written before there were other duties."""

    def cuts(self, violation):
        assert violation.current_ka > violation.limit_ka and violation.fault.z_ff
        yield violation.no_good_cut()


@pytest.mark.parametrize(("name", "duty"), [("earth-fault", "single-phase"), ("weak-bus", "minimum fault")])
def test_a_strategy_gets_help_with_the_duties_that_it_does_not_know(name, duty):
    result = fcTEP.solve(CASES / name, ThreePhaseOnly(), gap=1e-7, workers=1)
    expected = json.loads((CASES / name / "expected.json").read_text())["objective"]
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert any(f"does not know of {duty}" in note for note in result.notes)


@pytest.mark.parametrize(
    ("strategy", "name", "settings", "what"),
    [
        ("linearized", "earth-fault", {}, "single-phase currents"),
        ("embedded", "weak-bus", {}, "minimum fault levels"),
        ("embedded", "plain", {"faults.peak_factor": 2.5}, "peak currents"),
        ("valid-inequality", "weak-bus", {}, "minimum fault levels: bus 5"),
        (ThreePhaseOnly(), "earth-fault", {"faults.types": "1ph"}, "single-phase currents"),
    ],
)
def test_a_strategy_refuses_what_it_cannot_represent(strategy, name, settings, what):
    with pytest.raises(fcTEP.InputError, match=f"cannot represent {what}"):
        fcTEP.solve(fcTEP.read_study(CASES / name).with_settings(settings), strategy)


def test_a_result_names_the_duty_that_binds_and_is_read_back_whole(tmp_path):
    study = fcTEP.read_study(CASES / "weak-bus")
    result = fcTEP.evaluate(study, [("1-6", 1), ("1-4", 1)], out=tmp_path)
    assert {(v.bus, v.duty) for v in result.violations} == {("5", "minimum")}
    standing = result.faults.query("year == 0").set_index("bus")
    assert standing.duty.tolist() == ["3ph"] * 4 + ["minimum", "3ph"]
    assert standing.lower_margin["5"] == pytest.approx(478.684312 / 593 - 1)
    assert standing.upper_margin.tolist() == pytest.approx(1 - standing.current_ka / 3.73)
    again = fcTEP.read_result(tmp_path)
    assert again.violations == result.violations
    for table in ("faults", "contributions"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(result, table), check_dtype=False)


def test_a_breaker_raises_the_peak_limit_by_its_own_rating_or_by_the_factor():
    study = fcTEP.random_study(1, features=["breaker"]).with_settings({"faults.peak_factor": 2.5})
    (small, large), bus = study.investments.of_kind("breaker"), study.measures.bus[0]
    study = replace(study, measures=replace(study.measures, peak_limit_ka=[np.nan, 99]))
    peaks = [
        study.peak_limits_ka(np.arange(len(study.investments)) == item)[bus] for item in (-1, small, large)
    ]
    assert peaks == pytest.approx(
        [2.5 * study.buses.fault_limit_ka[bus], 2.5 * study.measures.limit_ka[0], 99]
    )


def test_each_inverter_has_the_short_circuit_ratio_of_its_bus(tmp_path):
    files = {
        "buses.csv": "bus,kv\nA,100\nB,100\n",
        "branches.csv": "from_bus,to_bus,r_pu,x_pu\nA,B,0,0.1\n",
        "generators.csv": "bus,pmax_mw,xdss_pu,kind,current_factor,last_year\n"
        "A,50,0.2,,,\nA,50,0.2,,,1\nB,60,,inverter,1.2,\nB,40,,inverter,1.2,\n",
        "study.toml": "[horizon]\nyears = 2\n",
    }
    ratios = fcTEP.evaluate(write_folder(tmp_path, files), []).inverters
    assert ratios.ratio.tolist() == pytest.approx([5, 5, 5, 5, 10 / 3, 10 / 3])


def test_missing_zero_sequence_data_is_an_error_that_names_the_rows(tmp_path):
    with pytest.raises(fcTEP.InputError) as error:
        fcTEP.read_study(write_folder(tmp_path, PAIR | EARTH))
    first = error.value.problems[0]
    assert (first.file.endswith("branches.csv"), first.row, first.column) == (True, 2, "x0_pu")
    assert "faults.default_line_x0_ratio" in first.cure


def test_a_column_that_lacks_data_stays_empty_unless_a_limit_needs_it(fctep, tmp_path):
    unlimited = {"study.toml": '[faults]\ntypes = ["1ph"]\n', "buses.csv": "bus,kv\nA,100\nB,100\n"}
    folder = write_folder(tmp_path, PAIR | unlimited)
    status, out, errors = fctep("faults --csv --all", folder)
    table = pd.read_csv(StringIO(out))
    assert list(table)[4:] == ["fault_type", "peak_ka", "minimum_mva"]
    assert status == 0 and table.peak_ka.isna().all() and table.minimum_mva.notna().all()
    assert "Left empty: peak_ka" in errors and "x0_pu" in errors
    assert fctep("faults --csv", folder)[0] == 2


@pytest.mark.parametrize(("method", "motor"), [("classical", "no"), ("iec60909", "yes")])
def test_a_minimum_level_needs_no_data_of_the_sources_that_do_not_count(fctep, tmp_path, method, motor):
    """B has 500 MVA with `short`, and 100 / (0.1 + 0.2 ∥ 0.2 ∥ 0.3) = 571 with both."""
    files = PAIR | {
        "study.toml": f'[faults]\nmethod = "{method}"\n',
        "buses.csv": "bus,kv,load_mw,min_fault_mva\nA,100,0,\nB,100,150,520\n",
        "generators.csv": "bus,pmax_mw,xdss_pu,kind,in_minimum_case\n"
        f"A,300,0.1,,\nB,5,,,no\nB,5,,inverter,\nB,5,,feeder,no\nB,0,,motor,{motor}\n",
    }
    folder = write_folder(tmp_path, files)
    result = fcTEP.solve(folder, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(35))
    assert result.faults.minimum_mva.iloc[-1] == pytest.approx(100 / 0.175)
    status, _, errors = fctep("check", folder)
    assert status == 0 and "Left empty: current_ka" in errors
    with pytest.raises(fcTEP.InputError, match="needs an inverter's fault current"):
        fcTEP.read_study(folder, {"faults.limit_ka": 40})
    with pytest.raises(fcTEP.InputError, match="needs each machine's X″d"):
        fcTEP.read_study(write_folder(tmp_path, {"generators.csv": "bus,pmax_mw\nA,300\n"}))


def test_data_that_no_duty_uses_leaves_the_fingerprint_as_it_is():
    earthed = fcTEP.read_study(CASES / "earth-fault")
    longer = earthed.with_tables(branches=earthed.table("branches").assign(x0_pu=1.0))
    assert longer.fingerprint != earthed.fingerprint
    first, second = (study.with_settings({"faults.types": None}) for study in (earthed, longer))
    assert first.fingerprint == second.with_settings({"faults.default_line_x0_ratio": 3}).fingerprint
