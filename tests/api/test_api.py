import inspect
import logging
from dataclasses import dataclass, replace

import pandas as pd
import pytest

import fcTEP
from fcTEP.io.results import folder
from fcTEP.study import Faults

RUN = "oracle='auto', solver='HIGHS', form='auto', gap=0.0001"
POOL = "workers=None, executor=None, out=None"
SIGNATURES = {
    "read_study": "(source, overrides=())",
    "make_study": "(*, buses=None, branches=None, generators=None, candidates=None, measures=None, "
    "costs=None, links=None, loads=None, profiles=None, settings=None)",
    "write_study": "(study, folder)",
    "solve": f"(study, strategy='cover', *, search='auto', {RUN}, time_limit=None, {POOL}, resume=False, "
    "progress=None, constraints=None, regret=False)",
    "evaluate": "(study, plan, *, oracle='auto', solver='HIGHS', form='auto', time_limit=None, out=None, "
    "workers=None, executor=None, regret=False)",
    "fault_currents": "(study, plan=None, *, oracle='auto', all=False)",
    "compare": f"(study, strategies=None, searches=('auto',), *, {RUN}, time_limit=600.0, {POOL}, "
    "done=None, constraints=None)",
    "sweep": f"(study, limits_ka, strategy='cover', *, search='auto', {RUN}, time_limit=None, {POOL}, "
    "done=None, constraints=None)",
    "propose_candidates": "(study, count=20, *, cost=0.0, cost_per_mw=0.0, cost_per_ohm=0.0)",
    "propose_measures": "(study, *, breaker_cost=0.0, reactor_cost=0.0)",
    "export_grid": "(study, path, plan=None, year=None, *, scenario=None)",
    "ac_check": "(study, plan=None, *, dispatch='planned', out=None)",
    "formulate": "(study)",
    "library": "()",
    "benchmark": f"(studies=None, strategies=None, *, search='auto', {RUN}, time_limit=60.0, repeats=1, "
    f"{POOL}, resume=True, done=None)",
    "read_result": "(folder)",
    "check_strategy": "(strategy, studies=None, *, count=40, seed=0, max_r_over_x=3.0, features=None)",
    "get_strategy": "(strategy)",
    "make_oracle": "(study, kind='auto')",
    "random_study": "(seed, *, years=1, max_r_over_x=3.0, features=())",
    "small_covers": "(oracle, most_circuits=8)",
}
CLASSES = {"Cut", "InputError", "Plan", "Problem", "Result", "Strategy", "Study", "Violation"}
CLASSES |= {"Benchmark", "Fault", "FaultNetwork", "Model", "Oracle", "OwnModel"}


def test_the_public_names_are_these():
    assert set(fcTEP.__all__) == {*SIGNATURES, *CLASSES, "__version__"}
    assert {getattr(fcTEP, name).__name__ for name in CLASSES} == CLASSES


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_public_signatures_are_these(name):
    parameters = inspect.signature(getattr(fcTEP, name)).parameters.values()
    assert str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters])) == SIGNATURES[name]


def test_a_plan_is_taken_in_every_form(pair):
    solved = fcTEP.solve(pair).plan
    by_hand = pd.DataFrame({"name": ["long"], "year": [1.0], "to_bus": [float("nan")]})
    for plan in (solved, solved.to_frame(), by_hand, [("long", 1)], {"long": 1}):
        assert fcTEP.evaluate(pair, plan).objective == 25


@pytest.mark.parametrize(
    ("function", "arguments", "said"),
    [
        ("solve", {"gap": "0.01"}, "gap is '0.01'"),
        ("solve", {"gap": None}, "gap is None"),
        ("solve", {"time_limit": "1h"}, "seconds"),
        ("solve", {"workers": 1.5}, "whole number"),
        ("solve", {"solver": None}, "solver is None"),
        ("solve", {"search": ["auto"]}, "search is"),
        ("solve", {"strategy": 3}, "not a strategy"),
        ("solve", {"executor": 4}, "not an executor"),
        ("solve", {"progress": True}, "function"),
        ("solve", {"out": 1}, "path"),
        ("solve", {"resume": True}, "nothing to resume"),
        ("evaluate", {"plan": None}, "not a plan"),
        ("evaluate", {"plan": ["long"]}, "not a plan"),
        ("evaluate", {"plan": [("long", "1")]}, "not a plan"),
        ("evaluate", {"plan": [("longer", 1)]}, "longer"),
        ("fault_currents", {"oracle": 1}, "oracle is 1"),
        ("compare", {"strategies": []}, "nothing to compare"),
        ("compare", {"strategies": 3}, "not a strategy"),
        ("compare", {"searches": [["auto"]]}, "no search"),
        ("sweep", {"limits_ka": 10}, "list of numbers"),
        ("sweep", {"limits_ka": "10,11"}, "as numbers"),
        ("propose_candidates", {"count": "3", "cost": 1}, "count is"),
        ("export_grid", {"path": None}, "path is None"),
        ("export_grid", {"path": "grid.m", "year": 1.0}, "year is"),
        ("write_study", {"folder": None}, "a path"),
        ("read_study", {}, "cannot be read from a Study"),
    ],
)
def test_a_wrong_argument_is_named(pair, function, arguments, said):
    with pytest.raises(fcTEP.InputError, match=said):
        getattr(fcTEP, function)(pair, **arguments)


def test_a_disk_that_fills_up_costs_the_checkpoint_and_not_the_search(pair, tmp_path, monkeypatch, caplog):
    def refuse(path, data, write=folder.write_atomically):
        if path.parent.name == "out" and "checkpoint" in path.name:
            raise OSError(28, "No space left")
        write(path, data)

    with caplog.at_level(logging.WARNING):
        result = fcTEP.solve(
            pair,
            out=tmp_path / "out",
            progress=lambda _: monkeypatch.setattr(folder, "write_atomically", refuse),
        )
    assert result.objective == 25 and "No space left" in caplog.text


def test_a_new_setting_changes_the_fingerprint_only_when_it_is_used(pair):
    @dataclass(frozen=True)
    class Later(Faults):
        earth_faults: bool = False

    def fingerprint(faults):
        return replace(pair, faults=faults).fingerprint

    assert fingerprint(Faults(3)) == fingerprint(Later(3.0)) != fingerprint(Later(3.0, earth_faults=True))
    assert fingerprint(Faults(3)) != fingerprint(Faults(4))
