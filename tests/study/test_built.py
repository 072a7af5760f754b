from dataclasses import replace
from math import inf, sqrt

import numpy as np
import pytest

from fcTEP.base.errors import InputError
from fcTEP.faults import make_oracle
from fcTEP.io.formats.matpower.export import write_matpower
from fcTEP.io.studies.read import read_study
from fcTEP.study import Plan, Purchase, schedule_of
from fcTEP.study.built import as_built
from tests.io.formats.support import assert_same_tables, standing_currents_ka, warned

FILES = {
    "study.toml": """format = 1
name = "Ring"
[horizon]
years = 3
load_growth = 0.1
[operation]
security = "n-1"
outages = ["b-c", "a-b", "spare"]
shedding_cost_per_mwh = 1000
[faults]
limit_ka = 20
margin = 0.1
""",
    "buses.csv": "bus,kv,load_mw,fault_limit_ka\na,100,0,\nb,100,100,30\nc,100,50,\nd,20,0,\n",
    "branches.csv": "from_bus,to_bus,r_pu,x_pu\na,b,0,0.2\nb,c,0,0.1\na,c,0,0.3\n",
    "generators.csv": "bus,pmax_mw,xdss_pu,first_year,last_year\na,300,0.1,,\nb,50,0.5,,1\nc,50,0.4,3,\n",
    "loads.csv": "bus,year,load_mw\nc,2,80\n",
    "candidates.csv": """name,from_bus,to_bus,r_pu,x_pu,cost,rating_mw,max_circuits,kind
a-b,a,b,0,0.2,1,70,2,
step,c,d,0,0.5,1,,,
spare,a,d,0,0.5,1,,,
cable,a,c,,,1,60,,dc
""",
    "measures.csv": """name,kind,cost,bus,branch,limit_ka,x_pu
big,breaker,1,a,,50,
small,breaker,1,b,,25,
coil,reactor,1,,b-c,,0.05
split,open,1,,a-c,,
limiter,limiter,1,,a-b,,0.3
""",
}
BOUGHT = {1: ["a-b", "big", "small"], 2: ["a-b", "step", "cable", "coil", "split"], 3: ["limiter"]}
PLAN = Plan(tuple(Purchase(name, year) for year, names in BOUGHT.items() for name in names))


@pytest.fixture
def study(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return read_study(tmp_path)


def test_what_was_bought_by_then_is_part_of_the_grid(study):
    built = as_built(study, PLAN, 2)
    branches, links = built.branches, built.links
    assert branches.name.tolist() == ["a-b", "b-c", "a-c", "a-b#2", "a-b#3", "step"]
    assert branches.x_pu == pytest.approx([0.2, 0.15, 0.3, 0.2, 0.2, 0.5])
    assert branches.in_service.tolist() == [True, True, False, True, True, True]
    assert (branches.rating_mw[3:].tolist(), branches.kind[-1]) == ([70, 70, inf], "transformer")
    assert (links.name.tolist(), links.pmin_mw[0], links.pmax_mw[0]) == (["cable"], -60, 60)
    assert built.limits_ka() == pytest.approx([45, 27, 18, 18])
    assert built.operation.outages == ("a-b", "b-c", "a-b#2", "a-b#3")
    assert (built.horizon, built.operation.shedding_cost_per_mwh, len(built.investments)) == (None, None, 0)
    # 0.1 for the machine, three lines of 0.2 in parallel, and 0.15 with the reactor.
    assert standing_currents_ka(built)[2] == pytest.approx(1 / sqrt(3) / (0.1 + 0.2 / 3 + 0.15))


@pytest.mark.parametrize(
    ("year", "load_mw", "running"),
    [
        (0, [100, 50], [1, 1, 0]),
        (1, [100, 50], [1, 1, 0]),
        (2, [110, 80], [1, 0, 0]),
        (3, [121, 88], [1, 0, 1]),
    ],
)
def test_the_loads_and_generators_are_that_years(study, year, load_mw, running):
    built = as_built(study, PLAN, year)
    assert built.peak_load_mw(1)[1:3] == pytest.approx(load_mw)
    assert built.generators.active(0).tolist() == built.generators.active(1).tolist() == running


@pytest.mark.parametrize("year", [1, 2])
def test_the_currents_are_those_of_the_plan(study, year):
    planned = make_oracle(study).currents_ka(schedule_of(study, PLAN)[year - 1], year)
    np.testing.assert_allclose(standing_currents_ka(as_built(study, PLAN, year)), planned)


def test_a_limiter_is_left_out_with_a_warning(study):
    built = as_built(study, PLAN, 3)
    assert built.branches.x_pu[0] == 0.2
    assert warned(built, "limiter", "'a-b'", "0.3 pu")
    assert not warned(as_built(study, PLAN, 2), "acts only in faults")


def test_year_zero_has_nothing_built(study):
    assert as_built(study, PLAN, 0).branches.x_pu.tolist() == [0.2, 0.1, 0.3]


@pytest.mark.parametrize("year", [-1, 4])
def test_a_year_outside_the_horizon_is_refused(study, year):
    with pytest.raises(InputError, match="0 to 3"):
        as_built(study, PLAN, year)


def test_the_built_grid_survives_an_export(study, tmp_path):
    built = as_built(study, PLAN, 2)
    write_matpower(built, tmp_path / "built.m")
    with_limits = replace(built, buses=replace(built.buses, fault_limit_ka=np.array([50, 30, 20, 20])))
    assert_same_tables(with_limits, read_study(tmp_path / "built.m"), ac="given")
