import copy

import pytest

from tests.optional import require

from .nets import mixed_net


@pytest.fixture(scope="session")
def pp():
    return require("pandapower")


@pytest.fixture(scope="session")
def pristine_net():
    return mixed_net()


@pytest.fixture
def net(pristine_net):
    return copy.deepcopy(pristine_net)
