import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data that FCTEP_SHARED names. Without it, the test is skipped."""
    folder = os.environ.get("FCTEP_SHARED")
    if not folder:
        pytest.skip("FCTEP_SHARED is not set")
    return Path(folder)
