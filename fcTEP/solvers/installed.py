"""Which solvers are installed, found out without importing them."""

import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

PACKAGES = {
    "CBC": "cylp",
    "COPT": "coptpy",
    "CPLEX": "cplex",
    "CUOPT": "cuopt",
    "ECOS_BB": "ecos",
    "GLPK_MI": "cvxopt",
    "GUROBI": "gurobipy",
    "HIGHS": "highspy",
    "KNITRO": "knitro",
    "MOSEK": "mosek",
    "SCIP": "pyscipopt",
    "SCIPY": "scipy",
    "XPRESS": "xpress",
}
_HIDDEN = set(PACKAGES.values()) - {"highspy", "scipy", "knitro"}  # CVXPY only looks for Knitro


def installed(solver: str) -> bool:
    return solver in PACKAGES and find_spec(PACKAGES[solver]) is not None


def hide_from_cvxpy() -> None:
    """CVXPY imports every solver that it finds, which is slow and may print. Here it only compiles.

    This is for the command alone: in a user's own process, CVXPY must keep its solvers.
    """
    sys.meta_path.insert(0, _Hider())


class _Hider(Loader):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        # CVXPY is being imported if it is listed, but has yet to define its names.
        looking = "cvxpy" in sys.modules and not hasattr(sys.modules["cvxpy"], "installed_solvers")
        return ModuleSpec(name, self) if looking and name in _HIDDEN else None

    def exec_module(self, module: ModuleType) -> None:
        raise ModuleNotFoundError(module.__name__)
