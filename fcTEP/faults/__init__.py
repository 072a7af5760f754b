"""The fault oracle: exact currents of a state, and bounds on them."""

from .network import FaultNetwork
from .oracle import ORACLES, Oracle, make_oracle

__all__ = ["ORACLES", "FaultNetwork", "Oracle", "make_oracle"]
