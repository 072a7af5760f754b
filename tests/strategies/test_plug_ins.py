import subprocess
import sys

import pytest

from fcTEP.base.errors import InputError
from fcTEP.cuts.strategy import Strategy
from fcTEP.strategies import get_strategy, strategy_names


def test_the_built_in_strategies_are_found_without_importing_cvxpy():
    code = "import sys, fcTEP.strategies as s; print(*s.strategy_names(), 'cvxpy' in sys.modules)"
    *names, imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"none", "linearized", "valid-inequality", "cover", "benders", "no-good", "embedded"} < set(names)
    assert imported == "False"


def test_a_strategy_in_another_package_is_found_by_name(tmp_path, monkeypatch):
    source = "from fcTEP import Strategy\nclass Mine(Strategy):\n def cuts(self, v): return []\n"
    (tmp_path / "my_cuts.py").write_text(source)
    (info := tmp_path / "my_cuts-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-cuts\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[fctep.strategies]\nmine = my_cuts:Mine\nbroken = my_cuts:Gone\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "mine" in strategy_names()
    assert (get_strategy("mine").name, type(get_strategy("mine")).__module__) == ("mine", "my_cuts")
    with pytest.raises(InputError, match="cannot be loaded"):
        get_strategy("broken")


@pytest.mark.parametrize(
    ("given", "words"), [("covers", "Did you mean 'cover'"), (3, "not a strategy"), (Strategy, "be created")]
)
def test_what_is_no_strategy_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        get_strategy(given)
