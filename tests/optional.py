"""Optional back ends: skipped on a plain install, required where FCTEP_REQUIRE_EXTRAS is set."""

import importlib
import os

import pytest


def require(module):
    if os.environ.get("FCTEP_REQUIRE_EXTRAS"):
        return importlib.import_module(module)
    return pytest.importorskip(module)
