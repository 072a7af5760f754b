"""IEC 60909 on small CSV studies, against the standard's formulas worked in ohms."""

from math import sqrt

import pytest

from fcTEP.base.errors import InputError
from fcTEP.faults.methods.iec60909 import assumptions, equivalents
from fcTEP.io.studies.read import read_study
from tests.pandapower_nets import IEC, currents_ka


@pytest.fixture
def study_of(tmp_path):
    def read(*overrides, **tables):
        (tmp_path / "study.toml").write_text("format = 1\n")
        for name, rows in tables.items():
            (tmp_path / f"{name}.csv").write_text("\n".join(rows.split()) + "\n")
        return read_study(tmp_path, [*IEC, *overrides])

    return read


def ka(kv, *parallel_ohm, c=1.1):
    return pytest.approx(c * kv / sqrt(3) * abs(sum(1 / z for z in parallel_ohm)), rel=1e-6)


def k_t(x_t, c=1.1):
    return 0.95 * c / (1 + 0.6 * x_t)


FEEDER = "bus,pmax_mw,kind,sc_mva,rx_ratio Q,100,feeder,2000,0"
FEEDER_OHM = 1.1 * 110**2 / 2000
SUBSTATION = {"buses": "bus,kv Q,110 B,20", "generators": FEEDER}


def test_a_feeder_alone_gives_its_own_short_circuit_power(study_of):
    study = study_of(**SUBSTATION, branches="from_bus,to_bus,r_pu,x_pu Q,B,0,0.3")
    assert currents_ka(study)["Q"] == pytest.approx(2000 / (sqrt(3) * 110))


@pytest.mark.parametrize(
    "row", ["Q,B,0,0.33075,40,115,21,1.07", f"B,Q,0,{0.3 * (115 / 110) ** 2},40,21,115,1"]
)
def test_a_transformer_takes_k_t_and_its_rated_ratio_whatever_its_tap_and_direction(study_of, row):
    header = "from_bus,to_bus,r_pu,x_pu,rated_mva,rated_from_kv,rated_to_kv,tap"
    study = study_of(**SUBSTATION, branches=f"{header} {row}")
    assert currents_ka(study)["B"] == ka(20, FEEDER_OHM * (21 / 115) ** 2 + k_t(0.12) * 0.12 * 21**2 / 40)


@pytest.mark.parametrize(
    ("column", "value", "factor", "said"),
    [
        ("rating_mw", 40, k_t(0.12), "rating_mw is taken as their rated power"),
        ("rating_mw", 9900, k_t(0.15), "taken as 15%"),
        ("rating_mw", 0, k_t(0.15), "taken as 15%"),
        ("rated_mva", 0, 1, None),
    ],
)
def test_a_transformer_without_a_rated_power_gets_a_stated_stand_in(study_of, column, value, factor, said):
    study = study_of(**SUBSTATION, branches=f"from_bus,to_bus,r_pu,x_pu,{column} Q,B,0,0.3,{value}")
    assert currents_ka(study)["B"] == ka(20, FEEDER_OHM * (20 / 110) ** 2 + factor * 0.3 * 20**2 / 100)
    assert (
        any(said in note and "(1)" in note for note in assumptions(study)) if said else not assumptions(study)
    )


def test_a_candidate_transformer_is_corrected_like_a_standing_one(study_of):
    study = study_of(
        **SUBSTATION,
        branches="from_bus,to_bus,r_pu,x_pu,rated_mva Q,B,0,0.3,40",
        candidates="from_bus,to_bus,r_pu,x_pu,rated_mva,cost,kind,rating_mw "
        "Q,B,0,0.25,63,1,ac, Q,B,,,,1,dc,9",
    )
    both_ohm = 1 / (1 / (k_t(0.12) * 1.2) + 1 / (k_t(0.1575) * 1.0))
    assert currents_ka(study, [1, 1], 1)["B"] == ka(20, FEEDER_OHM * (20 / 110) ** 2 + both_ohm)


@pytest.mark.parametrize(("tolerance", "c"), [(6, 1.05), (10, 1.1)])
def test_the_low_voltage_tolerance_sets_the_voltage_factor_and_k_t(study_of, tolerance, c):
    study = study_of(
        f"faults.lv_tolerance_percent={tolerance}",
        buses="bus,kv Q,110 B,0.4",
        generators=FEEDER,
        branches="from_bus,to_bus,r_pu,x_pu,rated_mva Q,B,0,6,1",
    )
    assert currents_ka(study)["B"] == ka(
        0.4, FEEDER_OHM * (0.4 / 110) ** 2 + k_t(0.06, c) * 0.06 * 0.4**2, c=c
    )


STAR = {"buses": "bus,kv,internal Q,110,0 M,20,0 L,10,0 S,110,1", "generators": FEEDER}
LEGS = "from_bus,to_bus,r_pu,x_pu,rated_mva,kind,in_service Q,S,0,0.2,60,winding,1 S,M,0,0,40,winding,1"


@pytest.mark.parametrize("tertiary_in_service", [1, 0])
def test_a_three_winding_transformer_is_corrected_pair_by_pair(study_of, tertiary_in_service):
    currents = currents_ka(study_of(**STAR, branches=f"{LEGS} L,S,0,0.3,20,winding,{tertiary_in_service}"))
    assert currents["M"] == ka(20, FEEDER_OHM * (20 / 110) ** 2 + k_t(0.08) * 0.08 * 20**2 / 40)
    tertiary_ka = ka(10, FEEDER_OHM * (10 / 110) ** 2 + k_t(0.1) * 0.1 * 10**2 / 20)
    assert currents["L"] == (tertiary_ka if tertiary_in_service else 0)


def test_generators_motors_and_inverters_add_up_at_a_bus_in_the_years_they_run(study_of):
    study = study_of(
        "horizon.years=2",
        buses="bus,kv A,10 B,10",
        branches="from_bus,to_bus,r_pu,x_pu A,B,0,0.1",
        generators="""bus,pmax_mw,kind,xdss_pu,r_pu,mbase_mva,rated_kv,power_factor,current_factor,first_year
            A,40,synchronous,0.15,0.003,50,10.5,0.8,,0
            A,0,motor,0.2,0.02,6,10.3,,,0
            A,8,inverter,,,10,,,1.2,2""",
    )
    k_g = 10 / 10.5 * 1.1 / (1 + 0.15 * 0.6)
    machines = ka(10, k_g * (0.003 + 0.15j) * 10.5**2 / 50, (0.02 + 0.2j) * 10.3**2 / 6)
    assert currents_ka(study, year=1)["A"] == machines
    assert currents_ka(study, year=2)["A"] - 1.2 * 10 / (sqrt(3) * 10) == machines


def unit(on_load, transformer_in_service=1):
    """A 150 MVA, 21 kV generator behind a breaker and a 115/21 kV transformer with u_k = 16%."""
    return {
        "buses": "bus,kv Q,110 T,20 G,20",
        "branches": "name,from_bus,to_bus,r_pu,x_pu,rated_mva,rated_from_kv,rated_to_kv,"
        "on_load_taps,off_load_tap_percent,in_service "
        f"up,Q,T,0,0.1176,150,115,21,{on_load},2,{transformer_in_service} breaker,T,G,0,0,,,,,,1",
        "generators": "bus,pmax_mw,kind,sc_mva,rx_ratio,xdss_pu,mbase_mva,rated_kv,"
        "power_factor,voltage_range_percent,unit_transformer "
        "Q,100,feeder,2000,0,,,,,, G,120,synchronous,,,0.14,150,21,0.8,5,up",
    }


GENERATOR_OHM, TRANSFORMER_OHM, RATIO = 0.14 * 21**2 / 150, 0.16 * 21**2 / 150, 115 / 21
K_S = 110**2 / 21**2 / RATIO**2 * 1.1 / (1 + 0.02 * 0.6)
K_GS = 1.1 / (1 + 0.14 * 0.6)
K_SO = 110 / (21 * 1.05) / RATIO * 0.98 * K_GS


@pytest.mark.parametrize(("on_load", "k_unit", "k_generator"), [(1, K_S, K_GS), (0, K_SO, K_GS / 1.05)])
def test_a_power_station_unit_has_one_factor_outside_and_another_inside(
    study_of, on_load, k_unit, k_generator
):
    study = study_of(**unit(on_load))
    currents = currents_ka(study)
    assert currents["Q"] == ka(110, FEEDER_OHM, k_unit * RATIO**2 * (GENERATOR_OHM + TRANSFORMER_OHM))
    inside = ka(21, k_generator * GENERATOR_OHM, TRANSFORMER_OHM + FEEDER_OHM / RATIO**2)
    assert (currents["T"], currents["G"]) == (inside, inside)
    assert [e.answers.tolist() for e in equivalents(study, 0)] == [[True, False, False], [False, True, True]]


def test_a_generator_whose_unit_transformer_is_out_takes_k_g(study_of):
    study = study_of(**unit(1, transformer_in_service=0))
    assert currents_ka(study)["G"] == ka(20, 20 / (21 * 1.05) * K_GS * GENERATOR_OHM)
    assert len(equivalents(study, 0)) == 1


def test_a_generator_with_no_nameplate_gets_stated_defaults(study_of):
    study = study_of(
        "faults.default_xdss_pu=0.2",
        buses="bus,kv A,110 B,110",
        branches="from_bus,to_bus,r_pu,x_pu A,B,0,0.1",
        generators="bus,pmax_mw A,80",
    )
    assert currents_ka(study)["B"] == ka(
        110, (1.1 / (1 + 0.2 * sqrt(1 - 0.85**2)) * 0.2 + 0.1) * 110**2 / 100
    )
    assert "IEC 60909: Generators with no power_factor (1): it is taken as 0.85." in assumptions(study)


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("generators", "0.8,5,up", "85,5,up", "power_factor"),
        ("generators", "0.8,5,up", "0.8,-100,up", "voltage_range_percent"),
        ("generators", "5,up", "5,breaker", "not a two-winding transformer"),
        ("generators", ",0.14,", ",,", "xdss_pu"),
        ("generators", "feeder,2000", "feeder,", "sc_mva"),
        ("branches", "21,1,2,", "21,1,100,", "off_load_tap_percent"),
        ("buses", "T,20", "T,", "kv"),
    ],
)
def test_data_that_the_standard_cannot_use_is_refused(study_of, table, old, new, message):
    tables = unit(1)
    tables[table] = tables[table].replace(old, new)
    with pytest.raises(InputError, match=message):
        currents_ka(study_of(**tables))


def test_a_winding_without_a_star_point_is_refused(study_of):
    with pytest.raises(InputError, match="star point"):
        currents_ka(study_of(**SUBSTATION, branches="from_bus,to_bus,r_pu,x_pu,kind Q,B,0,0.3,winding"))
