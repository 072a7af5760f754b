import pytest

from fcTEP.search import ruled_out


@pytest.fixture(autouse=True)
def time_for_ruled_out(monkeypatch):
    """None: on these tiny studies the look would be a third of each solve."""
    for share in ("_NEAR_THE_PLAN", "_WITHOUT_LIMITS"):
        monkeypatch.setattr(ruled_out, share, (0.0, 0.0))
