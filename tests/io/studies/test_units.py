"""Units wherever people put them. The expected values are worked out by hand, at 230 kV and 100 MVA."""

import pandas as pd
import pytest

import fcTEP
from fcTEP.base.errors import InputError
from fcTEP.io.studies.read import read_study
from fcTEP.io.studies.summary import describe
from fcTEP.io.studies.write import write_study
from fcTEP.io.tables.cell_grid import CellGrid
from fcTEP.io.tables.problem_log import ProblemLog
from fcTEP.io.tables.raw_table import parse_sheet
from fcTEP.io.tables.sheet import sheet_of
from fcTEP.study.table import Column

from .samples import CASE, TOML, problems_of, warns, write_files, write_folder

OHMS = 529.0  # 230² / 100
MVA_PER_KA = 398.371686  # √3 · 230
HEAD, ROW = "From,To,R,X", "101,102,0.01,0.1"
BUSES = "101,230,{0}\n102,230,{0}\n103,138,{0}\n"


def value_of(study, column):
    table, name = column.split(".")
    return getattr(getattr(study, table), name)[0]


def read_with(folder, column, text):
    return read_study(write_folder(folder, **{column.split(".")[0]: text + "\n"}))


@pytest.mark.parametrize(
    ("column", "text", "value"),
    [
        ("candidates.cost", f"{HEAD},Cost (M$)\n{ROW},42", 42e6),
        ("candidates.cost", f"{HEAD},CAPEX [kEUR]\n{ROW},42", 42e3),
        ("candidates.cost", f"{HEAD},cost_musd\n{ROW},42", 42e6),
        ("candidates.cost", f"{HEAD},Cost in millions\n{ROW},42", 42e6),
        ("candidates.cost", f"{HEAD},Cost ($'000)\n{ROW},42", 42e3),
        ("candidates.cost", f"{HEAD},Cost (억원)\n{ROW},42", 42e8),
        ("candidates.cost", f"{HEAD},Cost\n,,,,£m\n{ROW},42", 42e6),
        ("candidates.cost", f"{HEAD},Cost\n,,pu,pu,$000\n{ROW},42", 42e3),
        ("candidates.cost", f",,,,M$\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"-,-,pu,pu,M$\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"Projects (2025 US$ million)\n\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"Costs in thousands of euros\nDraft\n{HEAD},cost\n{ROW},42", 42e3),
        ("candidates.cost", f"(in millions)\n{HEAD},Cost ($)\n{ROW},42", 42e6),
        ("candidates.cost", f"Currency:,Mio. EUR\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"Projects,,,,,All costs in M$\n{HEAD},Cost,Life\n{ROW},42,40", 42e6),
        ("candidates.cost", f"# costs in M$\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"{HEAD},Cost\n{ROW},42\nNote: costs are in M$", 42e6),
        ("candidates.cost", f"{HEAD},Cost,,Costs in M$\n{ROW},42,,", 42e6),
        ("candidates.cost", f"{HEAD},Cost\n{ROW},$4.2m", 4.2e6),
        ("candidates.cost", f"{HEAD},Cost\n{ROW},M$ 4.2", 4.2e6),
        ("candidates.cost", f"{HEAD},Cost,Unit\n{ROW},42,k$", 42e3),
        ("candidates.cost", f"{HEAD},Cost (M$/km),Length (km)\n{ROW},1.5,20", 30e6),
        ("candidates.cost", f"{HEAD},Estimated cost (M$)\n{ROW},42", 42e6),
        ("candidates.cost", f"345 kV projects within a budget of 500 M$\n{HEAD},Cost\n{ROW},42", 42),
        ("candidates.cost", f"Projects in Thousand Oaks\n{HEAD},Cost\n{ROW},42", 42),
        ("candidates.cost", f"Projects in MN\nFor North Mill\n{HEAD},Cost\n-,-,-,-,-\n{ROW},42", 42),
        ("candidates.cost", f"Costes en miles de euros\n{HEAD},Cost\n{ROW},42", 42e3),
        ("candidates.cost", f"Kosten in Tausend Euro\n{HEAD},Cost\n{ROW},42", 42e3),
        ("candidates.cost", f"単位：百万円\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"{HEAD},Cost (millions d'euros)\n{ROW},42", 42e6),
        ("candidates.cost", f"Cost unit = 1 million USD\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"Costs in M$ / ratings in MVA\n{HEAD},Cost\n{ROW},42", 42e6),
        ("candidates.cost", f"Costs x 1000 EUR\n{HEAD},Cost\n{ROW},42", 42e3),
        ("candidates.cost", f"{HEAD},Unit cost ($M/mile),Miles\n{ROW},2,20", 40e6),
        ("candidates.cost", f"{HEAD},Cost (M$/km),km,Total cost (M$)\n{ROW},2,20,47", 47e6),
        ("candidates.cost", f"{HEAD},Cost (M$/km),km,Cost (M$)\n{ROW},2,20,47", 47e6),
        ("candidates.cost", f"Billion Dollar Plan\nPrepared by K. Won\n{HEAD},Cost\n{ROW},42", 42),
        ("candidates.cost", f"Costs converted from M$ at 1.1 USD/EUR\n{HEAD},Cost\n{ROW},42", 42),
        ("candidates.cost", f"Hundred Mile House\nIn Milan\nMilestones\n{HEAD},Cost\n{ROW},42", 42),
        ("branches.x_pu", f"Impedances converted from ohms\nGrowth in %\n{HEAD}\n{ROW}", 0.1),
        ("branches.rating_mw", f'"Line data (Ω, A)"\n{HEAD},Rating\n{ROW},1000', MVA_PER_KA),
        ("branches.rating_mw", f"Ratings in force\nRatings by voltage (kV)\n{HEAD},Rating\n{ROW},670", 670),
        ("branches.rating_mw", f"Rating = 1.732 x kV x kA\n{HEAD},Rating\n{ROW},670", 670),
        ("branches.in_service", f"{HEAD},Permit status,Max sag (m)\n{ROW},Open,8", True),
        ("buses.kv", "Bus,kV,Default zone,Risk rating,Calculated fault (kA)\n" + BUSES.format("1,2,3"), 230),
        ("buses.kv", "Bus,kV,Minimum fault current (kA)\n" + BUSES.format(2), 230),
        ("generators.cost_per_mwh", "Costs in M$\nBus,Pmax,X''d,cost_per_mwh\n101,2000,0.2,30", 30),
        ("generators.cost_per_mwh", "Bus,Pmax,X''d,Cost centre,Price zone\n101,2000,0.2,1234,2", 0),
        ("candidates.cost", f"{HEAD},CostMUSD\n{ROW},42", 42e6),
        ("branches.rating_mw", f"Lines in A corridor\n{HEAD},Rating\n{ROW},670", 670),
        ("branches.rating_mw", f"{HEAD},Max flow (MW)\n{ROW},670", 670),
        ("candidates.cost", f"Option (A),,Prepared in May\nRevision,A\n{HEAD},Cost\n{ROW},42", 42),
        ("branches.rating_mw", f"{HEAD},Rating (kA)\n{ROW},2", 2 * MVA_PER_KA),
        ("branches.rating_mw", f'{HEAD},Rating\n{ROW},"1,000 A"', MVA_PER_KA),
        ("branches.rating_mw", f"{HEAD},Ampacity (A)\n{ROW},1000", MVA_PER_KA),
        ("branches.rating_mw", f"Ratings in amps\n{HEAD},Rating\n{ROW},1000", MVA_PER_KA),
        ("branches.rating_mw", f"{HEAD},Rating (kVA)\n{ROW},5000", 5),
        ("branches.rating_mw", f"{HEAD},RATE_A\n{ROW},670", 670),
        ("branches.rating_mw", f"{HEAD},Rate (A),Rate (B)\n{ROW},670,700", 670),
        ("branches.rating_mw", f"{HEAD},Rating (A),Rating (MVA)\n{ROW},1000,398", 398),
        ("branches.rating_mw", f"{HEAD},Thermal limit (MVA)\n{ROW},398", 398),
        ("branches.rating_mw", f"{HEAD},Rating (kA),\n,,,,Normal,Emergency\n{ROW},1,2", MVA_PER_KA),
        (
            "branches.emergency_rating_mw",
            f"{HEAD},Rating (kA),\n,,,,Normal,Emergency\n{ROW},1,2",
            2 * MVA_PER_KA,
        ),
        ("branches.x_pu", "From,To,R (Ω),X (ohm)\n101,102,5,50", 50 / OHMS),
        ("branches.x_pu", "From,To,Impedance (ohms),\nBus,Bus,R,X\n101,102,5,50", 50 / OHMS),
        ("branches.x_pu", ",,Impedance (%),\nFrom,To,R,X\n101,102,1,12.5", 0.125),
        ("branches.x_pu", "From,To,R,X\n101,102,1%,12.5 %", 0.125),
        ("branches.x_pu", "From;To;R [Ω/km];X [Ω/km];Länge [km]\n101;102;0,05;0,4;100", 40 / OHMS),
        ("branches.x_pu", "From,To,R (ohm/km),X (ohm/km),Length (mi)\n101,102,0,0.4,10", 6.437376 / OHMS),
        ("branches.x_pu", "From,To,r_ohm_per_km,x_ohm_per_km,length_km\n101,102,0,0.4,10", 4 / OHMS),
        ("branches.x_pu", "From,To,R,X (% on 200 MVA)\n101,102,0,10", 0.05),
        ("branches.x_pu", "Lines on a 1000 MVA base\nFrom,To,R,X\n101,102,0,0.5", 0.05),
        ("branches.x_pu", "From,To,R,X (% on own base),rated_mva\n102,103,0,12,400", 0.03),
        ("buses.load_mw", "Bus,kV,Load (kW)\n" + BUSES.format(1500), 1.5),
        ("buses.load_mw", "Bus,kV,Load,Load\n,,Mvar,kW\n" + BUSES.format("7,1500"), 1.5),
        ("buses.kv", "Bus,Voltage (V)\n101,230000\n102,230000\n103,138000", 230),
        ("buses.fault_limit_ka", "Bus,kV,Fault limit (A)\n" + BUSES.format(31500), 31.5),
        ("buses.fault_limit_ka", "Bus,kV,Fault limit (MVA)\n" + BUSES.format(10000), 10000 / MVA_PER_KA),
        ("buses.fault_limit_ka", "Bus,kV,Switchgear rating\n,,kA\n" + BUSES.format(40), 40),
        ("generators.xdss_pu", "Bus,Pmax,X''d (%)\n101,2000,18", 0.18),
        ("generators.xdss_pu", "Bus,Pmax,X''d (ohm),Mbase\n101,2000,52.9,200", 0.2),
        ("generators.cost_per_mwh", "Bus,Pmax,X''d,Cost ($/kWh)\n101,2000,0.2,0.03", 30),
        ("generators.sc_mva", "Bus,Pmax,kind,Short-circuit power\n101,2000,feeder,10 kA", 10 * MVA_PER_KA),
        ("generators.sc_mva", "Bus,Pmax,kind,sc_mva\n101,2000,feeder,inf", 1e10),
        ("measures.x_pu", "Kind,Branch,X (Ω),Cost\nSeries reactor,101-102,10,5", 10 / OHMS),
        ("branches.in_service", f"{HEAD},Status\n{ROW},Out-of-Service", False),
        ("branches.in_service", f"{HEAD},Operating state\n{ROW},Retired", False),
        ("generators.in_service", "Bus,Pmax,X''d,Status\n101,2000,0.2,ONLINE", True),
        ("branches.kind", f"{HEAD},Type\n{ROW},ACSR Drake", "line"),
        ("branches.kind", f"{HEAD},Type\n{ROW},Autotransformer", "transformer"),
        ("candidates.kind", f"{HEAD},Cost,Rating,Type\n{ROW},5,100,VSC-HVDC cable", "dc"),
        ("generators.kind", "Bus,Pmax,current_factor,Type\n101,2000,1.2,Solar PV", "inverter"),
    ],
)
def test_a_value_is_read_in_its_columns_own_unit(tmp_path, column, text, value):
    study = read_with(tmp_path, column, text)
    assert value_of(study, column) == (value if isinstance(value, str | bool) else pytest.approx(value))
    assert not study.refusals


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("candidates", f"{HEAD},Cost (zorkmids)\n{ROW},42", "'zorkmids' in cell E1 is not a known unit"),
        ("candidates", f"{HEAD},Cost\n,,pu,pu,zorkmids\n{ROW},42", "'zorkmids' in cell E2"),
        ("candidates", f"Costs in M$\n{HEAD},Cost (k$)\n{ROW},42", "'k$' in cell E2 and 'M$' in cell A1"),
        ("candidates", f",,,,Investment (M$),\n{HEAD},Cost (k$),Life\n{ROW},42,9", "conflict"),
        ("candidates", f"{HEAD},Cost (k$)\n{ROW},42 M$", "'M$' in cell E2"),
        ("candidates", f"{HEAD},Cost\n{ROW},42 M$\n{ROW},88", "has no unit"),
        ("candidates", f"{HEAD},Cost (M$/year)\n{ROW},42", "cell E1"),
        ("candidates", f"{HEAD},Cost,Rating (A),kind\n{ROW},42,1000,dc", "DC link"),
        ("candidates", f"{HEAD},Cost,Type\n{ROW},42,400 kV DC Zebra", "not a choice"),
        ("branches", f"{HEAD},Type\n{ROW},HVDC", "not a choice"),
        ("branches", f"{HEAD},kind\n{ROW},ACSR", "not a choice"),
        ("branches", f"{HEAD},Status\n{ROW},Planned", "whether this is in service"),
        ("branches", f"{HEAD},rating_mw\n,,,,A\n{ROW},670", "conflict"),
        ("branches", f"{HEAD},Rating (A)\n102,103,0,0.1,670", "at 230 kV or at 138 kV"),
        ("branches", "From,To,R (ohm),X\n101,102,5,50", "has no unit"),
        ("branches", "From,To,R (ohm/km),X (ohm/km)\n101,102,0.05,0.4", "Length (km)"),
        ("branches", "From,To,R,X (ohm/km),Length\n101,102,0,0.4,", "needs a length"),
    ],
)
def test_an_unknown_or_conflicting_unit_is_an_error_that_names_the_cell(tmp_path, table, text, words):
    problems = problems_of(write_folder(tmp_path, **{table: text + "\n"}))
    assert any(words in str(problem) for problem in problems), problems


@pytest.mark.parametrize(
    ("table", "text", "wanted"),
    [
        ("buses", "Bus,kV,Fault level (kA)\n" + BUSES.format(12), "fault_limit_ka"),
        ("buses", "Bus,kV,CB rating\n" + BUSES.format(40), "fault_limit_ka"),
        ("buses", "Bus,kV,CB rating (A)\n" + BUSES.format(3150), "fault_limit_ka"),
        ("branches", f"{HEAD},Summer (MVA),Winter (MVA)\n{ROW},400,450\n", "rating_mw"),
        ("generators", "Bus,Pmax,X''d,Fuel price\n101,2000,0.2,3\n", "cost_per_mwh"),
        ("measures", "Kind,Branch,Cost\nopen,101-102,24\n", "Cost (M$)"),
    ],
)
def test_a_column_in_doubt_lets_the_study_open_but_not_be_solved_or_copied(tmp_path, table, text, wanted):
    files = {"candidates": f"{HEAD},Cost (M$)\n{ROW},42\n", table: text}
    study = fcTEP.read_study(write_folder(tmp_path, **files))
    for refused in (fcTEP.solve, lambda study: write_study(study, tmp_path / "copy")):
        with pytest.raises(InputError) as caught:
            refused(study.with_settings({"faults.margin": 0.1}))
        assert wanted in caught.value.problems[0].cure
    assert not study.with_tables(**{table: study.table(table)}).refusals


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("candidates", f",,,,Investment (zorkmids)\n{HEAD},Cost\n{ROW},42", "'zorkmids' in cell E1"),
        ("candidates", f",,pu,pu,zorkmids\n{HEAD},Cost\n{ROW},42", "cell E1"),
        ("candidates", f"Costs in zorkmids\n{HEAD},Cost\n{ROW},42", "'zorkmids' in cell A1"),
        ("candidates", f"Costs in hundreds of dollars\n{HEAD},Cost\n{ROW},42", "cell A1"),
        ("candidates", f",,,,kV\n{HEAD},Cost\n{ROW},42", "'kV' in cell E1 is not a unit for cost"),
        ("candidates", f"Costs in M$\n{HEAD},Cost ($)\n{ROW},42", "conflict"),
        ("candidates", f"Costs in R$ mil\n{HEAD},Cost\n{ROW},42", "cell A1"),
        ("candidates", f",,,,mil. USD\n{HEAD},Cost\n{ROW},42", "cell E1"),
        ("candidates", f"Costs in M$\n{HEAD},Cost\n{ROW},42000000", "written in full"),
        ("candidates", f"Costs in M$/km\n{HEAD},Cost\n{ROW},42", "Length (km)"),
        ("branches", f"Impedances in ohms\nFrom,To,r_pu,x_pu\n{ROW}", "conflict"),
        ("branches", f"{HEAD},Rate (A)\n102,103,0,0.1,670", "at 230 kV or at 138 kV"),
        ("branches", f"{HEAD},Operating state\n{ROW},Active\n{ROW},Planned", "in_service"),
        ("buses", "Bus,kV,CB rating (kA)\n101,230,40\n102,230,TBD\n103,138,", "fault_limit_ka"),
        ("buses", "Bus,kV,Icc\n" + BUSES.format(40), "fault_limit_ka"),
        ("branches", f"{HEAD},s_nom\n{ROW},400", "rating_mw"),
    ],
)
def test_a_table_that_version_1_0_read_still_opens_if_it_is_in_doubt(tmp_path, table, text, words):
    study = fcTEP.read_study(write_folder(tmp_path, **{table: text + "\n"}))
    for refused in (fcTEP.solve, lambda study: write_study(study, tmp_path / "copy")):
        with pytest.raises(InputError) as caught:
            refused(study.with_settings({"faults.margin": 0.1}))
        assert words in str(caught.value.problems[0])


def test_a_column_in_doubt_can_be_skipped(tmp_path):
    study = read_study(write_folder(tmp_path, buses="Bus,kV,# Fault level (kA)\n" + BUSES.format(12)))
    assert not study.refusals


def test_tables_over_a_network_file_are_converted_at_its_voltages(tmp_path):
    branches = "From,To,Rating (A),X (ohm)\n3,2,1000,52.9\n"
    folder = write_files(tmp_path, {"study": 'network = "grid.m"', "branches": branches})
    (folder / "grid.m").write_text(CASE)
    study = read_study(folder)
    assert study.branches.rating_mw == pytest.approx([100, MVA_PER_KA])
    assert study.branches.x_pu == pytest.approx([0.1, 0.1])
    listed = [text for label, text in describe(study) if label == "Converted"]
    assert ["rating_mw from 'A' in cell C1" in text for text in listed] == [True, False]


def test_a_frames_headers_give_units_too(tmp_path):
    frame = pd.DataFrame({"from": [101], "to": 102, "r": 0, "X (ohm)": 52.9, "Cost (M$)": 42})
    study = fcTEP.read_study(write_folder(tmp_path)).with_tables(candidates=frame)
    assert (study.candidates.x_pu[0], study.candidates.cost[0]) == pytest.approx((0.1, 42e6))


def test_a_column_has_the_unit_that_its_name_ends_in():
    columns = dict.fromkeys(("x0_pu", "peak_limit_ka", "q_mvar"), Column("number", ""))
    grid, log = (
        CellGrid("new", [["X0 (%)", "Peak limit (A)", "Q (kvar)"], [30.0, 1e5, 500.0]], [1, 2]),
        ProblemLog(),
    )
    raw = parse_sheet(sheet_of(grid, columns, log), columns, log)
    assert [raw[name][0] for name in columns] == [0.3, 100, 0.5]


def test_a_setting_may_carry_its_unit(tmp_path):
    folder = write_folder(tmp_path, study=TOML + "[investment]\nbudget = 500 M$\n")
    study = read_study(folder, ["faults.limit_ka=31500 A", "name=345 kV"])
    assert (study.investment.budget, study.faults.limit_ka, study.name) == (5e8, 31.5, "345 kV")
    assert "not a unit for faults.limit_ka" in problems_of(folder, ["faults.limit_ka=9 MW"])[0].message


def test_a_tiny_budget_beside_costs_in_millions_is_in_doubt(tmp_path):
    folder = write_folder(tmp_path, candidates=f"{HEAD},Cost (M$)\n{ROW},42\n")
    study = fcTEP.read_study(folder, ["investment.budget=500"])
    assert warns(study, "cannot be solved")
    assert study.with_settings({"faults.margin": 0.1}).refusals
    assert not study.with_settings({"investment.budget": 5e8}).refusals
    assert not read_study(folder, ["investment.budget=4e7"]).refusals
