"""Every state of a small study, judged without the code under test."""

from itertools import product
from pathlib import Path

import numpy as np

from fcTEP.cuts.separator import Separator
from fcTEP.faults import make_oracle
from fcTEP.io.studies.read import read_study
from fcTEP.strategies import get_strategy
from tests.dense_faults import dense_currents_ka

CASES = Path(__file__).parents[1] / "cases"


def case(name):
    return read_study(CASES / name)


def separator_for(strategy, study, oracle="auto"):
    return Separator(get_strategy(strategy), make_oracle(study, oracle))


def all_states(study):
    states = np.array(list(product([False, True], repeat=len(study.investments))), dtype=bool)
    return states[[study.investments.consistent(state) for state in states]]


def currents_and_safety(study, states, year):
    """The dense reference is classical, so IEC 60909 is left to the direct oracle."""
    if study.faults.method == "classical":
        currents = np.array([dense_currents_ka(study, state, year) for state in states])
    else:
        oracle = make_oracle(study, "direct")
        currents = np.array([oracle.currents_ka(state, year) for state in states])
    limits = np.array([study.limits_ka(state) for state in states])
    return currents, (currents <= limits * (1 + 1e-9)).all(axis=1)


def removed_by(cut, states):
    return states[:, list(cut.items)] @ np.array(cut.coefficients) > cut.rhs + 1e-7
