from typing import get_args, get_type_hints

from fcTEP.faults.methods.registry import METHODS
from fcTEP.study import Faults


def test_each_method_that_a_study_may_name_is_registered():
    assert set(METHODS) == set(get_args(get_type_hints(Faults)["method"]))
