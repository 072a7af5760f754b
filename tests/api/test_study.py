"""Studies from DataFrames, against the same studies from files."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fcTEP
from fcTEP.io.studies.summary import describe
from fcTEP.io.tables.spellings import TABLES
from fcTEP.report.assumptions import assumptions
from fcTEP.study import Investment
from tests.io.studies.samples import CASE, FILES, TOML, write_folder

SETTINGS = {"name": "three", "horizon": {"years": 3, "load_growth": 0.1}, "faults.limit_ka": 10}
CASES = sorted(file.parent for file in (Path(__file__).parents[1] / "cases").glob("*/study.toml"))


def frames():
    return {name: pd.read_csv(io.StringIO(text)) for name, text in FILES.items() if name != "study"}


def made(settings=SETTINGS, **changes):
    return fcTEP.make_study(**frames() | changes, settings=settings)


def problems(function, *arguments, **keywords):
    with pytest.raises(fcTEP.InputError) as caught:
        function(*arguments, **keywords)
    assert all(problem.cure for problem in caught.value.problems)
    return caught.value.problems


def places(function, *arguments, **keywords):
    return {(p.file, p.row, p.column) for p in problems(function, *arguments, **keywords)}


def as_type(kind):
    return lambda frame: frame.astype(dict.fromkeys(frame.select_dtypes("number"), kind))


FORMS = {
    "as read": lambda frame: frame,
    "floats": as_type(float),
    "single precision": as_type("float32"),
    "nullable": lambda frame: frame.convert_dtypes(),
    "nullable floats": as_type("Float64"),
    "categories": lambda frame: frame.astype("category"),
    "objects": lambda frame: frame.astype(object).where(frame.notna(), None),
    "text": lambda frame: frame.astype("string"),
    "an index": lambda frame: frame.set_index(frame.columns[0]),
    "an index and its column": lambda frame: frame.set_index(frame.columns[0], drop=False),
    "two levels": lambda frame: frame.set_index(list(frame.columns[:2])),
    "repeated labels": lambda frame: frame.set_axis(["a"] * len(frame)),
    "columns reversed": lambda frame: frame.iloc[:, ::-1].rename(columns=str.upper),
    "an empty row": lambda frame: frame.reindex([*frame.index, 99]),
}


@pytest.mark.parametrize("form", FORMS)
def test_frames_in_any_form_give_the_study_that_files_give(form, tmp_path):
    given = {name: FORMS[form](frame) for name, frame in frames().items()}
    copies = {name: frame.copy() for name, frame in given.items()}
    study = made(**given)
    assert study.fingerprint == fcTEP.read_study(write_folder(tmp_path)).fingerprint
    assert (study.name, study.warnings) == ("three", ())
    assert all(given[name].equals(copies[name]) for name in given)


def assert_survives_its_own_tables(study):
    changed = [study.with_tables(**{name: study.table(name)}) for name in TABLES]
    for again in (*changed, study.with_settings({})):
        assert (again.fingerprint, again.name, again.files) == (study.fingerprint, study.name, study.files)
        assert again.warnings == study.warnings


@pytest.mark.parametrize("source", [*CASES, "rts96"], ids=lambda source: Path(source).name)
def test_a_study_survives_its_own_tables(source):
    assert_survives_its_own_tables(fcTEP.read_study(source))


def test_a_study_from_a_network_file_survives_its_own_tables(tmp_path):
    (tmp_path / "grid.m").write_text(CASE)
    assert_survives_its_own_tables(fcTEP.read_study(tmp_path / "grid.m", {"base_mva": 50}))


def test_a_table_is_a_copy_with_ids_and_names():
    study = made()
    table = study.table("branches")
    assert list(table) == list(TABLES["branches"].columns())
    assert list(table.name) == ["101-102", "102-103", "102-103#2"]
    assert list(table.to_bus) == ["102", "103", "103"]
    table.loc[0, "x_pu"] = 9
    assert study.table("branches").x_pu[0] == 0.125


def test_references_follow_their_rows_when_a_table_is_reordered():
    study = made()
    turned = study.with_tables(buses=study.table("buses")[::-1])
    assert list(turned.buses.bus) == ["103", "102", "101"]
    assert turned.table("branches").equals(study.table("branches"))


def test_a_long_id_keeps_its_digits():
    given = {name: frame.replace({101: 2**60 + 1}) for name, frame in frames().items()}
    assert made(**given).buses.bus[0] == "1152921504606846977"


def test_every_problem_is_named_by_table_row_and_column():
    given = frames()
    assert places(
        made,
        SETTINGS | {"faults.margin": 2},
        buses=given["buses"].assign(load_mw=[True, [1], 1j]).set_axis([30, 20, 10]),
        branches=given["branches"].assign(in_service=[1, 2, 0]).set_axis(list("abc")),
        generators=given["generators"].assign(bus=[101, 101.5])[1:],
        candidates=given["candidates"].assign(cost=pd.NA),
        measures={"kind": ["open"]},
    ) == {
        ("settings", None, ""),
        *(("buses", row, "load_mw") for row in (10, 20, 30)),
        ("branches, by position from 0", 1, "in_service"),
        ("generators", 1, "bus"),
        ("candidates", 0, "cost"),
        ("measures", None, ""),
    }


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda s: made(buses=frames()["buses"][["bus", "kv", "kv"]]), "both the column kv"),
        (lambda s: made(buses=pd.concat({"a": frames()["buses"]}, axis=1)), "several levels"),
        (lambda s: made(buses=np.ones((2, 2))), "ndarray is not a pandas DataFrame"),
        (lambda s: made(generators=None), "no generators. Give a DataFrame"),
        (lambda s: made(generators=pd.DataFrame()), "no generators"),
        (lambda s: s.with_tables(buses="buses.csv"), "str is not a pandas DataFrame"),
        (lambda s: s.with_tables(buses=s.table("buses")[:0]), "no buses"),
        (lambda s: s.with_tables(lines=None), "no table 'lines'"),
        (lambda s: s.table(["buses"]), "The tables are: buses"),
        (lambda s: s.with_settings("faults.margin=0"), "not a mapping"),
        (lambda s: s.with_settings({"faults.limit": 1}), "Did you mean faults.limit_ka"),
        (lambda s: s.with_settings({"network": "grid.m"}), "only for a study in files"),
        (lambda s: s.with_settings({"investment.budget": -1}), "at least 0"),
        (lambda s: s.with_settings({"operation.outages": pd.Series(["gone"])}), "candidate 'gone'"),
    ],
)
def test_a_slip_gets_one_clear_error(call, said):
    (problem,) = problems(call, made())
    assert said in str(problem)


def test_a_dropped_bus_is_missed_even_if_another_has_its_id_for_a_name():
    study = made(buses=frames()["buses"].assign(name=["102", "103", "104"]))
    assert places(study.with_tables, buses=study.table("buses")[:2]) == {
        ("branches", 1, "to_bus"),
        ("branches", 2, "to_bus"),
        ("generators", 1, "bus"),
        ("candidates", 0, "to_bus"),
    }


def test_none_resets_a_setting_a_section_or_a_table():
    study = made().with_settings({"faults": {"margin": 0.1}})
    assert (study.faults.margin, study.faults.limit_ka) == (0.1, 10)
    assert study.with_settings({"faults.margin": None}).fingerprint == made().fingerprint
    assert study.with_settings({"horizon": None}).horizon is None
    assert made({"horizon.years": 2}).with_settings({"horizon.years": None}).horizon is None
    assert len(study.with_tables(candidates=None).candidates) == 0


def test_warnings_are_those_that_hold(tmp_path):
    late = "from_bus,to_bus,r_pu,x_pu,cost,earliest_year,owner\n101,103,0.01,0.1,5,4,us\n"
    study = fcTEP.read_study(write_folder(tmp_path, candidates=late))
    unread, never = study.warnings
    assert "owner" in unread and "cannot be bought" in never
    assert_survives_its_own_tables(study)
    assert study.with_settings({"horizon.years": 4}).warnings == (unread,)
    shorter = study.with_settings({"horizon.years": 1}).with_settings({"horizon.years": 2})
    assert len(shorter.warnings) == 2 and shorter.warnings[1].endswith("from 1 to 2.")

    extra = made(buses=frames()["buses"].assign(owner="us"))
    assert "owner" in extra.with_settings({}).warnings[0]
    assert extra.with_tables(buses=frames()["buses"]).warnings == ()
    assert "not converted" in made().with_settings({"base_mva": 50}).warnings[0]


def test_every_study_that_a_user_gets_has_the_methods(pair, tmp_path):
    result = fcTEP.solve(pair, workers=1, out=tmp_path)
    swept = fcTEP.sweep(pair, [50], workers=1)
    holders = (result, fcTEP.read_result(tmp_path), swept, *swept.results)
    for study in (*(holder.study for holder in holders), pickle.loads(pickle.dumps(made()))):
        assert type(study) is fcTEP.Study


class Filtering(fcTEP.Strategy):
    def cuts(self, violation):
        assert "long" in set(violation.study.table("candidates").name)
        return []


def test_a_strategy_sees_a_study_with_the_methods(pair):
    assert fcTEP.solve(pair, Filtering(), workers=1).objective == 25


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_budgets_are_read_written_and_shown(target, tmp_path):
    folder = write_folder(tmp_path / "own", study=TOML + "[investment]\nbudget = 5e7\n")
    study = fcTEP.read_study(folder, ["investment.budget_per_year=0"])
    fcTEP.write_study(study, tmp_path / target)
    assert fcTEP.read_study(tmp_path / target).investment == Investment(5e7, 0)
    assert dict(describe(study))["Budget"] == "50,000,000 in all, 0 a year"
    assert "in any one year" in dict(assumptions(study, swept=False))["Budget"]

    fcTEP.write_study(study.with_settings({"investment": None}), tmp_path / "plain")
    assert "budget" not in (tmp_path / "plain" / "study.toml").read_text()
