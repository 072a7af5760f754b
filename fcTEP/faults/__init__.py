"""The fault oracle: exact currents of a state, and bounds on them."""

from .certificates.ports import Fault
from .network import FaultNetwork
from .oracle import Oracle, make_oracle

__all__ = ["Fault", "FaultNetwork", "Oracle", "make_oracle"]
