"""Whatever a built-in strategy, an experiment or a benchmark uses, a user may use."""

import ast
import re
from pathlib import Path

import pytest

import fcTEP
from tests.cuts.brute_force import all_states, separator_for

ROOT = Path(__file__).parents[2]
STRATEGIES = sorted((ROOT / "fcTEP" / "strategies").glob("*.py"))
SCRIPTS = sorted([*(ROOT / "experiments").glob("*.py"), *(ROOT / "benchmarks").glob("*.py")])
FINDERS = ("__init__", "registry", "loading")  # of strategies
PAGES = [(ROOT / "docs" / name).read_text("utf-8") for name in ("writing-a-strategy.md", "oracle.md")]


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, kind)]


@pytest.mark.parametrize("path", [p for p in STRATEGIES if p.stem not in FINDERS], ids=lambda p: p.stem)
def test_a_built_in_strategy_uses_only_public_names_and_documented_members(path):
    own = [n for n in nodes(path, ast.ImportFrom) if n.level or n.module.startswith("fcTEP")]
    imported = {alias.name for node in own if node.module != "base.arrays" for alias in node.names}
    assert imported <= set(fcTEP.__all__)
    assert not [a.name for node in nodes(path, ast.Import) for a in node.names if "fcTEP" in a.name]

    study = fcTEP.random_study(0)
    oracle = fcTEP.make_oracle(study)
    (fault,) = oracle.faults(all_states(study)[0], 1, [0])
    reachable = (study, study.buses, study.investments, oracle, fault, fault.network, fcTEP.Cut((), (), 0))
    members = {name for thing in reachable for name in dir(thing)} | set(dir(fcTEP.Strategy))
    members |= {*dir(fcTEP.Violation), *fcTEP.Violation.__annotations__}
    cells = [line.split("|")[1] for page in PAGES for line in page.splitlines() if line.startswith("| `")]
    documented = set(re.findall(r"[`.](\w+)", " ".join(cells)))
    touched = {n.attr for n in nodes(path, ast.Attribute) if getattr(n.value, "id", "") != "self"}
    assert touched & members <= documented


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_script_imports_only_public_names(path):
    names = [alias.name for node in nodes(path, ast.Import) for alias in node.names]
    names += [f"{node.module}.{alias.name}" for node in nodes(path, ast.ImportFrom) for alias in node.names]
    names += [f"fcTEP.{n.attr}" for n in nodes(path, ast.Attribute) if getattr(n.value, "id", "") == "fcTEP"]
    recipes = {"lab.library.pglib.Pglib"} if path.parent.name == "benchmarks" else set()  # only make input
    assert {n.removeprefix("fcTEP.") for n in names if n.startswith("fcTEP.")} <= {*fcTEP.__all__, *recipes}


def test_the_manuals_copy_of_cover_makes_the_same_cuts_from_a_users_file(tmp_path):
    source = re.search(r"class MyCover.*?(?=```)", PAGES[0], re.DOTALL)[0]
    (tmp_path / "mine.py").write_text(f"import fcTEP\n{source}")
    study = fcTEP.random_study(1, features=["breaker", "reactor"])

    def cuts(strategy):
        separator = separator_for(strategy, study)
        return [separator.initial_cuts(), *(separator.separate(s, 1) for s in all_states(study)[::9])]

    built_in = cuts("cover")
    assert built_in[0] and any(built_in[1:])
    assert cuts(f"{tmp_path / 'mine.py'}:MyCover") == built_in
